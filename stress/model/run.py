#!/usr/bin/env python3
"""Searches the Spin model of the word table: every scenario must hold, and every removed step must be caught."""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from scenarios import REMOVALS, SCENARIOS, Scenario
from verifier import MODEL_DIRECTORY, Verdict, Verifier


def report(name: str, states: int, fault: str, success: str) -> bool:
    print(f"{name:<28}{states:>12,} states  {'FAILED: ' + fault if fault else success}", flush=True)
    return not fault


def check_scenario(verifier: Verifier, scenario: Scenario, trail: bool) -> bool:
    search = verifier.search(scenario)
    fault = ""
    if search.verdict != Verdict.HOLDS:
        fault = f"{search.verdict.value}\n{verifier.replay(scenario, '') if trail else search.output}"
    elif missed := {"rest", *scenario.reaches.split()} - search.reached:
        fault = "never reached " + ", ".join(sorted(missed))
    return report(scenario.name, search.states, fault, "holds")


def check_removal(verifier: Verifier, step: str, scenario: Scenario, trail: bool) -> bool:
    search = verifier.search(scenario, step)
    caught = search.verdict == Verdict.VIOLATED
    if caught and trail:
        print(verifier.replay(scenario, step))
    fault = "" if caught else f"{search.verdict.value} in {scenario.name}"
    return report("- " + step, search.states, fault, f"caught by {scenario.name}")


def check_depth_limit(verifier: Verifier) -> bool:
    """Checks that a search which was cut short does not pass. Every other verdict depends on that."""
    search = verifier.search(SCENARIOS[0], depth=100)
    fault = "" if search.verdict == Verdict.INCONCLUSIVE else "it was taken for a complete one"
    return report("a search cut short", search.states, fault, "refused")


def steps_in_model() -> set[str]:
    text = "".join(source.read_text() for source in MODEL_DIRECTORY.glob("*.pml"))
    return set(re.findall(r"(?<!#define )\b(?:removed|kept)\((\w+)\)", text))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these scenarios and removed steps")
    parser.add_argument("--full", action="store_true", help="add the large scenarios (minutes, not seconds)")
    parser.add_argument("--trail", action="store_true", help="print the steps that lead to each error")
    arguments = parser.parse_args()

    by_name = {scenario.name: scenario for scenario in SCENARIOS}
    if unknown := set(arguments.names) - by_name.keys() - REMOVALS.keys():
        parser.error(f"scenarios.py has no scenario or step named {', '.join(sorted(unknown))}")
    if unmatched := steps_in_model() ^ REMOVALS.keys():
        parser.error(f"the model and REMOVALS disagree about {', '.join(sorted(unmatched))}")
    for tool, package in (("spin", "spin"), ("cc", "gcc")):
        if not shutil.which(tool):
            parser.error(f"{tool} is not installed (Debian package {package})")

    def wanted(name: str, scenario: Scenario) -> bool:
        return bool(name in arguments.names if arguments.names else scenario.quick or arguments.full)

    with tempfile.TemporaryDirectory() as directory:
        try:
            # -Og nearly doubles the speed of a search, but takes longer to compile than the quick tier takes to run.
            verifier = Verifier(Path(directory), "-Og" if arguments.full else "-O0")
        except subprocess.CalledProcessError as error:
            sys.exit(f"cannot build the verifier: {error}")
        passed = [check_depth_limit(verifier)]
        passed += [check_scenario(verifier, scenario, arguments.trail)
                   for name, scenario in by_name.items() if wanted(name, scenario)]
        passed += [check_removal(verifier, step, by_name[name], arguments.trail)
                   for step, name in REMOVALS.items() if wanted(step, by_name[name])]
    print(f"{sum(passed)} of {len(passed)} checks passed")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
