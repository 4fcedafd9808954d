"""How policies are compared on a window in which they may refuse devices.

A device whose demand an answer does not meet is refused, and is sent nothing.
"""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from baselines import window
from baselines.evaluation import formats, metrics
from baselines.evaluation.columns import Columns, Run
from baselines.evaluation.spec import Entry, Everyone
from baselines.evaluation.statistics import first_violation, with_interval
from baselines.policy import Answer, Policy
from baselines.window import built_in, scores
from baselines.window.policies import admission
from baselines.window.policies.exact import TIME_LIMIT_S
from eadra_env import InputError, Instance, check
from eadra_env.core.allocation import as_allocation

_HEADLINE = ("admitted_share", "energy_each_j", "device_energy_j")
_FIELDS = tuple(name for name in scores.RUN_FIELDS if name not in ("theorem3_holds", "bound_j"))


def _policies(time_limit_s: float | None, scenario: object) -> dict[str, Policy]:
    usual = built_in.policies(time_limit_s)
    own: dict[str, Any] = {
        "ea": admission.admit_by_ea,
        "pack": admission.admit_by_pack,
        "exact": partial(admission.admit_exactly, time_limit_s=time_limit_s or TIME_LIMIT_S),
    }
    others = {
        n: replace(p, check_serves=_refuse) for n, p in usual.items() if p.kind != "allocation"
    }
    return usual | others | {name: replace(usual[name], solve=own[name]) for name in own}


def _refuse(instance: object) -> None:
    raise InputError("with admission control, there are no bounds or relaxations")


def _as_sent(instance: Instance, answer: Answer) -> Answer:
    if answer.allocation is None:
        return answer
    rows = as_allocation(answer.allocation)
    return answer._replace(allocation=rows[np.isin(rows[:, 2], admission.admitted(instance, rows))])


def _score(policy: Policy, instance: Instance, answer: Answer) -> Run:
    if policy.kind != "allocation":
        _refuse(instance)
    breaches = [
        v for v in check(instance, answer.allocation).violations if v.constraint != "demand"
    ]
    count = len(admission.admitted(instance, answer.allocation))
    asking = np.count_nonzero(instance.demand_bps)
    return {
        **scores.score(policy, instance, answer),
        **{"violation": None} | first_violation(breaches),
        "admitted_devices": count,
        "admitted_share": count / asking if asking else 1.0,
    }


def _summarise(runs: Columns, everyone: Everyone) -> Entry:
    """An infeasible answer admits nobody."""
    count, energy_j = (runs[key][runs.solved] for key in ("admitted_devices", "device_energy_j"))
    shares = np.where(runs.solved, runs["admitted_share"], 0)
    return {
        **with_interval("admitted_share", shares, np.ones(len(shares))),
        **with_interval("energy_each_j", energy_j, count.astype(float)),
        **scores.means(runs),
    }


def _tables(everyone: Everyone) -> list[dict[str, formats.Column]]:
    feasible = {"feasible [95%]": formats.share("feasible_share")}
    return [metrics.columns(*_HEADLINE), feasible | formats.TIMES]


def _notes(everyone: Everyone) -> list[str]:
    lines = [
        "A device is admitted if its demand is met, and the others are sent nothing. The energy "
        "each is for an admitted device. Compare it only at equal shares, since the devices that "
        "are refused are often the dearest."
    ]
    if "exact" in everyone:
        status = Counter(everyone["exact"]["status"])
        lines.append(
            f"exact proved on {status['most']:,} instances that no more devices fit, and left "
            f"{status['time_limit']:,} open."
        )
    return lines


EVALUATION = replace(
    window.EVALUATION,
    results_format="eadra-admission-results/1",
    run_fields=("admitted_devices", "admitted_share", *_FIELDS),
    headline=_HEADLINE,
    episodes=200,
    policies=_policies,
    defaults=lambda cell: ["ea", "ra-discrete", "ma-discrete", "random", "pack", "agent"],
    references=("ea", "ma-discrete"),
    as_sent=_as_sent,
    score=_score,
    complete=lambda everyone, index: {},
    summarise=_summarise,
    tables=_tables,
    notes=_notes,
    figures={},
)
