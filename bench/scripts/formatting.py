"""A table in Markdown, and the text of its cells."""

from collections.abc import Iterable
from dataclasses import dataclass

NONE = "-"


@dataclass
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1  # leading columns that name the row

    def markdown(self) -> str:
        """Aligned, so that it reads in a terminal too. Empty columns are left out."""
        padded = []
        for index, column in enumerate(zip(self.header, *self.rows)):
            if set(column[1:]) == {NONE}:
                continue
            width = max(3, *map(len, column))
            left = index < self.labels
            cells = [cell.ljust(width) if left else cell.rjust(width) for cell in column]
            padded.append([cells[0], "-" * (width - 1) + ("-" if left else ":"), *cells[1:]])
        return "\n".join(f"| {' | '.join(line)} |" for line in zip(*padded))


def show(value: float | None, spec: str = ".1f") -> str:
    return NONE if value is None else format(value, spec)


def duration(nanoseconds: float | None) -> str:
    if nanoseconds is None:
        return NONE
    scale, unit = (1e6, "ms") if nanoseconds >= 1e6 else (1e3, "us") if nanoseconds >= 1e3 else (1, "ns")
    value = nanoseconds / scale
    return f"{value:.{1 if value < 10 else 0}f} {unit}"


def joined(cells: Iterable[str]) -> str:
    """Several figures in one cell."""
    texts = list(cells)
    return " / ".join(texts) if set(texts) - {NONE} else NONE


def short_size(size: int) -> str:
    return f"{size / 1e6:g}M" if size >= 1_000_000 else f"{size / 1e3:g}k"
