"""A lossy link's channel, as the checker works it out: the reports, and which blocks fail."""

import math

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.online.instance import OnlineInstance, error_draws
from eadra_env.radio import lte


class Air:
    """One instance's. A wide band has millions of gains, so it reads only those it is asked for.

    A *place* is an index into (reports, N, G). Without one, all are meant.
    """

    def __init__(self, instance: OnlineInstance) -> None:
        self.instance, self.carrier = instance, instance.carrier
        groups, size = self.carrier.groups, self.carrier.group_size
        self._per_gain = instance.cell.rb_power_w / instance.noise_w / self.carrier.layers
        self._gains = instance.gains[..., : groups * size].reshape(
            -1, instance.devices, groups, size
        )
        self.draws = error_draws(instance.error_seed, instance.slots, instance.devices)

    def snr(self, *place: Array) -> Array:
        """Of each RB of those groups: at equal power, in the model's single precision."""
        gains = np.minimum(self._gains[place], lte.MOST_SNR / self._per_gain)
        return np.asarray((gains * self._per_gain).astype(np.float32), float)

    def cqis(self, *place: Array) -> Array:
        """What those groups report of those gains."""
        least = (1 + 10 ** (self.carrier.reported_from_db / 10)) ** self.carrier.group_size
        product = math.prod(np.moveaxis(1 + self.snr(*place), -1, 0))
        return np.asarray(least.searchsorted(product, "right"))

    def measured(self, slot: Array, device: Array) -> Array:
        """The slot of the newest report that there can be, for a block that is on the air."""
        decided = slot - lte.AIR_SLOTS
        return np.asarray(decided - lte.REPORT_AGE_SLOTS - (decided + device) % 2)

    def gains_at(self, measured: Array) -> Array:
        """Which of the gains a report of that slot is of."""
        return np.asarray(np.maximum(measured, 0) // self.instance.report_slots)

    def capacity(self, slot: Array, device: Array, used: Array, cqi: Array) -> Array:
        """For each block, log(1 + its effective SINR). ``used`` marks its groups."""
        (block, group), beta = used.nonzero(), self.carrier.beta[cqi - 1]
        snr = self.snr(slot[block] // self.instance.report_slots, device[block], group)
        summed = np.bincount(block, np.exp(-snr / beta[block, None]).sum(axis=1), len(used))
        mean = np.maximum(summed / (used.sum(axis=1) * self.carrier.group_size), 1e-300)
        return np.asarray(np.log1p(-beta * np.log(mean)))

    def decodes(self, slot: Array, device: Array, capacity: Array, midpoint_db: Array) -> Array:
        """Whether each block gets through, given the sum of `capacity` over its tries."""
        from scipy.special import ndtr

        combined_db = 10 * np.log10(np.expm1(capacity).clip(1e-30))
        fails = ndtr((midpoint_db - combined_db) / lte.SPREAD_DB)
        return np.asarray(fails <= self.draws[slot, device])
