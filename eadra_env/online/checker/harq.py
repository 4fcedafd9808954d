"""What becomes of each new block of a lossy link: its tries, and whether it is ever decoded."""

from typing import NamedTuple

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, inlined, lean_kernel
from eadra_env.online.checker.air import Air, capacity, decodes
from eadra_env.online.checker.replay import Blocks
from eadra_env.online.instance import OnlineInstance
from eadra_env.radio import lte


class Fates(NamedTuple):
    """Of each block, but for the last two."""

    decoded: Array
    last_slot: Array  # of its last try, or the episode's length if it is still to be sent again
    tried: Array  # so many times
    combined: Array  # the sum of their capacities
    used: Array  # the groups of the last one
    tries: Array  # rows [slot, block, decoded], of all blocks
    uses: Array  # (slots, G) by how many tries each group is taken


def fates_of(instance: OnlineInstance, air: Air, blocks: Blocks) -> Fates:
    """A block falls due ``harq_slots`` after it failed. Devices take turns to be served first."""
    count, rules = len(blocks.slot), (instance.harq_slots, instance.harq_tries, instance.downlink)
    fates = Fates(
        np.zeros(count, np.bool_),
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
        np.zeros(count),
        blocks.used.copy(),
        np.empty((count * instance.harq_tries, 3), np.int64),
        np.zeros((instance.slots, air.groups), np.int64),
    )
    lengths = instance.carrier.lengths[instance.slot_kinds]
    space = np.empty(count, np.int64), np.empty(instance.devices, np.int64)
    sent = _transmit(air, blocks, fates, *rules, lengths, *space)
    fates.last_slot[~fates.decoded & (fates.tried < instance.harq_tries)] = instance.slots
    return fates._replace(tries=fates.tries[:sent])


@lean_kernel
def _transmit(
    air: Air,
    blocks: Blocks,
    fates: Fates,
    harq_slots: int,
    harq_tries: int,
    downlink: Array,
    lengths: Array,
    failed: Array,
    oldest: Array,
) -> int:
    """Returns the number of tries. ``failed`` lists the blocks that wait to be sent again."""
    sent, new, waiting, devices = ZERO, ZERO, ZERO, len(oldest)
    for slot in range(len(downlink)):
        first = sent
        if waiting and downlink[slot]:
            waiting = _find_due(
                blocks, fates, failed[:waiting], harq_tries, slot - harq_slots, oldest
            )
            for turn in range(devices):
                k = oldest[(slot - lte.AIR_SLOTS + turn) % devices]
                if k >= 0 and _find_room(fates.used[k], fates.uses[slot]):
                    fates.tries[sent, 1], sent = k, sent + 1
        while new < len(blocks.slot) and blocks.slot[new] == slot:
            _take(blocks.used[new], fates.uses[slot])
            fates.tries[sent, 1], sent, new = new, sent + 1, new + 1
        for row in fates.tries[first:sent]:
            k = row[1]
            device, weight = blocks.device[k], lengths[slot] / lengths[blocks.slot[k]]
            fates.combined[k] += weight * capacity(air, slot, device, fates.used[k], blocks.cqi[k])
            fates.decoded[k] = decodes(air, slot, device, fates.combined[k], blocks.midpoint_db[k])
            fates.last_slot[k], fates.tried[k] = slot, fates.tried[k] + 1
            row[0], row[2] = slot, fates.decoded[k]
            if fates.tried[k] == 1 and not fates.decoded[k]:
                failed[waiting], waiting = k, waiting + 1
    return sent


@inlined
def _find_due(
    blocks: Blocks, fates: Fates, failed: Array, harq_tries: int, by_slot: int, oldest: Array
) -> int:
    """Each device's block that failed first, if that was ``by_slot``, or else -1.

    Blocks that are over leave the list. Returns how many are still in it.
    """
    waiting = 0
    for n in range(len(oldest)):
        oldest[n] = -1
    for k in failed:
        if not fates.decoded[k] and fates.tried[k] < harq_tries:
            failed[waiting], waiting, rival = k, waiting + 1, oldest[blocks.device[k]]
            if fates.last_slot[k] <= (by_slot if rival < 0 else fates.last_slot[rival] - 1):
                oldest[blocks.device[k]] = k
    return waiting


@inlined
def _find_room(used: Array, uses: Array) -> bool:
    """Take the groups that a block had, where they are free, and else the first free ones."""
    missing = spare = 0
    for g in range(len(used)):
        missing += used[g] and uses[g] > 0
        spare += not used[g] and uses[g] == 0
    if missing > spare:
        return False
    for g in range(len(used)):
        if uses[g]:
            used[g] = False
        elif missing and not used[g]:
            used[g], missing = True, missing - 1
    _take(used, uses)
    return True


@inlined
def _take(used: Array, uses: Array) -> None:
    for g in range(len(used)):
        uses[g] += used[g]
