"""Sweep the number of devices, and find each policy's capacity and what it saves there."""

import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from baselines.capacity import findings
from baselines.capacity.sweep import Sweep, long_enough
from baselines.evaluation.results import write_csv
from baselines.sleep.policies.rules import NAMES
from baselines.sweep import options
from baselines.sweep.tasks import Workers
from eadra_env.core import validation
from eadra_env.interface import cli
from eadra_env.io.files import atomic_path

_RULES = {"commanded": NAMES, "foreseen": ("edf", "drx", "lazy", "index")}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    args = _parser().parse_args(argv)
    cell, workers = cli.online_from(args, "sleep-xr"), Workers(args.jobs, args.ray)
    counts = args.devices and sorted({validation.whole("--devices", n) for n in args.devices})
    names = args.policies or _RULES[cell.sleep_control]
    picture, table, journal = (args.out / f"capacity.{end}" for end in ("png", "csv", "checkpoint"))
    check = partial(options.prepare_outputs, args, [picture, table], journal)
    sweep = Sweep.of(long_enough(cell), names, args.episodes, args.seed, once_checked=check)

    curves = sweep.run(counts, workers, journal, progress=True)
    write_csv(table, findings.rows(sweep, curves))
    with atomic_path(picture) as scratch:
        findings.draw(sweep, curves).savefig(scratch, dpi=110)
    journal.unlink()
    print(f"{findings.tables(sweep, curves)}\nEvery point is in {table}, and in {picture}.")
    return 0


def _parser() -> cli.Parser:
    parser = cli.Parser("eadra capacity", __doc__)
    parser.add_source("sleep-xr")
    add = parser.add_argument
    add("--policies", nargs="+", action="extend", metavar="NAME", help="(the rules)")
    add("--devices", nargs="+", type=int, metavar="N", help="the numbers to try (it searches)")
    add("--episodes", type=int, default=20, metavar="N", help="at each number (20)")
    add("--seed", type=int, default=0, metavar="S", help="their seed (0)")
    add("--out", type=Path, default="capacity", metavar="DIR", help="(capacity)")
    options.add_workers(parser)
    options.add_resume(parser)
    return parser


if __name__ == "__main__":
    sys.exit(cli.run(main))
