"""The lte link's channel, as the checker works it out: the reports, and which blocks fail."""

import math

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.online.instance import OnlineInstance, error_draws
from eadra_env.radio import lte


class Air:
    """One instance's.

    Attributes:
        group_size: In RBs.
        snr: Shape (reports, N, G, group_size): at equal power, in the model's single precision.
        cqis: Shape (reports, N, G): what each group reports of each of the instance's gains.
    """

    def __init__(self, instance: OnlineInstance) -> None:
        self._instance, self._fit = instance, lte.fit()
        self.group_size = size = lte.group_size(instance.subchannels)
        per_gain = instance.rb_power_w / instance.noise_w
        gains = instance.gains[..., : instance.subchannels // size * size]
        snr = (np.minimum(gains, lte.MOST_SNR / per_gain) * per_gain).astype(np.float32)
        self.snr = snr.astype(float).reshape(*snr.shape[:2], -1, size)
        least = (1 + 10 ** (self._fit.reported_from_db[size - 1] / 10)) ** size
        self.cqis = least.searchsorted(
            math.prod(1 + self.snr[..., k] for k in range(size)), "right"
        )
        self._draws = error_draws(instance.error_seed, instance.slots, instance.devices)

    def heard(self, slot: Array, device: Array) -> Array:
        """Which of the gains the station goes by, for a block that is on the air in a slot."""
        decided = slot - lte.AIR_SLOTS
        measured = decided - lte.REPORT_AGE_SLOTS - (decided + device) % 2
        return np.asarray(np.maximum(measured, 0) // self._instance.report_slots)

    def capacity(self, slot: Array, device: Array, used: Array, cqi: Array) -> Array:
        """For each block, log(1 + its effective SINR). ``used`` marks its groups."""
        snr, beta = self.snr[slot // self._instance.report_slots, device], self._fit.beta[cqi - 1]
        summed = np.einsum("bgk,bg->b", np.exp(-snr / beta[:, None, None]), used)
        mean = np.maximum(summed / (used.sum(axis=1) * self.group_size), 1e-300)
        return np.asarray(np.log1p(-beta * np.log(mean)))

    def decodes(self, slot: Array, device: Array, capacity: Array, cqi: Array) -> Array:
        """Whether each block gets through, given the sum of `capacity` over its tries."""
        from scipy.special import ndtr

        combined_db = 10 * np.log10(np.expm1(capacity).clip(1e-30))
        fails = ndtr((self._fit.midpoint_db[cqi - 1] - combined_db) / lte.SPREAD_DB)
        return np.asarray(fails <= self._draws[slot, device])
