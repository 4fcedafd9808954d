"""The paper's metrics: of one run, and of all of a policy's runs."""

import numpy as np
from numpy.typing import NDArray

from baselines.evaluation.columns import Columns, Run
from baselines.evaluation.spec import Entry, Everyone
from baselines.evaluation.statistics import first_violation, mean_with_interval, ratio, share
from baselines.policy import Answer, Policy
from baselines.window.policies.opt_lb import theorem3_holds
from eadra_env import Instance, check

METRICS = (
    "device_energy_j",
    "station_energy_j",
    "total_energy_j",
    "unallocated_share",
    "total_rate_bps",
)
LOG_FIELDS = ("allocation", "by_device")
RUN_FIELDS = (
    *("feasible", *METRICS, "bound_j", "time_s", "status", "violation", "error"),
    *("theorem3_holds", "invalid_actions", *LOG_FIELDS),
)


def score(policy: Policy, instance: Instance, answer: Answer) -> Run:
    """A bound stands in for the device energy, so that ratios can be taken to it."""
    if policy.kind == "bound":
        return {"device_energy_j": answer.bound_j, "theorem3_holds": theorem3_holds(instance)}
    verdict = check(instance, answer.allocation)
    metrics = {metric: getattr(verdict, metric) for metric in METRICS}
    by_device = {
        "device": np.arange(instance.devices),
        "energy_j": instance.rx_energy_j * verdict.awake.sum(axis=1),
        "demand_bps": instance.demand_bps,
        "rate_bps": verdict.rate_bps,
        "satisfied": verdict.satisfied,
    }
    return {**metrics, **first_violation(verdict.violations), "by_device": by_device}


def complete(everyone: Everyone, index: int) -> Run:
    """Theorem 3's condition belongs to the instance, so it is worked out once."""
    return (
        {"theorem3_holds": everyone["opt-lb"]["theorem3_holds"][index]}
        if "opt-lb" in everyone
        else {}
    )


def summarise(runs: Columns, everyone: Everyone) -> Entry:
    """Means over the instances that the policy solves, and ratios over those that both do."""
    entry = means(runs) | {
        "ratio_to_ea": ratio(runs, everyone["ea"]) if "ea" in everyone else None,
        "ratio_to_opt_lb": ratio(runs, everyone["opt-lb"]) if "opt-lb" in everyone else None,
    }
    return entry | _against_optimum(runs, everyone) if "exact" in everyone else entry


def means(runs: Columns) -> Entry:
    """Of each metric, with its interval."""
    each = (mean_with_interval(metric, runs[metric][runs.solved]) for metric in METRICS)
    return {key: value for found in each for key, value in found.items()}


def proven_optimal(exact: Columns) -> NDArray[np.bool_]:
    """Where ``exact`` proved its allocation optimal."""
    return np.asarray(exact["status"] == "optimal")


def _against_optimum(runs: Columns, everyone: Everyone) -> Entry:
    exact = everyone["exact"]
    solvable = np.any([c.solved for c in everyone.values() if c.kind == "allocation"], axis=0)
    proven = proven_optimal(exact)
    optimal = runs.solved & np.isclose(runs["device_energy_j"], exact["device_energy_j"], 1e-9, 0)
    obeys = runs.kind == "allocation"
    return {
        "ratio_to_optimum": ratio(runs, exact, among=proven),
        **share("optimal_share", optimal[proven] if obeys else None),
        **share("solved_share_of_solvable", runs.solved[solvable] if obeys else None),
    }
