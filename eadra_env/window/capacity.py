"""What each device of a window can get: Eq. (1), Algorithm 1 and Eq. (7) for a whole instance."""

import numpy as np
from numpy.typing import NDArray

from eadra_env.core.arrays import Array
from eadra_env.radio.power import fill_power_table, unit_levels
from eadra_env.radio.slot_rate import fill_curves
from eadra_env.window.instance import Instance, require_instance


def power_table(instance: Instance) -> NDArray[np.int16]:
    """Eq. (1) for ``instance``, in power levels: shape (N, C, M), and L + 1 where unusable."""
    require_instance(instance)
    return fill_power_table(instance.gains, unit_levels(instance), instance.power_levels)


def rate_curves(instance: Instance) -> tuple[NDArray[np.int32], NDArray[np.int16]]:
    """Return the two arrays of `fill_curves`."""
    inputs = kernel_inputs(instance)
    curves = np.empty((instance.devices, instance.power_levels + 1), np.int32)
    order = np.empty(instance.gains.shape, np.int16)
    fill_curves(curves, order, *inputs)
    return curves, order


def kernel_inputs(instance: Instance) -> tuple[Array, Array, Array]:
    """(gains, units, rates), writable: numba would compile again for read-only arrays."""
    require_instance(instance)
    return instance.gains.copy(), unit_levels(instance), instance.rate_bps.copy()


def max_slot_rate_bps(instance: Instance) -> NDArray[np.int64]:
    """r*_n, the most bit/s that one slot gives each device of ``instance``. 0 if unreachable."""
    return rate_curves(instance)[0][:, -1].astype(np.int64)


def fewest_slots(instance: Instance) -> NDArray[np.int64] | None:
    """Eq. (7): the slots that each device of ``instance`` needs. None if one is unreachable."""
    best = max_slot_rate_bps(instance)
    if ((best == 0) & (instance.demand_bps > 0)).any():
        return None
    return -(-instance.demand_bps // np.maximum(best, 1))
