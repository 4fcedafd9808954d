"""Summaries. Energies are compared only on instances that both policies solve."""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from baselines.evaluation.columns import Columns
from baselines.evaluation.runs import METRICS, NO_ALLOCATION

RESAMPLES = 2000
_VALUES_PER_BATCH = 200_000
_BREACHES = {
    "(2)": "it assigned an RB twice",
    "(3)": "it left a demand unmet",
    "(4)": "it exceeded a slot's power",
}


def summarise(columns: Mapping[str, Columns], policies: Sequence[str]) -> list[dict[str, Any]]:
    """One entry for each of ``policies``. ``columns`` must also have ``ea`` and ``opt-lb``."""
    summary = []
    for name in policies:
        own = columns[name]
        solved, is_bound = own.solved, own.kind == "bound"
        times = own["time_s"][np.isfinite(own["time_s"])]
        entry = {
            "policy": name,
            "kind": own.kind,
            "instances": len(solved),
            **_share("feasible_share", None if is_bound else solved),
            **{metric: _mean(own[metric][solved]) for metric in METRICS},
            "ratio_to_ea": ratio(own, columns["ea"]),
            "ratio_to_opt_lb": ratio(own, columns["opt-lb"]),
            "median_time_s": float(np.median(times)) if len(times) else None,
            "mean_time_s": _mean(times),
            "p95_time_s": float(np.percentile(times, 95)) if len(times) else None,
            "errors": int(own["error"].astype(bool).sum()),
            "invalid_actions": int(sum(filter(None, own["invalid_actions"]))),
            "why_unsolved": None if is_bound else _usual_cause(own),
        }
        if "exact" in columns:
            entry.update(_against_optimum(own, columns))
        summary.append(entry)
    return summary


def ratio(
    own: Columns, reference: Columns, among: NDArray[np.bool_] | None = None
) -> dict[str, Any] | None:
    """The ratio of mean device energies, with a paired 95% percentile-bootstrap interval."""
    both = own.solved & reference.solved & (True if among is None else among)
    top, bottom = own["device_energy_j"][both], reference["device_energy_j"][both]
    if not bottom.any():
        return None
    value = float(top.sum() / bottom.sum())
    low, high = _interval(top, bottom, value) if len(top) > 1 else (None, None)
    return {"value": value, "low": low, "high": high, "instances": len(top)}


def wilson(successes: int, count: int) -> dict[str, Any]:
    """Wilson's 95% interval for a share. Unlike a bootstrap's, it has a width at 0% and 100%."""
    z = NormalDist().inv_cdf(0.975)
    centre = (successes + z**2 / 2) / (count + z**2)
    half = z * math.sqrt(successes * (count - successes) / count + z**2 / 4) / (count + z**2)
    low, high = centre - half if successes else 0.0, centre + half if successes < count else 1.0
    return {"low": low, "high": high, "instances": count}


def proven_optimal(exact: Columns) -> NDArray[np.bool_]:
    """Where ``exact`` proved its allocation optimal."""
    return np.asarray(exact["status"] == "optimal")


def _against_optimum(own: Columns, columns: Mapping[str, Columns]) -> dict[str, Any]:
    exact = columns["exact"]
    solvable = np.any([c.solved for c in columns.values() if c.kind == "allocation"], axis=0)
    proven = proven_optimal(exact)
    optimal = own.solved & np.isclose(own["device_energy_j"], exact["device_energy_j"], 1e-9, 0)
    obeys = own.kind == "allocation"
    return {
        "ratio_to_optimum": ratio(own, exact, proven),
        **_share("optimal_share", optimal[proven] if obeys else None),
        **_share("solved_share_of_solvable", own.solved[solvable] if obeys else None),
    }


def _share(name: str, marks: NDArray[np.bool_] | None) -> dict[str, Any]:
    if marks is None or not len(marks):
        return {name: None, f"{name}_interval": None}
    return {name: float(marks.mean()), f"{name}_interval": wilson(int(marks.sum()), len(marks))}


def _usual_cause(own: Columns) -> str | None:
    """The commonest reason why the policy's answers are not feasible, with an example."""
    unsolved = np.flatnonzero(~own.solved)
    causes: dict[str, list[int]] = {}
    for index in unsolved.tolist():
        violation = own["violation"][index] or NO_ALLOCATION
        cause = _BREACHES.get(violation[:3], violation)
        if own["invalid_actions"][index]:
            cause = "it played illegal actions, each of which closes a slot"
        causes.setdefault("it failed" if own["error"][index] else cause, []).append(index)
    if not causes:
        return None
    cause, where = max(causes.items(), key=lambda item: len(item[1]))
    example = own["error"][where[0]] or own["violation"][where[0]] or cause
    detail = "" if example == cause else f", as in {example}"
    return f"on {len(where):,} of the {len(unsolved):,} unsolved, {cause}{detail}"


def _interval(top: NDArray[Any], bottom: NDArray[Any], value: float) -> tuple[Any, Any]:
    if np.array_equal(top, bottom):
        return value, value
    # The same as scipy.stats.bootstrap, whose import alone would add 40 MB to a long sweep's peak.
    rng, count, ratios = np.random.default_rng(0), len(top), []
    batch = max(1, _VALUES_PER_BATCH // count)
    with np.errstate(invalid="ignore", divide="ignore"):
        for done in range(0, RESAMPLES, batch):
            pairs = rng.integers(count, size=(min(batch, RESAMPLES - done), count))
            ratios.append(top[pairs].sum(axis=1) / bottom[pairs].sum(axis=1))
        low, high = np.percentile(np.concatenate(ratios), [2.5, 97.5])
    return (float(low), float(high)) if np.isfinite([low, high]).all() else (None, None)


def _mean(values: NDArray[Any]) -> float | None:
    return float(values.mean()) if len(values) and np.isfinite(values).all() else None
