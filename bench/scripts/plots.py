"""The overview and the scaling plot. Each function returns whether the results had anything for it to draw."""

from itertools import product
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from plan import BASELINES, LARGE, MAIN_ROWS, MAIN_SHAPES, MAPS, SMALL
from results import Results, Setting

COLOURS = ("#0b62d6", "#56b4e9", "#009e73", "#7f7f7f", "#8c564b", "#e69f00", "#cc79a7", "#000000", "#7b3294", "#c2a5cf")
MAP_NAMES = {"bubble": "bubble::concurrent_map", "locking": "bubble::concurrent_hash_map",
             "tbb": "tbb::concurrent_hash_map", "sharded": "256 Boost maps under mutexes"}
ROW_NAMES = {"hit": "find, present", "miss": "find, absent", "mixed": "90% reads", "update": "update",
             "churn": "erase and insert", "grow": "fill from empty"}
SHAPE_NAMES = {"integer": "integer → integer", "record": "integer → struct", "name": "string → integer",
               "shared": "integer → shared_ptr"}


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
    """Beside one panel, for the plots of bench/papers."""
    if panel.get_legend_handles_labels()[0]:
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def save(figure: Any, path: Path) -> None:
    """Adds one legend for all the panels, below them."""
    entries = {label: handle for panel in figure.axes for handle, label in zip(*panel.get_legend_handles_labels())}
    figure.legend(entries.values(), entries.keys(), loc="upper center", bbox_to_anchor=(0.5, 0), ncol=4, frameon=False)
    figure.savefig(path, dpi=100, bbox_inches="tight", metadata={"Software": None})


def overview(results: Results, path: Path) -> bool:
    sizes = (SMALL[0], LARGE[0])
    ratios = {(shape, size): [results.ratio(Setting("throughput", shape, size, "reserved", 2), row, "bubble", "tbb")
                              for row in MAIN_ROWS] for shape, size in product(MAIN_SHAPES, sizes)}
    measured = [ratio for line in ratios.values() for ratio in line if ratio]
    if len(measured) < len(ratios) * len(MAIN_ROWS):
        return False
    figure, axes = panels("bubble::concurrent_map against tbb::concurrent_hash_map, on two threads", 1,
                          len(MAIN_SHAPES), 4)
    for panel, shape in zip(axes, MAIN_SHAPES):
        ticks = [0.25, 1, 4, 16]
        panel.set(title=SHAPE_NAMES[shape], xscale="log", ylim=(len(MAIN_ROWS) - 0.4, -0.6))
        panel.set_xticks(ticks, [f"{tick:g}×" for tick in ticks])
        panel.set_xlim(min(*measured, 0.5) / 2.5, max(*measured, 2) * 2.5)
        panel.set_yticks(range(len(MAIN_ROWS)), [ROW_NAMES[row] for row in MAIN_ROWS])
        panel.minorticks_off()
        panel.label_outer()
        panel.grid(False)
        panel.axvline(1, color="black", linewidth=0.8)
        for size, offset, colour in zip(sizes, (-0.2, 0.2), (COLOURS[1], COLOURS[0])):
            line = list(filter(None, ratios[shape, size]))
            bars = panel.barh([index + offset for index in range(len(line))], [ratio - 1 for ratio in line], 0.38,
                              left=1, color=colour, label=f"{size:,} keys")
            panel.bar_label(bars, [f"{ratio:.1f}" for ratio in line], fontsize=8, padding=2)
    figure.supxlabel("speed as a multiple of TBB's: bubble is faster to the right of the line", fontsize=10)
    save(figure, path)
    return True


def scaling(results: Results, path: Path) -> bool:
    settings = sorted(results.settings("scaling") or results.settings("throughput"))
    counts = sorted({setting.threads for setting in settings})
    if len(counts) < 2:
        return False
    groups = list(dict.fromkeys(setting._replace(threads=0) for setting in settings))
    rows = list(dict.fromkeys(row for setting in settings for row in results.runs[setting]))
    rows = [row for row in MAIN_ROWS if row in rows] or rows
    figure, axes = panels("Millions of calls a second, by the number of threads", len(groups), len(rows),
                          0.6 + 2.5 * len(groups))
    for panel, (group, row) in zip(axes, product(groups, rows)):
        for name, colour in zip((*MAPS, *BASELINES.values()), COLOURS):
            points = {count: rate for count in counts
                      if (rate := results.millions(group._replace(threads=count), row, name))}
            if points:
                panel.plot(list(points), list(points.values()), marker="o", color=colour,
                           label=MAP_NAMES.get(name, name))
        panel.set(title=ROW_NAMES.get(row, row), xscale="log", xlabel="threads", ylim=(0, None))
        panel.set_xticks(counts, [str(count) for count in counts])
        panel.minorticks_off()
        if row == rows[0]:
            panel.set_ylabel(f"{SHAPE_NAMES.get(group.shape, group.shape)}\n{group.size:,} keys")
    save(figure, path)
    return True
