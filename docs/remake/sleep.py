"""The tables of the sleep problem."""

from baselines import Results, get_policy
from baselines.evaluation import formats
from baselines.evaluation.statistics import ratio
from baselines.sleep.policies.rules import NAMES
from baselines.sleep.scores import PARTS
from docs.remake.lab import Lab
from docs.remake.layout import (
    COST,
    GAIN,
    LATE,
    SATISFIED,
    Rows,
    by_policy,
    from_aligned,
    millijoules,
    over,
    stacked,
)
from eadra_env import SLEEP_PRESETS
from eadra_env.online.presets import MIXED_PRESETS

ON_LTE = [name for name, fields in SLEEP_PRESETS.items() if fields["link"] == "lte"]
_EVERYONE = f"--policies {' '.join(NAMES)} agent hindsight"
_HEADLINE = {
    "always-on": "`always-on`: no sleep",
    "cdrx-command": "`cdrx-command`: the best C-DRX timers",
    "planner": "`planner`: our strongest rule",
    "agent": "the shipped agent",
}
_ENERGY = {f"{part.removesuffix('_j').capitalize()} mJ": millijoules(part) for part in PARTS}


def headline(lab: Lab) -> Rows:
    """Four policies, on the twin and in ns-3."""
    sides = _on_both(lab, "sleep-live")
    rows = [["Policy", "Twin: energy saved", "late frames", "ns-3: energy saved", "late frames"]]
    for name, words in _HEADLINE.items():
        shares = (
            formats.percent(side[name][key], digits)
            for side in sides
            for key, digits in (("power_saving_gain", 1), ("late_share", 2))
        )
        rows.append([words, *shares])
    return rows


def presets(lab: Lab) -> Rows:
    """Every policy's cost."""
    columns = COST | over("planner") | GAIN | LATE
    return stacked("Preset", {f"`{n}`": by_policy(on(lab, n), columns) for n in ON_LTE})


def energy(lab: Lab) -> Rows:
    """Where it goes, on ``sleep-live``."""
    foreseen = {"x foreseen [95%]": formats.ratio("ratio_to_foreseen", 3)}
    return by_policy(on(lab, "sleep-live"), _ENERGY | foreseen)[:-1]  # the bound has none


def timers(lab: Lab) -> Rows:
    """Those that the search found."""
    rules = [name for name in NAMES if name.startswith("cdrx")]
    rows = [["Preset", *(f"`{rule}`" for rule in rules)]]
    for name in (name for name in SLEEP_PRESETS if name not in MIXED_PRESETS):
        settings = (get_policy(rule, name).identity.partition(": ")[2] for rule in rules)
        rows.append([f"`{name}`", *(s.replace(", with the DRX command", "") for s in settings)])
    return rows


def in_ns3(lab: Lab) -> Rows:
    """The headline's policies, with intervals."""
    tables = {}
    for name in ON_LTE:
        twin, ns3 = _on_both(lab, name)
        ratios = {p: ratio(twin.columns[p], ns3.columns[p]) for p in _HEADLINE}
        agreement = {
            "Energy, twin / ns-3 [95%]": lambda e, r=ratios: formats.ratio(e["policy"], 3)(r)
        }
        late = {"The twin's": lambda e, t=twin: formats.percent(t[e["policy"]]["late_share"], 2)}
        tables[f"`{name}`"] = by_policy(ns3, COST | over("planner") | agreement | LATE | late)
    return stacked("Preset", tables)


def satisfied(lab: Lab) -> Rows:
    """Of each policy."""
    tables = [by_policy(at_length(lab, name), SATISFIED) for name in ON_LTE]
    body = ([rows[0][0], *(row[1] for row in rows)] for rows in zip(*tables, strict=True))
    return [["Policy", *(f"`{name}`" for name in ON_LTE)], *list(body)[1:]]


def tuned_grants(lab: Lab) -> Rows:
    """The planner's grants under the best timers, with no skips."""
    output = lab.output("baselines.studies.tuned_grants --scenario sleep-live")
    headings = ["Preset", *COST, *over("cdrx-command"), *over("planner")]
    return [headings, ["`sleep-live`", *from_aligned(output)[1][1:]]]


def xr(lab: Lab) -> Rows:
    """Every policy on ``sleep-xr``."""
    columns = COST | over("cdrx-command") | GAIN | LATE | SATISFIED
    return by_policy(on(lab, "sleep-xr"), columns)


def capacity(lab: Lab) -> Rows:
    """Each policy's, on ``sleep-xr``."""
    policies = "--policies cdrx-command planner agent"
    return from_aligned(lab.output(f"baselines.capacity --episodes 40 {policies}"))


def report(lab: Lab) -> Rows:
    """Schemes of TR 38.835."""
    return from_aligned(lab.output("baselines.studies.reproduce_xr --devices 17 --episodes 30"))


def on(lab: Lab, name: str) -> Results:
    """Every policy on a preset with video alone."""
    return lab.evaluate(f"--scenario {name} --episodes {200 if name in ON_LTE else 60} {_EVERYONE}")


def at_length(lab: Lab, name: str) -> Results:
    """On episodes that are long enough to tell who is satisfied."""
    options = f"--set duration_s=10 --episodes 50 --policies {' '.join(NAMES)} agent"
    return lab.evaluate(f"--scenario {name} {options}")


def _on_both(lab: Lab, name: str) -> list[Results]:
    options = f"--scenario {name} --episodes 20 --policies {' '.join(_HEADLINE)}"
    return [lab.evaluate(f"{options} --simulator {side}") for side in ("eadra", "ns3")]
