"""MA, the paper's margin-adaptive comparison. A relaxation: rates and powers are continuous."""

import numpy as np

from eadra_env import Instance, RelaxedAllocation
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import kernel, subroutine
from eadra_env.window.instance import require_instance
from eadra_env.window.relaxation import rate_scale_bps

_STARVED_W = 1e100  # the price of a demand with no usable subchannel


def ma(instance: Instance) -> RelaxedAllocation | None:
    """MA, margin-adaptive: plan one slot of ``instance`` for the least power, and repeat it.

    Every device keeps a subchannel, so the answer is None for N > C, and when a device is left
    with none that it can use.
    """
    require_instance(instance)
    if instance.devices > instance.subchannels:
        return None
    bits = instance.demand_bps / instance.slots / rate_scale_bps(instance)
    quality = instance.gains / instance.noise_w
    best_first = np.argsort(-quality, axis=1, kind="stable")
    decision_order = np.argsort(-quality.max(axis=0), kind="stable")
    owner, power_w, total_w = _allocate(quality, best_first, decision_order, bits)
    if not total_w < _STARVED_W:
        return None
    slot, subchannel = np.divmod(np.arange(instance.slots * len(owner)), len(owner))
    return RelaxedAllocation(np.c_[slot, subchannel, owner[subchannel]], power_w[subchannel])


@subroutine
def _water_fill(quality: Array, order: Array, held: Array, bits: float) -> tuple[float, float]:
    """The least power that carries ``bits`` on the ``held`` subchannels, and its water level."""
    used, log_quality, floors, level = 0, 0.0, 0.0, 0.0
    for c in order:
        if held[c]:
            if quality[c] <= 0 or (used > 0 and level <= 1 / quality[c]):
                break
            used += 1
            log_quality += np.log2(quality[c])
            floors += 1 / quality[c]
            level = 2.0 ** ((bits - log_quality) / used)
    if bits == 0:
        return 0.0, 0.0
    return (min(used * level - floors, _STARVED_W) if used else _STARVED_W), level


@kernel
def _allocate(
    quality: Array, best_first: Array, decision_order: Array, bits: Array
) -> tuple[Array, Array, float]:
    devices, subchannels = quality.shape
    held = np.ones((devices, subchannels), np.bool_)  # at first, every device holds everything
    owner, owned = np.zeros(subchannels, np.int64), np.zeros(devices, np.int64)
    without_any = devices
    for decided, c in enumerate(decision_order):
        # The total is least when c stays with the device that would suffer most from losing it.
        greatest = (-np.inf, 0.0)  # where nobody would, the gain decides
        for n in range(devices):
            with_w = _water_fill(quality[n], best_first[n], held[n], bits[n])[0]
            held[n, c] = False
            loss_w = _water_fill(quality[n], best_first[n], held[n], bits[n])[0] - with_w
            may_have_it = owned[n] == 0 or subchannels - decided > without_any
            if may_have_it and (loss_w, quality[n, c]) > greatest:
                owner[c], greatest = n, (loss_w, quality[n, c])
        held[owner[c], c] = True
        without_any -= owned[owner[c]] == 0
        owned[owner[c]] += 1

    power_w, total_w = np.zeros(subchannels), 0.0
    for n in range(devices):
        device_w, level = _water_fill(quality[n], best_first[n], held[n], bits[n])
        total_w += device_w
        for c in range(subchannels):
            if held[n, c]:
                power_w[c] = max(0.0, level - 1 / quality[n, c])
    return owner, power_w, total_w
