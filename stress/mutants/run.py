#!/usr/bin/python3
"""Shows that the Relacy checks can fail: weakens each ordering of the library, and removes each validation step.

Works on a copy of the source, compiled once. Fails if a mutant survives that survivors.py gives no reason for.
"""

import argparse
import functools
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.dont_write_bytecode = True

from mutant import Mutant, Stale, library_files, plant, weakenings  # noqa: E402
from patches import PATCHES  # noqa: E402
from survivors import REASONS  # noqa: E402

# Cheapest first, mostly. A mutant with a reason to survive gets only the first three.
SEARCHES = [
    "--search random --schedules 4000 --seed 1",
    "--search random --schedules 40000 --seed 2",
    "--search bounded",
    # These two are too large for an exhaustive search, and their faults too rare for a share of a random one.
    "--search random --schedules 80000 --seed 3 --scenario transfer_finds_no_home",
    "--search random --schedules 80000 --seed 3 --scenario scan_vs_walks",
    "--search deep",
    "--search random --schedules 400000 --seed 3",
]
QUICK_SEARCHES = SEARCHES[:3]
# Only the scenarios of one kind run each of these files.
PARTS = {"slabs.hpp": "slabs", "region.hpp": "pages", "page_heap.hpp": "pages", "registry.hpp": "registry",
         "runs.hpp": "unordered", "unordered_storage.hpp": "unordered"}
NEVER_REACHED = 3  # not a catch: removing a step often removes the count of its branch
UNCHANGED = -1
SECONDS_A_SEARCH = 1800

PREAMBLE = '#include <cstdlib>\ninline const int active_mutant = std::atoi(std::getenv("BUBBLE_MUTANT"));\n'


def cached(build: Path, variable: str) -> str:
    cache = build / "CMakeCache.txt"
    found = re.search(rf"^{variable}:\w+=(.*)$", cache.read_text(), re.MULTILINE) if cache.is_file() else None
    if found is None:
        sys.exit(f"{build} is not a configured build of bubble")
    return found[1]


def compile_copy(build: Path, root: Path, pool: ThreadPoolExecutor) -> Path:
    """Builds the copy of the library as stress/relacy/CMakeLists.txt does, and links the unchanged checks."""
    subprocess.run(["cmake", "--build", build, "--target", "bubble_relacy_checks"], check=True, stdout=sys.stderr)
    home = Path(cached(build, "CMAKE_HOME_DIRECTORY"))
    sources = (build / "stress/relacy/sources.txt").read_text().splitlines()
    units = [(home / "stress/relacy" / source).relative_to(home) for source in sources]
    (root / "preamble.hpp").write_text(PREAMBLE)
    compiler = cached(build, "CMAKE_CXX_COMPILER")
    flags = ["-std=c++20", "-O1", "-w", "-fsanitize=thread", "-Dalways_inline=", "-Iinclude", "-Isrc",
             "-include", "preamble.hpp", f'-DBUBBLE_ATOMICS="{root}/stress/relacy/library/simulated_atomics.hpp"']
    list(pool.map(lambda unit: subprocess.run([compiler, *flags, "-c", unit, "-o", f"{unit}.o"], cwd=root, check=True),
                  units))
    checks = build / "stress/relacy/libbubble_relacy_checks.a"
    subprocess.run([compiler, *(f"{unit}.o" for unit in units), checks, "-o", "mutants"], cwd=root, check=True)
    return root / "mutants"


@functools.cache
def failure(program: Path, mutant: int, search: str) -> str | None:
    result = subprocess.run([program, *search.split()], env={**os.environ, "BUBBLE_MUTANT": str(mutant)},
                            capture_output=True, text=True, timeout=SECONDS_A_SEARCH)
    if found := re.search(r"^FAILED (\w+): (.*?)(, at .*)?$", result.stdout, re.MULTILINE):
        return f"{found[1]} ({search.split()[1]}): {found[2]}"
    if result.returncode not in (0, NEVER_REACHED):
        sys.exit(f"the checks ended with status {result.returncode}\n{result.stderr}")
    return None


def first_failure(program: Path, mutant: int, searches: list[str]) -> str | None:
    """A failure counts only if the unchanged library passes the same search."""
    for search in searches:
        if found := failure(program, mutant, search):
            if anyway := failure(program, UNCHANGED, search):
                sys.exit(f"the unchanged library fails {anyway}")
            return found
    return None


def all_mutants(root: Path) -> list[Mutant]:
    files = library_files(root)
    mutants = [mutant for name, path in files.items() for mutant in weakenings(name, path)]
    problems = [f"{name} names no file, or several" for name in PATCHES if name not in files]
    for name, path in files.items():
        for patch in PATCHES.get(name, []):
            try:
                mutants.append(patch.find(name, path))
            except Stale as problem:
                problems.append(str(problem))
    problems += [f"{name} has a reason but is no mutant" for name in REASONS.keys() - {each.name for each in mutants}]
    if problems:
        sys.exit("\n  ".join(["patches.py or survivors.py no longer fits the library:", *problems]))
    return mutants


def run(program: Path, mutants: list[Mutant], quick: bool, pool: ThreadPoolExecutor) -> int:
    def catch(index: int) -> str | None:
        searches = QUICK_SEARCHES if quick or mutants[index].name in REASONS else SEARCHES
        if part := PARTS.get(mutants[index].path.name):
            searches = [f"{search} --map {part}" for search in searches if "--scenario" not in search]
        return first_failure(program, index, searches)

    survivors = []
    for mutant, catcher in zip(mutants, pool.map(catch, range(len(mutants)))):
        if catcher:
            verdict = f"caught by {catcher}" + ("; remove its reason" if mutant.name in REASONS else "")
        else:
            survivors.append(mutant.name)
            verdict = "survives: " + REASONS.get(mutant.name, "WITH NO REASON")
        print(f"{mutant.name}  {verdict}", flush=True)
    unexplained = [name for name in survivors if name not in REASONS]
    print(f"{len(mutants)} mutants: {len(mutants) - len(survivors)} caught, "
          f"{len(survivors) - len(unexplained)} survive for a reason, {len(unexplained)} for none")
    return 1 if unexplained else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="a configured build directory")
    parser.add_argument("filter", nargs="?", default="", help="only mutants whose names match this regular expression")
    parser.add_argument("--list", action="store_true", help="only check that each mutant applies, and name it")
    parser.add_argument("--quick", action="store_true", help="give every mutant only the first three searches")
    arguments = parser.parse_intermixed_args()
    try:
        wanted = re.compile(arguments.filter)
    except re.error as error:
        parser.error(f"filter: {error}")
    with tempfile.TemporaryDirectory(prefix="bubble-mutants-") as scratch:
        build, root = arguments.build.resolve(), Path(scratch)
        for directory in ("include", "src", "stress/relacy"):
            shutil.copytree(Path(cached(build, "CMAKE_HOME_DIRECTORY"), directory), root / directory)
        mutants = [mutant for mutant in all_mutants(root) if wanted.search(mutant.name)]
        if not mutants:
            parser.error("no mutant matches the filter; see --list")
        if arguments.list:
            print("\n".join(mutant.name for mutant in mutants))
            return 0
        plant(mutants)
        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            return run(compile_copy(build, root, pool), mutants, arguments.quick, pool)


if __name__ == "__main__":
    sys.exit(main())
