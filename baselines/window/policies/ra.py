"""RA, the paper's rate-adaptive comparison. A relaxation: rates and powers are continuous."""

import numpy as np

from eadra_env import Instance, RelaxedAllocation
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import kernel
from eadra_env.window.instance import require_instance


def ra(instance: Instance) -> RelaxedAllocation:
    """RA, rate-adaptive: at equal power, the device with the lowest rate takes its best free RB.

    The slots of one subchannel of ``instance`` all tie, so they are handed out in random order.
    """
    require_instance(instance)
    power_w = instance.power_levels * instance.power_step_w / instance.subchannels
    bits = np.log2(1 + power_w * instance.gains / instance.noise_w)
    rng = np.random.default_rng(instance.seed)
    slot_order = rng.permuted(np.tile(np.arange(instance.slots), (instance.subchannels, 1)), axis=1)
    best_first = np.argsort(-bits, axis=1, kind="stable")
    blocks = _allocate(bits, best_first, slot_order, rng.permutation(instance.devices))
    return RelaxedAllocation(blocks, np.full(len(blocks), power_w))


@kernel
def _allocate(bits: Array, best_first: Array, slot_order: Array, tie_order: Array) -> Array:
    subchannels, slots = slot_order.shape
    blocks = np.empty((slots * subchannels, 3), np.int64)
    rate, rank = np.zeros(len(bits)), np.zeros(len(bits), np.int64)
    handed_out = np.zeros(subchannels, np.int64)
    for block in blocks:
        n = tie_order[0]
        for other in tie_order:
            if rate[other] < rate[n]:
                n = other
        while handed_out[best_first[n, rank[n]]] == slots:
            rank[n] += 1
        c = best_first[n, rank[n]]
        block[0], block[1], block[2] = slot_order[c, handed_out[c]], c, n
        handed_out[c] += 1
        # A device that no free RB can help would otherwise stay the lowest, and take them all.
        rate[n] += bits[n, c] if bits[n, c] > 0 else np.inf
    return blocks
