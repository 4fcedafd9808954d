"""Compare policies on the same instances. The checker scores every allocation."""

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from baselines.evaluation.arguments import values_by_name
from baselines.evaluation.comparison import prepare
from baselines.evaluation.over import prepare_over
from baselines.evaluation.registry import NAME_PATTERNS
from baselines.evaluation.report import write_report
from baselines.evaluation.results import Results
from baselines.evaluation.spec import evaluation_of
from baselines.sweep import options
from baselines.sweep.tasks import Workers
from eadra_env import InputError
from eadra_env.core.errors import refuse_unknown
from eadra_env.interface import cli
from eadra_env.interface.problems import PROBLEMS
from eadra_env.io.files import check_picture_name, write_csv, write_text

Writer = Callable[[Any, Path], object]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 1 if a policy raised or a worker kept dying."""
    args = _parser().parse_args(argv)
    drawing = (args.episodes, args.seed, args.seeds)
    if args.instance and (cli.source_given(args) or drawing != (None, None, None)):
        raise InputError("--instance takes the place of a scenario, --episodes and --seed")
    if args.seeds and args.seed is not None:
        raise InputError("give --seed or --seeds, not both")
    for flag, needed in (("allocations", "json"), ("share_load", "over"), ("metrics", "latex")):
        if getattr(args, flag) and not getattr(args, needed):
            raise InputError(f"--{flag.replace('_', '-')} needs --{needed}")
    plots, outputs = list(map(_plot, args.plot)), _outputs(args)
    outputs += [(path, partial(_draw, what)) for what, path in plots]
    if args.resume and not outputs:
        raise InputError("--resume needs the output file of the interrupted run, such as --json")
    workers, paths = Workers(args.jobs, args.ray), [path for path, _ in outputs]
    journal = Path(f"{paths[0]}.checkpoint") if paths else None
    over = values_by_name(args.over)
    asked: Any = partial(prepare_over, over=over, share_load=args.share_load) if over else prepare
    plan = asked(
        args.policies,
        None if args.instance else cli.scenario_from(args),
        instances=args.instance,
        episodes=args.episodes,
        seed=args.seed or 0,
        seeds=args.seeds,
        allocations=args.allocations,
        details=bool(args.frames_csv or args.devices_csv),
        reference=args.reference,
        references=not (args.no_references or over),
        admit=args.admit,
        time_limit_s=args.time_limit,
        simulator=args.simulator,
        once_checked=partial(_check, args, [what for what, _ in plots if what], paths, journal),
    )
    results = plan.run(workers, journal, progress=sys.stderr.isatty())
    for path, write in outputs:
        write(results, path)
    if journal and not results.errors():
        journal.unlink()
    print(results)
    for sentence in results.errors():
        print(f"error: {sentence}", file=sys.stderr)
    return 1 if results.errors() else 0


def _outputs(args: argparse.Namespace) -> list[tuple[Path, Writer]]:
    writers: dict[str, Writer] = {
        "json": lambda results, path: results.write_json(path),
        "csv": lambda results, path: results.write_csv(path),
        "report": write_report,
        "latex": lambda results, path: write_text(path, results.to_latex(args.metrics)),
        "frames_csv": lambda results, path: _write_table(results.frames(), path),
        "devices_csv": lambda results, path: _write_table(results.devices(), path),
    }
    return [(getattr(args, flag), write) for flag, write in writers.items() if getattr(args, flag)]


def _write_table(table: Any, path: Path) -> None:
    names, rows = list(table), table.itertuples(index=False, name=None)
    write_csv(path, (dict(zip(names, row, strict=True)) for row in rows))


def _plot(text: str) -> tuple[str | None, Path]:
    """From ``[WHAT=]FILE``."""
    named = re.fullmatch(r"([^=/\\]+)=(.+)", text, re.DOTALL)
    what, path = named.groups() if named else (None, text)
    check_picture_name(Path(path))
    return what, Path(path)


def _draw(what: str | None, results: Any, path: Path) -> None:
    results.plot(*filter(None, [what]), path=path)


def _check(
    args: argparse.Namespace,
    plots: list[str],
    paths: list[Path],
    journal: Path | None,
    empty: Results,
) -> None:
    """Refuse before the work what could not be written after it. ``empty`` has no runs yet."""
    if args.metrics or (args.over and plots):
        empty.metrics([*(args.metrics or ()), *(plots if args.over else ())])
    refuse_unknown("picture", () if args.over else plots, empty.figures())
    if args.frames_csv and "by_frame" not in empty.spec.run_fields:
        raise InputError("--frames-csv needs an online or a sleep scenario: a window has no frames")
    if journal:
        options.prepare_outputs(args, paths, journal)


def _parser() -> cli.Parser:
    parser = cli.Parser("eadra eval", __doc__)
    parser.add_source()
    add, built_in = parser.add_argument, [evaluation_of(p).policies(None, None) for p in PROBLEMS]
    add("--instance", nargs="+", action="extend", metavar="FILE", help="instance files to use")
    add(
        "--policies",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="; ".join(map(", ".join, [*built_in, [*NAME_PATTERNS, "cdrx:CYCLE/ON/INACTIVITY"]])),
    )
    add(
        "--episodes", type=int, metavar="N", help="instances to draw (1000; online 100, in ns-3 20)"
    )
    add("--seed", type=int, metavar="S", help="their seed (0)")
    add("--seeds", type=int, nargs="+", metavar="S", help="pool that many instances of each seed")
    add("--simulator", default="eadra", metavar="NAME", help="eadra, or ns3 for online scenarios")
    add("--time-limit", type=float, metavar="SECONDS", help="for exact (10)")
    add("--admit", action="store_true", help="in a window, policies may refuse devices")
    add("--reference", metavar="NAME", help="give every policy its paired ratio to this one")
    add("--no-references", action="store_true", help="run only the listed policies, for speed")
    add("--over", metavar="KEY=A,B", help="sweep fields, or arguments of your policies", **cli.MANY)
    add("--share-load", action="store_true", help="as devices vary (each keeps its traffic)")
    add("--allocations", action="store_true", help="put each allocation into the JSON")
    for flag, file, what in (
        ("json", "FILE", "the summary and every run"),
        ("csv", "FILE", "a row for each run, or for each point of a sweep"),
        ("frames-csv", "FILE", "a row for each frame"),
        ("devices-csv", "FILE", "a row for each device"),
        ("latex", "FILE.tex", "a table for a paper"),
        ("report", "FILE.html", "a page with the table and pictures"),
    ):
        add(f"--{flag}", type=Path, metavar=file, help=f"write {what}")
    add("--metrics", metavar="NAME", help="the columns of --latex (the main ones)", **cli.MANY)
    pictures = (
        "ranking, gaps, delay, energy, lateness, penalty or service_late; or a metric of a sweep"
    )
    add("--plot", metavar="[WHAT=]FILE.pdf", help=f"draw {pictures}", **cli.MANY)
    options.add_workers(parser)
    options.add_resume(parser)
    return parser


if __name__ == "__main__":
    sys.exit(cli.run(main))
