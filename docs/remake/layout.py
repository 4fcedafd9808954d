"""From results and printed output to the rows of a table."""

import re
from collections.abc import Iterable, Mapping

from baselines import Results
from baselines.evaluation import formats
from baselines.evaluation.formats import Column

Rows = list[list[str]]
"""The first names the columns."""


def millijoules(key: str, digits: int = 0) -> Column:
    """An energy with no interval."""
    return lambda entry: "-" if entry[key] is None else f"{1e3 * entry[key]:,.{digits}f}"


COST = {"Cost mJ": millijoules("cost_j")}
LATE = {"Late [95%]": formats.share("late_share", 2)}
FEASIBLE = {"Feasible [95%]": formats.share("feasible_share")}


def over(rival: str, digits: int = 3, with_interval: bool = True) -> dict[str, Column]:
    """The ratio to a rival, under its heading."""
    column = formats.ratio(f"ratio_to_{rival.replace('-', '_')}", digits)
    if with_interval:
        return {f"x `{rival}` [95%]": lambda e: "1" if e["policy"] == rival else column(e)}
    return {f"x `{rival}`": lambda entry: column(entry).split()[0]}


def with_ends(found: dict | None) -> str:
    """A ratio, with its interval."""
    return formats.ratio("ratio", 3)({"ratio": found})


def least_satisfied(entry: dict) -> str:
    """The service with the least satisfied share, and that."""
    shares = {name: own["satisfied_share"] or 0 for name, own in entry["services"].items()}
    return f"{min(shares, key=shares.__getitem__)}, {formats.percent(min(shares.values()))}"


def by_policy(results: Results, columns: Mapping[str, Column]) -> Rows:
    """A row for each policy."""
    rows = [[f"`{e['policy']}`", *(text(e) for text in columns.values())] for e in results.summary]
    return [["Policy", *columns], *rows]


def stacked(heading: str, tables: Mapping[str, Rows]) -> Rows:
    """Tables with the same columns, each under its name."""
    rows = [[heading, *next(iter(tables.values()))[0]]]
    for name, (_, *body) in tables.items():
        rows += [["" if index else name, *row] for index, row in enumerate(body)]
    return rows


def span(texts: Iterable[str]) -> str:
    """The least and the most of some figures."""
    ordered = sorted(texts, key=lambda text: float(text.rstrip("%").replace("-", "nan")))
    return " to ".join(dict.fromkeys([ordered[0], ordered[-1]]))


def from_markdown(text: str) -> Rows:
    """The table in a command's output."""
    lines = [line[1:-1] for line in text.splitlines() if line.startswith("|")]
    return [[entry.strip() for entry in line.split("|")] for line in [lines[0], *lines[2:]]]


def from_aligned(text: str) -> Rows:
    """The first table under a command's title. A long name has a line of its own there."""
    block = text.split("\n\n")[1].replace("\n  ", "  ")
    headings, *rows = (re.split(r"  +", line.strip()) for line in block.splitlines())
    return [[name.capitalize() for name in headings], *([f"`{n}`", *rest] for n, *rest in rows)]
