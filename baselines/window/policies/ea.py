"""EA, the paper's Algorithm 2, exactly as printed: it is the yardstick, weaknesses included."""

import numpy as np

from eadra_env import Allocation, Instance
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import kernel
from eadra_env.radio.power import levels_needed
from eadra_env.radio.slot_rate import best_mcs, fill_curves
from eadra_env.window.capacity import kernel_inputs

_FIELD_BITS = 13  # enough for a subchannel or a number of levels
_FIELD = 2**_FIELD_BITS - 1
_TAKEN = 2**62


def ea(instance: Instance) -> Allocation:
    """EA, energy-adaptive: serve the devices in order, each from where the last one stopped.

    Returns rows ``[slot, subchannel, device, mcs]`` for ``instance``, which is one window.
    """
    gains, units, rates = kernel_inputs(instance)
    return _allocate(
        gains, units, rates, instance.demand_bps, instance.slots, instance.power_levels
    )


@kernel
def _allocate(
    gains: Array, units: Array, rates: Array, demand_bps: Array, slots: int, power_levels: int
) -> Array:
    devices, subchannels = gains.shape
    curves = np.empty((devices, power_levels + 1), np.int32)
    fill_curves(curves, np.empty(gains.shape, np.int16), gains, units, rates)
    chosen = best_mcs(curves, gains, units, rates)  # line 5

    rows = np.empty((slots * min(subchannels, power_levels), 4), np.int64)
    preference, taken = np.empty(subchannels, np.int64), np.zeros(subchannels, np.int64)
    count, slot, levels_left, top = 0, 0, power_levels, len(rates) - 1
    for n in range(devices):
        # Line 9's order as one number: highest MCS, then least power, then lowest subchannel.
        for c in range(subchannels):
            m = max(int(chosen[n, c]), 0)  # lines 6-7
            levels = levels_needed(units[m], gains[n, c], power_levels)
            preference[c] = ((top - m) << 2 * _FIELD_BITS) | (levels << _FIELD_BITS) | c
        remaining_bps = demand_bps[n]
        while remaining_bps > 0 and slot < slots:  # line 8
            best = _TAKEN
            for c in range(subchannels):  # line 9
                best = min(best, preference[c] | taken[c])
            m, c = top - (best >> 2 * _FIELD_BITS), best & _FIELD
            levels_left -= (best >> _FIELD_BITS) & _FIELD  # line 10
            if levels_left >= 0 and best < _TAKEN:  # lines 11-13
                remaining_bps -= rates[m]
                taken[c] = _TAKEN
                rows[count, 0], rows[count, 1], rows[count, 2], rows[count, 3] = slot, c, n, m
                count += 1
            else:  # lines 14-16
                slot += 1
                levels_left = power_levels
                taken[:] = 0
    return rows[:count].copy()
