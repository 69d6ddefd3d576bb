"""Bubble-up's three claims: few choices, inserts in O(1/delta), and hits in O(1)."""

from math import ceil, log

from experiment import MANY_HANDS, Data, Findings, Plan, Run, listed, published, seeded, total
from formatting import Table

LOADS = (0.9, 0.97, 0.99, 0.999)
STEPS = 8  # rows printed while the free slots halve
DEFAULT, PUBLISHED, BASIC, RANDOM_WALK = "default", "published, d_core 4", "basic bubble-up", "random walk"
TESTED = (DEFAULT, PUBLISHED, BASIC, RANDOM_WALK)
SCHEMES = {
    DEFAULT: "",
    "default, no look-ahead or sinking": "look_ahead=0 sinking=0",
    PUBLISHED: published(4),
    "published, d_core 3": published(3),  # below the theorem's "large enough": the core nears its own threshold
    "published, d_core 3, alpha 0.5": published(3, 0.5),
    BASIC: f"policy=basic_bubble_up {MANY_HANDS}",
    RANDOM_WALK: f"policy=random_walk {MANY_HANDS}",
    "default, four slots a bucket": "table=cache_line",
}


def plan(full: bool) -> Plan:
    jobs: Plan = {}
    for load in LOADS:
        steps = range(int(-STEPS * log(1 - load, 2)), -1, -1)
        grid = listed(1 - (1 - load) * 2 ** (step / STEPS) for step in steps)
        # At 0.999, 2^16 slots would leave only 65 free, and chance would decide the cost.
        slots = 2 ** (19 if full else 18 if load > 0.99 else 16)
        for name in SCHEMES if full else TESTED:
            jobs[f"{name} {load}"] = seeded(
                f"fill slots={slots} max_load_factor={load} {grid} max_stash=0 {SCHEMES[name]}", 1)
    return jobs


def scaled_cost(run: Run, first: int, last: int) -> float:
    """Probes for the inserts after row `first` up to row `last`, over the sum of their 1/delta."""
    slots = total(run, "inserts") / run[-1]["load"]
    least = slots * log((1 - run[first]["load"]) / (1 - run[last]["load"]))
    return total(run[first + 1:last + 1], "probes") / least


def last_cost(run: Run) -> float:
    return scaled_cost(run, len(run) - 1 - STEPS, len(run) - 1)


def choices_allowed(load: float) -> int:
    return ceil(1 - log(1 - load))


def judge(data: Data) -> Findings:
    runs = {name: [data[f"{name} {load}"][0] for load in LOADS] for name in SCHEMES if f"{name} {LOADS[0]}" in data}
    hits = [["paper: d = ceil(ln(1/epsilon) + 1)", *(f"O(1) ({choices_allowed(load)})" for load in LOADS)]]
    costs = [["paper", *["O(1)"] * len(LOADS)]]
    for name, row in runs.items():
        hits.append([name])
        costs.append([name])
        for run in row:
            end = run[-1]
            failure = f"fails at {end['load']:.3f}" if end["failed"] else ""
            hits[-1].append(failure or f"{end['hit_probes']:.2f} ({end['d_max']:.0f})")
            costs[-1].append(failure or f"{last_cost(run):.1f} ({total(run, 'swaps') / total(run, 'inserts'):.1f})")
    header = ["scheme", *map(str, LOADS)]
    found = Findings({
        "hits": Table("Mean probes for a hit (and d_max) after filling, by load", header, hits),
        "costs": Table("Probes for an insert times delta, near each load (and evictions a key over the whole fill)",
                       header, costs),
        "peaks": Table("Mean probes for a hit on the way to load 0.999", ["scheme", "at the end", "highest"], [
            [name, f"{runs[name][-1][-1]['hit_probes']:.2f}", f"{max(row['hit_probes'] for row in runs[name][-1]):.2f}"]
            for name in (DEFAULT, PUBLISHED, RANDOM_WALK)])})

    for name in TESTED:
        found.at_most(f"{name}: fills that failed", total((run[-1] for run in runs[name]), "failed"), 0)
    for name in (DEFAULT, PUBLISHED):
        ends = [run[-1] for run in runs[name]]
        for load, run, end in zip(LOADS, runs[name], ends):
            found.at_most(f"{name} at {load}: d_max", end["d_max"], choices_allowed(load))
            found.at_most(f"{name} at {load}: probes for a hit", end["hit_probes"], 3.5)
            found.at_most(f"{name} at {load}: probes for an insert times delta", last_cost(run), 12)
        found.at_most(f"{name}: rise in probes for a hit from 0.9 to 0.999",
                      ends[-1]["hit_probes"] - ends[0]["hit_probes"], 0.4)
    for load, run in zip(LOADS, runs[RANDOM_WALK]):
        found.within(f"random walk at {load}: probes for a hit", run[-1]["hit_probes"],
                     (choices_allowed(load) + 1) / 2, 0.05)
    for load, run in zip(LOADS, runs[BASIC]):
        found.within(f"basic at {load}: d", run[-1]["d_max"], min(ceil(-3 * log(1 - load)) + 1, 16), 0)
        found.at_most(f"basic at {load}: probes for an insert times delta", last_cost(run), 2)
    return found
