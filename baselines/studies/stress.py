"""Look for a cliff: play an agent in changed cells, against a rule that is tuned anew for each."""

import sys
from collections.abc import Sequence
from pathlib import Path

from baselines.evaluation import formats, marks
from baselines.evaluation.comparison import evaluate, prepare
from baselines.evaluation.statistics import ratio
from baselines.evaluation.table import as_text, markdown
from baselines.online import built_in as online
from baselines.online.policies.trials import Effort, Trials
from baselines.policy import Policy
from baselines.sleep import built_in as sleep
from eadra_env import InputError, OnlineScenario, read_traffic
from eadra_env.core.errors import located
from eadra_env.interface import cli

_RULES = {"foreseen": ("index", online.RULES), "commanded": ("planner", sleep.RULES)}


def cases(cell: OnlineScenario, videos: Sequence[Path]) -> dict[str, OnlineScenario]:
    """The changed cells, by name. Each video is scaled to the cell's load, if it has one."""
    penalty_j = cell.late_penalty_j
    changed = {
        "half the devices": cell.replace(devices=max(cell.devices // 2, 1)),
        "twice the devices": cell.replace(devices=2 * cell.devices),
        "a third of the penalty": cell.replace(late_penalty_j=penalty_j / 3),
        "three times the penalty": cell.replace(late_penalty_j=3 * penalty_j),
    }
    for path in videos:
        traffic, name = read_traffic([path]), str(path) if path.name in changed else path.name
        with located(path):
            changed[name] = cell.replace(traffic=traffic, load=cell.load, rates_bps=None)
    return changed


def row(
    cell: OnlineScenario, agent: Policy, effort: Effort, episodes: int
) -> tuple[list[str], list[str]]:
    """The agent against the thoroughly tuned rule and the best other one, and the notes on it."""
    rule, rules = _RULES[cell.sleep_control]
    others = {name: name for name in rules.names if name != rule}
    policies = {"tested": agent, "tuned": rules.tune(rule, Trials(cell, effort)), **others}
    results = evaluate(policies, cell, episodes=episodes, references=False)
    if errors := results.errors():
        raise InputError(errors[0])
    rival, runs = min(others, key=lambda name: results[name]["cost_j"] or 0), results.columns

    def cost_and_late(name: str) -> str:
        cost_j, late = results[name]["cost_j"], results[name]["late_share"]
        return "-" if late is None else f"{1e3 * cost_j:,.0f}, {formats.percent(late, 2)}"

    def over(name: str) -> str:
        found = ratio(runs["tested"], runs[name], "cost_j")
        return formats.ratio(name, 3)({name: found})

    tested = f"{cost_and_late('tested')} {marks.signs(results['tested'])}".strip()
    figures = [cost_and_late("tuned"), tested, over("tuned"), rival, over(rival)]
    return figures, marks.notes([results["tested"]], {"caveats": results.setup.get("caveats", ())})


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command."""
    parser = cli.Parser("eadra study stress", __doc__)
    parser.add_source("online-live")
    add = parser.add_argument
    add("--agent", default="agent", metavar="NAME", help="any policy (the shipped agent)")
    add("--videos", nargs="+", type=Path, default=[], metavar="FILE", help="a case for each trace")
    parser.add_count("--episodes", 100, "of each case")
    parser.add_count("--generations", 80, "of CMA-ES, for each case")
    args = parser.parse_args(argv)
    usual = cli.online_from(args, "online-live")
    effort = Effort.given(args.generations)._replace(timers=0)
    [agent] = prepare(
        [args.agent], usual, episodes=args.episodes, references=False
    ).policies.values()

    rule = _RULES[usual.sleep_control][0]
    table = [
        [f"{as_text(usual.name)} with", f"{rule}: mJ, late", as_text(args.agent), f"x {rule} [95%]"]
    ]
    table[0] += ["The best other rule", "x that [95%]"]
    notes = [f"{args.episodes} evaluation episodes in each row. {rule} has the thorough search."]
    for name, cell in cases(usual, args.videos).items():
        print(f"Tuning {rule} for {name}", file=sys.stderr)
        with located(name):
            figures, said = row(cell, agent, effort, args.episodes)
        table.append([name, *figures])
        notes += [f"With {name}: {note}" for note in said]
    print(markdown(table, names=[0]), *notes, sep="\n\n")
    return 0


if __name__ == "__main__":
    sys.exit(cli.run(main))
