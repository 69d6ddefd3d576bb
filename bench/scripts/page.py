"""The parts of a run that docs/benchmarks.md shows. bench/run prints all the rest."""

from collections.abc import Callable
from dataclasses import replace

import tables
from formatting import Table
from plan import LARGE, MAIN_ROWS, OWN, SMALL
from results import Results, Setting

SIZES = (SMALL[0], LARGE[0])


def excerpt(table: Table, keep: Callable[[list[str]], bool]) -> Table:
    return replace(table, rows=list(filter(keep, table.rows)))


def is_shown(setting: Setting) -> bool:
    """The shape `pairs` is measured at neither of the two sizes, but has the largest loss."""
    return setting.size in SIZES or setting.shape == "pairs"


def build(results: Results) -> dict[str, str]:
    """The text for each marker that the results have figures for."""
    everything = tables.build(results)
    main = tables.against_peers(results, "Reads and writes", MAIN_ROWS, is_shown)
    other = tables.against_peers(results, "Skew, batches and scans", ("zipf0", "zipf5", "zipf50", "batch", "scan"),
                                 lambda setting: is_shown(setting) and setting.shape in ("integer", "record"))
    shown = {"main": excerpt(main, lambda row: row[0] in OWN[:2]),
             "other": excerpt(other, lambda row: row[0] == OWN[0] or row[1] == "integer"),
             "unordered": everything["unordered"], "memory": everything["memory"],
             "latency": excerpt(everything["latency"], lambda row: row[3] in ("-", "2"))}
    texts = {name: f"{table.title}.\n\n{table.markdown()}" for name, table in shown.items() if table.rows}
    summaries = [everything[name] for name in ("noise", "hazards")]
    if all(table.rows for table in summaries):
        texts["copies"] = "\n".join(f"- {table.title}." for table in summaries)
    return texts
