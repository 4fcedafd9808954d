"""Score policies on the suite: fixed episodes of every preset, and of held-out cells."""

import argparse
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

from baselines.evaluation.table import WIDTH, aligned, printable
from baselines.suite import training
from baselines.suite.cells import TIMER_CELLS
from baselines.suite.entries import Entry, load_entries, save_entries
from baselines.suite.episodes import NEWEST, SUITES, definition, last_like
from baselines.suite.running import methods_of, problems_of, run_suite
from baselines.sweep import options
from baselines.sweep.tasks import Workers
from eadra_env import InputError
from eadra_env.core.errors import refuse_unknown
from eadra_env.interface import cli
from eadra_env.io.files import unused_path


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    args = _parser().parse_args(argv)
    for_scoring = args.out or args.problem or args.suite or args.only or args.training
    if bool(args.policies) == bool(args.check) or (args.check and for_scoring):
        raise InputError("give policies to score, such as ea or index; or else only --check FILE")
    if args.check:
        entries = [entry for path in args.check for entry in load_entries(path)]
        standing = [entry for entry in entries if not entry.is_withdrawn]
        outcome = f"The checker agrees with every {'other ' * (standing != entries)}score."
        outcome = outcome if standing else "There is no other score to check."
    else:
        out = args.out or unused_path(Path(), "scores", ".json")
        cli.check_outputs([out], args.overwrite)
        save_entries(entries := _scored(args), out)
        outcome = f"Wrote {out}"
    from baselines.suite.tables import notes, tables

    for heading, rows in tables(entries):
        print(f"{heading}\n{aligned(rows)}\n")
    suites = " and ".join(sorted({entry.suite for entry in entries}))
    lines = [
        f"On {suites}, an episode scores 100 x its lower bound / its cost, and 0 if infeasible."
    ]
    lines += notes(entries, printable)
    if any(entry.suite == NEWEST and not entry.training for entry in entries):
        lines.append("For the leaderboard, give --training NAME STEPS CPU_MINUTES.")
    print(*(textwrap.fill(line, WIDTH) for line in lines), outcome, sep="\n")
    return 0


def _scored(args: argparse.Namespace) -> list[Entry]:
    workers, methods, problems = (
        Workers(args.jobs, args.ray),
        methods_of(args.policies),
        definition(),
    )
    cells = [cell for name in problems if args.problem in (None, name) for cell in problems[name]]
    refuse_unknown("cell", args.only, cells)
    stated = training.stated(args.training, methods)
    planned = problems_of(methods, args.problem, args.only)
    if other := [p for p in planned if args.suite and last_like(args.suite, p) != NEWEST]:
        raise InputError(f"the {other[0]} problem of {args.suite} is withdrawn. Play {NEWEST}")
    return [
        entry
        for problem, listed in planned.items()
        for entry in run_suite(problem, listed, workers, args.only, stated)
    ]


def _parser() -> cli.Parser:
    parser = cli.Parser("eadra suite", __doc__)
    add = parser.add_argument
    add("policies", nargs="*", metavar="POLICY", help="as for eval; NAME=POLICY is a seed of NAME")
    add("--suite", choices=SUITES[1:], help="fail if other episodes than its own would be played")
    add("--problem", choices=list(definition()), help="(whichever the policies can play)")
    some = parser.add_mutually_exclusive_group().add_argument
    some("--only", nargs="+", default=[], metavar="CELL", help="just these cells, with no headline")
    timers = "just the cells of the track for timer policies"
    some("--timers", dest="only", action="store_const", const=TIMER_CELLS, help=timers)
    add(
        "--training",
        nargs=3,
        action="append",
        default=[],
        metavar=("NAME", "STEPS", "CPU_MINUTES"),
        help="what each seed of your own method had; 0 0 for a rule that was never tuned",
    )
    add("--out", type=Path, metavar="FILE.json", help="(a new scores-N.json)")
    add("--check", nargs="+", type=Path, metavar="FILE", help="score these files' logs again")
    options.add_workers(parser)
    parser.add_overwrite()
    return parser


if __name__ == "__main__":
    sys.exit(cli.run(main))
