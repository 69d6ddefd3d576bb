"""What each mode runs, and how a filter changes that."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import product

SMALL = (1_000, 20_000)
LARGE = (1_000_000, 10_000_000)

MAIN_SHAPES = ("integer", "record", "name", "shared")
SHAPES = (*MAIN_SHAPES, "path", "pairs")

MAIN_ROWS = ("hit", "miss", "mixed", "update", "churn", "grow")
OTHER_ROWS = ("zipf0", "zipf5", "zipf50", "serial", "count", "find_many", "batch", "scan", "insert")
# The order of a run. The rows that make maps of their own come last, so that the aged map has the heap to itself.
ROWS = ("hit", "miss", "serial", "find_many", "scan", "zipf0", "zipf5", "zipf50", "update", "batch", "mixed",
        "churn", "grow", "insert", "count")
ONE_SHOTS = ("bytes", "growth", "latency", "sharing")  # each is a series of one row, in fresh processes
SERIES = ("throughput", "scaling", "unordered", *ONE_SHOTS)
FILLS = ("reserved", "grown", "fixed")

OWN = ("bubble", "locking", "string_key")
COPIES = ("twin", "libcds")  # of bubble: the same program again, and the one on libcds's hazard pointers
PEERS = ("tbb", "libcuckoo", "sharded")
MAPS = (*OWN, *COPIES, *PEERS)
# These two cannot erase beside other calls, so they have a series and a few rows of their own.
UNORDERED = ("unordered", "tbb_unordered")
UNORDERED_ROWS = ("hit", "miss", "scan", "grow")
BASELINES = {"bubble": "old_bubble", "locking": "old_locking"}


@dataclass(frozen=True)
class Job:
    """One run of the driver, with a worker for each map."""

    series: str
    shape: str
    size: int
    maps: tuple[str, ...]
    rows: tuple[str, ...]
    threads: int = 2
    fill: str = "reserved"
    rounds: int = 7
    seconds: float = 0.02

    def setting(self) -> str:
        return f"{self.shape}/{self.size}/{self.fill}/{self.threads}"

    def is_one_shot(self) -> bool:
        return not set(self.rows).isdisjoint(ONE_SHOTS)

    def pages(self, name: str) -> tuple[str, ...]:
        """bubble asks for huge pages itself. A large peer gets only those, since a second copy takes long to age."""
        if name not in (*PEERS, UNORDERED[1]) or self.rows[0] in ("bytes", "growth", "sharing"):
            return ("small",)
        return ("huge",) if self.size >= LARGE[0] else ("small", "huge")

    def takes(self, name: str) -> bool:
        if self.fill == "fixed" and name in ("locking", *PEERS, *UNORDERED):
            return False
        if name in UNORDERED:
            return self.shape in MAIN_SHAPES[:3]
        if name == "string_key":
            return self.shape in ("name", "path", "pairs")
        return self.shape in MAIN_SHAPES or name not in ("locking", "libcuckoo")

    def possible(self) -> "Job":
        """The job without the maps and rows that its shape cannot have."""
        counters = self.shape not in ("shared", "pairs")
        return replace(self, maps=tuple(filter(self.takes, self.maps)),
                       rows=tuple(row for row in self.rows if counters or row != "count"))


def in_order(rows: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(set(rows), key=ROWS.index))


def throughput(shape: str, size: int) -> Job:
    if size >= LARGE[-1]:
        return Job("throughput", shape, size, (*OWN, "tbb", "sharded"), in_order(set(MAIN_ROWS) - {"grow"}))
    rows = set(ROWS if shape in ("integer", "record") and size != SMALL[-1] else MAIN_ROWS)
    if shape == "record" and size >= LARGE[0]:
        rows -= {"insert", "count"}  # with the copies of bubble too, these would take the job past a minute
    if shape == "name" and size >= LARGE[0]:
        rows.add("batch")
    return Job("throughput", shape, size, MAPS if shape == "record" else (*OWN, *PEERS), in_order(rows))


def scaling(shape: str) -> list[Job]:
    cores = len(os.sched_getaffinity(0))
    counts = sorted({2**power for power in range(cores.bit_length())} | {cores})
    return [Job("scaling", shape, SMALL[-1], ("bubble", "locking", "tbb", "sharded"),
                ("hit", "update", "mixed", "churn"), threads) for threads in counts]


def one_shot(row: str, shape: str, size: int, maps: tuple[str, ...], threads: int = 2, fill: str = "reserved") -> Job:
    return Job(row, shape, size, maps, (row,), threads, fill, rounds=1)


def unordered(shape: str, size: int, fill: str) -> list[Job]:
    """The row `bytes` needs fresh processes, and so a job of its own."""
    timed = Job("unordered", shape, size, UNORDERED, UNORDERED_ROWS, fill=fill)
    return [timed, replace(timed, rows=("bytes",), rounds=1)]


def sharing(threads: int) -> list[Job]:
    jobs = [one_shot("sharing", shape, size, ("bubble", "locking") if shape == "record" else ("bubble",), threads)
            for shape, size in product(("integer", "record", "name"), (SMALL[0], LARGE[0]))]
    return [*jobs, one_shot("sharing", "record", SMALL[0], ("bubble",), threads, "fixed")]


def full() -> list[Job]:
    settings = [*product(MAIN_SHAPES, (*SMALL, LARGE[0])), *product(SHAPES[4:], SMALL[1:]),
                *product(MAIN_SHAPES[:2], LARGE[1:])]
    return [*(throughput(*setting) for setting in settings), *scaling("integer"), *scaling("record"),
            *(job for setting in product(MAIN_SHAPES[:3], (SMALL[1], LARGE[0]), FILLS[:2])
              for job in unordered(*setting)),
            *(one_shot("bytes", shape, 2_000_000, (*OWN, *PEERS)) for shape in SHAPES),
            one_shot("growth", "integer", 4_000_000, (*OWN, *PEERS)),
            *(one_shot("latency", "integer", LARGE[0], ("bubble", *PEERS), threads) for threads in (2, 16)),
            *(job for threads in (2, 16, 64) for job in sharing(threads))]


def quick() -> list[Job]:
    jobs = [*(throughput(shape, SMALL[0]) for shape in MAIN_SHAPES), throughput("record", LARGE[0])]
    return [*(replace(job, rows=in_order(MAIN_ROWS)) for job in jobs), *scaling("record")]


def smoke() -> list[Job]:
    """Every map, shape and row, for long enough to check the results but not to time them."""
    jobs = [*(Job("throughput", shape, SMALL[0], MAPS, ROWS) for shape in SHAPES),
            *unordered("name", SMALL[0], "grown"),
            *(one_shot(row, "record", SMALL[0], ("bubble", "tbb")) for row in ONE_SHOTS)]
    return [replace(job, rounds=1, seconds=0.0002) for job in jobs]


MODES: dict[str, Callable[[], list[Job]]] = {"quick": quick, "full": full, "smoke": smoke}


def read_size(word: str) -> int | None:
    found = re.fullmatch(r"(\d+)([kM]?)", word)
    return int(found[1]) * {"": 1, "k": 1_000, "M": 1_000_000}[found[2]] if found else None


def narrow(jobs: list[Job], words: list[str]) -> list[Job]:
    """Words select jobs. In a timed series they can also ask for what the mode leaves out."""
    kinds = {"series": SERIES, "shapes": SHAPES, "maps": MAPS, "rows": ROWS, "fills": FILLS}
    for word in words:
        if not read_size(word) and not any(word in kind for kind in kinds.values()):
            known = "".join(f"\n  {name}: {' '.join(kind)}" for name, kind in kinds.items())
            raise ValueError(f"'{word}' is not a size, such as 20k or 1M, nor one of these:{known}")
    series, shapes, maps, rows, fills = (tuple(name for name in kind if name in words) for kind in kinds.values())
    sizes = sorted(set(filter(None, map(read_size, words))))
    if maps and (set(maps) & set(COPIES) or not set(maps) & set(OWN)):
        maps = tuple(dict.fromkeys(("bubble", *maps)))

    jobs = [job for job in jobs if job.series in (series or ("throughput",))]
    if shapes and sizes:
        def moved(job: Job, shape: str, size: int) -> Job:
            if job.series == "throughput":
                return replace(throughput(shape, size), rounds=job.rounds, seconds=job.seconds)
            return replace(job, shape=shape, size=size)

        jobs = [moved(job, shape, size) if job.series not in ONE_SHOTS else job
                for shape, size, job in product(shapes, sizes, jobs)]
    return [replace(job, maps=maps or job.maps, fill=fill,
                    rows=job.rows if job.is_one_shot() else rows or job.rows)
            for job in jobs if job.shape in (shapes or SHAPES) and job.size in (sizes or [job.size])
            for fill in fills or (job.fill,)]


def select(mode: str, words: list[str], threads: list[int]) -> list[Job]:
    jobs = narrow(MODES[mode](), words) if words else MODES[mode]()
    jobs = [replace(job, threads=count).possible() for job in jobs
            for count in (threads if threads and job.series not in ("bytes", "growth") else [job.threads])]
    return [job for job in dict.fromkeys(jobs) if job.maps and job.rows]
