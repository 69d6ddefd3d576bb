"""A mutant is one small change to the library. All are written into one copy, each behind a test of its number."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

# Relacy runs a model in place of these, so changing them would show nothing.
MODELLED = {"runtime.cpp", "pool.cpp", "builtin.cpp", "libcds.cpp", "host.cpp", "linux.cpp",
            "posix.cpp", "native.hpp"}

ORDER = re.compile(r"std::memory_order(?:_|::)(acquire|release|acq_rel|seq_cst)\b")
FUNCTION = re.compile(r"^(?: {0,4}(?!return|:)(?:[\w:<>\[\]*&]+ )+(?:[\w<>]+::)?(\w+)\(.*\{|[\w<>]+::(\w+)\()",
                      re.MULTILINE)


class Stale(Exception):
    """The tables of patches and reasons no longer fit the library."""


@dataclass(frozen=True)
class Mutant:
    """`template` replaces a span of the file. In it, OLD is that span, and ACTIVE is true in this mutant alone."""

    name: str
    path: Path
    span: tuple[int, int]
    template: str


@dataclass(frozen=True)
class Patch:
    """`pattern` must occur once; its white space matches any. If it has backticks, the span is between them."""

    name: str
    pattern: str
    template: str

    def find(self, file: str, path: Path) -> Mutant:
        parts = self.pattern.split("`") if "`" in self.pattern else ["", self.pattern, ""]
        regex = "".join("(" + r"\s+".join(map(re.escape, part.split(" "))) + ")" for part in parts)
        found = list(re.finditer(regex, path.read_text()))
        if len(found) != 1:
            raise Stale(f"{file}:{self.name}: '{self.pattern}' occurs {len(found)} times")
        return Mutant(f"{file}:{self.name}", path, found[0].span(2), self.template)


def library_files(root: Path) -> dict[str, Path]:
    """By base name or, where several files share that, by path."""
    found = sorted([*(root / "include").rglob("*.hpp"), *(root / "src").rglob("*.[ch]pp")])
    uses = Counter(path.name for path in found)
    return {path.name if uses[path.name] == 1 else str(path.relative_to(root)): path
            for path in found if path.name not in MODELLED}


def weaker_orders(order: str, statement: str) -> list[str]:
    if order == "seq_cst":
        modifies = re.search(r"exchange|fetch_", statement)
        return ["acq_rel" if modifies else "release" if "store" in statement else "acquire", "relaxed"]
    return ["acquire", "release"] if order == "acq_rel" else ["relaxed"]


def weakenings(file: str, path: Path) -> Iterator[Mutant]:
    """Named by function rather than by line, so that a reason outlives edits elsewhere."""
    text = path.read_text()
    seen: Counter[str] = Counter()
    for match in ORDER.finditer(text):
        functions = [found[1] or found[2] for found in FUNCTION.finditer(text) if found.start() < match.start()]
        place = f"{file}:{functions[-1] if functions else ''}:{match[1]}"
        seen[place] += 1
        ordinal = f"#{seen[place]}" if seen[place] > 1 else ""
        for order in weaker_orders(match[1], re.split(r";|//.*", text[:match.start()])[-1]):
            yield Mutant(f"{place}{ordinal}-{order}", path, match.span(), f"(ACTIVE ? std::memory_order_{order} : OLD)")


def plant(mutants: list[Mutant]) -> None:
    """Rewrites the files so that the variable `active_mutant` picks one of the list by its index."""
    for path in {mutant.path for mutant in mutants}:
        text = path.read_text()
        for start, end in sorted({mutant.span for mutant in mutants if mutant.path == path}, reverse=True):
            code = text[start:end]
            for index, mutant in enumerate(mutants):
                if mutant.path == path and mutant.span == (start, end):
                    code = mutant.template.replace("ACTIVE", f"(active_mutant == {index})").replace("OLD", code)
                elif mutant.path == path and start < mutant.span[1] and mutant.span[0] <= start:
                    raise Stale(f"{mutant.name} overlaps another mutant")
            text = text[:start] + code + text[end:]
        path.write_text(re.sub(r"constexpr (?=auto \w+ = \(\(active_mutant)", "const ", text))
