"""Draw validation curves: a colour for each folder, and a line for each run or seed in it."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eadra_env import InputError, cli
from eadra_env.files import atomic_path
from train.record import RECORD_FILE, Record


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("train.curves", __doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR", help="a run, or its seeds")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.png", help="or .pdf, .svg")
    parser.add_overwrite()
    args = parser.parse_args(argv)
    if args.out.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{args.out}: the name must end in .png, .pdf or .svg")
    groups = {}
    for folder in args.folders:
        seeds = sorted(path.parent for path in folder.glob(f"seed-*/{RECORD_FILE}"))
        groups[folder] = [Record.load(run) for run in seeds or [folder]]
        if not any(record.metrics for record in groups[folder]):
            raise InputError(f"{folder}: has not been validated yet")
    cli.check_outputs([args.out], args.overwrite)
    with atomic_path(args.out) as scratch:
        _draw(groups).savefig(scratch, dpi=110)
    print(f"Wrote {args.out}")
    return 0


def _draw(groups: dict[Path, list[Record]]) -> Any:
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter, PercentFormatter

    rows = [row for records in groups.values() for record in records for row in record.metrics]
    names = list(dict.fromkeys(name for row in rows for name in row["validation"]))
    figure = Figure(figsize=(max(8, 3.4 * len(names)), 6), layout="constrained")
    panels = figure.subplots(2, len(names), squeeze=False, sharex="col")
    legend = {}
    for name, (energy, feasible) in zip(names, panels.T, strict=True):
        for colour, (folder, records) in enumerate(groups.items()):
            for record in records:
                own = {m["steps"]: v for m in record.metrics if (v := m["validation"].get(name))}
                for axes, key in ((energy, "ratio_to_ea"), (feasible, "feasible_share")):
                    series = np.array([row[key] for row in own.values()], dtype=float)
                    [legend[folder.name]] = axes.plot(list(own), series, ".-", c=f"C{colour}", lw=1)
        ea_share = next(r["validation"][name] for r in rows if name in r["validation"])
        feasible.axhline(ea_share["ea_feasible_share"], color="black", linestyle=":")
        legend["EA"] = energy.axhline(1, color="black", linestyle=":")
        energy.set_title(name, parse_math=False)
        feasible.set(xlabel="steps", ylim=(-0.03, 1.03))
        feasible.xaxis.set_major_formatter(EngFormatter(sep=""))
        feasible.yaxis.set_major_formatter(PercentFormatter(1))
    panels[0, 0].set_ylabel("device energy / EA's,\nwhere both are feasible")
    panels[1, 0].set_ylabel("feasible")
    box = figure.legend(legend.values(), legend, loc="outside lower center", ncols=5, frameon=False)
    for text in box.get_texts():
        text.set_parse_math(False)
    return figure


if __name__ == "__main__":
    sys.exit(cli.run(main))
