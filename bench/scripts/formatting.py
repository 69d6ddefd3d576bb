"""A table in Markdown, and the text of its cells."""

from dataclasses import dataclass

from results import quotient

NONE = "-"


@dataclass
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1  # leading columns that name the row

    def markdown(self) -> str:
        """Aligned, so that it reads in a terminal too. Empty columns are left out."""
        columns = [column for column in zip(self.header, *self.rows) if set(column[1:]) != {NONE}]
        padded = []
        for index, column in enumerate(columns):
            width = max(3, *map(len, column))
            left = index < self.labels
            cells = [cell.ljust(width) if left else cell.rjust(width) for cell in column]
            padded.append([cells[0], "-" * (width - 1) + ("-" if left else ":"), *cells[1:]])
        return "\n".join(f"| {' | '.join(line)} |" for line in zip(*padded))


def label(workload: str, fill: str = "reserved") -> str:
    if workload == "insert":
        return "insert, growing" if fill == "grown" else "insert, reserved"
    return {"mixed": "90% reads", "zipf_hit": "hit, Zipf"}.get(workload, workload)


def show(value: float | None, spec: str = ".1f") -> str:
    return NONE if value is None else format(value, spec)


def millions(rate: float | None) -> str:
    return show(quotient(rate, 1e6))


def duration(nanoseconds: float | None) -> str:
    if nanoseconds is None:
        return NONE
    scale, unit = (1e6, "ms") if nanoseconds >= 1e6 else (1e3, "us") if nanoseconds >= 1e3 else (1, "ns")
    value = nanoseconds / scale
    return f"{value:.{1 if value < 10 else 0}f} {unit}"


def marked(value: float | None, floor: float) -> str:
    return NONE if value is None else f"{value:.2f}" if value >= floor else f"**SHORT** {value:.2f}"


def target(what: str, value: float | None, bound: float, at_most: bool = False) -> list[list[str]]:
    """The row that sets a figure against its bound, or no row if it was not measured."""
    if value is None:
        return []
    met = value <= bound if at_most else value >= bound
    return [[what, f"{'' if met else '**SHORT** '}{value:.2f}", f"{'at most' if at_most else 'at least'} {bound:g}"]]
