"""Play the same episodes on the twin and in ns-3. Write a table, and a scatter plot."""

import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

from baselines.evaluation.drawing import saved
from baselines.evaluation.table import aligned, markdown
from baselines.online.policies.tuned import cell_of
from baselines.sleep.policies.rules import NAMES
from baselines.studies.fidelity import findings
from baselines.studies.fidelity.sides import Sides
from baselines.sweep import options
from baselines.sweep.tasks import Workers
from eadra_env import ONLINE_PRESETS, SLEEP_PRESETS, InputError, OnlineScenario
from eadra_env.core.streams import STREAMS
from eadra_env.interface import cli
from eadra_env.interface.problems import load_online
from eadra_env.io.files import write_text
from eadra_env.ns3.simulation import LINK
from eadra_env.online.presets import ALL_PRESETS

POLICIES = {
    "foreseen": ("pf", "edf", "lazy", "index", "agent:online-v1"),
    "commanded": (*NAMES, "agent"),
}
_PRESETS = {"online": ONLINE_PRESETS, "sleep": SLEEP_PRESETS}
_LIGHT_LOAD = 0.35


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    args = _parser().parse_args(argv)
    if cli.source_given(args) and args.presets:
        raise InputError("give --presets or a scenario, not both")
    cells = (
        _cell(cli.online_from(args, "online-live"))
        if cli.source_given(args)
        else _presets(args.presets)
    )
    table, plot = args.out / "table.md", args.out / "scatter.png"
    cli.check_outputs([table, plot], args.overwrite)
    workers, shown = Workers(args.jobs, args.ray), sys.stderr.isatty()
    sides = Sides(args.out / "ns3", args.episodes, args.seed, args.stream, workers, shown)
    pairs = []
    for label, cell in cells.items():
        if len(cells) > 1:
            print(f"Playing {label}", file=sys.stderr)
        pairs += sides.pairs(label, cell, args.policies or POLICIES[cell.sleep_control])

    rows = findings.rows(pairs)
    played = f"{args.episodes} {args.stream} episodes of seed {args.seed} in each row."
    notes = [played, *findings.notes(pairs), *sides.notes]
    indented = [textwrap.indent("\n".join(notes), "    ")]  # as code, since they hold users' names
    write_text(table, "\n\n".join([markdown(rows, (0, 1)), *indented]) + "\n")
    saved(findings.scatter(pairs), plot)
    print(aligned(rows), "", *notes, f"Wrote {table} and {plot}", sep="\n")
    return 0


def _cell(given: OnlineScenario) -> dict[str, OnlineScenario]:
    if not given.radio_link.is_lossy and given.was_given("link"):
        raise InputError("link is ideal, but it is the lte link that is compared with ns-3")
    return {given.name: given if given.radio_link.is_lossy else given.replace(link=LINK)}


def _presets(kind: str | None) -> dict[str, OnlineScenario]:
    """Each at its own load, and at a light one unless that gives a cell that is listed."""
    cells = {}
    for name in _PRESETS[kind] if kind else ALL_PRESETS:
        if load_online(name).radio_link.is_wideband:  # ns-3 has none
            continue
        cells[name] = cell = load_online(name, link=LINK)
        light = cell.replace(load=_LIGHT_LOAD)
        if cell_of(light) not in map(cell_of, cells.values()):
            cells[f"{name} at {_LIGHT_LOAD}"] = light
    return cells


def _parser() -> cli.Parser:
    parser = cli.Parser("eadra study fidelity", f"{__doc__} With no scenario, play every preset.")
    parser.add_source()
    add = parser.add_argument
    add("--presets", choices=_PRESETS, help="only those of one problem")
    add("--policies", nargs="+", action="extend", metavar="NAME", help="any that play steps")
    parser.add_count("--episodes", 20, "for each row")
    parser.add_seed()
    add("--stream", choices=STREAMS, default="evaluation", help="train, while you change the twin")
    add(
        "--out",
        type=Path,
        default=Path("runs/fidelity"),
        metavar="FOLDER",
        help="it also keeps ns-3's side, which --overwrite leaves alone (runs/fidelity)",
    )
    options.add_workers(parser)
    parser.add_overwrite()
    return parser


if __name__ == "__main__":
    sys.exit(cli.run(main))
