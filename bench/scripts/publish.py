"""Rewrites the tables of docs/benchmarks.md, between their markers, and the README's plot, from bench/run's JSON.

Those for which the results have no rows stay as they are.
"""

import argparse
import json
import re
from pathlib import Path

import page
import plots
from results import Results

MARKED = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.S)


def machine(results: Results) -> str:
    context = results.context
    caches = ", ".join(f"L{cache['level']} {cache['size'] / 2**20:g} MiB"
                       for cache in context["caches"] if cache["level"] > 1)
    sizes = f" ({caches})" if caches else ""  # a virtual machine may not tell
    return (f"Measured with `./dev bench {context['mode']}` on {context['num_cpus']} cores of {context['cpu']} at "
            f"{context['mhz_per_cpu'] / 1000:.1f} GHz{sizes},\n{context['system']}, "
            f"compiler {context['compiler']} at `-O2`.")


def publish(results: Results, docs: Path) -> None:
    texts = page.build(results) | {"machine": machine(results)}

    def rewrite(found: re.Match[str]) -> str:
        return f"{found[1]}{texts[found[2]]}\n{found[3]}" if found[2] in texts else found[0]

    path = docs / "benchmarks.md"
    path.write_text(MARKED.sub(rewrite, path.read_text()))
    rewritten = [found[2] for found in MARKED.finditer(path.read_text()) if found[2] in texts]
    (docs / "plots").mkdir(exist_ok=True)
    if plots.overview(results, docs / "plots" / "overview.png"):
        rewritten.append("overview.png")
    print(f"rewrote in {docs}: {', '.join(rewritten)}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/publish", description=__doc__)
    parser.add_argument("results", nargs="+", type=Path, metavar="JSON",
                        help="a later file replaces the rows that it repeats")
    parser.add_argument("--docs", type=Path, default=Path(__file__).resolve().parents[2] / "docs",
                        help="the directory that holds benchmarks.md")
    arguments = parser.parse_args()
    try:
        publish(Results(*(json.loads(path.read_text()) for path in arguments.results)), arguments.docs)
    except (OSError, ValueError) as problem:
        parser.exit(2, f"bench/publish: {problem}\n")
    except (KeyError, TypeError) as problem:
        parser.exit(2, f"bench/publish: not results of bench/run: {problem}\n")


if __name__ == "__main__":
    main()
