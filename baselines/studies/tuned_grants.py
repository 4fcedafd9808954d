"""Show how much of the planner's lead needs no skips: tune its grants under the best DRX timers."""

import sys
from collections.abc import Sequence
from typing import cast

from baselines.evaluation.comparison import evaluate
from baselines.evaluation.registry import get_policy
from baselines.online.policies.trials import Effort, Trials
from baselines.sleep.policies.rules import SleepRule
from baselines.sleep.policies.tuning import tuned_grants
from eadra_env import InputError
from eadra_env.interface import cli


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra study tuned-grants", __doc__)
    parser.add_source()
    parser.add_count("--generations", 150, "of CMA-ES")
    parser.add_count("--episodes", 200)
    args = parser.parse_args(argv)
    cell = cli.online_from(args, "sleep-live")
    if not cell.power.is_commanded:
        raise InputError("choose a scenario with commanded sleep, such as sleep-live")
    effort = Effort.given(args.generations)

    timed = cast(SleepRule, get_policy("cdrx-command", cell).solve)
    policies: dict[str, object] = {"tuned grants": tuned_grants(timed, Trials(cell, effort))}
    policies |= {name: name for name in ("cdrx-command", "planner")}
    print(evaluate(policies, cell, episodes=args.episodes, references=False))
    return 0


if __name__ == "__main__":
    sys.exit(cli.run(main))
