"""The plots of docs/benchmarks.md."""

from collections.abc import Container
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import shape_tables
import tables
from formatting import label
from plan import LOADS, SHAPES_SERIES, SIZES
from results import MAPS, Case, Results, short_size

COLOURS = dict(zip(MAPS, ("#0b62d6", "#e69f00", "#009e73", "#cc79a7", "#8c564b", "#7f7f7f", "#cfcfcf")))
RATE = "million calls a second"


def panels(title: str, rows: int, columns: int, height: float) -> tuple[Any, list[Any]]:
    figure = Figure(figsize=(10, height), layout="constrained")
    figure.suptitle(title, fontweight="bold")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(axis="y", alpha=0.3)
        panel.set_axisbelow(True)
    return figure, axes


def legend(panel: Any) -> None:
    if panel.get_legend_handles_labels()[0]:
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def overview(results: Results) -> Any:
    rows = shape_tables.ROWS
    shapes = [("bubble", keys) for keys in ("integer", "record", "uuid", "name", "pairs")] + [("string_key", "path")]
    figure, axes = panels("bubble against the best of tbb, libcuckoo and sharded, at 1M keys on two threads", 2, 3, 5.6)
    for panel, (name, keys) in zip(axes, shapes):
        ratios = [shape_tables.ratio(results, shape_tables.case_of(name, keys, SIZES[1], row)) or 1 for row in rows]
        drawn = panel.barh(shape_tables.HEADINGS, [ratio - 1 for ratio in ratios], left=1,
                           color=[COLOURS["bubble" if ratio >= 1 else "tbb"] for ratio in ratios])
        panel.bar_label(drawn, [f"{ratio:.1f}" for ratio in ratios], fontsize=8, padding=2)
        panel.set(title=shape_tables.shape_label(name, keys), xscale="log", xlim=(0.1, 8), ylim=(len(rows) - 0.4, -0.6))
        panel.set_xticks([0.25, 0.5, 1, 2, 4], ["0.25", "0.5", "1", "2", "4"])
        panel.axvline(1, color="black", linewidth=0.8)
        panel.minorticks_off()
        panel.grid(False)
    figure.supxlabel("multiple of the best peer's speed (right is better)", fontsize=10)
    return figure


def trade(results: Results) -> Any:
    workloads = ("hit", "mixed", "insert", "churn")
    figure, axes = panels(f"Speed against size, {short_size(SIZES[-1])} keys on two threads (up and left is better)",
                          2, 2, 6.5)
    for panel, workload in zip(axes, workloads):
        for name in MAPS[:-1]:
            fills = LOADS if name == "bubble" else ("reserved",)
            cases = [Case(name, size=SIZES[-1], fill=fill, workload=workload) for fill in fills]
            points = [(size, rate / 1e6, case.fill) for case in cases
                      if (size := results.median(case._replace(workload="insert"), "bytes"))
                      and (rate := results.best(case, name))]
            panel.plot([point[0] for point in points], [point[1] for point in points], marker="o", label=name,
                       color=COLOURS[name], linestyle="-" if name == "bubble" else "")
            for size, speed, fill in points:
                if fill in ("0.5", "0.7", "0.9", "0.99"):
                    panel.annotate(fill, (size, speed), xytext=(5, 4), textcoords="offset points", fontsize=8)
        panel.set(title=label(workload), xlabel="bytes an entry", ylabel=RATE, xscale="log", ylim=(0, None))
        panel.set_xticks([16, 24, 32, 48, 64, 96, 128], ["16", "24", "32", "48", "64", "96", "128"])
        panel.minorticks_off()
    legend(axes[1])
    return figure


def draw(results: Results, directory: Path, measured: Container[str]) -> None:
    """Each plot goes with the table that has the same figures."""
    directory.mkdir(exist_ok=True)
    shapes = results.of_series(lambda name: name == SHAPES_SERIES)
    for table, plot, part in (("summary", overview, shapes), ("loads", trade, tables.general(results))):
        if table in measured:
            plot(part).savefig(directory / f"{plot.__name__}.png", dpi=100, metadata={"Software": None})
