"""Measure speed and memory, as ratios to references that are timed in the same run."""

import os
import platform
import sys
from collections.abc import Sequence

import numpy as np

from baselines.studies.bench import commands, sections
from baselines.studies.bench.trials import Row
from eadra_env import __version__
from eadra_env.interface import cli

SECTIONS = {
    "vector": sections.vector,
    "single": sections.one_env,
    "scaling": sections.scaling,
    "online": sections.online,
    "twin": sections.twin,
    "sleep": sections.sleep,
    "station": sections.station,
    "timers": sections.timers,
    "xr": sections.xr,
    "services": sections.services,
    "mixed": sections.mixed,
    "ns3": sections.ns3,
    "logs": sections.logs,
    "comparisons": commands.comparisons,
    "window-agent": commands.window_agent,
    "start-up": commands.start_up,
    "training": commands.training,
    "cold-start": commands.cold_start,
    "memory": commands.memory,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra study bench", __doc__)
    parser.add_count("--rounds", 7, "after a warm-up")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=SECTIONS,
        default=[name for name in SECTIONS if name != "memory"],
        help="the sections to run (all but memory, which is slow)",
    )
    args = parser.parse_args(argv)
    print(
        f"eadra {__version__}, Python {platform.python_version()}, {os.cpu_count()} "
        f"{platform.machine()} cores, {args.rounds} rounds\n\n{'':44}{'median':>10} {'':8}"
        f"{'least to most':>23}"
    )
    for name in args.only:
        for row in SECTIONS[name](args.rounds):
            print(format_row(row), flush=True)
    return 0


def format_row(row: Row) -> str:
    """One line of the table."""
    if row.samples is None:
        return f"{row.name:44}{'not installed':>13}"
    least, median, most = np.percentile(row.samples, [0, 50, 100])
    spread = f"{_shown(least)} to {_shown(most)}" if len(row.samples) > 1 else ""
    return f"{row.name:44}{_shown(median):>10} {row.unit:8}{spread:>23}".rstrip()


def _shown(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"


if __name__ == "__main__":
    sys.exit(cli.run(main))
