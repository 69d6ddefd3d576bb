"""What the five experiments have in common."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol

from formatting import Table

Row = dict[str, float]
Run = list[Row]  # what one call of bubble_papers prints
Plan = dict[str, list[str]]  # for each series, the arguments of its calls
Data = dict[str, list[Run]]  # for each series, its runs

# So many that a victim almost never shares a hand with its evictor, which no paper has to allow for.
MANY_HANDS = "hands=16384"


@dataclass
class Findings:
    tables: dict[str, Table] = field(default_factory=dict)
    checks: list[tuple[str, bool]] = field(default_factory=list)

    def within(self, what: str, value: float, expected: float, tolerance: float) -> None:
        self.checks.append((f"{what}: {value:.4g}, expected {expected:.4g} within {tolerance:.2g}",
                            abs(value - expected) <= tolerance))

    def at_most(self, what: str, value: float, limit: float) -> None:
        self.checks.append((f"{what}: {value:.4g}, expected at most {limit:.4g}", value <= limit))


class Experiment(Protocol):
    """A module."""

    def plan(self, full: bool) -> Plan: ...

    def judge(self, data: Data) -> Findings: ...


def seeded(arguments: str, runs: int) -> list[str]:
    return [f"{arguments} seed={seed}" for seed in range(1, runs + 1)]


def listed(loads: Iterable[float]) -> str:
    return "loads=" + ",".join(f"{load:.9g}" for load in loads)


def published(d_core: int, alpha: float = 1) -> str:
    """Advanced bubble-up exactly as its paper gives it."""
    return f"d_core={d_core} advance_step={d_core} alpha={alpha} look_ahead=0 sinking=0 {MANY_HANDS}"


def total(rows: Iterable[Row], name: str) -> float:
    return sum(row[name] for row in rows)


def ratio(rows: list[Row], top: str, bottom: str) -> float:
    return total(rows, top) / total(rows, bottom)
