"""Draw what the devices' energy trades against: late frames, or the station's energy.

The penalty varies, or the station's weight. The built-in rules are tuned anew for each.
"""

import sys
from collections.abc import Sequence
from functools import partial
from typing import Any

from baselines.evaluation import drawing
from baselines.evaluation.over import evaluate_over
from baselines.evaluation.registry import get_policy
from baselines.evaluation.sweep import Sweep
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
_HERDED = ("cdrx", "cdrx-command", "planner")
_PENALTIES_MJ, _TIMES_THE_WEIGHT = (2, 6, 20, 80), (0, 0.25, 1, 4)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra tradeoff", __doc__)
    parser.add_source("online-live")
    add = parser.add_argument
    add("--policies", nargs="+", metavar="NAME", help="(the rules that matter most)")
    either = partial(parser.add_mutually_exclusive_group().add_argument, nargs="+", type=float)
    either("--penalties-mj", metavar="MJ", help="(2 6 20 80, unless the station has a weight)")
    either("--weights-w", metavar="W", help="of the station (0, 1/4, 1 and 4 times the cell's)")
    parser.add_count("--episodes", 100, "at each point")
    parser.add_count("--generations", 60, "of CMA-ES")
    parser.add_count("--timers", None, "a hasty search of so many DRX timers (all)")
    parser.add_out("FILE.png", "or .pdf, .svg")
    args = parser.parse_args(argv)
    scenario = cli.online_from(args, "online-live")
    effort = Effort.given(args.generations, args.timers)
    check_picture_name(args.out)
    cli.check_outputs([args.out], args.overwrite)

    is_weighed = args.weights_w or (scenario.station_weight_w and not args.penalties_mj)
    if is_weighed:
        usual_w = [times * scenario.station_weight_w for times in _TIMES_THE_WEIGHT]
        field, values = "station_weight_w", args.weights_w or usual_w
    else:
        field, values = "late_penalty_j", [mj / 1e3 for mj in args.penalties_mj or _PENALTIES_MJ]
    sweep = evaluate_over(
        args.policies or (_HERDED if is_weighed else _USUAL[scenario.sleep_control]),
        scenario,
        {field: sorted(values)},
        episodes=args.episodes,
        tune=partial(_tuned, Trials(scenario, effort), field),
    )
    if errors := sweep.errors():
        raise InputError(errors[0])
    if not any(entry.get("frames") for _, entry in sweep.rows()):
        raise InputError(f"{scenario.name}: the episodes have {NO_FRAMES}")
    if is_weighed:
        drawing.saved(_against_station(sweep), args.out)
    else:
        sweep.plot("energy_per_frame_j", args.out, against="late_share")
    print(sweep)
    return 0


def _against_station(sweep: Sweep) -> Any:
    figure = sweep.plot("device_energy_j", against="station_power")
    least, most = (sweep.points[k].at["station_weight_w"] for k in (0, -1))
    figure.axes[0].set(xlabel="the station's mean power", ylabel="the phones' energy (mJ)")
    figure.axes[0].set_title(
        f"Larger marks: the station counts more\n({least:g} to {most:g} W). Lower left is better.",
        fontsize=9,
    )
    return figure


def _tuned(trials: Trials, field: str, name: str, cell: OnlineScenario) -> Policy:
    """The rules share their trials, since none of them reads the penalty or the weight."""
    rules = (sleep if cell.power.is_commanded else online).RULES
    stored = rules.policies(None, cell).get(key := name.lower())
    if not (stored and stored.caveat):
        return get_policy(name, cell, tune=False)
    if field == "station_weight_w":
        trials.weigh_station(cell.station_weight_w)
    elif cell.services:  # each has a penalty of its own
        trials = Trials(cell, trials.effort)
    else:
        trials.price_late_frames(cell.late_penalty_j)
    return rules.policy(key, rules.tune(key, trials), "this cell", cell)


if __name__ == "__main__":
    sys.exit(cli.run(main))
