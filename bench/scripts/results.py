"""Measured figures, read from Google Benchmark's JSON."""

import json
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

MAPS = ("bubble", "tbb", "libcuckoo", "libcds", "xenium", "sharded", "unsynchronised")
OWN_MAPS = ("bubble", "string_key")
LOCKING = "locking"
PAGES = ("small", "huge")

Json = dict[str, Any]


class Case(NamedTuple):
    """One workload on one map. The fields are in the order of the benchmark's name."""

    map: str = "bubble"
    keys: str = "integer"
    size: int = 1_000_000
    fill: str = "reserved"
    pages: str = "small"
    workload: str = "hit"
    skew: str = "uniform"
    threads: int = 2

    @staticmethod
    def parse(name: str) -> "Case":
        map_name, keys, size, fill, pages, workload, skew, threads = name.split("/")[:8]
        return Case(map_name, keys, int(size), fill, pages, workload, skew, int(threads))

    def process(self) -> str:
        return "/".join(map(str, self[:5]))

    def step(self) -> str:
        return "/".join(map(str, self[5:]))


def short_size(size: int) -> str:
    return f"{size / 1e6:g}M" if size >= 1_000_000 else f"{size / 1e3:g}k"


class Results:
    """Every repetition of every case. A later document replaces the cases that it repeats."""

    def __init__(self, *documents: Json) -> None:
        self.documents = documents
        self.context: Json = documents[0]["context"]
        self.runs: dict[Case, list[Json]] = {}
        for document in documents:
            runs = defaultdict(list)
            for run in document["benchmarks"]:
                runs[Case.parse(run["name"])].append(run)
            self.runs.update(runs)

    @staticmethod
    def load(paths: list[Path]) -> "Results":
        return Results(*(json.loads(path.read_text()) for path in paths))

    def of_series(self, keep: Callable[[str], bool]) -> "Results":
        return Results(*(document | {"benchmarks": [run for run in document["benchmarks"]
                                                    if keep(run.get("series", ""))]}
                         for document in self.documents))

    def samples(self, case: Case, figure: str = "rate") -> list[float]:
        return [run[figure] for run in self.runs.get(case, []) if figure in run]

    def median(self, case: Case, figure: str = "rate") -> float | None:
        samples = self.samples(case, figure)
        return median(samples) if samples else None

    def best(self, case: Case, map_name: str, figure: str = "rate") -> float | None:
        """A peer's median on the page size that suits it. bubble always counts as a user gets it."""
        sizes = PAGES[:1] if map_name == "bubble" else PAGES
        medians = (self.median(case._replace(map=map_name, pages=pages), figure) for pages in sizes)
        found = [value for value in medians if value is not None]
        return (max if figure == "rate" else min)(found, default=None)

    def ratio(self, case: Case, peer: str, figure: str = "rate") -> float | None:
        return quotient(self.best(case, "bubble", figure), self.best(case, peer, figure))

    def own(self) -> list[Case]:
        """bubble's cases, one for each row of a comparison."""
        return [case for case in self.runs if case.map == "bubble" and case.pages == "small"]


def quotient(top: float | None, bottom: float | None) -> float | None:
    return top / bottom if top is not None and bottom else None
