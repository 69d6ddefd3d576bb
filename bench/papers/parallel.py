"""The parallel random eviction process does O(1) work a key, however it is scheduled (Walzer, theorem 1)."""

from experiment import MANY_HANDS, Data, Findings, Plan, Row, ratio, seeded, total
from formatting import Table

KEYS = (10**4, 10**5, 10**6, 10**7)
THREADS = (1, 2, 8, 64)
TOLERANCE = 0.08  # about ten standard deviations of the smallest sample


def plan(full: bool) -> Plan:
    jobs: Plan = {}
    for keys in KEYS if full else KEYS[:2]:
        runs = max(1, (300_000 if full else 100_000) // keys)
        common = f"parallel slots={keys * 5 // 4} keys={keys} d=3"
        jobs[f"{keys} model"] = seeded(f"{common} threads=1 table=model max_walk=8192", runs)
        for threads in THREADS:
            jobs[f"{keys} {threads}"] = seeded(f"{common} threads={threads} policy=random_walk {MANY_HANDS}", runs)
        if full and keys < KEYS[-1]:
            for threads in (THREADS[0], THREADS[-1]):
                jobs[f"{keys} {threads} default"] = seeded(f"{common} threads={threads} policy=random_walk", runs)
    return jobs


def rows(data: Data, series: str) -> list[Row]:
    return [run[0] for run in data[series]]


def swaps(data: Data, series: str) -> float:
    """The paper also counts the last swap, with an empty slot."""
    return 1 + ratio(rows(data, series), "swaps", "keys")


def judge(data: Data) -> Findings:
    def with_rebuilds(series: str) -> str:
        return f"{swaps(data, series):.2f} ({total(rows(data, series), 'rebuilds') / len(data[series]):.1f})"

    def refused(*series: str) -> float:
        return sum(total(rows(data, each), "refused") for each in series)

    sizes = [keys for keys in KEYS if f"{keys} model" in data]
    found = Findings()
    expected = swaps(data, f"{sizes[-1]} model")
    for keys in sizes:
        for threads in THREADS:
            found.within(f"swaps a key, {keys} keys, {threads} threads", swaps(data, f"{keys} {threads}"), expected,
                         TOLERANCE * expected)
    found.at_most("inserts refused", refused(*(f"{keys} {threads}" for keys in sizes for threads in THREADS)), 0)
    most = THREADS[-1]
    found.tables["parallel"] = Table(
        "Swaps a key at d = 3 and load 0.8, by threads; the paper proves O(1)",
        ["keys", "sequential model", *map(str, THREADS), f"most walks at once, of {most}"],
        [[f"{keys:,}", *(f"{swaps(data, f'{keys} {column}'):.2f}" for column in ("model", *THREADS)),
          f"{max(row['overlap'] for row in rows(data, f'{keys} {most}')):.0f}"] for keys in sizes])
    found.tables["parallel_hands"] = Table(
        "The same with the default number of hands (and rebuilds a run)",
        ["keys", "1 thread", f"{most} threads", "inserts that threw table_full"],
        [[f"{keys:,}", *(with_rebuilds(f"{keys} {threads} default") for threads in (1, most)),
          f"{refused(f'{keys} 1 default', f'{keys} {most} default'):.0f}"]
         for keys in sizes if f"{keys} 1 default" in data])
    return found
