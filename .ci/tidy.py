"""Runs clang-tidy once on each source file of a build: tidy.py CLANG_TIDY BUILD_DIRECTORY JOBS.

run-clang-tidy would check a file again for each target that compiles it, and would check generated code. Most of a
file's time goes to the headers that it includes, so the small programs of a folder are checked together.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
INCLUDE = re.compile(r'^#include (<.*>|".*")', re.M)

Command = dict[str, str]


def is_unity(source: Path) -> bool:
    """Whether CMake generated the file to include several of ours."""
    return source.parent.name == "Unity"


def first_commands(build: Path) -> dict[Path, Command]:
    commands: dict[Path, Command] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        source = Path(entry["file"]).resolve()
        ours = source.suffix == ".cpp" and source.is_relative_to(ROOT) and not source.is_relative_to(build)
        if ours or is_unity(source):
            commands.setdefault(source, entry)
    return commands


def is_program(source: Path) -> bool:
    """Whether the file stands alone, and so can be put in a namespace beside others."""
    text = source.read_text()
    small = source.parent in (ROOT / "docs/examples", ROOT / "tests/hosts")
    return small and "\nint main(" in text and not re.search(r"^namespace \w", text, re.M)


def write_batch(path: Path, sources: list[Path]) -> None:
    """Each program gets a namespace, after all the headers, whose guards then keep them out of it."""
    headers = [name if name[0] == "<" else f'"{source.parent / name[1:-1]}"'
               for source in sources for name in INCLUDE.findall(source.read_text())]
    lines = [f"#include {name}" for name in dict.fromkeys(headers)]
    lines += [f'namespace program_{source.stem} {{\n#include "{source}"\n}}' for source in sources]
    path.write_text("\n".join(lines) + "\n")


def batched(commands: dict[Path, Command], scratch: Path) -> dict[Path, Command]:
    result = {source: command for source, command in commands.items() if not is_program(source)}
    for folder in sorted({source.parent for source in commands.keys() - result.keys()}):
        sources = [source for source in commands if source.parent == folder and source not in result]
        batch = scratch / f"{folder.name}.cpp"
        write_batch(batch, sources)
        first = commands[sources[0]]
        # `main` in a namespace is an ordinary function, which must return a value.
        command = first["command"].replace(first["file"], f"{batch} -I{ROOT}/include -Wno-return-type")
        result[batch] = first | {"file": str(batch), "command": command}
    return result


def check(tidy: str, database: str, source: Path) -> bool:
    start = time.monotonic()
    options = [] if source.is_relative_to(ROOT / "src") else [f"--config-file={ROOT}/.clang-tidy"]
    result = subprocess.run([tidy, "--quiet", *options, "-p", database, source], capture_output=True, text=True)
    findings = result.stdout + result.stderr if result.returncode != 0 else ""
    print(f"{time.monotonic() - start:5.1f} s  {os.path.relpath(source)}\n{findings}", end="", flush=True)
    return result.returncode == 0


def main(tidy: str, build: str, jobs: str) -> None:
    commands = first_commands(Path(build).resolve())
    if not commands:
        sys.exit(f"{build} compiles no file of {ROOT}")
    with tempfile.TemporaryDirectory() as database, ThreadPoolExecutor(int(jobs)) as pool:
        commands = batched(commands, Path(database))
        Path(database, "compile_commands.json").write_text(json.dumps(list(commands.values())))
        verdicts = list(pool.map(lambda source: check(tidy, database, source), commands))
    if not all(verdicts):
        sys.exit(f"clang-tidy objects to {verdicts.count(False)} of {len(verdicts)} files")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
