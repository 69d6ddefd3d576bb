"""The tables that bench/run prints."""

from collections.abc import Callable, Sequence
from itertools import product
from statistics import geometric_mean

from formatting import NONE, Table, duration, joined, short_size, show
from plan import (BASELINES, LARGE, MAIN_ROWS, MAIN_SHAPES, MAPS, OTHER_ROWS, OWN, PEERS, SHAPES, SMALL, UNORDERED,
                  UNORDERED_ROWS)
from results import Results, Setting

EVERY_ROW = (*MAIN_ROWS, *OTHER_ROWS)
EVERY_MAP = (*MAPS, *BASELINES.values())
TARGETS = {"bubble": {"hit": 2, "mixed": 1.6, "update": 1.3, "churn": 1.3, "grow": 1},
           "locking": {"hit": 1.3, "mixed": 1.3, "update": 1.2, "churn": 1.2, "grow": 1}}
REPLACING_TARGET = 0.75  # of bubble's update, where a new value takes a new node
TOLERANCE = 0.1


def shape_label(setting: Setting) -> str:
    return setting.shape if setting.fill == "reserved" else f"{setting.shape}, {setting.fill}"


def grid(title: str, lines: Sequence[tuple[str, Setting]], columns: Sequence[str],
         cell: Callable[[str, Setting, str], str]) -> Table:
    """A line for each map and setting that has a figure. Threads are shown unless they are two throughout."""
    filled = [(name, setting, cells) for name, setting in lines
              if set(cells := [cell(name, setting, column) for column in columns]) != {NONE}]
    usual = all(setting.threads == 2 for _, setting, _ in filled)
    return Table(title, ["map", "shape", "keys", "threads", *columns],
                 [[name, shape_label(setting), short_size(setting.size), NONE if usual else str(setting.threads),
                   *cells] for name, setting, cells in filled], labels=4)


def by_map(maps: Sequence[str], settings: Sequence[Setting]) -> list[tuple[str, Setting]]:
    return list(product(maps, sorted(settings, key=lambda setting: (SHAPES.index(setting.shape), setting))))


def rates(results: Results, series: str, maps: Sequence[str] = EVERY_MAP) -> Table:
    return grid(f"Millions of calls a second: {series}",
                [(name, setting) for setting in results.settings(series) for name in maps], EVERY_ROW,
                lambda name, setting, row: show(results.millions(setting, row, name)))


def against_peers(results: Results, title: str, rows: Sequence[str], keep: Callable[[Setting], bool]) -> Table:
    settings = [setting for setting in results.settings("throughput") if keep(setting)]
    peers = [peer for peer in PEERS
             if any(results.millions(setting, row, peer) for setting, row in product(settings, rows))]
    return grid(f"{title}, as a multiple of the speed of {' / '.join(peers)}", by_map(OWN, settings), rows,
                lambda name, setting, row: joined(show(results.ratio(setting, row, name, peer), ".2f")
                                                  for peer in peers))


def against_own(results: Results, title: str, others: dict[str, str]) -> Table:
    """Each key of `others` as a multiple of its value."""
    lines = by_map(list(others), results.settings("throughput"))
    table = grid(title, lines, EVERY_ROW,
                 lambda name, setting, row: show(results.ratio(setting, row, name, others[name]), ".2f"))
    ratios = [ratio for (name, setting), row in product(lines, EVERY_ROW)
              if (ratio := results.ratio(setting, row, name, others[name]))]
    if ratios:
        table.title += f": geometric mean {geometric_mean(ratios):.2f}, from {min(ratios):.2f} to {max(ratios):.2f}"
    return table


def targets(results: Results) -> Table:
    def cell(name: str, setting: Setting, row: str) -> str:
        ratio = results.ratio(setting, row, name, "tbb")
        if ratio is None:
            return NONE
        replaces = (name, row) == ("bubble", "update") and setting.shape in ("record", "shared")
        target = REPLACING_TARGET if replaces else TARGETS[name][row]
        return (f"{'SHORT ' if ratio < target * (1 - TOLERANCE) else ''}{ratio:.2f} of {target:g} "
                f"({show(results.ratio(setting, row, name, 'sharded'), '.2f')})")

    settings = [Setting("throughput", shape, size, "reserved", 2) for shape, size in product(MAIN_SHAPES, SMALL)]
    return grid("Targets: the ratio to tbb, its target, and in brackets the ratio to sharded. Within a tenth is met",
                by_map(list(TARGETS), settings), list(TARGETS["bubble"]), cell)


def unordered(results: Results) -> Table:
    def cell(name: str, setting: Setting, row: str) -> str:
        if row == "bytes":
            return joined(show(results.figure(setting, row, each, "filled")) for each in UNORDERED)
        return show(results.ratio(setting, row, name, UNORDERED[1]), ".2f")

    return grid("concurrent_unordered_map as a multiple of the speed of TBB's, and the bytes an entry of each",
                by_map(UNORDERED[:1], results.settings("unordered")), (*UNORDERED_ROWS, "bytes"), cell)


def memory(results: Results) -> Table:
    figures = {"bytes": ("filled", "updated"), "growth": ("mean", "peak")}
    rows = [[shape_label(setting), short_size(setting.size), " / ".join(figures[setting.series]),
             *(joined(show(results.figure(setting, setting.series, name, figure)) for figure in figures[setting.series])
               for name in EVERY_MAP)] for setting in results.settings(*figures)]
    return Table("Resident bytes an entry", ["shape", "keys", "figures", *EVERY_MAP], rows, labels=3)


def latency(results: Results) -> Table:
    def cell(name: str, setting: Setting, column: str) -> str:
        values = (results.figure(setting, "latency", name, f"{call}_{column}") for call in ("lookup", "insert"))
        return joined(show(value, ".0%") if column == "stalled" else duration(value) for value in values)

    return grid("Latency during growth, of a lookup / an insert",
                [(name, setting) for setting in results.settings("latency") for name in EVERY_MAP],
                ("p50", "p99.9", "p99.99", "worst", "stalled"), cell)


def sharing(results: Results) -> Table:
    counts = sorted({setting.threads for setting in results.settings("sharing")})

    def cell(name: str, setting: Setting, column: str) -> str:
        values = (results.figure(setting._replace(threads=count), "sharing", name, column.replace(": ", "_"))
                  for count in counts)
        return joined(show(value, ".0%" if column.endswith("hottest") else ".1f") for value in values)

    settings = list({setting._replace(threads=2) for setting in results.settings("sharing")})
    columns = [f"{call}: {figure}" for call in ("update", "erase", "insert")
               for figure in ("locked", "lines", "hottest")]
    return grid(f"Counted for each call, with {' / '.join(map(str, counts))} threads", by_map(EVERY_MAP, settings),
                columns, cell)


def build(results: Results) -> dict[str, Table]:
    return {
        "rates": rates(results, "throughput"),
        "scaling": rates(results, "scaling"),
        "unordered_rates": rates(results, "unordered", UNORDERED),
        "small": against_peers(results, "Small maps", MAIN_ROWS, lambda setting: setting.size < LARGE[0]),
        "large": against_peers(results, "Large maps", MAIN_ROWS, lambda setting: setting.size >= LARGE[0]),
        "other": against_peers(results, "Skew and other rows", OTHER_ROWS, lambda setting: True),
        "unordered": unordered(results),
        "hazards": against_own(results, "bubble on libcds's hazard pointers, against its own", {"libcds": "bubble"}),
        "noise": against_own(results, "bubble against itself", {"twin": "bubble"}),
        "memory": memory(results),
        "latency": latency(results),
        "sharing": sharing(results),
        "targets": targets(results),
        "baseline": against_own(results, "This build against the baseline", BASELINES),
    }
