"""Builds the benchmark, runs the driver once for each shape, size and thread count, and prints the tables."""

import argparse
import importlib.util
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import cache
from pathlib import Path

import plan
import tables
from results import Json, Results

SOURCE = Path(__file__).resolve().parents[2]


def thread_counts(text: str) -> list[int]:
    if not re.fullmatch(r"[1-9]\d*(,[1-9]\d*)*", text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a list of positive numbers, such as 1,8,64")
    return [int(count) for count in text.split(",")]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("build", type=Path, metavar="BUILD_DIR")
    parser.add_argument("mode", nargs="?", default="quick", choices=plan.MODES)
    parser.add_argument("filter", nargs="?", default="", metavar="FILTER",
                        help="words joined by commas, such as record,1k,tbb,churn; an unknown word lists them all")
    parser.add_argument("-r", "--rounds", "--repetitions", type=int, help="turns that each map takes at a timed row")
    parser.add_argument("-s", "--seconds", type=float, help="of a slice; default: 0.02")
    parser.add_argument("-o", "--output", type=Path, help="default: BUILD_DIR/bench/MODE.json, or filtered.json")
    parser.add_argument("--threads", type=thread_counts, default=[], metavar="LIST",
                        help="such as 1,8,64; default: 2, and for scaling 1, 2, 4... up to the cores")
    parser.add_argument("--baseline", type=Path, metavar="PROGRAM",
                        help="another build's bubble_worker to compare with")
    parser.add_argument("--no-build", action="store_true", help="run the programs as they are")
    arguments = parser.parse_intermixed_args()
    if arguments.rounds is not None and not 1 <= arguments.rounds <= 100_000:
        parser.error("--rounds must be from 1 to 100000")
    if arguments.seconds is not None and not 0.0001 <= arguments.seconds <= 60:
        parser.error("--seconds must be from 0.0001 to 60")
    return arguments


def build(directory: Path) -> None:
    cmake_cache = directory / "CMakeCache.txt"
    if not cmake_cache.exists():
        subprocess.run(["cmake", "-S", SOURCE, "-B", directory], check=True)
    settings = cmake_cache.read_text()
    optimised = re.search(r"^CMAKE_BUILD_TYPE:\w+=Rel", settings, re.M)
    if not optimised or re.search(r"^BUBBLE_SANITIZE:\w+=.", settings, re.M):
        raise ValueError(f"{directory} is not an optimised build without sanitizers")
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(len(os.sched_getaffinity(0)))
    subprocess.run(["cmake", "--build", directory, "--target", "bubble_bench", "--parallel", jobs], check=True)


def proc_field(name: str, field: str) -> str:
    found = re.search(rf"^{field}\s*: *(.*)", Path("/proc", name).read_text(), re.M)
    return found[1] if found else platform.machine()


@cache
def offered(program: Path) -> list[str]:
    """The maps and rows that a worker was built with."""
    usage = subprocess.run([program, "--help"], capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=60)
    if not usage.stdout.startswith("usage: bubble_worker"):
        raise ValueError(f"{program} is not a bubble_worker")
    return " ".join(re.findall(r"^(?:maps|rows):(.*)", usage.stdout, re.M)).split()


@cache
def skip(reason: str) -> None:
    """Gives each reason once."""
    print(f"skipping {reason}", file=sys.stderr)


def workers(job: plan.Job, programs: Path, baseline: Path | None) -> list[str]:
    """The driver's arguments for the job's workers, without those that were not built."""
    found = []
    for label in job.maps:
        name = "bubble" if label in plan.COPIES else label
        program = programs / ("bubble_worker_libcds" if label == "libcds" else "bubble_worker")
        if label == "libcds" and not program.exists() or name not in offered(program):
            skip(f"{label}: not built")
            continue
        found += [f"{label}:{name}:{pages}:{program}" for pages in job.pages(label)]
        if baseline and label in plan.BASELINES and name in offered(baseline):
            found.append(f"{plan.BASELINES[label]}:{name}:small:{baseline}")
    return found


def obstacle(job: plan.Job, programs: Path, processes: int) -> str | None:
    entry_bytes = 250 if job.shape in ("path", "pairs") else 120  # a generous mean over the maps
    if job.size * entry_bytes * (processes + 1) > int(proc_field("meminfo", "MemAvailable").split()[0]) * 1024:
        return f"{job.shape} at {job.size} keys: too little memory for {processes} maps at once"
    if job.threads > job.size // 2:
        return f"{job.threads} threads at {job.size} keys: each thread needs two keys"
    if job.series in ("latency", "sharing") and job.threads < 2:
        return f"{job.series} on one thread"
    missing = set(job.rows) - set(offered(programs / "bubble_worker"))
    return f"{min(missing)}: not built" if missing else None


def run_job(job: plan.Job, driver: Path, entrants: list[str], document: Json) -> bool:
    """Adds the rows that succeeded to the document, and returns whether all did. The driver prints what went wrong."""
    # This is far beyond any map's need: it only keeps a hung one from holding up the rest.
    patience = 60 + job.size * 2e-5 + job.seconds * (5000 if job.series == "sharing" else 10) + job.threads
    with tempfile.NamedTemporaryFile() as output:
        done = subprocess.run([driver, job.setting(), ",".join(job.rows), str(job.seconds), str(job.rounds),
                               str(patience), *entrants, f"--benchmark_out={output.name}", "--benchmark_format=json"],
                              stdout=subprocess.DEVNULL)
        if done.returncode in (0, 1):
            result = json.load(output)
            document["context"] = result["context"] | document["context"]
            document["benchmarks"] += [run | {"series": job.series} for run in result["benchmarks"]
                                       if not run.get("error_occurred")]
    return done.returncode == 0


def run_jobs(jobs: list[plan.Job], programs: Path, baseline: Path | None, document: Json) -> list[str]:
    """Returns the failures."""
    failures = []
    start = time.monotonic()
    try:
        for number, job in enumerate(jobs, 1):
            entrants = workers(job, programs, baseline)
            if reason := obstacle(job, programs, len(entrants)):
                skip(reason)
                continue
            name = f"{job.series} {job.setting()}"
            print(f"[{number}/{len(jobs)}, {time.monotonic() - start:.0f} s] {name}", file=sys.stderr)
            if not run_job(job, programs / "bubble_bench", entrants, document):
                failures.append(name)
    except KeyboardInterrupt:
        failures.append("interrupted")
    document["context"]["seconds"] = time.monotonic() - start
    return failures


def plot_scaling(results: Results, path: Path) -> None:
    if not importlib.util.find_spec("matplotlib"):
        skip("the scaling plot: it needs matplotlib (python3-matplotlib)")
        return
    import plots  # only here, so that the rest works without matplotlib
    if plots.scaling(results, path):
        print(f"The scaling plot is {path}")


def main() -> int:
    arguments = parse_arguments()
    jobs = plan.select(arguments.mode, arguments.filter.replace(",", " ").split(), arguments.threads)
    if not jobs:
        raise ValueError(f"nothing in this mode matches all of '{arguments.filter}'")
    jobs = [replace(job, seconds=arguments.seconds or job.seconds,
                    rounds=1 if job.is_one_shot() else arguments.rounds or job.rounds) for job in jobs]
    baseline = arguments.baseline and arguments.baseline.resolve()
    if baseline:
        offered(baseline)  # so that a wrong path fails before the build
    if not arguments.no_build:
        build(arguments.build)
    programs = arguments.build.resolve() / "bench"
    output = arguments.output or programs / f"{'filtered' if arguments.filter else arguments.mode}.json"
    output.parent.mkdir(parents=True, exist_ok=True)
    output.touch()  # so that a wrong path fails before the run

    context = {"mode": arguments.mode, "filter": arguments.filter, "cpu": proc_field("cpuinfo", "model name"),
               "system": f"{platform.system()} {platform.release().split('-')[0]}"}
    document: Json = {"context": context, "benchmarks": []}
    failures = run_jobs(jobs, programs, baseline, document)
    output.write_text(json.dumps(document, indent=1))

    results = Results(document)
    for table in tables.build(results).values():
        if table.rows:
            print(f"\n{table.title}\n\n{table.markdown()}")
    seconds = document["context"]["seconds"]
    print(f"\n{len(document['benchmarks'])} checked rows took {seconds:.0f} s, and are in {output}")
    if len({setting.threads for setting in results.settings("throughput", "scaling")}) > 1:
        plot_scaling(results, output.with_name(f"{output.stem}-scaling.png"))
    for failure in failures or ([] if results.runs else ["nothing could be run"]):
        print(f"FAILED: {failure}", file=sys.stderr)
    return 1 if failures or not results.runs else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (ValueError, OSError, subprocess.SubprocessError) as problem:
        print(f"bench/run: {problem}", file=sys.stderr)
        sys.exit(2)
