"""Check files of eadra suite, and write the leaderboard from them, as Markdown."""

import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from agents.versions import version_of
from baselines.evaluation.registry import check_label
from baselines.evaluation.table import as_text, markdown
from baselines.suite.entries import Entry, load_entries
from baselines.suite.episodes import FIRST, last_like
from baselines.suite.tables import notes, tables
from eadra_env import InputError
from eadra_env.core.errors import located
from eadra_env.interface import cli
from eadra_env.interface.problems import PROBLEMS
from eadra_env.io.files import write_text

_HEAD = """# Leaderboard

These are scores on [the suite](suite.md), {suites}. Higher is better, and no policy can pass 100.
`make leaderboard` wrote this page, after the checker had scored every log again.
To add yours, see [Entering](suite.md#entering).
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra study leaderboard", __doc__)
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE.json", help="the suite's files"
    )
    parser.add_out("FILE.md", "the page")
    args = parser.parse_args(argv)
    cli.check_outputs([args.out], args.overwrite)
    write_text(args.out, page([entry for path in args.files for entry in _stated(path)]))
    print(f"Wrote {args.out}")
    return 0


def page(entries: Sequence[Entry]) -> str:
    """The whole page."""
    places = Counter((last_like(e.suite, e.problem), e.problem, e.name) for e in entries)
    for (_, problem, name), count in places.items():
        if count > 1:
            raise InputError(f"{count} entries of the {problem} problem are named {name!r}")
    suites = " and ".join(sorted({f"`{suite}`" for suite, *_ in places}))
    parts = [_HEAD.format(suites=suites), *(f"{note}\n" for note in notes(entries, as_text))]
    for heading, rows in tables(entries, for_page=True):
        names = [i for i, column in enumerate(rows[0]) if column in ("policy", "against")]
        level = "###" if "," in heading else "##"
        parts.append(f"{level} {heading}\n\n{markdown(rows, names)}\n")
    return "\n".join(parts)


def _stated(path: Path) -> list[Entry]:
    """A file's entries, each of which must state its training if its suite has a place for that."""
    for entry in (entries := load_entries(path)):
        [problem] = (known for known in PROBLEMS if known.name == entry.problem)
        for run in entry.runs:
            with located(path):
                check_label(entry.name, run.policy, version_of(run.identity), problem)
        if entry.training is None and entry.suite != FIRST:
            raise InputError(
                f"{path}: {entry.name} does not state its training. Score it again with "
                "--training NAME STEPS CPU_MINUTES"
            )
    return entries


if __name__ == "__main__":
    sys.exit(cli.run(main))
