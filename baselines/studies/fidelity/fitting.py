"""Watching ns-3 report and decode, and fitting the twin's numbers to that."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from baselines import get_policy
from baselines.policy import Player
from eadra_env import DownlinkNs3Env, InputError
from eadra_env.core.arrays import Array
from eadra_env.interface.problems import load_online
from eadra_env.ns3.link import Ns3Link
from eadra_env.online.checker.air import Air
from eadra_env.radio import lte

_BETAS = np.geomspace(1, 100, 49)
_WEAK = {"min_snr_db": -2, "min_distance_m": 400, "max_distance_m": 1100}
CELLS: list[dict[str, object]] = [
    {"link": "lte", "load": 0.45, "duration_s": 1, "subchannels": subchannels, **signal, **fading}
    for subchannels in (6, 25, 50, 100)
    for signal in ({}, _WEAK)
    for fading in ({}, {"fading": "eva", "doppler_hz": 30})
]
"""As changes to ``online-live``: each size of a group, strong and weak, slow and fast."""


class Sample(NamedTuple):
    """What one episode showed."""

    group_size: int
    group_db: Array  # the SINR of each group that was reported; see `lte.Fit`
    reported: Array  # and its CQI
    snr: Array  # (blocks, C) of each first try's RBs, and NaN for the others
    cqi: Array
    decoded: Array


def observe(task: tuple[int, int]) -> Sample:
    """Let ``pf`` play a training episode of one of the `CELLS`."""
    cell, index = task
    instance = load_online("online-live", **CELLS[cell]).instance(cell, index, "train")
    rule, size = get_policy("pf", instance).solve, lte.group_size(instance.subchannels)
    assert isinstance(rule, Player)
    act, heard = rule.stepper(instance), {}
    with DownlinkNs3Env(instance=instance) as env:
        (observation, info), done, link = env.reset(), False, env.batch.engine.link
        assert isinstance(link, Ns3Link)
        while not done:
            # A report is 5 or 6 slots old, so it counts only where both had the same gains.
            measured = env.slot - lte.REPORT_AGE_SLOTS
            if measured > 0 and measured % instance.report_slots:
                heard[measured // instance.report_slots] = link.station.cqis[0].copy()
            action = act(observation, info["action_mask"], env.slot)
            observation, _, done, _, info = env.step(action)
        rows, receptions = env.allocation, env.score().receptions

    by_group, reported = Air.of(instance).snr().astype(float), np.array(list(heard.values()))
    grouped, snr = by_group[list(heard)], by_group.reshape(*by_group.shape[:2], -1)
    slot, device, _, _, decoded = receptions[receptions[:, 0] == receptions[:, 2]].T
    cqi = np.zeros((instance.slots, *snr.shape[1:]), np.int8)
    cqi[rows[:, 0], rows[:, 2], rows[:, 1]] = rows[:, 3] + 1
    used = np.where(cqi[slot, device] > 0, snr[slot // instance.report_slots, device], np.nan)
    group_db = 10 * np.log10(np.expm1(np.log1p(grouped).mean(axis=3)).ravel())
    return Sample(size, group_db, reported.ravel(), used, cqi[slot, device].max(axis=1), decoded)


def fitted(samples: Sequence[Sample]) -> lte.Fit:
    """The thresholds that get the fewest reports wrong, and the likeliest error curves."""
    sizes = sorted({one.group_size for one in samples})
    thresholds = [_thresholds([one for one in samples if one.group_size == s]) for s in sizes]
    return lte.Fit(np.array(thresholds), *_curves(samples))


def _thresholds(samples: list[Sample]) -> list[float]:
    group_db = np.concatenate([one.group_db for one in samples])
    order = group_db.argsort()
    reported = np.concatenate([one.reported for one in samples])[order]
    wrong = (np.where(reported >= cqi, 1, -1).cumsum() for cqi in range(1, lte.CQIS + 1))
    return [group_db[order[counts.argmin()]] for counts in wrong]


def _curves(samples: Sequence[Sample]) -> Array:
    """The midpoints and the betas."""
    found = []
    for cqi in range(1, lte.CQIS + 1):
        blocks = [(one.snr[one.cqi == cqi], one.decoded[one.cqi == cqi]) for one in samples]
        decoded = np.concatenate([part for _, part in blocks])
        if len(set(decoded)) < 2:
            raise InputError(f"too few blocks of CQI {cqi} were seen to fit: raise --episodes")
        tried = (_likeliest([snr for snr, _ in blocks], decoded, beta) for beta in _BETAS)
        found.append(max(tried)[1:])
    return np.transpose(found)


def _likeliest(snrs: list[Array], decoded: Array, beta: float) -> tuple[float, float, float]:
    """For one beta: the highest log-likelihood, the midpoint that has it, and that beta."""
    from scipy.special import ndtr

    mean = np.concatenate([np.nanmean(np.exp(-snr / beta), axis=1) for snr in snrs])
    effective_db = 10 * np.log10(-beta * np.log(mean.clip(1e-300, 1 - 1e-12)))
    crossing_db = np.quantile(effective_db, 1 - decoded.mean())
    midpoints_db = crossing_db + np.arange(-1.5, 1.5, 0.03)
    margins_db = (effective_db - midpoints_db[:, None]) * (2 * decoded - 1)
    # The floor keeps one block that the model cannot explain from deciding the fit.
    likelihood = np.log(ndtr(margins_db / lte.SPREAD_DB) + 1e-3).sum(axis=1)
    return likelihood.max(), midpoints_db[likelihood.argmax()], beta
