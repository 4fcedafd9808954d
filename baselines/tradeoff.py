"""Draw energy against the late share as the penalty varies. Rules are tuned anew for each."""

import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from baselines.evaluation.over import evaluate_over
from baselines.evaluation.registry import get_policy
from baselines.online import built_in as online
from baselines.online.policies.trials import Effort, Trials
from baselines.policy import Policy
from baselines.sleep import built_in as sleep
from eadra_env import InputError, OnlineScenario
from eadra_env.interface import cli
from eadra_env.io.files import check_picture_name
from eadra_env.online.scenario import NO_FRAMES

_USUAL = {
    "foreseen": ("pf", "edf", "drx", "lazy", "index"),
    "commanded": ("always-on", "cdrx", "cdrx-command", "skip", "planner"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra tradeoff", __doc__)
    parser.add_source("online-live")
    add = parser.add_argument
    add("--policies", nargs="+", metavar="NAME", help="(the rules that matter most)")
    add("--penalties-mj", nargs="+", type=float, default=[2, 6, 20, 80], metavar="MJ")
    add("--episodes", type=int, default=100, metavar="N", help="at each penalty (100)")
    add("--generations", type=int, default=60, metavar="N", help="of CMA-ES (60)")
    add("--timers", type=int, metavar="N", help="a hasty search of so many DRX timers (all)")
    add("--out", type=Path, required=True, metavar="FILE.png", help="or .pdf, .svg")
    parser.add_overwrite()
    args = parser.parse_args(argv)
    scenario = cli.online_from(args, "online-live")
    effort = Effort.given(args.generations, args.timers)
    check_picture_name(args.out)
    cli.check_outputs([args.out], args.overwrite)

    sweep = evaluate_over(
        args.policies or _USUAL[scenario.sleep_control],
        scenario,
        {"late_penalty_j": [mj / 1e3 for mj in sorted(args.penalties_mj)]},
        episodes=args.episodes,
        tune=partial(_tuned, Trials(scenario, effort)),
    )
    if errors := sweep.errors():
        raise InputError(errors[0])
    if not any(entry.get("frames") for _, entry in sweep.rows()):
        raise InputError(f"{scenario.name}: the episodes have {NO_FRAMES}")
    sweep.plot("energy_per_frame_j", args.out, against="late_share")
    print(sweep)
    return 0


def _tuned(trials: Trials, name: str, cell: OnlineScenario) -> Policy:
    """The rules share their trials, since none of them reads the penalty."""
    rules = (sleep if cell.power.is_commanded else online).RULES
    stored = rules.policies(None, cell).get(key := name.lower())
    if not (stored and stored.caveat):
        return get_policy(name, cell, tune=False)
    if cell.services:  # each has a penalty of its own
        trials = Trials(cell, trials.effort)
    else:
        trials.price_late_frames(cell.late_penalty_j)
    return rules.policy(key, rules.tune(key, trials), "this cell", cell)


if __name__ == "__main__":
    sys.exit(cli.run(main))
