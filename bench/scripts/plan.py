"""What each mode runs, and in which order."""

import os
import random
from dataclasses import dataclass, replace
from itertools import product

from results import LOCKING, MAPS, OWN_MAPS, PAGES, Case, short_size

SIZES = (100_000, 1_000_000, 10_000_000)
LARGEST = 100_000_000
LOADS = ("0.5", "0.7", "0.8", "0.9", "0.95", "0.97", "0.99")
RIVALS = MAPS[:3]
OTHERS = MAPS[3:]

# Churn ages a map, so it comes last.
STEADY = ("hit", "miss", "find_many", "fetch_add", "mixed", "churn")
FILL_AND_STEADY = ("insert", *STEADY)

SHAPES_SERIES = "shapes"
STRING_SHAPES = ("name", "path", "pairs")
SHAPES = ("integer", "record", "shared", "uuid", *STRING_SHAPES)
SHAPE_PEERS = ("tbb", "libcuckoo", "sharded")
SHAPE_WORKLOADS = ("insert", "hit", "miss", "scan", "mixed", "update", "churn")
BYTES_SIZE = 2_000_000

LOCKING_SHAPES = ("integer", "record", "name")

LIMIT = "probing"
LIMIT_WORKLOADS = ("insert", "hit", "miss")


@dataclass(frozen=True)
class Series:
    """A cross product of cases. Those that differ only in the last three fields share one filled map."""

    name: str
    repetitions: int
    maps: tuple[str, ...] = MAPS
    keys: tuple[str, ...] = ("integer",)
    sizes: tuple[int, ...] = (1_000_000,)
    fills: tuple[str, ...] = ("reserved",)
    pages: tuple[str, ...] = PAGES
    workloads: tuple[str, ...] = FILL_AND_STEADY
    skew: str = "uniform"
    threads: tuple[int, ...] = (2,)
    seconds: float = 0.05

    def cases(self) -> list[Case]:
        fields = product(self.maps, self.keys, self.sizes, self.fills, self.pages, self.workloads, self.threads)
        cases = (Case(name, keys, size, fill, pages, workload, self.skew, threads)
                 for name, keys, size, fill, pages, workload, threads in fields)
        return [case for case in cases if applies(case)]


@dataclass(frozen=True)
class Job:
    """One process."""

    series: Series
    cases: list[Case]


def applies(case: Case) -> bool:
    if case.map == "bubble":
        # It asks for huge pages itself; only its nodes come from malloc.
        return case.pages == "small" or case.keys == "string"
    if case.map in (LIMIT, LOCKING):
        return case.pages == "small"  # as bubble
    if case.map == "string_key":
        return case.pages == "small" and case.keys in STRING_SHAPES
    if case.workload == "find_many" or case.fill not in ("reserved", "grown"):
        return False
    if case.map == "unsynchronised":
        return case.workload in ("hit", "miss")
    if case.fill == "grown":
        return case.map != "libcds" and case.workload not in STEADY
    return (case.map, case.workload) != ("xenium", "fetch_add")


def shapes() -> list[Series]:
    steady = Series(SHAPES_SERIES, 5, (*OWN_MAPS, *SHAPE_PEERS), SHAPES, SIZES[:2], workloads=SHAPE_WORKLOADS,
                    seconds=0.04)
    large = replace(steady, repetitions=1, sizes=SIZES[2:], seconds=0.1)
    return [
        steady,
        replace(steady, fills=("grown",), workloads=("insert",)),
        replace(steady, repetitions=1, sizes=(BYTES_SIZE,), pages=PAGES[:1], workloads=("bytes",)),
        replace(large, maps=OWN_MAPS),
        replace(large, maps=SHAPE_PEERS, pages=PAGES[1:]),
    ]


def locking() -> list[Series]:
    steady = Series(LOCKING, 15, (LOCKING, "tbb"), LOCKING_SHAPES, workloads=SHAPE_WORKLOADS)
    contended = replace(steady, repetitions=5, keys=LOCKING_SHAPES[:1], workloads=("hit", "update"), threads=(2, 16),
                        seconds=0.1)
    return [
        steady,
        replace(steady, fills=("grown",), workloads=("insert",)),
        replace(contended, skew="one_key"),
        replace(contended, workloads=("hit", "mixed", "update", "churn"), threads=(16,)),
    ]


def full() -> list[Series]:
    cores = len(os.sched_getaffinity(0))
    both = ("reserved", "grown")
    return [
        Series("floors", 5, RIVALS, sizes=SIZES[:2], fills=both),
        Series("floors", 5, RIVALS, sizes=SIZES[2:]),
        Series("floors", 3, RIVALS, sizes=SIZES[2:], fills=("grown",)),
        Series("peers", 3, OTHERS, sizes=SIZES[:2], fills=both),
        Series("peers", 3, OTHERS, sizes=SIZES[2:]),
        Series("zipf", 3, workloads=("hit", "fetch_add", "mixed"), skew="zipf"),
        Series("threads", 3, workloads=("hit", "mixed", "churn"), threads=tuple(sorted({1, cores, 16, 64} - {2})),
               seconds=0.08),
        Series("strings", 3, keys=("string",)),
        Series("strings", 3, RIVALS, keys=("string",), fills=("grown",), workloads=("insert",)),
        *shapes(),
        *locking(),
        Series("loads", 3, MAPS[:1], sizes=SIZES[2:], fills=LOADS),
        Series("limit", 9, (MAPS[0], LIMIT), sizes=SIZES[1:], fills=LOADS[:1], workloads=LIMIT_WORKLOADS),
        Series("memory", 1, sizes=SIZES[2:], fills=("grown",), pages=PAGES[:1], workloads=("memory",)),
        Series("latency", 3, fills=("grown",), workloads=("latency",), threads=(2, 16)),
        Series("sharing", 1, RIVALS, pages=PAGES[:1], workloads=("sharing",), seconds=0.08),
        Series("largest", 1, RIVALS[:1], sizes=(LARGEST,), seconds=0.2),
        Series("largest", 1, RIVALS[1:], sizes=(LARGEST,), pages=PAGES[1:], seconds=0.2),
    ]


def quick() -> list[Series]:
    both = ("reserved", "grown")
    return [
        Series("floors", 3, RIVALS, sizes=SIZES[:1], fills=both, seconds=0.03),
        Series("floors", 3, RIVALS, seconds=0.03),
        Series("floors", 1, RIVALS, fills=("grown",)),
        Series("floors", 1, RIVALS, sizes=SIZES[2:], fills=both),
        Series("strings", 1, MAPS[:2], keys=("string",), fills=both),
    ]


def smoke() -> list[Series]:
    """Every workload on every map, too briefly to say anything about speed."""
    tiny = Series("smoke", 1, sizes=(10_000,), fills=("reserved", "grown"), threads=(3,), seconds=0.002)
    single = replace(tiny, fills=("grown",), pages=PAGES[:1], threads=(2,))
    return [
        replace(tiny, threads=(2,), pages=PAGES[:1]),
        replace(tiny, keys=("string",), pages=PAGES[1:], skew="zipf"),
        replace(tiny, maps=MAPS[:1], fills=LOADS[-1:]),
        replace(tiny, maps=(LIMIT,), fills=LOADS[:1], workloads=LIMIT_WORKLOADS),
        replace(single, name=LOCKING, maps=(LOCKING, "tbb"), keys=LOCKING_SHAPES, workloads=SHAPE_WORKLOADS,
                fills=("reserved",), skew="one_key"),
        replace(single, workloads=("memory", "latency")),
        replace(single, maps=MAPS[:1], fills=("reserved",), workloads=("sharing",)),
        replace(single, name=SHAPES_SERIES, maps=(*OWN_MAPS, *SHAPE_PEERS), keys=SHAPES, fills=tiny.fills,
                workloads=("bytes", *SHAPE_WORKLOADS)),
    ]


MODES = {"quick": quick, "full": full, "smoke": smoke}


def words(series: Series, case: Case) -> tuple[str, ...]:
    """What a filter can say of a case, one word a field."""
    grows = (series.name, case.fill, case.workload) == (SHAPES_SERIES, "grown", "insert")
    return (series.name, case.map, case.keys, short_size(case.size), case.fill, case.pages,
            "grow" if grows else case.workload)


def select(plan: list[Series], wanted: list[str]) -> list[tuple[Series, Case]]:
    """Words for one field are alternatives; every field named must match. Naming peers keeps bubble."""
    entries = [(series, case) for series in plan for case in series.cases()]
    fields = [dict.fromkeys(field) for field in zip(*(words(*entry) for entry in entries))]
    chosen: dict[int, set[str]] = {}
    for word in wanted:
        index = next((index for index, field in enumerate(fields) if word in field), None)
        if index is None:
            known = "\n".join("  " + " ".join(field) for field in fields)
            raise ValueError(f"'{word}' is not in this mode, whose words are:\n{known}")
        chosen.setdefault(index, {"bubble"}).add(word)
    return [entry for entry in entries if all(words(*entry)[index] in among for index, among in chosen.items())]


def schedule(entries: list[tuple[Series, Case]], repetitions: int | None) -> list[Job]:
    """Spreads each series' repetitions over the whole run, with the maps to compare back to back in random order."""
    processes: dict[tuple[Series, str], list[Case]] = {}
    for series, case in entries:
        processes.setdefault((series, case.process()), []).append(case)
    shuffle = random.Random(1)
    timeline = []
    for (series, _), cases in processes.items():
        count = repetitions or series.repetitions
        for repetition in range(count):
            first = cases[0]
            when = ((repetition + 0.5) / count, series.name, first.keys, first.size, first.fill, shuffle.random())
            timeline.append((when, Job(series, cases)))
    return [job for _, job in sorted(timeline, key=lambda entry: entry[0])]
