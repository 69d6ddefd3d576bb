"""A mutant is one small change to the library. All are written into one copy, each behind a test of its number."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

# Relacy runs a model in place of these, so changing them would show nothing.
MODELLED = {"runtime.cpp", "pool.cpp", "builtin.cpp", "libcds.cpp", "host.cpp", "linux.cpp", "macos.cpp", "posix.cpp",
            "polling.hpp", "unix.cpp", "unix_threads.cpp", "windows.cpp", "windows_threads.cpp", "native.hpp"}

NAME = re.compile(r"\b[A-Za-z_]\w*")
TOKEN = re.compile(r"\w+|\S")
COMMENT = re.compile(r"//.*")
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
    """`pattern` must occur once, with any white space. If it has backticks, the span is between them.

    A name in the pattern that the file no longer has stands for any name, in the template too. So a patch outlives a
    rename, as long as the rest of its pattern still picks out one span.
    """

    name: str
    pattern: str
    template: str

    def find(self, file: str, path: Path) -> Mutant:
        text = path.read_text()
        renamed = set(NAME.findall(self.pattern)) - set(NAME.findall(COMMENT.sub("", text)))
        found = list(re.finditer(self.regex(renamed), text))
        if len(found) != 1:
            raise Stale(f"{file}:{self.name}: '{self.pattern}' occurs {len(found)} times")
        template = NAME.sub(lambda name: found[0][name[0]] if name[0] in renamed else name[0], self.template)
        return Mutant(f"{file}:{self.name}", path, found[0].span("_span"), template)

    def regex(self, renamed: set[str]) -> str:
        """Has a group for the span, and one for each name that has been renamed."""
        seen: set[str] = set()

        def token_regex(token: str) -> str:
            if token not in renamed:
                return rf"\b{token}\b" if NAME.fullmatch(token) else re.escape(token)
            is_first = token not in seen
            seen.add(token)
            return rf"\b(?P<{token}>\w+)\b" if is_first else rf"\b(?P={token})\b"

        parts = self.pattern.split("`") if "`" in self.pattern else ["", self.pattern, ""]
        before, span, after = (r"\s*".join(map(token_regex, TOKEN.findall(part))) for part in parts)
        return rf"{before}\s*(?P<_span>{span})\s*{after}"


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
