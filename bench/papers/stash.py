"""How large a stash 1,000 keys need when a walk may evict 100 (Kirsch, Mitzenmacher and Wieder, section 5)."""

from experiment import Data, Findings, Plan, seeded, total
from formatting import NONE, Table

SLOTS = {2: 2400, 3: 1200}
PAPER = {2: (992_812, 6834, 338, 17, 1), 3: (998_452, 1537, 11, 0, 0)}  # tables 1a and 2a, "standard"
SIZES = 5  # the last stands for all larger ones too
BATCH = 10_000

MAIN, OURS, THEIRS = "bubble, random walk", "model of bubble's method", "model of their method"

# Settings, and batches in the full run.
SCHEMES = {
    MAIN: ("policy=random_walk hands=2048", 100),
    "bubble, random walk, default hands": ("policy=random_walk", 1),
    "bubble, default policy and hands": ("", 1),
    OURS: ("table=model", 10),
    "... with sub-tables": ("table=model sub_tables=1", 10),
    "... with a free slot first": ("table=model free_first=1", 10),
    THEIRS: ("table=model sub_tables=1 free_first=1", 10),
}


def plan(full: bool) -> Plan:
    return {f"{name} {d}": seeded(f"stash slots={slots} keys=1000 max_walk=100 d={d} {settings} "
                                  f"trials={BATCH if full else 100 * min(batches, 20)}", batches if full else 1)
            for d, slots in SLOTS.items() for name, (settings, batches) in SCHEMES.items()}


def histogram(data: Data, series: str, count: str = "at_most") -> list[float]:
    rows = [row for run in data[series] for row in run]
    return [total((row for row in rows if min(row["stash"], SIZES - 1) == size), count) for size in range(SIZES)]


def judge(data: Data) -> Findings:
    def line(name: str, counts: list[float], refused: float | None = None) -> list[str]:
        trials = sum(counts)
        return [name, f"{trials:,.0f}", *(f"{count * 1e6 / trials:,.0f}" for count in counts),
                NONE if refused is None else f"{refused * 1e6 / trials:,.0f}"]

    found = Findings()
    for d, slots in SLOTS.items():
        rows = [["Kirsch et al.", "1,000,000", *(f"{count:,}" for count in PAPER[d]), NONE]]
        for name in SCHEMES:
            refused = sum(histogram(data, f"{name} {d}", "refused")) if name.startswith("bubble") else None
            rows.append(line(name, histogram(data, f"{name} {d}"), refused))
            if name == MAIN:
                rows.append(line("... left at the end", histogram(data, f"{name} {d}", "at_end")))
        found.tables[f"stash_{d}"] = Table(
            f"d = {d}, {slots:,} slots: trials in a million, by the most keys that the stash held",
            ["scheme", "trials", *map(str, range(SIZES - 1)), f"{SIZES - 1}+", "table_full"], rows)
    return found
