"""Sweep the number of devices, and find each policy's capacity and what it saves there."""

import sys
from collections.abc import Sequence
from pathlib import Path

from baselines.capacity import findings
from baselines.capacity.search import Search, long_enough
from baselines.evaluation.drawing import saved
from baselines.sleep.policies.rules import NAMES
from baselines.sweep import options
from baselines.sweep.tasks import Workers
from eadra_env.interface import cli
from eadra_env.io.files import write_csv

_RULES = {"commanded": NAMES, "foreseen": ("edf", "drx", "lazy", "index")}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    args = _parser().parse_args(argv)
    cell, workers = long_enough(cli.online_from(args, "sleep-xr")), Workers(args.jobs, args.ray)
    counts = args.devices and sorted(set(args.devices))
    names = args.policies or _RULES[cell.sleep_control]
    picture, table, journal = (args.out / f"capacity.{end}" for end in ("png", "csv", "checkpoint"))

    def check(_: object) -> None:
        options.prepare_outputs(args, [picture, table], journal)

    search = Search.of(cell, names, episodes=args.episodes, seed=args.seed, once_checked=check)

    sweep = search.run(counts, workers, journal)
    write_csv(table, findings.rows(sweep, cell))
    saved(findings.draw(sweep), picture)
    journal.unlink()
    print(f"{findings.tables(sweep, cell)}\nEvery point is in {table}, and in {picture}.")
    return 0


def _parser() -> cli.Parser:
    parser = cli.Parser("eadra capacity", __doc__)
    parser.add_source("sleep-xr")
    add = parser.add_argument
    add("--policies", nargs="+", action="extend", metavar="NAME", help="(the rules)")
    parser.add_count("--devices", None, "the numbers to try (it searches)", nargs="+")
    parser.add_count("--episodes", 20, "at each number")
    parser.add_seed()
    add("--out", type=Path, default="capacity", metavar="DIR", help="(capacity)")
    options.add_workers(parser)
    options.add_resume(parser)
    return parser


if __name__ == "__main__":
    sys.exit(cli.run(main))
