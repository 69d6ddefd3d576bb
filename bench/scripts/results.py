"""Measured figures, read from Google Benchmark's JSON."""

from typing import Any, NamedTuple

Json = dict[str, Any]


class Setting(NamedTuple):
    """What the rows of one run of the driver have in common."""

    series: str
    shape: str
    size: int
    fill: str
    threads: int


class Results:
    """A later document replaces the rows that it repeats."""

    def __init__(self, *documents: Json) -> None:
        self.context: Json = documents[0]["context"]
        self.runs: dict[Setting, dict[str, Json]] = {}
        for document in documents:
            for run in document["benchmarks"]:
                shape, size, fill, threads, row = run["name"].split("/")[:5]
                self.runs.setdefault(Setting(run["series"], shape, int(size), fill, int(threads)), {})[row] = run

    def settings(self, *series: str) -> list[Setting]:
        return [setting for setting in self.runs if setting.series in series]

    def counter(self, setting: Setting, row: str, name: str) -> float | None:
        value: float | None = self.runs.get(setting, {}).get(row, {}).get(name)
        return value

    def figure(self, setting: Setting, row: str, map_name: str, figure: str) -> float | None:
        return self.counter(setting, row, f"{map_name}:{figure}")

    def millions(self, setting: Setting, row: str, map_name: str) -> float | None:
        rate = self.figure(setting, row, map_name, "rate")
        return None if rate is None else rate / 1e6

    def ratio(self, setting: Setting, row: str, top: str, bottom: str) -> float | None:
        """The median of the rounds' ratios, which need not be the ratio of the two median rates."""
        return self.counter(setting, row, f"{top}/{bottom}")
