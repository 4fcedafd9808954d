"""Measure the tables of some pages of the manual again, and write them into those pages."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from docs.remake.lab import ROOT, Lab, MissingDataError
from docs.remake.pages import maker, pages, replace_table, tables_in
from eadra_env.core.errors import refuse_unknown
from eadra_env.interface import cli


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Its status is 1 if a table had to stay as it was."""
    parser, known = cli.Parser("python -m docs.remake", __doc__), pages()
    parser.add_argument("pages", nargs="+", metavar="PAGE", help=", ".join(known))
    parser.add_argument(
        "--work",
        type=Path,
        default=ROOT / "runs" / "results",
        metavar="FOLDER",
        help="keeps the measurements until the source changes (runs/results)",
    )
    args = parser.parse_args(argv)
    names = [Path(given).stem for given in args.pages]
    refuse_unknown("page", names, known)
    data = os.environ.get("EADRA_SAMPLE_DATA")
    lab, status = Lab(args.work, Path(data) if data else None), 0
    for page in map(known.__getitem__, names):
        for table in tables_in(page):
            try:
                replace_table(page, table, maker(table)(lab))
                print(f"{page.name}: wrote {table}")
            except MissingDataError as error:
                print(f"{page.name}: {table} stays as it was: {error}", file=sys.stderr)
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(cli.run(main))
