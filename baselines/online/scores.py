"""The online metrics: of one run, and of all of a policy's runs."""

from collections.abc import Sequence

import numpy as np

from baselines.evaluation.columns import DETAILS, Columns, Run
from baselines.evaluation.spec import Entry, Everyone
from baselines.evaluation.statistics import (
    first_violation,
    mean,
    ratio,
    share_of_few,
    with_interval,
)
from baselines.online import delays, services
from baselines.policy import Answer, Policy
from eadra_env import InputError, OnlineInstance, OnlineScore
from eadra_env.core.arrays import Array
from eadra_env.online.checker import check, measures

REFERENCES = ("pf", "index", "hindsight")
NS3_RIVALS = ("ns3-pf", "ns3-cqa", "ns3-mt")
METRICS: tuple[str, ...] = (
    *("cost_j", "device_energy_j", "frames", "late_frames", "wakeups", "worst_late_share"),
    *("blocks", "failed_blocks", "penalties_j"),
)
_OF_DEVICES = ("watching_devices", "satisfied_devices", "jain_index")
LOG_FIELDS = ("allocation", "receptions", *DETAILS)
NESTED_FIELDS = ("delays", "energy_by_state", "services")
RUN_FIELDS = (
    *("feasible", *METRICS, "bound_j", "clairvoyant", "time_s", "status", "violation", "error"),
    *("invalid_actions", *_OF_DEVICES, *delays.PERCENTILES, *NESTED_FIELDS, *LOG_FIELDS),
)


def score(policy: Policy, instance: OnlineInstance, answer: Answer) -> Run:
    """A bound stands in for the cost."""
    run = {"clairvoyant": policy.sees_future, "frames": len(instance.frames)}
    if policy.kind == "bound":
        return run | {"cost_j": answer.bound_j}
    verdict = verdict_on(policy, instance, answer)
    is_lossy = instance.radio_link.is_lossy or policy.is_simulated
    receptions = verdict.receptions if is_lossy else None
    return run | metrics_of(instance, verdict) | {"receptions": receptions}


def verdict_on(policy: Policy, instance: OnlineInstance, answer: Answer) -> OnlineScore:
    """The checker's, or that of the simulator in which the policy ran."""
    if not isinstance(answer.allocation, OnlineScore):
        return check(instance, answer.allocation)
    if not policy.is_simulated:
        raise InputError("a policy must return an allocation, and not a score of its own")
    return answer.allocation


def metrics_of(instance: OnlineInstance, verdict: OnlineScore) -> Run:
    """A score as a run's fields."""
    frames = measures.frame_columns(instance, verdict)
    devices = measures.device_columns(instance, verdict)
    states = measures.energy_by_state(instance, verdict)
    timely = devices["timely_bit_share"][devices["frames"] > 0]
    return {
        **{metric: getattr(verdict, metric) for metric in METRICS},
        **({} if verdict.frames else {"worst_late_share": None}),
        **first_violation(verdict.violations),
        "watching_devices": len(timely),
        "satisfied_devices": int(devices["satisfied"].sum()),
        "jain_index": _jain_index(timely) if len(timely) else None,
        **delays.of_run(frames["delay_s"]),
        "energy_by_state": {name: float(each.sum()) for name, each in states.items()},
        "services": services.of_run(instance, frames, devices) or None,
        "by_frame": frames,
        "by_device": devices,
    }


def summarise(
    runs: Columns,
    everyone: Everyone,
    rivals: Sequence[str] = (*REFERENCES, *NS3_RIVALS),
    yardstick: str = "pf",
) -> Entry:
    """Means for an episode, and paired ratios of cost, over the episodes that are counted.

    The power saving gain is 1 - the energy over the ``yardstick``'s.
    """
    kept = runs.counted
    found = {metric: runs[metric][kept].astype(float) for metric in (*METRICS, *_OF_DEVICES)}
    episodes = np.ones(kept.sum())
    return {
        "clairvoyant": bool(runs["clairvoyant"].astype(bool).any()),
        **with_interval("cost_j", found["cost_j"], episodes),
        **with_interval("device_energy_j", found["device_energy_j"], episodes),
        **with_interval("energy_per_frame_j", found["device_energy_j"], found["frames"]),
        **saving("power_saving_gain", runs, everyone.get(yardstick), "device_energy_j"),
        **with_interval("late_share", found["late_frames"], found["frames"]),
        **with_interval("worst_late_share", found["worst_late_share"], episodes),
        **share_of_few("satisfied_share", found["satisfied_devices"], found["watching_devices"]),
        **delays.summarise(list(runs["delays"][kept])),
        **with_interval("jain_index", found["jain_index"], episodes),
        **with_interval("failed_block_share", found["failed_blocks"], found["blocks"]),
        **{metric: mean(found[metric]) for metric in ("frames", "late_frames", "wakeups")},
        **(
            {"services": each} if (each := services.summarise(list(runs["services"][kept]))) else {}
        ),
        **{
            f"ratio_to_{name.replace('-', '_')}": ratio(runs, everyone[name], "cost_j")
            for name in rivals
            if name in everyone
        },
    }


def saving(name: str, runs: Columns, yardstick: Columns | None, field: str) -> Entry:
    """1 - a field over the yardstick's, with its paired interval."""
    gain = ratio(runs, yardstick, field) if yardstick and runs.kind != "bound" else None
    ends = gain and gain["low"] is not None and {"low": 1 - gain["high"], "high": 1 - gain["low"]}
    return {name: gain and 1 - gain["value"], f"{name}_interval": ends or None}


def _jain_index(shares: Array) -> float:
    """From 1 / N, if one device has it all, to 1. It is 0 if none has anything."""
    return float(shares.sum() ** 2 / (len(shares) * shares @ shares)) if shares.any() else 0.0
