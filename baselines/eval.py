"""Compare policies on the same instances. The checker scores every allocation."""

import sys
from collections.abc import Sequence
from pathlib import Path

from baselines.evaluation.comparison import plan
from baselines.evaluation.report import write_report
from baselines.policies.exact import TIME_LIMIT_S
from baselines.registry import NAMES
from baselines.sweep import options
from baselines.sweep.tasks import Workers
from eadra_env import InputError, cli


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
    comparison = plan(
        args.policies,
        None if args.instance else cli.scenario_from(args),
        instances=args.instance,
        episodes=1000 if args.episodes is None else args.episodes,
        seed=args.seed or 0,
        seeds=args.seeds,
        allocations=args.allocations,
        time_limit_s=args.time_limit,
    )
    checkpoint = Path(f"{outputs[0]}.checkpoint") if outputs else None
    if checkpoint:
        options.prepare_outputs(args, outputs, checkpoint)

    results = comparison.run(workers, checkpoint, progress=sys.stderr.isatty())
    if args.json:
        results.write_json(args.json)
    if args.csv:
        results.write_csv(args.csv)
    if args.report:
        write_report(results, args.report)
    if checkpoint and not results.errors():
        checkpoint.unlink()
    print(results)
    for sentence in results.errors():
        print(f"error: {sentence}", file=sys.stderr)
    return 1 if results.errors() else 0


def _parser() -> cli.Parser:
    parser = cli.Parser("baselines.eval", __doc__)
    parser.add_source()
    add = parser.add_argument
    add("--instance", nargs="+", action="extend", metavar="FILE", help="instance files to use")
    add("--policies", nargs="+", action="extend", metavar="NAME", help=", ".join(NAMES))
    add("--episodes", type=int, metavar="N", help="instances to draw (1000)")
    add("--seed", type=int, metavar="S", help="their seed (0)")
    add("--seeds", type=int, nargs="+", metavar="S", help="pool that many instances of each seed")
    add("--time-limit", type=float, default=TIME_LIMIT_S, metavar="SECONDS", help="for exact (10)")
    add("--json", metavar="FILE", help="write the summary and every run")
    add("--allocations", action="store_true", help="put each allocation into the JSON")
    add("--csv", metavar="FILE", help="write a row for each run")
    add("--report", metavar="FILE.html", help="write a page with the table and pictures")
    options.add_workers(parser)
    options.add_resume(parser)
    return parser


if __name__ == "__main__":
    sys.exit(cli.run(main))
