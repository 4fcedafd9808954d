"""The replay of the lte or the nr link, from the new blocks and the instance's random numbers."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.online.checker.air import Air
from eadra_env.online.checker.packets import pack
from eadra_env.online.checker.replay import Blocks, Replay, breach
from eadra_env.online.instance import OnlineInstance
from eadra_env.radio import lte
from eadra_env.radio.constraints import Violation


class _Fates(NamedTuple):
    """What became of each block, and the retransmissions on the way."""

    decoded: Array
    last_slot: Array  # of its last try, or infinity if it is still to be sent again
    receptions: list[tuple[int, ...]]
    repeated: Array  # (slots, G) the groups that retransmissions took


def replay(instance: OnlineInstance, rows: Allocation) -> Replay:
    """Retransmissions take their groups first, and the new blocks must fit beside them."""
    air = Air(instance)
    blocks, violations = _new_blocks(air, rows)
    slot, device, used, cqi, bits, midpoint_db = blocks
    capacity = air.capacity(slot, device, used, cqi)
    at_once = air.decodes(slot, device, capacity, midpoint_db)
    fates = _retransmit(instance, air, blocks, capacity, at_once)
    first_tries = np.column_stack([slot, device, slot, bits, at_once])
    repeats = np.array(fates.receptions, np.int64).reshape(-1, 5)
    receptions = np.vstack([first_tries, repeats])
    receptions = receptions[np.lexsort((receptions[:, 1], receptions[:, 0]))]

    uses = fates.repeated.astype(int)
    np.add.at(uses, slot, used)
    is_shared = np.count_nonzero(used & (uses[slot] > 1), axis=1)
    repeats_then = np.zeros((instance.slots, instance.devices), np.bool_)
    repeats_then[repeats[:, 0], repeats[:, 1]] = True
    violations += _breaches(
        blocks,
        (is_shared, "does not fit: another block has some of its RBs"),
        (repeats_then[slot, device], "comes in the same slot as its retransmission"),
        (_in_use(instance, blocks, fates) > instance.harq_slots, "finds no free HARQ process"),
    )
    return Replay(receptions, _delivered(instance, blocks, fates), violations, blocks)


def _breaches(blocks: Blocks, *rules: tuple[Array, str]) -> list[Violation]:
    found = sorted((k, cause) for is_wrong, cause in rules for k in np.flatnonzero(is_wrong))
    return [breach(blocks.slot[k], blocks.device[k], cause) for k, cause in found]


def _new_blocks(air: Air, rows: Allocation) -> tuple[Blocks, list[Violation]]:
    """A block is whole groups at one MCS."""
    size, groups, devices = air.carrier.group_size, air.carrier.groups, air.instance.devices
    keys = rows[:, 0] * devices + rows[:, 2]
    is_sent = np.bincount(keys) > 0
    (slot, device), block = np.divmod(is_sent.nonzero()[0], devices), (is_sent.cumsum() - 1)[keys]
    count = len(slot)
    # The RBs that fill no group count as one more, which can never be whole.
    uses = np.bincount(block * (groups + 1) * size + rows[:, 1], None, count * (groups + 1) * size)
    uses = uses.reshape(count, groups + 1, size)
    used = np.einsum("bgk->bg", uses) > 0
    is_whole = (uses == used[..., None]).reshape(count, (groups + 1) * size).all(axis=1)
    used[:, -2] |= used[:, -1]
    cqi = np.zeros(count, np.int64)
    cqi[block] = rows[:, 3] + 1
    used = used[:, :-1]
    shape = (air.instance.slot_kinds[slot], cqi, used.sum(axis=1))
    sizes = (air.carrier.block_bits[shape], air.carrier.midpoint_db[shape])
    blocks = Blocks(slot, device, used, cqi, *sizes)
    return blocks, _breaches(
        blocks,
        (~is_whole, f"does not have whole groups of {size} RBs, each once"),
        (np.bincount(block, cqi[block] != rows[:, 3] + 1, count), "has more than one MCS"),
        (slot < lte.AIR_SLOTS, f"is too early: none is on the air before slot {lte.AIR_SLOTS}"),
    )


def _retransmit(
    instance: OnlineInstance, air: Air, blocks: Blocks, capacity: Array, at_once: Array
) -> _Fates:
    """A block falls due ``harq_slots`` after it failed. Devices take turns to be served first."""
    groups, devices, downlink = blocks.used.shape[1], instance.devices, instance.downlink
    repeated = np.zeros((instance.slots, groups), np.bool_)
    lengths = air.carrier.lengths[instance.slot_kinds]
    fates = _Fates(at_once.copy(), blocks.slot.astype(float), [], repeated)
    capacity, used, tries = capacity.copy(), blocks.used.copy(), np.ones(len(capacity), int)
    falls_due: dict[int, list[int]] = defaultdict(list)

    def note_failures(failed: Array) -> None:
        for k in failed[tries[failed] < instance.harq_tries].tolist():
            falls_due[int(fates.last_slot[k]) + instance.harq_slots].append(k)
            fates.last_slot[k] = np.inf

    note_failures(np.flatnonzero(~at_once))
    owner, due = blocks.device.tolist(), list[int]()
    for slot in range(instance.slots):
        due += falls_due.pop(slot, ())
        if not due or not downlink[slot]:
            continue
        oldest, free, chosen = {owner[k]: k for k in reversed(due)}, list(range(groups)), []
        for device in sorted(oldest, key=lambda n: (n - slot + lte.AIR_SLOTS) % devices):
            had = used[k := oldest[device]].tolist()
            if (needed := sum(had)) <= len(free):
                by_wish = sorted(free, key=lambda group: not had[group])
                used[k], free = False, sorted(by_wish[needed:])
                used[k, by_wish[:needed]] = repeated[slot, by_wish[:needed]] = True
                chosen.append(k)
                due.remove(k)
        sent, now = np.array(chosen), np.full(len(chosen), slot)
        device, cqi = blocks.device[sent], blocks.cqi[sent]
        weight = lengths[slot] / lengths[blocks.slot[sent]]
        capacity[sent] += weight * air.capacity(now, device, used[sent], cqi)
        decoded = air.decodes(now, device, capacity[sent], blocks.midpoint_db[sent])
        fates.decoded[sent] = decoded
        fates.last_slot[sent], tries[sent] = slot, tries[sent] + 1
        fates.receptions.extend(
            zip(now, device, blocks.slot[sent], blocks.bits[sent], decoded, strict=True)
        )
        note_failures(sent[~decoded])
    return fates


def _in_use(instance: OnlineInstance, blocks: Blocks, fates: _Fates) -> Array:
    """For each block, how many earlier ones of its device the station is still busy with."""
    busy = np.zeros(len(blocks.slot), int)
    for n in range(instance.devices):
        own = blocks.device == n
        freed = np.sort(fates.last_slot[own] + instance.harq_slots)
        busy[own] = np.arange(own.sum()) - freed.searchsorted(blocks.slot[own], "right")
    return busy


def _delivered(instance: OnlineInstance, blocks: Blocks, fates: _Fates) -> Array:
    """A frame is delivered once its blocks are decoded, and all before are decoded or given up."""
    given_up = np.maximum(fates.last_slot, blocks.slot + lte.REORDERING_SLOTS)
    over = np.where(fates.decoded, fates.last_slot, given_up)
    delivered = np.full(len(instance.frames), -1)
    for n in range(instance.devices):
        own = blocks.device == n
        frame, first, last = pack(instance, n, blocks.slot[own], blocks.bits[own]).T
        lost = np.append(0, np.cumsum(~fates.decoded[own]))
        slot = np.maximum.accumulate(over[own])[last]
        came = (lost[last + 1] == lost[first]) & (slot < instance.slots)
        delivered[frame[came]] = slot[came]
    return delivered
