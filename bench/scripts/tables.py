"""The tables that bench/run prints and docs/benchmarks.md holds. Each shows the rows that were measured."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

from plan import LARGEST, LOADS, SIZES
from results import MAPS, PAGES, Case, Results, quotient, short_size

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
ROWS = [*FLOORS, ("find_many", "reserved")]
CALLS = ("hit", "zipf_hit", "miss", "fetch_add", "insert", "erase")
PERCENTILES = ("p50", "p99.9", "p99.99", "worst")
PREDICTED_CORES = 64
NONE = "-"


@dataclass
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1  # leading columns that name the row

    def markdown(self) -> str:
        """Aligned, so that it reads in a terminal too. Empty columns are left out."""
        columns = [column for column in zip(self.header, *self.rows) if set(column[1:]) != {NONE}]
        padded = []
        for index, column in enumerate(columns):
            width = max(3, *map(len, column))
            left = index < self.labels
            cells = [cell.ljust(width) if left else cell.rjust(width) for cell in column]
            padded.append([cells[0], "-" * (width - 1) + ("-" if left else ":"), *cells[1:]])
        return "\n".join(f"| {' | '.join(line)} |" for line in zip(*padded))


def label(workload: str, fill: str = "reserved") -> str:
    if workload == "insert":
        return "insert, growing" if fill == "grown" else "insert, reserved"
    return {"mixed": "90% reads", "zipf_hit": "hit, Zipf"}.get(workload, workload)


def show(value: float | None, spec: str = ".1f") -> str:
    return NONE if value is None else format(value, spec)


def millions(rate: float | None) -> str:
    return show(quotient(rate, 1e6))


def duration(nanoseconds: float | None) -> str:
    if nanoseconds is None:
        return NONE
    scale, unit = (1e6, "ms") if nanoseconds >= 1e6 else (1e3, "us") if nanoseconds >= 1e3 else (1, "ns")
    value = nanoseconds / scale
    return f"{value:.{1 if value < 10 else 0}f} {unit}"


def marked(value: float | None, floor: float, mark: str = "SHORT") -> str:
    return NONE if value is None else f"{value:.2f}" if value >= floor else f"**{mark}** {value:.2f}"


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
        rows.append([*row, marked(min(ratios, default=None), 1, "LOSS")])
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


def targets(results: Results) -> Table:
    rows = []

    def add(what: str, value: float | None, bound: float, at_most: bool = False) -> None:
        if value is not None:
            met = value <= bound if at_most else value >= bound
            rows.append([what, f"{'' if met else '**SHORT** '}{value:.2f}",
                         f"{'at most' if at_most else 'at least'} {bound:g}"])

    for case in ordered(results, lambda case: plain(case, "string") and case.workload != "miss"):
        add(f"strings, {label(case.workload, case.fill)}, {short_size(case.size)}: ratio to tbb",
            results.ratio(case, "tbb"), STRING_FLOORS[case.workload, case.fill])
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


def build(results: Results) -> dict[str, Table]:
    def threads_varied(case: Case) -> bool:
        return case._replace(threads=1) in results.runs

    return {
        "peers": comparison(results, "Integer keys", lambda case: plain(case) and case.size != LARGEST),
        "largest": comparison(results, "The largest size", lambda case: case.size == LARGEST),
        "zipf": comparison(results, "Zipf 0.99", lambda case: case.skew == "zipf"),
        "threads": comparison(results, "By thread count", threads_varied, by_threads=True),
        "strings": comparison(results, "String keys", lambda case: plain(case, "string")),
        "loads": loads(results),
        "memory": memory(results),
        "latency": latency(results),
        "sharing": sharing(results),
        "prediction": prediction(results),
        "targets": targets(results),
        "floors": floors(results),
    }
