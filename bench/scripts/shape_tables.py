"""The tables of the series `shapes`, which set bubble against the best of three peers."""

from collections.abc import Callable

from formatting import NONE, Table, label, marked, millions, show, target
from plan import BYTES_SIZE, SHAPE_PEERS, SHAPE_WORKLOADS, SHAPES, SIZES
from results import OWN_MAPS, Case, Results, quotient, short_size

ROWS = (*SHAPE_WORKLOADS, "grow")

# The least ratios to the best peer that bubble aims for, at FLOOR_SIZE.
FLOOR_SIZE = 1_000_000
COMMON_FLOORS = {"insert": 1.5, "hit": 1.2, "miss": 1.5, "mixed": 1.1, "grow": 1.1, "churn": 0.8}
REPLACED = ("record", "shared")  # bubble's update makes a new value, where a peer writes in place
FLOORS: dict[tuple[str, str], dict[str, float]] = {
    **{("bubble", keys): COMMON_FLOORS | {"update": 0.5} for keys in REPLACED},
    **{("bubble", keys): COMMON_FLOORS | {"update": 1} for keys in ("uuid", "name")},
    ("string_key", "path"): {"hit": 1.5},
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


def grid(title: str, cell: Callable[[Case, str], str]) -> Table:
    rows = []
    for size in SIZES:
        for keys in SHAPES:
            for name in OWN_MAPS:
                cells = [cell(case_of(name, keys, size, row), row) for row in ROWS]
                if set(cells) != {NONE}:
                    rows.append([short_size(size), shape_label(name, keys), *cells])
    return Table(title, ["keys", "shape", *(row if row == "insert" else label(row) for row in ROWS)], rows, 2)


def ratios(results: Results) -> Table:
    def cell(case: Case, row: str) -> str:
        floors = FLOORS.get((case.map, case.keys), {}) if case.size == FLOOR_SIZE else {}
        return marked(ratio(results, case), floors.get(row, 0))

    return grid("bubble by shape: ratio to the best of tbb, libcuckoo and sharded", cell)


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
    for keys in REPLACED:
        rows += target(f"{keys}: update, ratio to tbb",
                       ratio(results, case_of("bubble", keys, FLOOR_SIZE, "update"), ("tbb",)), 1)
    for name, keys, figure, most in MOST_BYTES:
        when = "" if figure == "bytes" else " after three updates"
        rows += target(f"{shape_label(name, keys)}: bytes an entry{when}",
                       results.median(case_of(name, keys, BYTES_SIZE, "bytes"), figure), most, at_most=True)
    return Table("Other targets for the shapes", ["figure", "measured", "target"], rows)


def build(results: Results) -> dict[str, Table]:
    return {
        "shape_rates": grid("bubble by shape: millions of calls a second, or of entries scanned",
                            lambda case, _: millions(results.median(case))),
        "shape_ratios": ratios(results),
        "shape_bytes": memory(results),
        "shape_targets": targets(results),
    }
