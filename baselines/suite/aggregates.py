"""Scores over presets, and over training seeds as Agarwal et al. (2021) and rliable have them."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import stats

from baselines.evaluation.metrics import Estimate
from baselines.evaluation.statistics import bootstrap
from baselines.suite.cells import track_of
from baselines.suite.entries import Entry
from eadra_env.core.arrays import Array


def by_preset(entry: Entry) -> dict[str, Array]:
    """Each cell's scores, of shape (seeds, episodes)."""
    return {cell: np.array([run.scores[cell] for run in entry.runs]) for cell in entry.cells}


def seeds_by_presets(entry: Entry, presets: Sequence[str]) -> Array:
    """The matrix that rliable takes: a mean score for each run and task."""
    scores = by_preset(entry)
    return np.column_stack([scores[preset].mean(axis=1) for preset in presets])


def headline(entry: Entry, cells: Sequence[str] = ()) -> Estimate:
    """The mean of the tracks, each the mean of its cells. Its interval resamples each cell's
    episodes. ``cells`` default to all that it has entered."""
    scores = by_preset(entry)
    strata = {cell: scores[cell].mean(axis=0) for cell in cells or scores}
    tracks = [track_of(cell) for cell in strata]
    weights = [1 / tracks.count(track) for track in tracks]
    return _stratified(
        list(strata.values()),
        lambda *parts: np.average([part.mean(axis=-1) for part in parts], 0, weights),
    )


def interquartile_mean(matrix: Array) -> Estimate:
    """The mean of the middle half of all scores. Its interval resamples each preset's seeds."""
    return _stratified(
        list(matrix.T), lambda *parts: stats.trim_mean(np.concatenate(parts, -1), 0.25, axis=-1)
    )


def improvement(ours: Array, theirs: Array) -> Estimate:
    """The chance that a seed of ours beats one of theirs on a random preset. A tie counts half."""

    def chance(*parts: Array) -> Array:
        pairs = zip(parts[: ours.shape[1]], parts[ours.shape[1] :], strict=True)
        signs = [np.sign(x[..., None] - y[..., None, :]).mean(axis=(-2, -1)) for x, y in pairs]
        return (1 + np.mean(signs, axis=0)) / 2

    return _stratified([*ours.T, *theirs.T], chance)


def _stratified(strata: list[Array], statistic: Callable[..., Array]) -> Estimate:
    return Estimate(float(statistic(*strata)), *bootstrap(strata, statistic))
