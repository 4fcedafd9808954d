"""A summary as rows of text, for the terminal and the report."""

import string
import textwrap
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any, NamedTuple

from baselines.evaluation import marks, metrics
from baselines.evaluation.formats import percent
from baselines.evaluation.spec import Entry, EvaluationSpec, Everyone

WIDTH = 100
_NAME_WIDTH = 17
_MARKUP = set(string.punctuation) - set("-,.")


class Tables(NamedTuple):
    """What was evaluated; tables of a heading row and a row for each policy; and notes."""

    title: str
    blocks: list[list[list[str]]]
    notes: list[str]

    def __str__(self) -> str:
        """Everything, within `WIDTH` columns."""
        notes = "\n".join(textwrap.fill(note, WIDTH) for note in self.notes)
        parts = [textwrap.fill(self.title, WIDTH), *map(aligned, self.blocks), notes]
        return "\n\n".join(filter(None, parts))


def tabulate(
    spec: EvaluationSpec, setup: dict[str, Any], summary: Sequence[Entry], everyone: Everyone
) -> Tables:
    """Lay a summary out in its problem's tables."""
    first, *others = spec.tables(everyone)
    if "reference" in setup:
        others.insert(0, metrics.columns("ratio_to_reference", reference=setup["reference"]))
    blocks = [
        [["policy", *columns]]
        + [[marks.marked(e), *(text(e) for text in columns.values())] for e in summary]
        for columns in (first, *others)
    ]
    blocks[1:1] = [_of_service(*pair) for pair in metrics.by_service(summary).items()]
    notes = [*spec.notes(everyone), *_unsolved(summary), *marks.warnings(summary, setup)]
    return Tables(title(spec, setup), blocks, notes)


def _of_service(name: str, entries: list[Entry]) -> list[list[str]]:
    """Its name heads the table. Only the width keeps the delays' intervals out."""
    columns = metrics.columns("late_share", "satisfied_share")
    for heading, key in (("median ms", "median_delay_s"), ("99th pct ms", "p99_delay_s")):
        columns[heading] = partial(metrics.metric(key).text, with_interval=False)
    if any(entry["throughput_bps"] is not None for entry in entries):
        columns["Mbit/s [95%]"] = metrics.metric("throughput_bps").text
    rows = ([marks.marked(e), *(text(e) for text in columns.values())] for e in entries)
    return [[name, *columns], *rows]


def aligned(rows: list[list[str]]) -> str:
    """One table as text. A long name gets a line of its own."""
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(len(row[i]) for row in rows) for i in range(len(rows[0]))]
    name_width = min(widths[0], _NAME_WIDTH)
    lines = []
    for name, *texts in rows:
        if len(name) > name_width:
            lines += textwrap.wrap(name, WIDTH)
            name = ""
        right = (text.rjust(width) for text, width in zip(texts, widths[1:], strict=True))
        lines.append("  ".join([name.ljust(name_width), *right]))
    return "\n".join(lines)


def printable(text: str) -> str:
    """For a terminal: no name can move the cursor, or begin a row of its own."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def markdown(table: list[list[str]], names: Collection[int] = ()) -> str:
    """One table for a page. The columns in ``names`` hold users' text."""
    headings, *rows = table
    rows = [[as_text(text) if i in names else text for i, text in enumerate(row)] for row in rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))


def as_text(name: str) -> str:
    """For Markdown: no name can become a link, a tag or a new row."""
    return "".join(f"&#{ord(c)};" if c in _MARKUP or not c.isprintable() else c for c in name)


def title(spec: EvaluationSpec, setup: dict[str, Any]) -> str:
    """What was evaluated."""
    simulator = f". Simulated by {setup['simulator']}" if "simulator" in setup else ""
    count, scenario, seed = setup["episodes"], setup["scenario"], setup["seed"]
    if scenario is None:
        return f"{count:,} given instance(s){simulator}"
    changes = setup["scenario_changes"]
    source = f"{scenario['name']} ({changes})" if changes else scenario["name"]
    seeds = f"seeds {' '.join(map(str, seed))}" if isinstance(seed, list) else f"seed {seed}"
    return f"{count:,} instances of {source}, {seeds}: {spec.describe(scenario)}{simulator}"


def _unsolved(summary: Sequence[Entry]) -> list[str]:
    """Why a policy solves less than half."""
    return [
        f"{entry['policy']} solves {percent(entry['feasible_share'])}: {entry['why_unsolved']}."
        for entry in summary
        if entry["why_unsolved"] and entry["feasible_share"] < 0.5
    ]
