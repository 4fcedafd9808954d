"""The online metrics: of one run, and of all of a policy's runs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from baselines.evaluation.columns import Columns, Run
from baselines.evaluation.spec import Entry, Everyone
from baselines.evaluation.statistics import first_violation, mean, ratio, ratio_of_sums
from baselines.policy import Answer, Policy
from eadra_env import InputError, OnlineInstance, OnlineScore
from eadra_env.core.arrays import Array
from eadra_env.online.checker import check
from eadra_env.online.cost import TERMS

REFERENCES = ("pf", "index", "hindsight")
NS3_RIVALS = ("ns3-pf", "ns3-cqa", "ns3-mt")
METRICS: tuple[str, ...] = (
    *("cost_j", "device_energy_j", "frames", "late_frames", "wakeups", "worst_late_share"),
    *("blocks", "failed_blocks"),
)
METRICS += tuple(term.name for term in TERMS if term.name not in METRICS)
LOG_FIELDS = ("allocation", "receptions")
RUN_FIELDS = (
    *("feasible", *METRICS, "bound_j", "clairvoyant", "time_s", "status", "violation", "error"),
    *("invalid_actions", *LOG_FIELDS),
)


def score(policy: Policy, instance: OnlineInstance, answer: Answer) -> Run:
    """A bound stands in for the cost."""
    run = {"clairvoyant": policy.sees_future, "frames": len(instance.frames)}
    if policy.kind == "bound":
        return run | {"cost_j": answer.bound_j}
    verdict = verdict_on(policy, instance, answer)
    is_lossy = instance.radio_link.is_lossy or policy.is_simulated
    return run | metrics_of(verdict) | {"receptions": verdict.receptions if is_lossy else None}


def verdict_on(policy: Policy, instance: OnlineInstance, answer: Answer) -> OnlineScore:
    """The checker's, or that of the simulator in which the policy ran."""
    if not isinstance(answer.allocation, OnlineScore):
        return check(instance, answer.allocation)
    if not policy.is_simulated:
        raise InputError("a policy must return an allocation, and not a score of its own")
    return answer.allocation


def metrics_of(verdict: OnlineScore) -> Run:
    """A score as a run's fields."""
    metrics = {metric: getattr(verdict, metric) for metric in METRICS}
    metrics |= {} if verdict.frames else {"worst_late_share": None}
    return metrics | first_violation(verdict.violations)


def summarise(
    runs: Columns, everyone: Everyone, rivals: Sequence[str] = (*REFERENCES, *NS3_RIVALS)
) -> Entry:
    """Means for an episode, and paired ratios of cost, over the episodes that are `counted`."""
    kept = counted(runs)
    found = {metric: runs[metric][kept].astype(float) for metric in METRICS}
    episodes = np.ones(kept.sum())
    return {
        "clairvoyant": bool(runs["clairvoyant"].astype(bool).any()),
        **with_interval("cost_j", found["cost_j"], episodes),
        **with_interval("device_energy_j", found["device_energy_j"], episodes),
        **with_interval("late_share", found["late_frames"], found["frames"]),
        **with_interval("worst_late_share", found["worst_late_share"], episodes),
        **with_interval("failed_block_share", found["failed_blocks"], found["blocks"]),
        **{metric: mean(found[metric]) for metric in ("frames", "late_frames", "wakeups")},
        **{
            f"ratio_to_{name.replace('-', '_')}": ratio(runs, everyone[name], kept, "cost_j")
            for name in rivals
            if name in everyone
        },
    }


def counted(runs: Columns) -> NDArray[np.bool_]:
    """The feasible episodes that have frames. In one without, all policies would tie."""
    return runs.solved & (runs["frames"] != 0)


def with_interval(name: str, top: Array, bottom: Array) -> Entry:
    """Frames of one episode are late together, so it is episodes that are resampled."""
    found = ratio_of_sums(top, bottom) if np.isfinite(top).all() else None
    return {name: found and found.pop("value"), f"{name}_interval": found}
