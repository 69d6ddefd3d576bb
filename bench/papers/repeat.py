"""Repeats the papers' experiments on the shipped table, and prints their figures beside bubble's."""

import argparse
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import bubble_up
import churn
import parallel
import stash
import thresholds
from experiment import Data, Experiment, Plan, Run

SOURCE = Path(__file__).resolve().parents[2]
EXPERIMENTS: dict[str, Experiment] = {
    "thresholds": thresholds, "bubble_up": bubble_up, "parallel": parallel, "stash": stash, "churn": churn}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/papers/run", description=__doc__)
    parser.add_argument("build", type=Path, metavar="BUILD_DIR", help="results go to BUILD_DIR/bench/papers/*.json")
    parser.add_argument("mode", nargs="?", default="quick", choices=("quick", "full", "publish"),
                        help="publish rewrites the tables and plots of docs/papers.md from a full run's results")
    parser.add_argument("experiment", nargs="?", choices=EXPERIMENTS, help="default: all")
    parser.add_argument("-j", "--jobs", type=int, default=len(os.sched_getaffinity(0)), help="processes at a time")
    parser.add_argument("-v", "--verbose", action="store_true", help="also list the checks that pass")
    parser.add_argument("--program", type=Path, help="run this bubble_papers and build nothing")
    arguments = parser.parse_intermixed_args()
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")
    return arguments


def build(directory: Path, jobs: int) -> Path:
    if not (directory / "CMakeCache.txt").exists():
        subprocess.run(["cmake", "-S", SOURCE, "-B", directory], check=True)
    subprocess.run(["cmake", "--build", directory, "--target", "bubble_papers", "--parallel", str(jobs)], check=True)
    return directory / "bench" / "papers" / "bubble_papers"


def measure(name: str, plan: Plan, program: Path, jobs: int) -> Data:
    def call(arguments: str) -> Run:
        output = subprocess.run([program, *arguments.split()], check=True, stdout=subprocess.PIPE, text=True).stdout
        return [json.loads(line) for line in output.splitlines()]

    calls = [(series, arguments) for series in plan for arguments in plan[series]]
    data: Data = {series: [] for series in plan}
    start = time.monotonic()
    with ThreadPoolExecutor(jobs) as pool:
        for number, ((series, _), run) in enumerate(zip(calls, pool.map(call, (each[1] for each in calls))), 1):
            data[series].append(run)
            progress = f"[{number}/{len(calls)}, {time.monotonic() - start:.0f} s] {name}: {series}"
            if sys.stderr.isatty():
                print(f"\033[K{progress}", end="\r" if number < len(calls) else "\n", file=sys.stderr)
            elif number % max(1, len(calls) // 5) == 0:
                print(progress, file=sys.stderr)
    return data


def report(name: str, data: Data, verbose: bool) -> bool:
    found = EXPERIMENTS[name].judge(data)
    for table in found.tables.values():
        if table.rows:
            print(f"\n{table.title}\n\n{table.markdown()}")
    print()
    for check, holds in found.checks:
        if verbose or not holds:
            print("ok    " if holds else "FAILED", check)
    passed = sum(holds for _, holds in found.checks)
    if found.checks:
        print(f"{name}: {passed} of {len(found.checks)} checks pass", flush=True)
    return passed == len(found.checks)


def publish(name: str, data: Data) -> None:
    from figures import FIGURES  # these two need matplotlib
    from publish import MARKED

    texts = {key: f"{table.title}.\n\n{table.markdown()}\n"
             for key, table in EXPERIMENTS[name].judge(data).tables.items()}
    page = SOURCE / "docs" / "papers.md"
    page.write_text(MARKED.sub(lambda old: old[1] + texts[old[2]] + old[3] if old[2] in texts else old[0],
                               page.read_text()))
    plot = page.parent / "plots" / f"papers-{name.replace('_', '-')}.png"
    plot.parent.mkdir(exist_ok=True)
    FIGURES[name](data).savefig(plot, dpi=100, metadata={"Software": None})
    print(f"rewrote {plot} and its tables in {page}")


def main() -> int:
    arguments = parse_arguments()
    names = [arguments.experiment] if arguments.experiment else list(EXPERIMENTS)
    results = arguments.build / "bench" / "papers"
    if arguments.mode == "publish":
        for name in names:
            publish(name, json.loads((results / f"full-{name}.json").read_text())["data"])
        return 0

    program = (arguments.program or build(arguments.build, arguments.jobs)).resolve()
    results.mkdir(parents=True, exist_ok=True)
    passed = True
    for name in names:
        plan = EXPERIMENTS[name].plan(arguments.mode == "full")
        data = measure(name, plan, program, arguments.jobs)
        (results / f"{arguments.mode}-{name}.json").write_text(json.dumps({"plan": plan, "data": data}))
        passed &= report(name, data, arguments.verbose)
    print(f"\nresults are in {results}")
    return 0 if passed else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (ImportError, OSError, ValueError, subprocess.CalledProcessError) as problem:
        print(f"bench/papers/run: {problem}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
