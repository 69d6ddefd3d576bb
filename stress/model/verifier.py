"""Builds Spin's verifier for main.pml, runs one search, and reads its verdict."""

import enum
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from scenarios import Scenario

MODEL_DIRECTORY = Path(__file__).resolve().parent

# Partial-order reduction has nothing to gain, as every step of the model touches shared memory.
PAN_FLAGS = ["-w", "-DSAFETY", "-DNOREDUCE", "-DCOLLAPSE", "-DNOFAIR", "-DMEMLIM=6000"]
CALLS = {"find": ("f", 1), "insert": ("i", 2), "update": ("c", 2), "erase": ("c", 1), "any": ("?", 2),
         "retry_stashed_key": ("t", 1), "advance": ("a", 0), "grow": ("g", 0), "sweep": ("s", 0),
         "sweep_slot": ("k", 1), "iterate": ("v", 0)}


class Verdict(enum.Enum):
    HOLDS = "no error"
    VIOLATED = "an assertion failed"
    INCONCLUSIVE = "the search was cut short"


@dataclass(frozen=True)
class Search:
    verdict: Verdict
    states: int
    reached: frozenset[str]
    output: str


def encode_call(call: str) -> str:
    """Turns 'insert(2,1)' into the three characters that main.pml reads."""
    match = re.fullmatch(r"(\w+)(?:\(([0-3])(?:,([1-3]))?\))?", call)
    if match and match[1] in CALLS:
        letter, arity = CALLS[match[1]]
        arguments = (match[2] or "") + (match[3] or "")
        if len(arguments) == arity:
            return letter + arguments.ljust(2, "0")
    raise ValueError(f"{call!r} is not a call of the model; keys are 0 to 3 and values 1 to 3")


def settings(scenario: Scenario, removed: str) -> dict[str, str]:
    """Returns the environment that scenario.pml reads."""
    threads = [[encode_call(call) for call in thread.split()] for thread in scenario.threads.split("|")]
    letters = {call[0] for thread in threads for call in thread}
    sizes = (len(threads), scenario.tables, scenario.slots, scenario.hands, scenario.d_max)
    if not all(1 <= size <= 3 for size in sizes) or scenario.d_max > scenario.slots:
        raise ValueError(f"{scenario.name}: the model has 1 to 3 threads, tables, slots and hands, and d_max <= slots")
    numbers = {
        "TABLES": scenario.tables, "SLOTS": scenario.slots, "HANDS": scenario.hands, "D_MAX": scenario.d_max,
        "SWAPS": scenario.swaps, "CLAIMS": scenario.claims, "CLOSED": scenario.closed,
        "LIVE": sum(1 << key for key in scenario.live), "STASHED": sum(1 << key for key in scenario.stashed),
        "EPOCH_VARIES": int(scenario.tables > 1 or "a" in letters), "HAS_SCAN": int("v" in letters),
        "HOME": scenario.home, "QUICK_EVICTS": int(scenario.quick_evicts),
    }
    script = "".join("".join(thread) + "|" for thread in threads)
    return {"SCRIPT": script, "REMOVED": removed} | {name: str(number) for name, number in numbers.items()}


def judge(status: int, output: str) -> Verdict:
    """Pan prints 'errors: 0' and exits with 0 after a search that hit a limit too."""
    if status == 0 and re.search(r"^pan:1: assertion violated (?!- invalid array index)", output, re.MULTILINE):
        return Verdict.VIOLATED
    cut_short = re.search("Search not completed|depth too small|MEMLIM|out of memory|Interrupted", output)
    return Verdict.HOLDS if status == 0 and "errors: 0\n" in output and not cut_short else Verdict.INCONCLUSIVE


class Verifier:
    def __init__(self, directory: Path, optimization: str) -> None:
        self.directory = directory
        for source in MODEL_DIRECTORY.glob("*.pml"):
            shutil.copy(source, directory)
        subprocess.run(["spin", "-a", "main.pml"], cwd=directory, check=True)
        subprocess.run(["cc", optimization, *PAN_FLAGS, "pan.c", "-o", "pan"], cwd=directory, check=True)

    def run(self, scenario: Scenario, removed: str, *options: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(["./pan", *options], cwd=self.directory, env=settings(scenario, removed), text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT)

    def search(self, scenario: Scenario, removed: str = "", depth: int = 100_000) -> Search:
        hash_bits = 20 if scenario.quick else 24
        pan = self.run(scenario, removed, "-n", f"-w{hash_bits}", f"-m{depth}")
        states = re.search(r"(\S+) states, stored", pan.stdout)
        reached = frozenset(re.findall(r"^reached (\w+)$", pan.stdout, re.MULTILINE))
        return Search(judge(pan.returncode, pan.stdout), int(float(states[1])) if states else 0, reached, pan.stdout)

    def replay(self, scenario: Scenario, removed: str) -> str:
        """Returns the steps that led to the error of the last search."""
        return self.run(scenario, removed, "-r").stdout
