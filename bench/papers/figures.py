"""The plots of docs/papers.md."""

from collections.abc import Callable
from math import log
from typing import Any

import bubble_up
import churn
import parallel
import stash
import thresholds
from experiment import Data, Run
from plots import legend, panels


def insertion_curves(data: Data) -> Any:
    figure, (panel,) = panels("Probes for an insert against load, as in figure 2 of Fotakis et al.", 1, 1, 4.2)
    lines = [(f"{name}, d = {d}", f"C{index}", style) for name, style in zip(thresholds.POLICIES, ("-", "--"))
             for index, d in enumerate(thresholds.DEGREES)]
    for series, colour, style in [*lines, (thresholds.FILTER, "black", "-")]:
        curve = thresholds.curve(data, series)
        panel.plot([at / 100 for at in curve], [probes * (1 - at / 100) for at, probes in curve.items()],
                   style, color=colour, label=series)
    for index, d in enumerate(thresholds.DEGREES):
        panel.axvline(thresholds.SHAPES[f"d = {d}"].theory, color=f"C{index}", linestyle=":", linewidth=1)
    panel.set(xlabel="load (dotted: thresholds in theory)", ylabel="probes × (1 − load)", xlim=(0, 1), ylim=(0, None))
    legend(panel)
    return figure


def phases(data: Data) -> Any:
    def depth(run: Run) -> list[float]:
        return [-log(1 - row["load"]) for row in run]

    figure, (choices, hits, costs) = panels("Filling to load 0.999, one slot a bucket", 3, 1, 8)
    for name in (bubble_up.DEFAULT, bubble_up.PUBLISHED, bubble_up.RANDOM_WALK):
        run = data[f"{name} 0.999"][0]
        choices.plot(depth(run), [row["d_max"] for row in run], label=name)
        hits.plot(depth(run), [row["hit_probes"] for row in run])
        costs.plot(depth(run)[1:], [bubble_up.scaled_cost(run, row - 1, row) for row in range(1, len(run))])
    choices.plot((0, log(1000)), (1, 1 + log(1000)), ":", color="grey", label="ln(1/δ) + 1")
    loads = (0.5, 0.8, *bubble_up.LOADS)
    for panel, label in ((choices, "d_max"), (hits, "mean probes for a hit"), (costs, "probes for an insert × δ")):
        panel.set_xticks([-log(1 - load) for load in loads], map(str, loads))
        panel.set(ylabel=label, xlim=(0, 7), ylim=(0, None))
    costs.set_xlabel("load, 1 − δ")
    legend(choices)
    return figure


def swaps(data: Data) -> Any:
    figure, (panel,) = panels("The parallel process at d = 3 and load 0.8", 1, 1, 3)
    for column in ("model", *parallel.THREADS):
        panel.plot(parallel.KEYS, [parallel.swaps(data, f"{keys} {column}") for keys in parallel.KEYS], marker="o",
                   label="sequential model" if column == "model" else f"{column} thread{'' if column == 1 else 's'}")
    panel.set(xscale="log", xlabel="keys", ylabel="swaps a key", ylim=(0, 3.5))
    legend(panel)
    return figure


def stash_sizes(data: Data) -> Any:
    figure, axes = panels("Share of trials that need a stash of each size", 1, len(stash.SLOTS), 3.4)
    for panel, d in zip(axes, stash.SLOTS):
        series = {"Kirsch et al.": [float(count) for count in stash.PAPER[d]]}
        series |= {name: stash.histogram(data, f"{name} {d}") for name in (stash.THEIRS, stash.MAIN, stash.OURS)}
        for (name, counts), marker in zip(series.items(), "oxo+"):
            shares = [(size, count / sum(counts)) for size, count in enumerate(counts) if count]
            panel.plot(*zip(*shares), linestyle="-" if marker == "o" else ":", marker=marker, label=name)
        panel.set_xticks(range(stash.SIZES), [*map(str, range(stash.SIZES - 1)), f"{stash.SIZES - 1}+"])
        panel.set(title=f"d = {d}", yscale="log", xlabel="keys in the stash", ylim=(3e-7, 2))
    legend(axes[-1])
    return figure


def churning(data: Data) -> Any:
    figure, axes = panels("Probes for an insert under churn (× marks a failure)", 1, len(churn.LOADS), 3.8)
    for panel, load in zip(axes, churn.LOADS):
        for name in churn.SCHEMES:
            run = data[f"{name} {load}"][0]
            turnover, probes = churn.turnover(run), [row["churn_probes"] / row["churn_inserts"] for row in run]
            (line,) = panel.plot(turnover, probes, label=name)
            if run[-1]["failed"]:
                panel.plot(turnover[-1], probes[-1], "x", color=line.get_color(), markersize=9)
        panel.set(title=f"load {load}", xscale="log", yscale="log", xlabel="turnover", ylim=(5, 2e4))
    legend(axes[-1])
    return figure


FIGURES: dict[str, Callable[[Data], Any]] = {
    "thresholds": insertion_curves, "bubble_up": phases, "parallel": swaps, "stash": stash_sizes, "churn": churning}
