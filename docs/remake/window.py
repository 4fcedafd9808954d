"""The tables of the one-window problem."""

from collections import Counter

from baselines.evaluation import formats
from docs.remake.lab import Lab
from docs.remake.layout import FEASIBLE, Rows, by_policy, from_markdown, over, stacked
from eadra_env import PRESETS

_SEEDS = "--seeds 0 1 2 3 4"
_COMPARED = f"--policies ea pack agent {_SEEDS}"
_COLUMNS = FEASIBLE | over("opt-lb", 4) | {"Median ms": formats.scaled("median_time_s", 1e3)}
_SPELLED_OUT = {
    "ea": "EA, energy-adaptive: the paper's algorithm",
    "ra": "RA, rate-adaptive: the most data for the power",
    "ma": "MA, margin-adaptive: the least transmit power",
    "pack": "`pack`, our packing heuristic",
    "agent": "the shipped agent",
}


def headline(lab: Lab) -> Rows:
    """The paper's policies, beside ours."""
    results, rows = lab.evaluate(_SEEDS), [["Policy", "Energy / OPT-LB", "Solved"]]
    for name, words in _SPELLED_OUT.items():
        energy, solved = results[name]["ratio_to_opt_lb"], results[name]["feasible_share"]
        rows.append([words, f"{energy['value']:.2f}" if energy else "-", formats.percent(solved)])
    return rows


def presets(lab: Lab) -> Rows:
    """EA, ``pack`` and the agent."""
    tables = {}
    for name in PRESETS:
        results = lab.evaluate(
            f"--scenario {name} {_COMPARED}" + " --episodes 20" * (name == "large")
        )
        tables[f"`{name}`"] = by_policy(results, _COLUMNS)
    return stacked("Preset", tables)


def traces(lab: Lab) -> Rows:
    """The same on measured channels."""
    channels = f"--channels {lab.files('cqi/ue*.log')} --channel-kind cqi"
    return by_policy(lab.evaluate(f"{channels} {_COMPARED}"), _COLUMNS)


def optimum(lab: Lab) -> Rows:
    """What ``exact`` proves."""
    rows = [["Preset", "Proven optimal", "Proven infeasible", "Open"]]
    rows[0] += ["EA's gap [95%]", "`pack`'s gap [95%]"]
    for name in ("paper", "small", "overloaded", "narrowband"):
        results = lab.evaluate(f"--scenario {name} --policies ea pack exact")
        counts = Counter(results.columns["exact"]["status"])
        verdicts = (f"{counts[status]:,}" for status in ("optimal", "infeasible", "time_limit"))
        gaps = (formats.gap("ratio_to_optimum")(results[policy]) for policy in ("ea", "pack"))
        rows.append([f"`{name}`", *verdicts, *gaps])
    return rows


def claims(lab: Lab) -> Rows:
    """The paper's, against our figures."""
    return from_markdown(lab.output("baselines.reproduce"))
