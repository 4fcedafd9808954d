"""The sleep problem's metrics: the online ones, and those of 3GPP TR 38.835, annex A."""

import numpy as np

from baselines.evaluation.columns import Columns, Run
from baselines.evaluation.spec import Entry, Everyone
from baselines.evaluation.statistics import mean, ratio_of_sums, with_interval
from baselines.online import scores as online
from baselines.policy import Answer, Policy
from eadra_env import OnlineInstance, SleepScore
from eadra_env.online.checker import score_of
from eadra_env.online.drx import by_name

REFERENCES = ("always-on", "cdrx-command", "planner", "hindsight")
PARTS = ("receiving_j", "listening_j", "sleeping_j")
_METRICS = (*PARTS, "is_standard", "station_power", "station_energy_s", "station_cost_j")
_FORESEEN = "foreseen_cost_j"  # of the same receptions and late frames, under foreseen sleep
LOG_FIELDS = (*online.LOG_FIELDS, "commands", "drx", "cell_dtx", "timer_changes")
RUN_FIELDS = (
    *(f for f in online.RUN_FIELDS if f not in LOG_FIELDS),
    *_METRICS,
    _FORESEEN,
    "changes_sent",
    *LOG_FIELDS,
)


def score(policy: Policy, instance: OnlineInstance, answer: Answer) -> Run:
    """A bound stands in for the cost."""
    if policy.kind == "bound":
        return online.score(policy, instance, answer)
    verdict = online.verdict_on(policy, instance, answer)
    assert isinstance(verdict, SleepScore)
    foreseen_j = score_of(instance, verdict.receptions, verdict.delivered, []).cost_j
    return {
        "clairvoyant": policy.sees_future,
        **online.metrics_of(instance, verdict),
        **{name: getattr(verdict, name) for name in (*_METRICS, "receptions", "commands")},
        _FORESEEN: foreseen_j + verdict.station_cost_j,
        "timer_changes": verdict.timer_changes if len(verdict.timer_changes) else None,
        "changes_sent": len(verdict.timer_changes),
        "cell_dtx": verdict.cell_dtx,
        "drx": by_name(verdict.drx) or None,
    }


def summarise(runs: Columns, everyone: Everyone) -> Entry:
    """The power saving gain and the network saving gain are over ``always-on``."""
    kept = runs.counted
    powers = runs["station_power"][kept].astype(float)
    return {
        **online.summarise(runs, everyone, REFERENCES, "always-on"),
        **{
            name: mean(runs[name][kept].astype(float))
            for name in (*PARTS, "station_cost_j", "changes_sent")
        },
        **with_interval("station_power", powers, np.ones(len(powers))),
        **online.saving("network_saving_gain", runs, everyone.get("always-on"), "station_energy_s"),
        "ratio_to_foreseen": None
        if runs.kind == "bound"
        else ratio_of_sums(runs["cost_j"][kept], runs[_FORESEEN][kept]),
        "nonstandard": is_nonstandard(runs),
    }


def is_nonstandard(runs: Columns) -> bool:
    """Whether any run used a timer or a length that the standard does not have."""
    return False in runs["is_standard"].tolist()
