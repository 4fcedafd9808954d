"""Tune the online rules drx, lazy and index by CMA-ES. The defaults give the shipped numbers."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from baselines.online.policies.rules import NUMBERS, Rule
from baselines.online.policies.tuned import FORMAT, GENERAL, cell_of
from baselines.online.policies.tuning import FIRST_GUESSES, tune_rule
from eadra_env import ONLINE_PRESETS, InputError, OnlineScenario, load_scenario
from eadra_env.core import values
from eadra_env.interface import cli
from eadra_env.io.files import write_json
from eadra_env.online.settings import LinkName

_LIGHT_LOAD = 0.35


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("baselines.tune", __doc__)
    parser.add_source()
    add = parser.add_argument
    add("--generations", type=int, default=150, metavar="N", help="of index's search (150)")
    add("--link", choices=get_args(LinkName), help="tune on all presets with this link (ideal)")
    add("--seed", type=int, default=0, metavar="S", help="of the training instances (0)")
    add("--threads", type=int, default=os.cpu_count(), metavar="N", help="(one for each core)")
    add(
        "--out",
        type=Path,
        required=True,
        metavar="FILE.json",
        help="--policies index:FILE reads it",
    )
    parser.add_overwrite()
    args = parser.parse_args(argv)
    generations, threads = (
        values.whole("--generations", args.generations),
        values.whole("--threads", args.threads),
    )
    seed = values.whole("--seed", args.seed, least=0)
    link = args.link or "ideal"
    scenarios = [load_scenario(name, link=link) for name in ONLINE_PRESETS]
    # The presets overload a real link, so its general numbers also meet them at a light load.
    lighter = [cell.replace(load=_LIGHT_LOAD) for cell in scenarios if link != "ideal"]
    if cli.source_given(args):
        if args.link:
            raise InputError(f"--link is for all presets. With a scenario, give --set link={link}")
        scenarios = [cli.scenario_from(args, "online-live")]
    if not isinstance(scenarios[0], OnlineScenario):
        raise InputError(f"the rules are for online scenarios, such as {', '.join(ONLINE_PRESETS)}")
    cli.check_outputs([args.out], args.overwrite)

    def tuned(
        starts: dict[str, Rule], cells: list[OnlineScenario], scale: float
    ) -> dict[str, Rule]:
        print(f"Tuning on {', '.join(cell.name for cell in cells)}", file=sys.stderr)
        return {
            n: tune_rule(r, cells, generations, scale, seed, threads) for n, r in starts.items()
        }

    found = {GENERAL: tuned(FIRST_GUESSES, scenarios + lighter, 1.0)}
    for scenario in scenarios if scenarios[1:] else ():  # each goes on from the general numbers
        found[scenario.name] = tuned(found[GENERAL], [scenario], 0.7)
    rules = {
        cell: {
            name: {
                key: float(f"{x:.5g}") for key, x in zip(NUMBERS[name], rule.numbers, strict=True)
            }
            for name, rule in by_name.items()
        }
        for cell, by_name in found.items()
    }
    cells = {cell.name if scenarios[1:] else GENERAL: cell_of(cell) for cell in scenarios}
    head = {"format": FORMAT, "generations": generations, "seed": seed}
    write_json(
        args.out,
        head | {"rules": rules} | ({"cells": cells} if lighter or not scenarios[1:] else {}),
    )
    print(f"Wrote {args.out}")
    return 0


if __name__ == "__main__":
    sys.exit(cli.run(main))
