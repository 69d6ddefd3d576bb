"""Load thresholds, and the cost of an insert against load (Fotakis, Pagh, Sanders and Spirakis)."""

from statistics import median
from typing import NamedTuple

from experiment import MANY_HANDS, Data, Findings, Plan, Row, listed, ratio, seeded
from formatting import NONE, Table, show


class Shape(NamedTuple):
    settings: str
    theory: float  # Walzer, table 1
    observed: float | None  # Fotakis et al., section 4
    tolerance: float


SHAPES = {
    "d = 2": Shape("d=2", 0.5, 0.49, 0.05),  # in a finite table the first failure comes anywhere near 0.5
    "d = 3": Shape("d=3", 0.918, 0.91, 0.01),
    "d = 4": Shape("d=4", 0.977, 0.97, 0.005),
    "d = 5": Shape("d=5", 0.992, 0.99, 0.004),
    "d = 2, four slots": Shape("d=2 table=cache_line", 0.980, None, 0.005),
}
DEGREES = (2, 3, 4, 5)
POLICIES = {"random walk": "random_walk", "breadth-first": "breadth_first"}
SHIFTS = (0, 4, 10, 16, 22, 28, 34)  # strides, as powers of two
GAMMA = 0.03
FILTER = "filter hashing"
PERCENTS = range(1, 100)


def plan(full: bool) -> Plan:
    slots = 100_000 if full else 20_000
    jobs: Plan = {}
    for name, shape in SHAPES.items():
        walk = f"fill slots={slots} loads=0.999 policy=random_walk {shape.settings} {MANY_HANDS}"
        walk += f" max_walk={slots} patience={slots}"
        jobs[f"random keys, {name}"] = seeded(walk, 15 if name == "d = 2" else 5 if full else 1)
        jobs[f"strided keys, {name}"] = [f"{walk} stride={2**shift} seed={shift}" for shift in SHIFTS]
    grid = listed(percent / 100 for percent in PERCENTS)
    for name, policy in POLICIES.items():
        for d in DEGREES:
            jobs[f"{name}, d = {d}"] = seeded(
                f"fill slots={slots} {grid} replace={slots // 100} policy={policy} d={d} {MANY_HANDS} "
                "max_walk=1000 patience=1000", 10 if full else 1)
    jobs[FILTER] = seeded(f"fill slots={slots} {grid},1 table=filter gamma={GAMMA}", 10 if full else 1)
    return jobs


def curve(data: Data, series: str, count: str = "probes") -> dict[int, float]:
    """The mean for an insert at each percentage of load, until any run fails."""
    prefix = "" if series == FILTER else "churn_"
    steps: list[list[Row]] = [list(rows) for rows in zip(*data[series])]
    return {percent: ratio(rows, prefix + count, prefix + "inserts")
            for percent, rows in zip(PERCENTS, steps) if not any(row["failed"] for row in rows)}


def judge(data: Data) -> Findings:
    found = Findings()
    rows = []
    for name, shape in SHAPES.items():
        cells = []
        for keys in ("random keys", "strided keys"):
            loads = [run[-1]["load"] for run in data[f"{keys}, {name}"]]
            found.within(f"threshold, {keys}, {name}", median(loads), shape.theory, shape.tolerance)
            found.at_most(f"worst shortfall, {keys}, {name}", shape.theory - min(loads), 3 * shape.tolerance)
            cells.append(f"{median(loads):.3f} ({min(loads):.3f} to {max(loads):.3f})")
        series = f"random walk, {name}"
        stop = (max(curve(data, series)) + 1) / 100 if series in data else None
        rows.append([name, f"{shape.theory:.3f}", show(shape.observed, ".2f"), *cells, show(stop, ".2f")])
    found.tables["thresholds"] = Table(
        "The load at which random walk first fails: median and range",
        ["table", "theory", "Fotakis et al.", "bubble", "with strided keys", "first walk over 1,000"], rows)

    percents = (30, 45, 80, 85, 90, 95)
    rows = []
    for series in [f"{name}, d = {d}" for name in POLICIES for d in DEGREES] + [FILTER]:
        probes, swaps = curve(data, series), curve(data, series, "swaps")
        rows.append([series, *(f"{probes[at]:.1f} ({swaps[at]:.1f})" if at in probes else NONE for at in percents)])
    rows.append(["1/delta", *(f"{100 / (100 - at):.1f}" for at in percents)])
    found.tables["probes"] = Table("Probes (and evictions) for an insert, by load",
                                   ["scheme", *(f"{at / 100:.2f}" for at in percents)], rows)
    for name in POLICIES:
        low = [probes * (1 - at / 100) for at, probes in curve(data, f"{name}, d = 4").items() if at <= 30]
        found.within(f"{name}, d = 4: probes times delta, to load 0.3", sum(low) / len(low), 1, 0.05)
    walked, searched = (curve(data, f"{name}, d = 4", "swaps")[85] for name in POLICIES)
    found.at_most("breadth-first's evictions over random walk's, d = 4, load 0.85", searched / walked, 0.2)

    ends = [run[-1] for run in data[FILTER]]
    overflow = sum(run[-1]["stash"] / sum(row["inserts"] for row in run) for run in data[FILTER]) / len(ends)
    found.tables["filter"] = Table(
        "Filter hashing with as many keys as slots", ["layers", "overflow: paper", "measured", "probes for a hit"],
        [[f"{ends[0]['d_max']:.0f}", f"at most {GAMMA}", f"{overflow:.4f}",
          f"{median(end['hit_probes'] for end in ends):.2f}"]], labels=0)
    found.at_most("filter hashing's overflow", overflow, GAMMA)
    return found
