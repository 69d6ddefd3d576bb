"""Builds the benchmark, runs it with one process for each map and repetition, and prints the tables."""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import plan
import tables
from results import LOCKING, MAPS, OWN_MAPS, Case, Json, Results

SOURCE = Path(__file__).resolve().parents[2]

# glibc asks for huge pages only when it takes 2 MiB or more at once: the padding and the threshold see to that.
HUGE_PAGE_TUNABLES = "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=0x4000000:glibc.malloc.mmap_threshold=0x2000000"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("build", type=Path, metavar="BUILD_DIR")
    parser.add_argument("mode", nargs="?", default="quick", choices=plan.MODES)
    parser.add_argument("filter", nargs="?", default="", metavar="FILTER",
                        help="words joined by commas, such as floors,hit,miss,1M,tbb; an unknown word lists them all")
    parser.add_argument("-r", "--repetitions", type=int, help="in place of the mode's own")
    parser.add_argument("-s", "--seconds", type=float, help="of each timed workload, in place of the mode's own")
    parser.add_argument("-o", "--output", type=Path, help="default: BUILD_DIR/bench/MODE.json, or filtered.json")
    parser.add_argument("--program", type=Path, help="run this bubble_bench and build nothing")
    arguments = parser.parse_intermixed_args()
    if arguments.repetitions is not None and arguments.repetitions < 1:
        parser.error("--repetitions must be at least 1")
    if arguments.seconds is not None and not 0.001 <= arguments.seconds <= 60:
        parser.error("--seconds must be from 0.001 to 60")
    return arguments


def build(directory: Path) -> Path:
    cache = directory / "CMakeCache.txt"
    if not cache.exists():
        subprocess.run(["cmake", "-S", SOURCE, "-B", directory], check=True)
    settings = cache.read_text()
    optimised = re.search(r"^CMAKE_BUILD_TYPE:\w+=Rel", settings, re.M)
    if not optimised or re.search(r"^BUBBLE_SANITIZE:\w+=.", settings, re.M):
        raise ValueError(f"{directory} is not an optimised build without sanitizers")
    subprocess.run(["cmake", "--build", directory, "--target", "bubble_bench", "--parallel",
                    str(len(os.sched_getaffinity(0)))], check=True)
    return directory / "bench" / "bubble_bench"


def proc_field(name: str, field: str) -> str:
    found = re.search(rf"^{field}\s*: *(.*)", Path("/proc", name).read_text(), re.M)
    return found[1] if found else platform.machine()


def runnable(program: Path, entries: list[tuple[plan.Series, Case]]) -> list[tuple[plan.Series, Case]]:
    """Leaves out, by name, what was not built or does not fit in memory."""
    usage = subprocess.run([program, "--help"], check=True, capture_output=True, text=True).stdout
    built = " ".join(re.findall(r"^(?:maps|workloads):(.*)", usage, re.M)).split()
    memory = int(proc_field("meminfo", "MemAvailable").split()[0]) * 1024

    def obstacle(case: Case) -> str | None:
        missing = [f"{name}: not built" for name in (case.map, case.workload) if name not in built]
        too_large = case.size * (150 if case.keys == "integer" else 350) > memory  # bytes an entry of the largest peer
        return missing[0] if missing else f"{case.size} keys: too little memory" if too_large else None

    for reason in sorted(filter(None, {obstacle(case) for _, case in entries})):
        print(f"skipping {reason}", file=sys.stderr)
    return [entry for entry in entries if obstacle(entry[1]) is None]


def run_job(program: Path, job: plan.Job, seconds: float) -> Json:
    first = job.cases[0]
    environment = {**os.environ, "GLIBC_TUNABLES": HUGE_PAGE_TUNABLES if first.pages == "huge" else ""}
    with tempfile.NamedTemporaryFile() as output:
        command = [str(program), first.process(), str(seconds), *(case.step() for case in job.cases)]
        # Far beyond any map's need: it only keeps a hung one from holding up the rest.
        limit = 120 + first.size * 3e-6 + 10 * seconds * len(job.cases)
        done = subprocess.run([*command, f"--benchmark_out={output.name}"], env=environment, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=limit)
        if done.returncode != 0:
            errors = "\n".join(re.findall(r".*ERROR OCCURRED.*", done.stdout)) or done.stdout
            raise subprocess.SubprocessError(f"{' '.join(command)} ended with status {done.returncode}\n{errors}")
        document: Json = json.load(output)
        return document


def run_jobs(program: Path, jobs: list[plan.Job], seconds: float | None, document: Json) -> list[str]:
    """Adds the results to the document, and returns the failures."""
    failures = []
    start = time.monotonic()
    spent: dict[str, float] = {}
    document["context"]["series_seconds"] = spent
    try:
        for number, job in enumerate(jobs, 1):
            began = time.monotonic()
            progress = f"[{number}/{len(jobs)}, {began - start:.0f} s] {job.series.name} {job.cases[0].process()}"
            if sys.stderr.isatty():
                print(f"\033[K{progress}", end="\r", file=sys.stderr)
            elif (number - 1) % max(1, len(jobs) // 10) == 0:
                print(progress, file=sys.stderr)
            try:
                result = run_job(program, job, seconds or job.series.seconds)
                document["benchmarks"] += [run | {"series": job.series.name} for run in result["benchmarks"]]
                document["context"] = result["context"] | document["context"]
            except subprocess.SubprocessError as error:
                failures.append(str(error))
            spent[job.series.name] = spent.get(job.series.name, 0) + time.monotonic() - began
    except KeyboardInterrupt:
        failures.append("interrupted")
    return failures


def main() -> int:
    arguments = parse_arguments()
    entries = plan.select(plan.MODES[arguments.mode](), arguments.filter.replace(",", " ").split())
    if not entries:
        raise ValueError(f"no case of this mode matches all of '{arguments.filter}'")
    program = (arguments.program or build(arguments.build)).resolve()
    name = "filtered" if arguments.filter else arguments.mode
    output = arguments.output or arguments.build / "bench" / f"{name}.json"
    output.parent.mkdir(parents=True, exist_ok=True)

    context = {"mode": arguments.mode, "filter": arguments.filter, "cpu": proc_field("cpuinfo", "model name"),
               "system": f"{platform.system()} {platform.release().split('-')[0]}"}
    document: Json = {"context": context, "benchmarks": []}
    jobs = plan.schedule(runnable(program, entries), arguments.repetitions)
    failures = run_jobs(program, jobs, arguments.seconds, document)
    output.write_text(json.dumps(document, indent=1))

    results = Results(document)
    for table in tables.build(results).values():
        if table.rows:
            print(f"\n{table.title}\n\n{table.markdown()}")
    maps = [name for name in (*OWN_MAPS, LOCKING, *MAPS[1:]) if any(case.map == name for case in results.runs)]
    print(f"\n{len(document['benchmarks'])} checked runs of {', '.join(maps) or 'no map'} are in {output}")
    for failure in failures:
        print(f"FAILED: {failure}", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (ValueError, OSError, subprocess.CalledProcessError) as problem:
        print(f"bench/run: {problem}", file=sys.stderr)
        sys.exit(2)
