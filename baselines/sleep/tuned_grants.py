"""Show how much of the planner's lead needs no skips: tune its grants under the best DRX timers."""

import os
import sys
from collections.abc import Sequence
from dataclasses import replace

from baselines.evaluation.comparison import evaluate
from baselines.online.policies.rules import NUMBERS
from baselines.online.policies.tuning import Effort
from baselines.sleep.policies.tuned import tuning_for
from baselines.sleep.policies.tuning import FIRST_PLANNER, tune_planner
from eadra_env import InputError, OnlineScenario
from eadra_env.core import values
from eadra_env.interface import cli

_FIRST_BIAS = 0.3  # so that it begins by sending whatever it can, as the timers' schedulers do


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("baselines.sleep.tuned_grants", __doc__)
    parser.add_source()
    parser.add_argument("--generations", type=int, default=150, metavar="N", help="of CMA-ES (150)")
    parser.add_argument("--episodes", type=int, default=200, metavar="N", help="(200)")
    args = parser.parse_args(argv)
    cell = cli.scenario_from(args, "sleep-live")
    if not isinstance(cell, OnlineScenario) or cell.sleep_control != "commanded":
        raise InputError("choose a scenario with commanded sleep, such as sleep-live")
    effort = Effort(values.whole("--generations", args.generations), 0, os.cpu_count() or 1)
    episodes = values.whole("--episodes", args.episodes)

    first = replace(
        FIRST_PLANNER,
        skipping="never",
        numbers=(_FIRST_BIAS, *FIRST_PLANNER.numbers[1 : len(NUMBERS["index"])]),
        drx=tuning_for(cell)[0].rules["cdrx-command"].drx,
    )
    policies: dict[str, object] = {"tuned grants": tune_planner(first, [cell], effort)}
    policies |= {name: name for name in ("cdrx-command", "planner")}
    print(evaluate(policies, cell, episodes=episodes, references=False))
    return 0


if __name__ == "__main__":
    sys.exit(cli.run(main))
