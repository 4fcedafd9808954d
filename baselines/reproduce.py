"""Redraw the paper's Figs. 4 to 9, and check each numeric claim of its section 5."""

import sys
from collections.abc import Sequence
from pathlib import Path

from baselines.sweep import options
from baselines.sweep.tasks import Workers
from baselines.window.reproduction import claims, figures, sweeps
from eadra_env.interface import cli
from eadra_env.io.files import write_csv


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra reproduce", __doc__)
    add = parser.add_argument
    parser.add_count("--runs", 1000, "instances at each point")
    parser.add_seed()
    add("--out", type=Path, default="reproduction", metavar="DIR", help="(reproduction)")
    options.add_workers(parser)
    options.add_resume(parser)
    args = parser.parse_args(argv)
    runs, workers = args.runs, Workers(args.jobs, args.ray)
    names = [name + suffix for name in figures.FIGURES for suffix in figures.SUFFIXES]
    journal = args.out / "sweep.checkpoint"
    options.prepare_outputs(args, [args.out / name for name in [*names, "claims.csv"]], journal)

    results = sweeps.simulate(runs, args.seed, workers, journal, progress=True)
    if errors := [sentence for result in results.values() for sentence in result.errors()]:
        print(f"error: {errors[0]}. Finished work is kept; give --resume", file=sys.stderr)
        return 1
    averages = sweeps.average(results)
    figures.write_figures(averages, args.out, args.seed)
    verdicts = claims.check_claims(averages)
    write_csv(args.out / "claims.csv", (claim._asdict() for claim in verdicts))
    journal.unlink()
    print(claims.as_table(verdicts))
    print(
        f"\n{runs:,} runs a point. A ratio agrees if it is within {claims.TOLERANCE:.0%} of the "
        "paper's; partly counts the points that do.\n"
        f"A dramatic drop is one of over {100 * claims.DRAMATIC_DROP:.0f} points. "
        f"The figures are in {args.out}."
    )
    return 0


if __name__ == "__main__":
    sys.exit(cli.run(main))
