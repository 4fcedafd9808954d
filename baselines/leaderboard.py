"""Check files of baselines.suite, and write the leaderboard from them, as Markdown."""

import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from baselines.evaluation.table import markdown
from baselines.suite.entries import Entry, load_entries
from baselines.suite.episodes import NAME
from baselines.suite.tables import tables
from eadra_env import InputError
from eadra_env.interface import cli
from eadra_env.io.files import write_text

_HEAD = f"""# Leaderboard

These are scores on `{NAME}`, which the manual's `suite.md` defines. Higher is better. 100 is the
lower bound on the cost, which no policy can pass. `python -m baselines.leaderboard` wrote this
page, after it had scored every allocation again. Clairvoyant policies are kept apart.
"""
_FOOT = """## Add an entry

1. Run `python -m baselines.suite NAME=POLICY --problem PROBLEM --out leaderboard/NAME.json`. For a
   learned method, give at least three training seeds. Never train or tune on the suite's episodes.
2. Run `make leaderboard`. It scores the built-in policies, checks every file, and writes this page.
3. Open a pull request with both files, and a link to the code. The checker confirms each cost, but
   only the code can show that a policy did not read the future.
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("baselines.leaderboard", __doc__)
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE.json", help="the suite's files"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.md", help="the page")
    parser.add_overwrite()
    args = parser.parse_args(argv)
    cli.check_outputs([args.out], args.overwrite)
    write_text(args.out, page([entry for path in args.files for entry in load_entries(path)]))
    print(f"Wrote {args.out}")
    return 0


def page(entries: Sequence[Entry]) -> str:
    """The whole page."""
    for (problem, name), count in Counter((e.problem, e.name) for e in entries).items():
        if count > 1:
            raise InputError(f"{count} entries of the {problem} problem are named {name!r}")
    parts = [_HEAD]
    for heading, rows in tables(entries):
        names = [i for i, column in enumerate(rows[0]) if column in ("policy", "against")]
        parts.append(f"## {heading}\n\n{markdown(rows, names)}\n")
    return "\n".join([*parts, _FOOT])


if __name__ == "__main__":
    sys.exit(cli.run(main))
