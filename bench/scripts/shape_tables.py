"""The tables of the series `shapes`, which set bubble against the best of three peers."""

from collections.abc import Callable

from formatting import NONE, Table, label, millions, show, target
from plan import BYTES_SIZE, LOCKING_SHAPES, SHAPE_PEERS, SHAPE_WORKLOADS, SHAPES, SIZES
from results import LOCKING, OWN_MAPS, Case, Results, quotient, short_size

ROWS = (*SHAPE_WORKLOADS, "grow")
HEADINGS = [row if row == "insert" else label(row) for row in ROWS]

# The least ratios to the best peer that bubble aims for, at FLOOR_SIZE.
FLOOR_SIZE = 1_000_000
COMMON_FLOORS = {"insert": 1.5, "hit": 1.2, "miss": 1.5, "mixed": 1.1, "grow": 1.1, "churn": 0.8}
REPLACED = ("record", "shared")  # bubble's update makes a new value, where a peer writes in place
FLOORS: dict[tuple[str, str], dict[str, float]] = {
    **{("bubble", keys): COMMON_FLOORS | {"update": 0.5} for keys in REPLACED},
    **{("bubble", keys): COMMON_FLOORS | {"update": 1} for keys in ("uuid", "name")},
    ("string_key", "path"): {"hit": 1.5},
    **{(LOCKING, keys): {"insert": 1.5, "hit": 1.3, "miss": 2, "scan": 1, "mixed": 1.3, "update": 1.3, "churn": 1.2,
                         "grow": 1.2} for keys in LOCKING_SHAPES},
}
MOST_BYTES = (("bubble", "record", "bytes", 54), ("bubble", "record", "replaced_bytes", 58),
              ("bubble", "uuid", "bytes", 52), ("bubble", "name", "bytes", 68), ("string_key", "path", "bytes", 84))


def case_of(name: str, keys: str, size: int, row: str) -> Case:
    return Case(name, keys, size, "grown", workload="insert") if row == "grow" else Case(name, keys, size, workload=row)


def shape_label(name: str, keys: str) -> str:
    return keys if name == "bubble" else f"{keys}, {name}"


def ratio(results: Results, case: Case, peers: tuple[str, ...] = SHAPE_PEERS) -> float | None:
    rates = filter(None, (results.best(case, peer) for peer in peers))
    return quotient(results.median(case), max(rates, default=None))


def grid(title: str, sizes: tuple[int, ...], cell: Callable[[Case], str]) -> Table:
    rows = []
    for size in sizes:
        for keys in SHAPES:
            for name in OWN_MAPS:
                cells = [cell(case_of(name, keys, size, row)) for row in ROWS]
                if set(cells) != {NONE}:
                    rows.append([short_size(size) if len(sizes) > 1 else NONE, shape_label(name, keys), *cells])
    return Table(title, ["keys", "shape", *HEADINGS], rows, 2 if len(sizes) > 1 else 1)


def each_peer(results: Results) -> Table:
    rows = []
    for keys in LOCKING_SHAPES:
        for peer in SHAPE_PEERS:
            cells = [show(ratio(results, case_of("bubble", keys, FLOOR_SIZE, row), (peer,)), ".1f") for row in ROWS]
            if set(cells) != {NONE}:
                rows.append([keys, peer, *cells])
    return Table(f"Speed at {short_size(FLOOR_SIZE)} keys on two threads, as a multiple of each peer's",
                 ["shape", "peer", *HEADINGS], rows, 2)


def locking(results: Results) -> Table:
    def size(case: Case) -> float | None:
        return results.median(case._replace(workload="insert"), "bytes")

    rows = []
    for keys, skew, threads in [*((keys, "uniform", 2) for keys in LOCKING_SHAPES), ("integer", "uniform", 16),
                                ("integer", "one_key", 2), ("integer", "one_key", 16)]:
        cases = [case_of(LOCKING, keys, FLOOR_SIZE, row)._replace(skew=skew, threads=threads) for row in ROWS]
        cells = [show(ratio(results, case, ("tbb",)), ".2f") for case in cases]
        memory_ratio = show(quotient(size(cases[0]), size(cases[0]._replace(map="tbb"))), ".2f")
        if set(cells) != {NONE}:
            rows.append([keys + (", one key" if skew == "one_key" else ""), str(threads), *cells, memory_ratio])
    return Table(f"concurrent_hash_map at {short_size(FLOOR_SIZE)} keys, as a multiple of TBB's",
                 ["shape", "threads", *HEADINGS, "bytes"], rows)


def memory(results: Results) -> Table:
    names = (*OWN_MAPS, *SHAPE_PEERS)

    def cell(case: Case) -> str:
        figures = (results.median(case, figure) for figure in ("bytes", "replaced_bytes"))
        return " / ".join(map(show, figures)) if case in results.runs else NONE

    rows = [[keys, *(cell(case_of(name, keys, BYTES_SIZE, "bytes")) for name in names)] for keys in SHAPES]
    return Table(f"Resident bytes an entry at {short_size(BYTES_SIZE)} keys: filled / after three updates of each",
                 ["shape", *names], [row for row in rows if set(row[1:]) != {NONE}])


def targets(results: Results) -> Table:
    rows = []
    for (name, keys), floors in FLOORS.items():
        for row, floor in floors.items():
            rows += target(f"{shape_label(name, keys)}: {row}", ratio(results, case_of(name, keys, FLOOR_SIZE, row)),
                           floor)
    for keys in REPLACED:
        rows += target(f"{keys}: update, ratio to tbb",
                       ratio(results, case_of("bubble", keys, FLOOR_SIZE, "update"), ("tbb",)), 1)
    for name, keys, figure, most in MOST_BYTES:
        when = "" if figure == "bytes" else " after three updates"
        rows += target(f"{shape_label(name, keys)}: bytes an entry{when}",
                       results.median(case_of(name, keys, BYTES_SIZE, "bytes"), figure), most, at_most=True)
    return Table("Targets for the shapes", ["figure", "measured", "target"], rows)


def build(results: Results) -> dict[str, Table]:
    def to_best(case: Case) -> str:
        return show(ratio(results, case), ".2f")

    title = "as a multiple of the best of tbb, libcuckoo and sharded"
    return {
        "summary": grid(f"Speed at {short_size(FLOOR_SIZE)} keys on two threads, {title}", (FLOOR_SIZE,), to_best),
        "shape_peers": each_peer(results),
        "shape_rates": grid(f"Millions of calls a second at {short_size(FLOOR_SIZE)} keys, or of entries scanned",
                            (FLOOR_SIZE,), lambda case: millions(results.median(case))),
        "shape_ratios": grid(f"Speed at other sizes, {title}", (SIZES[0], SIZES[2]), to_best),
        "shape_bytes": memory(results),
        "shape_targets": targets(results),
    }
