"""The tables of the sleep problem."""

import shlex

from baselines import Results, get_policy
from baselines.evaluation import formats
from baselines.evaluation.statistics import ratio
from baselines.sleep.policies.rules import NAMES
from docs.remake.lab import ROOT, Lab
from docs.remake.layout import (
    LATE,
    Rows,
    by_policy,
    from_aligned,
    least_satisfied,
    over,
    with_ends,
)
from eadra_env import SLEEP_PRESETS

ON_LTE = [name for name, fields in SLEEP_PRESETS.items() if fields["link"] == "lte"]
_HEADLINE = {
    "cdrx-report": "the timers that 3GPP assumes",
    "cdrx-command": "the best timers that we found",
    "planner": "`planner`, our strongest rule",
    "agent": "the shipped agent",
}
_SAVED = {
    "Phones saved": formats.share("power_saving_gain", with_interval=False),
    "Station saved": formats.share("network_saving_gain", with_interval=False),
    "Late": formats.share("late_share", 2, with_interval=False),
}


def headline(lab: Lab) -> Rows:
    """Four policies, on ``sleep-mixed``."""
    results, columns = on(lab, "sleep-mixed"), _SAVED | over("planner")
    rows = [[words, *(c(results[n]) for c in columns.values())] for n, words in _HEADLINE.items()]
    return [["Policy", *_SAVED, "Cost x `planner` [95%]"], *rows]


def presets(lab: Lab) -> Rows:
    """What ``planner`` saves, and the others' cost over its."""
    others = [name for name in (*NAMES, "hindsight") if name != "planner"]
    [ratio_to] = over("planner", with_interval=False).values()
    rows = [["Preset", *_SAVED, *(f"`{name}`" for name in others)]]
    for name in SLEEP_PRESETS:
        results = on(lab, name)
        own = (text(results["planner"]) for text in _SAVED.values())
        rows.append([f"`{name}`", *own, *(ratio_to(results[other]) for other in others)])
    return rows


def timers(lab: Lab) -> Rows:
    """Those that the search found for ``cdrx-command``."""
    rows = [["Preset", "Scheduler and timers"]]
    for name in SLEEP_PRESETS:
        words = get_policy("cdrx-command", name).identity.partition(": ")[2]
        rows.append([f"`{name}`", words.replace(", with the DRX command", "")])
    return rows


def in_ns3(lab: Lab) -> Rows:
    """The agent against ``planner``, and against itself on the twin."""
    rows = [["Preset", "Cost x `planner` [95%]", "Energy, twin / ns-3 [95%]", "Late", "The twin's"]]
    for name in ON_LTE:
        options = f"--scenario {name} --episodes 20 --policies planner agent --no-references"
        twin, ns3 = (lab.evaluate(f"{options} --simulator {side}") for side in ("eadra", "ns3"))
        lead = ratio(ns3.columns["agent"], ns3.columns["planner"], "cost_j")
        agreement = ratio(twin.columns["agent"], ns3.columns["agent"])
        late = (_SAVED["Late"](side["agent"]) for side in (ns3, twin))
        rows.append([f"`{name}`", *map(with_ends, (lead, agreement)), *late])
    return rows


def capacity(lab: Lab) -> Rows:
    """The best rules', on ``sleep-xr``."""
    policies = "--policies cdrx-command planner"
    return from_aligned(lab.output(f"baselines.capacity --episodes 40 {policies}"))


def report(lab: Lab) -> Rows:
    """Schemes of TR 38.835."""
    return from_aligned(lab.output("baselines.studies.reproduce_xr --devices 17 --episodes 30"))


def station(lab: Lab) -> Rows:
    """Rows of TR 38.864."""
    rows = from_aligned(lab.output("baselines.studies.reproduce_nes"))
    return [[entry.strip("`") for entry in row] for row in rows]


def setting_timers(lab: Lab) -> Rows:
    """The leaderboard's seeds of stock PPO, beside the rules."""
    runs = sorted((ROOT / "leaderboard" / "stock-ppo").glob("seed-*"))
    agents = shlex.join(f"agent:{run}" for run in runs)
    policies = f"--policies cdrx-report cdrx-command best-fixed adaptive {agents} --no-references"
    results = lab.evaluate(
        f"--scenario sleep-mixed --episodes 60 {policies} --reference best-fixed"
    )
    against = {"x `best-fixed` [95%]": formats.ratio("ratio_to_reference", 3)}
    rows = by_policy(results, against | LATE | {"Least satisfied": least_satisfied})
    for row, run in zip(rows[-len(runs) :], runs, strict=True):
        row[0] = f"PPO, {run.name}"
    return rows


def on(lab: Lab, name: str) -> Results:
    """Every policy on a preset."""
    policies = " ".join([*NAMES, *["cdrx-report"] * (name == "sleep-mixed"), "agent", "hindsight"])
    episodes = 200 if name in ON_LTE else 60
    return lab.evaluate(f"--scenario {name} --episodes {episodes} --policies {policies}")
