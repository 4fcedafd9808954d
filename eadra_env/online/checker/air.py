"""A lossy link's channel, as the checker works it out: the reports, and which blocks fail."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numba.extending import register_jitable

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, lean_kernel
from eadra_env.online.instance import OnlineInstance, error_draws
from eadra_env.radio import lte


class Air(NamedTuple):
    """One instance's. A wide band has millions of gains, so it reads only those it is asked for."""

    gains: Array
    per_gain: float  # the SINR of each layer, at equal power
    groups: int
    group_size: int
    report_slots: int
    least: Array  # (15,) for each CQI, the least product of 1 + SINR over a group
    beta: Array
    draws: Array

    @classmethod
    def of(cls, instance: OnlineInstance) -> Self:
        """Of an instance whose link is lossy."""
        carrier = instance.carrier
        return cls(
            instance.gains,
            instance.cell.rb_power_w / instance.noise_w / carrier.layers,
            carrier.groups,
            carrier.group_size,
            instance.report_slots,
            (1 + 10 ** (carrier.reported_from_db / 10)) ** carrier.group_size,
            carrier.beta,
            error_draws(instance.error_seed, instance.slots, instance.devices),
        )

    def snr(self, *place: Array | slice | int) -> Array:
        """Shape (reports, N, G, RBs), or that ``place`` in it, in single precision."""
        gains = self.gains[..., : self.groups * self.group_size][place]
        snr = (np.minimum(gains, lte.MOST_SNR / self.per_gain) * self.per_gain).astype(np.float32)
        return np.asarray(snr.reshape(*snr.shape[:-1], self.groups, self.group_size))

    def cqis(self, reports: Array) -> Array:
        """Shape (len(reports), N, G): what each group says of those gains."""
        _fill_cqis(
            self, reports, cqis := np.empty((len(reports), self.gains.shape[1], self.groups))
        )
        return cqis.astype(np.int64)


@lean_kernel
def _fill_cqis(air: Air, reports: Array, cqis: Array) -> None:
    for k in range(len(reports)):
        for n in range(cqis.shape[1]):
            report(air, reports[k], n, cqis[k, n])


@inlined
def _snr(air: Air, gain: float) -> float:
    return float(np.float32(min(gain, lte.MOST_SNR / air.per_gain) * air.per_gain))


@inlined
def report(air: Air, which: int, device: int, cqis: Array) -> None:
    """Write what a device's groups say of those gains."""
    gains = air.gains[which, device]
    for g in range(air.groups):
        product, cqi = 1.0, 0
        for gain in gains[g * air.group_size : (g + 1) * air.group_size]:
            product *= 1 + _snr(air, gain)
        for k in range(lte.CQIS):
            cqi += air.least[k] <= product
        cqis[g] = cqi


@register_jitable
def newest_report(slot: Any, device: Any) -> Any:
    """The slot of the newest report that there can be, for a block that is on the air."""
    decided = slot - lte.AIR_SLOTS
    return decided - lte.REPORT_AGE_SLOTS - (decided + device) % 2


@inlined
def capacity(air: Air, slot: int, device: int, used: Array, cqi: int) -> float:
    """A block's log(1 + effective SINR). ``used`` marks its groups."""
    gains, beta = air.gains[slot // air.report_slots, device], air.beta[cqi - 1]
    summed, rbs = 0.0, 0
    for g in range(air.groups):
        if used[g]:
            for gain in gains[g * air.group_size : (g + 1) * air.group_size]:
                summed, rbs = summed + math.exp(-_snr(air, gain) / beta), rbs + 1
    return math.log1p(-beta * math.log(max(summed / rbs, 1e-300)))


@inlined
def decodes(air: Air, slot: int, device: int, combined: float, midpoint_db: float) -> bool:
    """Whether a block gets through, given the sum of `capacity` over its tries."""
    short_db = midpoint_db - 10 * math.log10(max(math.expm1(combined), 1e-30))
    fails = (1 + math.erf(short_db / lte.SPREAD_DB / math.sqrt(2))) / 2
    return bool(fails <= float(air.draws[slot, device]))
