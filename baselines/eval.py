"""Compare policies on the same instances. The checker scores every allocation."""

import sys
from collections.abc import Sequence
from pathlib import Path

from baselines.evaluation.comparison import prepare
from baselines.evaluation.registry import NAME_PATTERNS
from baselines.evaluation.report import write_report
from baselines.evaluation.spec import evaluation_of
from baselines.sweep import options
from baselines.sweep.tasks import Workers
from eadra_env import InputError
from eadra_env.interface import cli
from eadra_env.interface.problems import PROBLEMS


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 1 if a policy raised or a worker kept dying."""
    args = _parser().parse_args(argv)
    drawing = (args.episodes, args.seed, args.seeds)
    if args.instance and (cli.source_given(args) or drawing != (None, None, None)):
        raise InputError("--instance takes the place of a scenario, --episodes and --seed")
    if args.seeds and args.seed is not None:
        raise InputError("give --seed or --seeds, not both")
    if args.allocations and not args.json:
        raise InputError("--allocations needs --json")
    outputs = [path for path in (args.json, args.csv, args.report) if path]
    if args.resume and not outputs:
        raise InputError("--resume needs the output file of the interrupted run, such as --json")
    workers = Workers(args.jobs, args.ray)
    journal = Path(f"{outputs[0]}.checkpoint") if outputs else None
    comparison = prepare(
        args.policies,
        None if args.instance else cli.scenario_from(args),
        instances=args.instance,
        episodes=args.episodes,
        seed=args.seed or 0,
        seeds=args.seeds,
        allocations=args.allocations,
        time_limit_s=args.time_limit,
        simulator=args.simulator,
        once_checked=lambda: options.prepare_outputs(args, outputs, journal) if journal else None,
    )
    results = comparison.run(workers, journal, progress=sys.stderr.isatty())
    if args.json:
        results.write_json(args.json)
    if args.csv:
        results.write_csv(args.csv)
    if args.report:
        write_report(results, args.report)
    if journal and not results.errors():
        journal.unlink()
    print(results)
    for sentence in results.errors():
        print(f"error: {sentence}", file=sys.stderr)
    return 1 if results.errors() else 0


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
    add("--json", metavar="FILE", help="write the summary and every run")
    add("--allocations", action="store_true", help="put each allocation into the JSON")
    add("--csv", metavar="FILE", help="write a row for each run")
    add("--report", metavar="FILE.html", help="write a page with the table and pictures")
    options.add_workers(parser)
    options.add_resume(parser)
    return parser


if __name__ == "__main__":
    sys.exit(cli.run(main))
