"""Means, shares and ratios, with their intervals."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from baselines.evaluation.columns import Columns, Run
from baselines.evaluation.spec import Entry
from eadra_env import Violation
from eadra_env.core.arrays import Array

RESAMPLES = 2000
NO_ALLOCATION = "the policy returned no allocation"
_VALUES_PER_BATCH = 200_000
_BREACHES = {
    "(2)": "it assigned an RB twice",
    "(3)": "it left a demand unmet",
    "(4)": "it exceeded a slot's power",
}


def summarise(name: str, runs: Columns, metrics: Entry) -> Entry:
    """A policy's entry: its problem's ``metrics``, amid what every problem reports."""
    is_bound, times = runs.kind == "bound", runs["time_s"][np.isfinite(runs["time_s"])]
    return {
        "policy": name,
        "kind": runs.kind,
        "instances": len(runs.solved),
        **share("feasible_share", None if is_bound else runs.solved),
        **metrics,
        "median_time_s": float(np.median(times)) if len(times) else None,
        "mean_time_s": mean(times),
        "p95_time_s": float(np.percentile(times, 95)) if len(times) else None,
        "errors": int(runs["error"].astype(bool).sum()),
        "invalid_actions": int(sum(filter(None, runs["invalid_actions"]))),
        "why_unsolved": None if is_bound else _usual_cause(runs),
    }


def first_violation(violations: Sequence[Violation]) -> Run:
    """A run's ``feasible`` and ``violation``."""
    if not violations:
        return {"feasible": True}
    others = f", and {len(violations) - 1} more" if violations[1:] else ""
    return {"feasible": False, "violation": violations[0].message + others}


def ratio(
    runs: Columns,
    reference: Columns,
    metric: str = "device_energy_j",
    among: NDArray[np.bool_] | bool = True,
) -> Entry | None:
    """`ratio_of_sums` of a metric, over the instances that both policies solve."""
    both = runs.counted & reference.solved & among
    return ratio_of_sums(runs[metric][both], reference[metric][both])


def ratio_of_sums(top: Array, bottom: Array) -> Entry | None:
    """With a 95% percentile-bootstrap interval that resamples the pairs."""
    if not (bottom.any() and np.isfinite(top).all()):
        return None
    value = float(top.sum() / bottom.sum())
    ends = value, value
    if not np.array_equal(top, bottom):  # a reference against itself needs no resampling
        ends = bootstrap((top, bottom), lambda a, b: a.sum(axis=-1) / b.sum(axis=-1), paired=True)
    low, high = ends if len(top) > 1 and np.isfinite(ends).all() else (None, None)
    return {"value": value, "low": low, "high": high, "instances": len(top)}


def with_interval(name: str, top: Array, bottom: Array) -> Entry:
    """Frames of one episode are late together, so it is episodes that are resampled."""
    found = ratio_of_sums(top, bottom)
    return {name: found and found.pop("value"), f"{name}_interval": found}


def mean_with_interval(name: str, values: Array) -> Entry:
    """Student's 95% interval, which costs nothing for a million windows."""
    from scipy.special import stdtrit

    if (value := mean(values)) is None or len(values) < 2:
        return {name: value, f"{name}_interval": None}
    half = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / len(values) ** 0.5)
    ends = {"low": max(value - half, 0), "high": value + half, "instances": len(values)}
    return {name: value, f"{name}_interval": ends}


def wilson(successes: int, count: int) -> Entry:
    """Wilson's 95% interval for a share. Unlike a bootstrap's, it has a width at 0% and 100%."""
    from scipy.stats import binomtest

    low, high = map(float, binomtest(successes, count).proportion_ci(method="wilson"))
    return {"low": low, "high": high, "instances": count}


def share_of_few(name: str, some: Array, of: Array) -> Entry:
    """`with_interval` has no width at 0% or 100%, so this is at least as wide as Wilson's."""
    entry = with_interval(name, some, of)
    if ends := entry[f"{name}_interval"]:
        least = wilson(int(some.sum()), int(of.sum()))
        for end, widest in (("low", min), ("high", max)):
            ends[end] = least[end] if ends[end] is None else widest(ends[end], least[end])
    return entry


def share(name: str, marks: NDArray[np.bool_] | None) -> Entry:
    """The share of ``marks`` that are set, under ``name``, and its interval."""
    if marks is None or not len(marks):
        return {name: None, f"{name}_interval": None}
    return {name: float(marks.mean()), f"{name}_interval": wilson(int(marks.sum()), len(marks))}


def _usual_cause(runs: Columns) -> str | None:
    """The commonest reason why the policy's answers are not feasible, with an example."""
    unsolved = np.flatnonzero(~runs.solved)
    causes: dict[str, list[int]] = {}
    for index in unsolved.tolist():
        violation = runs["violation"][index] or NO_ALLOCATION
        other = violation if violation.startswith(NO_ALLOCATION) else "it broke a rule"
        cause = _BREACHES.get(violation[:3], other)
        if runs["invalid_actions"][index]:
            cause = "it played illegal actions, each of which closes a slot"
        causes.setdefault("it failed" if runs["error"][index] else cause, []).append(index)
    if not causes:
        return None
    cause, where = max(causes.items(), key=lambda item: len(item[1]))
    example = runs["error"][where[0]] or runs["violation"][where[0]] or cause
    detail = "" if example == cause else f", as in {example}"
    return f"on {len(where):,} of the {len(unsolved):,} unsolved, {cause}{detail}"


def bootstrap(
    samples: Sequence[Array], statistic: Callable[..., Array], paired: bool = False
) -> tuple[float, float]:
    """The 95% percentile interval of a statistic of the samples' last axes."""
    from scipy import stats

    with warnings.catch_warnings(action="ignore"):  # of a resample whose statistic is 0 / 0
        found = stats.bootstrap(
            [np.resize(one, max(len(one), 2)) for one in samples],  # it refuses a sample of one
            lambda *parts, axis: statistic(*parts),
            n_resamples=RESAMPLES,
            batch=max(1, _VALUES_PER_BATCH // len(samples[0])),
            paired=paired,
            method="percentile",
            rng=0,
        )
    return float(found.confidence_interval.low), float(found.confidence_interval.high)


def mean(values: Array) -> float | None:
    """None if there are no values, or if one is missing."""
    return float(values.mean()) if len(values) and np.isfinite(values).all() else None
