"""The tables that bench/run prints; docs/benchmarks.md holds some. Each shows the rows that were measured."""

from collections.abc import Callable
from statistics import median

import shape_tables
from formatting import NONE, Table, duration, label, marked, millions, show, target
from plan import LARGEST, LIMIT, LIMIT_WORKLOADS, LOADS, SHAPES_SERIES, SIZES
from results import LOCKING, MAPS, PAGES, Case, Results, quotient, short_size

# The least multiple of TBB's and of libcuckoo's throughput that bubble aims for.
FLOORS = {
    ("hit", "reserved"): (4, 2.5),
    ("miss", "reserved"): (2.5, 2),
    ("mixed", "reserved"): (3, 1.7),
    ("fetch_add", "reserved"): (2, 1.3),
    ("churn", "reserved"): (3, 1),
    ("insert", "reserved"): (1.5, 1),
    ("insert", "grown"): (1.2, 1),
}
STRING_FLOORS = {row: 1.5 if row[0] in ("hit", "mixed") else 1 for row in FLOORS if row[0] != "miss"}
LIMIT_FLOORS = {"insert": 0.5, "hit": 0.65, "miss": 0.75}
ROWS = [*FLOORS, ("find_many", "reserved")]
CALLS = ("hit", "zipf_hit", "miss", "fetch_add", "insert", "erase")
PERCENTILES = ("p50", "p99.9", "p99.99", "worst")
PREDICTED_CORES = 64


def ordered(results: Results, keep: Callable[[Case], bool]) -> list[Case]:
    """bubble's throughput cases that the peers also run."""
    cases = [case for case in results.own() if (case.workload, case.fill) in FLOORS and keep(case)]
    return sorted(cases, key=lambda case: (ROWS.index((case.workload, case.fill)), case.size, case.threads))


def plain(case: Case, keys: str = "integer") -> bool:
    return (case.keys, case.skew, case.threads) == (keys, "uniform", 2)


def floors(results: Results) -> Table:
    rows = []
    for case in ordered(results, lambda case: plain(case) and case.size != LARGEST):
        samples = results.samples(case)
        spread = f"{(max(samples) - min(samples)) / median(samples):.0%}" if len(samples) > 1 else NONE
        row = [label(case.workload, case.fill), short_size(case.size), millions(median(samples)), spread]
        for peer, floor in zip(("tbb", "libcuckoo"), FLOORS[case.workload, case.fill]):
            ratio = results.ratio(case, peer)
            row += [millions(results.best(case, peer)), marked(ratio, floor), show(ratio and floor, "g")]
        rows.append(row)
    header = ["workload", "keys", "bubble", "range", "tbb", "ratio", "floor", "libcuckoo", "ratio", "floor"]
    return Table("Against the floors: millions of calls a second on two threads", header, rows, 2)


def comparison(results: Results, title: str, keep: Callable[[Case], bool], by_threads: bool = False) -> Table:
    rows = []
    for case in ordered(results, keep):
        row = [label(case.workload, case.fill), str(case.threads) if by_threads else short_size(case.size)]
        for name in MAPS:
            rates = [results.median(case._replace(map=name, pages=pages)) for pages in PAGES]
            row.append(" / ".join(millions(rate) for rate in rates if rate) or NONE)
        ratios = filter(None, (results.ratio(case, peer) for peer in MAPS[1:-1]))
        rows.append([*row, show(min(ratios, default=None), ".2f")])
    header = ["workload", "threads" if by_threads else "keys", *MAPS, "to best"]
    return Table(f"{title}: millions of calls a second, on small / huge pages", header, rows, 2)


def loads(results: Results) -> Table:
    workloads = [workload for workload, fill in ROWS if fill == "reserved"]
    rows = []
    for size in SIZES:
        for fill in ("reserved", "grown", *LOADS):
            case = Case(size=size, fill=fill)
            rates = [millions(results.median(case._replace(workload=workload))) for workload in workloads]
            size_each = show(results.median(case._replace(workload="insert"), "bytes"))
            if set(rates) != {NONE}:
                rows.append([short_size(size), fill, *rates, size_each if size == SIZES[-1] else NONE])
    header = ["keys", "fill", *(label(workload).split(",")[0] for workload in workloads), "bytes an entry"]
    return Table("bubble by fill and load: millions of calls a second", header, rows, 2)


def limit(results: Results) -> Table:
    rows = []
    for size in SIZES:
        for workload in LIMIT_WORKLOADS:
            case = Case(size=size, fill=LOADS[0], workload=workload)
            own, most = results.median(case), results.median(case._replace(map=LIMIT))
            if most:
                rows.append([short_size(size), workload, millions(own), millions(most),
                             show(quotient(own, most), ".2f")])
    return Table("At load 0.5, against bare linear probing: millions of calls a second",
                 ["keys", "workload", "bubble", "limit", "ratio"], rows, 2)


def memory_of(results: Results, name: str) -> list[float | None]:
    """Bytes an entry: reserved, mean over growth, peak in growth."""
    grown = Case(name, size=SIZES[-1], fill="grown", workload="memory")
    return [results.median(Case(name, size=SIZES[-1], workload="insert"), "bytes"),
            results.median(grown, "mean_bytes"), results.median(grown, "peak_bytes")]


def memory(results: Results) -> Table:
    rows = [[name, *map(show, figures)] for name in MAPS if any(figures := memory_of(results, name))]
    return Table("Resident bytes an entry", ["map", "reserved", "mean over growth", "peak in growth"], rows)


def latency(results: Results) -> Table:
    rows = []
    cases = sorted(case for case in results.own() if case.workload == "latency")
    for call in ("lookup", "insert"):
        for case in cases:
            for name in MAPS:
                times = [results.best(case, name, f"{call}_{percentile}") for percentile in PERCENTILES]
                if any(times):
                    stalled = show(results.best(case, name, f"{call}_stalled"), ".0%")
                    rows.append([call, str(case.threads), name, *map(duration, times), stalled])
    return Table("Latency during growth", ["call", "threads", "map", *PERCENTILES, "time stalled"], rows, 3)


def sharing_cases(results: Results) -> list[Case]:
    return sorted((case for case in results.runs if case.workload == "sharing"), key=lambda case: MAPS.index(case.map))


def sharing(results: Results) -> Table:
    columns = (("instructions", ".0f"), ("locked", ".2f"), ("lines", ".2f"), ("hottest", ".1%"))
    rows = [[label(call).removesuffix(", reserved"), case.map,
             *(show(results.median(case, f"{call}_{figure}"), spec) for figure, spec in columns)]
            for call in CALLS for case in sharing_cases(results)]
    header = ["call", "map", "instructions", "locked", "shared lines written", "calls writing the hottest line"]
    return Table("Counted for each call", header, rows, 2)


def prediction(results: Results) -> Table:
    rows = []
    cases = sharing_cases(results)
    handovers = [seconds for case in cases for seconds in results.samples(case, "handover_seconds")]
    for workload, skew, calls in (("hit", "uniform", ["hit"]), ("hit", "zipf", ["zipf_hit"]),
                                  ("fetch_add", "uniform", ["fetch_add"]), ("churn", "uniform", ["erase", "insert"])):
        for case in cases:
            rate = results.best(case._replace(workload=workload, skew=skew), case.map)
            if rate is not None:
                hottest = sum(results.median(case, f"{call}_hottest") or 0 for call in calls) / len(calls)
                linear = rate / case.threads * PREDICTED_CORES
                ceiling = quotient(1, hottest * median(handovers))
                rows.append([label(calls[0] if len(calls) == 1 else workload), case.map,
                             *(show(quotient(value, 1e6), ",.0f")
                               for value in (linear, ceiling, min(linear, ceiling or linear)))])
    handover = f" with a handover of {duration(median(handovers) * 1e9)}" if handovers else ""
    header = ["workload", "map", "if linear", "limit of the hottest line", "prediction"]
    return Table(f"Predicted, not measured: millions of calls a second on {PREDICTED_CORES} cores{handover}",
                 header, rows, 2)


def targets(results: Results, at_limit: Results) -> Table:
    rows: list[list[str]] = []

    def add(what: str, value: float | None, bound: float, at_most: bool = False) -> None:
        rows.extend(target(what, value, bound, at_most))

    for case in ordered(results, lambda case: plain(case, "string") and case.workload != "miss"):
        add(f"strings, {label(case.workload, case.fill)}, {short_size(case.size)}: ratio to tbb",
            results.ratio(case, "tbb"), STRING_FLOORS[case.workload, case.fill])
    for case in at_limit.own():
        add(f"load 0.5, {case.workload}, {short_size(case.size)}: ratio to the limit", at_limit.ratio(case, LIMIT),
            LIMIT_FLOORS[case.workload])
    large = Case(size=SIZES[-1])
    many = results.median(large._replace(workload="find_many"))
    add("find_many, 10M: ratio to single hits", quotient(many, results.median(large)), 2)
    add("find_many, 10M: ratio to unsynchronised hits", quotient(many, results.best(large, "unsynchronised")), 1)
    reserved, mean, _ = memory_of(results, "bubble")
    add("bytes an entry, reserved", reserved, 18.5, at_most=True)
    add("bytes an entry, load 0.99", results.median(large._replace(fill="0.99", workload="insert"), "bytes"), 16.4,
        at_most=True)
    add("bytes an entry, mean over growth", mean, 26, at_most=True)
    for case in sorted(case for case in results.own() if case.workload == "latency"):
        for peer in ("libcuckoo", "sharded"):
            add(f"lookup p99.99, {case.threads} threads: ratio to {peer}", results.ratio(case, peer, "lookup_p99.99"),
                0.1, at_most=True)
    return Table("Other targets", ["figure", "measured", "target"], rows)


def general(results: Results) -> Results:
    """The shapes and the limit repeat some integer cases, which alone would leave the other tables half filled."""
    return results.of_series(lambda name: name not in (SHAPES_SERIES, LOCKING, "limit"))


def build(everything: Results) -> dict[str, Table]:
    results = general(everything)
    at_limit = everything.of_series(lambda name: name == "limit")
    locking = everything.of_series(lambda name: name == LOCKING)

    def threads_varied(case: Case) -> bool:
        return case._replace(threads=1) in results.runs

    return {
        "peers": comparison(results, "Integer keys", lambda case: plain(case) and case.size != LARGEST),
        "largest": comparison(results, "The largest size", lambda case: case.size == LARGEST),
        "zipf": comparison(results, "Zipf 0.99", lambda case: case.skew == "zipf"),
        "threads": comparison(results, "By thread count", threads_varied, by_threads=True),
        "strings": comparison(results, "String keys", lambda case: plain(case, "string")),
        "loads": loads(results),
        "limit": limit(at_limit),
        "memory": memory(results),
        "latency": latency(results),
        "sharing": sharing(results),
        "prediction": prediction(results),
        "targets": targets(results, at_limit),
        "floors": floors(results),
        **shape_tables.build(everything.of_series(lambda name: name == SHAPES_SERIES)),
        "locking": shape_tables.locking(locking),
        "locking_targets": shape_tables.targets(locking),
    }
