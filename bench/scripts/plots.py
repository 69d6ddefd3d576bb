"""The plots of docs/benchmarks.md."""

from collections.abc import Callable, Container, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import tables
from formatting import duration, label
from plan import LOADS, SIZES
from results import MAPS, Case, Results, quotient, short_size

COLOURS = dict(zip(MAPS, ("#0b62d6", "#e69f00", "#009e73", "#cc79a7", "#8c564b", "#7f7f7f", "#cfcfcf")))
RATE = "million calls a second"

Values = dict[str, list[float | None]]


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


def bars(panel: Any, groups: Sequence[str], values: Values) -> None:
    """A group of bars for each label, one bar a map."""
    values = {name: heights for name, heights in values.items() if any(heights)}
    width = 0.86 / max(1, len(values))
    for index, (name, heights) in enumerate(values.items()):
        offset = (index - (len(values) - 1) / 2) * width
        present = [(group + offset, height) for group, height in enumerate(heights) if height is not None]
        panel.bar_label(panel.bar(*zip(*present), width, label=name, color=COLOURS[name]), fmt="%.0f", fontsize=7)
    panel.set_xticks(range(len(groups)), groups)
    panel.margins(x=0.01, y=0.12)


def lines(panel: Any, positions: Sequence[float | str], values: Values) -> None:
    for name, heights in values.items():
        if any(heights):
            panel.plot(positions, heights, marker="o", markersize=4, label=name, color=COLOURS.get(name),
                       linewidth=2.5 if name == "bubble" else 1.5)


def rates(results: Results, cases: list[Case]) -> Values:
    return {name: [quotient(results.best(case, name), 1e6) for case in cases] for name in MAPS}


def throughput(results: Results) -> Any:
    figure, axes = panels("Throughput on two threads, uint64 to uint64 (higher is better)", len(SIZES), 1, 7.5)
    for panel, size in zip(axes, SIZES):
        cases = [Case(size=size, workload=workload, fill=fill) for workload, fill in tables.FLOORS]
        values = rates(results, cases)
        del values["unsynchronised"]  # not a concurrent map
        bars(panel, [label(*row) for row in tables.FLOORS], values)
        panel.set_title(f"{short_size(size)} keys", loc="left")
        panel.set_ylabel(RATE)
    legend(axes[0])
    return figure


def threads(results: Results) -> Any:
    workloads = ("hit", "mixed", "churn")
    figure, axes = panels(f"Throughput by threads, on {results.context['num_cpus']} cores", 1, len(workloads), 3.4)
    for panel, workload in zip(axes, workloads):
        counts = sorted(case.threads for case in results.own() if case._replace(threads=2) == Case(workload=workload))
        values = rates(results, [Case(workload=workload, threads=count) for count in counts])
        del values["unsynchronised"]
        lines(panel, [str(count) for count in counts], values)
        panel.set(title=label(workload), xlabel="threads", ylim=(0, None))
    axes[0].set_ylabel(RATE)
    legend(axes[-1])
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


def memory(results: Results) -> Any:
    figure, (panel,) = panels(f"Resident memory, up to {short_size(SIZES[-1])} keys (lower is better)", 1, 1, 3.4)
    bars(panel, tables.memory(results).header[1:], {name: tables.memory_of(results, name) for name in MAPS})
    panel.set_ylabel("bytes an entry")
    legend(panel)
    return figure


def latency(results: Results) -> Any:
    figure, axes = panels("Latency during growth (lower is better)", 2, 2, 6)
    for panel, (call, count) in zip(axes, ((call, count) for call in ("lookup", "insert") for count in (2, 16))):
        case = Case(fill="grown", workload="latency", threads=count)
        lines(panel, tables.PERCENTILES, {
            name: [results.best(case, name, f"{call}_{percentile}") for percentile in tables.PERCENTILES]
            for name in MAPS})
        panel.set(title=f"{call}, {count} threads", yscale="log")
        panel.yaxis.set_major_formatter(lambda value, _: duration(value))
    legend(axes[1])
    return figure


# By the table that has the same figures.
PLOTS: dict[str, Callable[[Results], Any]] = {
    "floors": throughput, "threads": threads, "loads": trade, "memory": memory, "latency": latency}


def draw(results: Results, directory: Path, measured: Container[str]) -> None:
    directory.mkdir(exist_ok=True)
    for table, plot in PLOTS.items():
        if table in measured:
            plot(results).savefig(directory / f"{plot.__name__}.png", dpi=100, metadata={"Software": None})
