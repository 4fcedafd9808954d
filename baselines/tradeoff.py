"""Draw energy against the late share as the penalty varies. Rules are tuned anew for each."""

import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from baselines.evaluation import marks
from baselines.evaluation.comparison import evaluate
from baselines.evaluation.table import WIDTH, aligned
from baselines.online import built_in as online
from baselines.online.figures import label_trade_off
from baselines.online.policies.trials import Effort, Trials
from baselines.sleep import built_in as sleep
from eadra_env import InputError, OnlineScenario
from eadra_env.interface import cli
from eadra_env.io.files import atomic_path, check_picture_name
from eadra_env.online import cost
from eadra_env.online.scenario import NO_FRAMES

Point = tuple[float, float, float]  # the penalty in mJ, the late share, and mJ for a frame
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

    trials, notes = Trials(scenario, effort), []
    labels: dict[str, str] = {}
    curves: dict[str, list[Point]] = {
        n: [] for n in args.policies or _USUAL[scenario.sleep_control]
    }
    for penalty_mj in sorted(args.penalties_mj):
        priced = scenario.replace(late_penalty_j=penalty_mj / 1e3)
        policies = {f"At {penalty_mj:g} mJ, {n}": _tuned(n, priced, trials) for n in curves}
        results = evaluate(policies, priced, episodes=args.episodes, references=False)
        if errors := results.errors():
            raise InputError(errors[0])
        notes += marks.notes(results.summary, results.setup)
        if not any(entry["frames"] for entry in results.summary):
            raise InputError(f"{scenario.name}: the episodes have {NO_FRAMES}")
        for (name, curve), entry in zip(curves.items(), results.summary, strict=True):
            labels[name] = max(labels.get(name, ""), name + marks.signs(entry), key=len)
            if entry["late_share"] is not None:
                energy_mj = 1e3 * entry["device_energy_j"] / entry["frames"]
                curve.append((penalty_mj, entry["late_share"], energy_mj))
    curves, notes = {labels[n]: curve for n, curve in curves.items()}, list(dict.fromkeys(notes))
    with atomic_path(args.out) as scratch:
        marks.annotated(_draw(curves), notes).savefig(scratch, dpi=110)
    rows = [
        [name, f"{penalty:g}", f"{late:.2%}", f"{energy:.3f}", f"{energy + penalty * late:.3f}"]
        for name, curve in curves.items()
        for penalty, late, energy in curve
    ]
    table = [["policy", "penalty mJ", "late", "mJ for a frame", "its cost"], *rows]
    print(aligned(table), *(textwrap.fill(note, WIDTH) for note in notes), sep="\n")
    return 0


def _tuned(name: str, cell: OnlineScenario, trials: Trials) -> object:
    """A rule that is tuned for this cell's penalty. Any other policy's name."""
    rules = (sleep if cell.power.is_commanded else online).RULES
    stored = rules.policies(None, cell).get(key := name.lower())
    if not (stored and stored.caveat):
        return name
    trials.prices_j = cost.prices_j(cell.power)
    return rules.tune(key, trials)


def _draw(curves: dict[str, list[Point]]) -> Any:
    from eadra_env.core.canvas import Picture

    figure = Picture(figsize=(8.5, 4.6), layout="constrained")
    axes = figure.subplots()
    for index, curve in enumerate(curves.values()):
        _, late, energy = zip(*curve, strict=True) if curve else ((), (), ())
        axes.plot(late, energy, "osD^vP*"[index % 7] + "-")
        for penalty, x, y in curve if len(set(late)) > 1 else ():
            place: dict[str, Any] = {"xytext": (4, 5), "textcoords": "offset points"}
            axes.annotate(f"{penalty:g}", (x, y), color=f"C{index}", fontsize=8, **place)
    label_trade_off(axes)
    axes.set_title("Each point is marked with its penalty for a late frame, in mJ", fontsize=10)
    figure.name_lines(axes.get_lines(), curves)
    return figure


if __name__ == "__main__":
    sys.exit(cli.run(main))
