"""Draw validation curves: a colour for each folder, and a line for each run or seed in it."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from baselines.evaluation.drawing import saved
from eadra_env import InputError
from eadra_env.interface import cli
from eadra_env.io.files import check_picture_name
from train.record import RECORD_FILE, Record
from train.validation import VALIDATIONS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra curves", __doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR", help="a run, or its seeds")
    parser.add_out("FILE.png", "or .pdf, .svg")
    args = parser.parse_args(argv)
    check_picture_name(args.out)
    groups = {}
    for folder in args.folders:
        seeds = sorted(path.parent for path in folder.glob(f"seed-*/{RECORD_FILE}"))
        groups[folder] = [Record.load(run) for run in seeds or [folder]]
        if not any(record.metrics for record in groups[folder]):
            raise InputError(f"{folder}: has not been validated yet")
    if len({record.problem.name for records in groups.values() for record in records}) > 1:
        raise InputError("the runs are of different problems, so they share no axes")
    cli.check_outputs([args.out], args.overwrite)
    saved(_draw(groups), args.out)
    print(f"Wrote {args.out}")
    return 0


def _draw(groups: dict[Path, list[Record]]) -> "Figure":
    from matplotlib.ticker import EngFormatter, PercentFormatter

    from eadra_env.core.canvas import Picture

    rows = [row for records in groups.values() for record in records for row in record.metrics]
    names = list(dict.fromkeys(name for row in rows for name in row["validation"]))
    spec = VALIDATIONS[next(iter(groups.values()))[0].problem.name]
    figure = Picture(figsize=(max(8, 3.4 * len(names)), 6), layout="constrained")
    grid = figure.subplots(len(spec.panels()), len(names), squeeze=False, sharex="col")
    legend = {}
    for name, column in zip(names, grid.T, strict=True):
        first = next(row["validation"][name] for row in rows if name in row["validation"])
        for panel, axes in zip(spec.panels(), column, strict=True):
            for colour, (folder, records) in enumerate(groups.items()):
                for record in records:
                    held = [row for row in record.metrics if name in row["validation"]]
                    steps = [row["steps"] for row in held]
                    series = np.array([row["validation"][name][panel.key] for row in held], float)
                    [legend[folder.name]] = axes.plot(steps, series, ".-", c=f"C{colour}", lw=1)
            level = first.get(panel.reference, panel.reference)
            legend[spec.reference] = axes.axhline(level, color="black", linestyle=":")
            if panel.is_share:
                axes.yaxis.set_major_formatter(PercentFormatter(1))
                low, high = axes.get_ylim()
                axes.set_ylim(top=min(high, 1 + (1 - low) / 20))  # no share is above 100%
        column[0].set_title(name, parse_math=False)
        column[-1].set_xlabel("steps")
        column[-1].xaxis.set_major_formatter(EngFormatter(sep=""))
    for panel, axes in zip(spec.panels(), grid[:, 0], strict=True):
        axes.set_ylabel(panel.label)
    box = figure.legend(legend.values(), legend, loc="outside lower center", ncols=5, frameon=False)
    for text in box.get_texts():
        text.set_parse_math(False)
    return figure


if __name__ == "__main__":
    sys.exit(cli.run(main))
