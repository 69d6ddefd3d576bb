"""Erase-and-insert churn at high load: the published rule, tombstones with rebuilds, and sinking."""

from math import exp

from experiment import MANY_HANDS, Data, Findings, Plan, Run, listed, published, seeded, total
from formatting import Table

LOADS = (0.97, 0.99)
STEPS = 32  # rows printed while as many keys are replaced as there are slots
TOMBSTONE_ALPHA = 0.5  # the paper's d then equals that of the other schemes
TOMBSTONES = "tombstones, d_core 4"

# Settings and rows. The dear ones get fewer: tombstones cost the same from the first rebuild on.
SCHEMES = {
    "published, d_core 3": (published(3), STEPS),
    "published, d_core 4": (published(4), STEPS),
    TOMBSTONES: (f"table=tombstones {published(4, TOMBSTONE_ALPHA)}", STEPS // 4),
    "sinking (default)": ("", 4 * STEPS),
    "four slots, no look-ahead or sinking": (f"table=cache_line d=3 look_ahead=0 sinking=0 {MANY_HANDS}", STEPS),
    "four slots, sinking (default)": ("table=cache_line", 4 * STEPS),
}


def plan(full: bool) -> Plan:
    slots = 2 ** (16 if full else 13)
    jobs: Plan = {}
    for load in LOADS:
        for name, (settings, rows) in SCHEMES.items():
            limit = 1 - (1 - load) * exp(-TOMBSTONE_ALPHA) if name == TOMBSTONES else load
            jobs[f"{name} {load}"] = seeded(f"fill slots={slots} max_load_factor={limit:.6f} {listed([load] * rows)} "
                                            f"replace={slots // STEPS} max_stash=16 {settings}", 1)
    return jobs


def turnover(run: Run) -> list[float]:
    """Keys replaced by the end of each row, over those that the table holds."""
    return [total(run[:end + 1], "churn_inserts") / run[0]["inserts"] for end in range(len(run))]


def judge(data: Data) -> Findings:
    rows = []
    for load in LOADS:
        for name in SCHEMES:
            run = data[f"{name} {load}"][0]
            late, end = run[len(run) // 2:], run[-1]
            inserts = max(total(late, "churn_inserts"), 1)
            rows.append([str(load), name, "fails" if end["failed"] else "holds", f"{turnover(run)[-1]:.2f}",
                         *(f"{total(late, count) / inserts:,.0f}" for count in ("churn_probes", "churn_swaps")),
                         f"{end['hit_probes']:.2f}", f"{end['d_max']:.0f}", f"{end['rebuilds']:.0f}"])
    header = ["load", "scheme", "outcome", "turnover", "probes", "evictions", "hit probes", "d_max", "rebuilds"]
    return Findings({"churn": Table("Churn, with the cost of an insert over the second half of each run",
                                    header, rows, labels=3)})
