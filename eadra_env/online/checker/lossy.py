"""The replay of the lte or the nr link, from the new blocks and the instance's random numbers."""

import numpy as np

from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import lean_kernel
from eadra_env.online.checker.air import Air
from eadra_env.online.checker.harq import Fates, fates_of
from eadra_env.online.checker.packets import pack
from eadra_env.online.checker.replay import Blocks, Replay, breach
from eadra_env.online.instance import OnlineInstance
from eadra_env.radio import lte
from eadra_env.radio.constraints import Violation


def replay(instance: OnlineInstance, rows: Allocation) -> Replay:
    """Retransmissions take their groups first, and the new blocks must fit beside them."""
    air, (blocks, violations) = Air.of(instance), _new_blocks(instance, rows)
    fates, (slot, device, used, _, bits, _) = fates_of(instance, air, blocks), blocks
    sent_in, block, decoded = fates.tries.T
    receptions = np.column_stack([sent_in, device[block], slot[block], bits[block], decoded])
    is_repeat = sent_in != slot[block]
    order = ((sent_in * instance.devices + device[block]) * 2 + is_repeat).argsort(kind="stable")

    repeats_then = np.zeros((instance.slots, instance.devices), np.bool_)
    repeats_then[sent_in[is_repeat], device[block[is_repeat]]] = True
    by_device = device.argsort(kind="stable")
    in_use = np.empty(len(slot), int)
    in_use[by_device] = _in_use(instance, blocks, fates, by_device)
    violations += _breaches(
        blocks,
        (_any(used & (fates.uses > 1)[slot]), "does not fit: another block has some of its RBs"),
        (repeats_then[slot, device], "comes in the same slot as its retransmission"),
        (in_use > instance.harq_slots, "finds no free HARQ process"),
    )
    delivered = _delivered(instance, blocks, fates, by_device)
    return Replay(receptions[order], delivered, violations, (air, blocks))


def _any(marks: Array) -> Array:
    """Of each row. NumPy's own is slow on short ones."""
    return np.bincount(np.flatnonzero(marks) // marks.shape[1], minlength=len(marks)) > 0


def _breaches(blocks: Blocks, *rules: tuple[Array, str]) -> list[Violation]:
    found = sorted((k, cause) for is_wrong, cause in rules for k in np.flatnonzero(is_wrong))
    return [breach(blocks.slot[k], blocks.device[k], cause) for k, cause in found]


def _new_blocks(instance: OnlineInstance, rows: Allocation) -> tuple[Blocks, list[Violation]]:
    """A block is whole groups at one MCS."""
    carrier, keys = instance.carrier, rows[:, 0] * instance.devices + rows[:, 2]
    is_sent, size = np.bincount(keys) > 0, carrier.group_size
    slot, device = np.divmod(is_sent.nonzero()[0], instance.devices)
    # The RBs that fill no group count as one more, which can never be whole.
    rbs = np.zeros((len(slot), carrier.groups + 1), np.int64)
    cqi, is_seen = np.zeros(len(slot), np.int64), np.zeros((len(slot), instance.subchannels), bool)
    has_repeat, is_mixed = np.zeros((2, len(slot)), np.bool_)
    block, group = (is_sent.cumsum() - 1)[keys], np.arange(instance.subchannels) // size
    _tally(
        np.require(rows, requirements=["C", "W"]),
        block,
        group,
        rbs,
        cqi,
        is_seen,
        has_repeat,
        is_mixed,
    )
    used = rbs[:, :-1] > 0
    used[:, -1] |= rbs[:, -1] > 0
    shape = (instance.slot_kinds[slot], cqi, np.einsum("bg->b", used, dtype=np.int64))
    blocks = Blocks(slot, device, used, cqi, carrier.block_bits[shape], carrier.midpoint_db[shape])
    is_broken = has_repeat | _any((rbs > 0) & (rbs != size))
    return blocks, _breaches(
        blocks,
        (is_broken, f"does not have whole groups of {size} RBs, each once"),
        (is_mixed, "has more than one MCS"),
        (slot < lte.AIR_SLOTS, f"is too early: none is on the air before slot {lte.AIR_SLOTS}"),
    )


@lean_kernel
def _tally(
    rows: Array,
    block: Array,
    group: Array,
    rbs: Array,
    cqi: Array,
    is_seen: Array,
    has_repeat: Array,
    is_mixed: Array,
) -> None:
    """Add each row to its ``block``: count it in its group, and note an RB or an MCS too many."""
    for i in range(len(rows)):
        k, subchannel, own = block[i], rows[i, 1], rows[i, 3] + 1
        rbs[k, group[subchannel]] += 1
        if is_seen[k, subchannel]:
            has_repeat[k] = True
        if cqi[k] and cqi[k] != own:
            is_mixed[k] = True
        is_seen[k, subchannel], cqi[k] = True, own


def _in_use(instance: OnlineInstance, blocks: Blocks, fates: Fates, by_device: Array) -> Array:
    """For each block in that order, how many earlier ones of its device still hold a process."""
    origin = blocks.device * (instance.slots + 1)
    freed = np.sort(origin + np.minimum(fates.last_slot + instance.harq_slots, instance.slots))
    return np.arange(len(freed)) - freed.searchsorted((origin + blocks.slot)[by_device], "right")


def _delivered(instance: OnlineInstance, blocks: Blocks, fates: Fates, by_device: Array) -> Array:
    """A frame is delivered once its blocks are decoded, and all before are decoded or given up."""
    sent, device, bits = blocks.slot[by_device], blocks.device[by_device], blocks.bits[by_device]
    decoded, last_slot = fates.decoded[by_device], fates.last_slot[by_device]
    over = np.where(decoded, last_slot, np.maximum(last_slot, sent + lte.REORDERING_SLOTS))
    frame, first, last = pack(instance, sent, device, bits).T
    lost, origin = np.append(0, np.cumsum(~decoded)), device * (instance.slots + 1)
    slot = (np.maximum.accumulate(origin + np.minimum(over, instance.slots)) - origin)[last]
    came = (lost[last + 1] == lost[first]) & (slot < instance.slots)
    delivered = np.full(len(instance.frames), -1)
    delivered[frame[came]] = slot[came]
    return delivered
