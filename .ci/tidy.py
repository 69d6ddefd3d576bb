"""Runs clang-tidy once on each source file of a build: tidy.py CLANG_TIDY BUILD_DIRECTORY JOBS.

run-clang-tidy would check a file again for each target that compiles it, and would check generated code.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def is_unity(source: Path) -> bool:
    """Whether CMake generated the file to include several of ours."""
    return source.parent.name == "Unity"


def first_commands(build: Path) -> dict[Path, dict[str, str]]:
    commands: dict[Path, dict[str, str]] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        source = Path(entry["file"]).resolve()
        ours = source.suffix == ".cpp" and source.is_relative_to(ROOT) and not source.is_relative_to(build)
        if ours or is_unity(source):
            commands.setdefault(source, entry)
    return commands


def check(tidy: str, database: str, source: Path) -> bool:
    start = time.monotonic()
    options = [f"--config-file={ROOT}/.clang-tidy"] if is_unity(source) else []
    result = subprocess.run([tidy, "--quiet", *options, "-p", database, source], capture_output=True, text=True)
    findings = result.stdout + result.stderr if result.returncode != 0 else ""
    print(f"{time.monotonic() - start:5.1f} s  {os.path.relpath(source)}\n{findings}", end="", flush=True)
    return result.returncode == 0


def main(tidy: str, build: str, jobs: str) -> None:
    commands = first_commands(Path(build).resolve())
    if not commands:
        sys.exit(f"{build} compiles no file of {ROOT}")
    with tempfile.TemporaryDirectory() as database, ThreadPoolExecutor(int(jobs)) as pool:
        Path(database, "compile_commands.json").write_text(json.dumps(list(commands.values())))
        verdicts = list(pool.map(lambda source: check(tidy, database, source), commands))
    if not all(verdicts):
        sys.exit(f"clang-tidy objects to {verdicts.count(False)} of {len(verdicts)} files")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
