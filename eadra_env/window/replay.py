"""Turning an allocation into actions, so that any policy can be played step by step."""

from itertools import groupby

import numpy as np

from eadra_env.core.allocation import as_allocation
from eadra_env.core.errors import InputError
from eadra_env.window.checker import check
from eadra_env.window.instance import Instance
from eadra_env.window.relaxation import RelaxedAllocation


def to_actions(instance: Instance, allocation: object, *, grid: bool = False) -> list[int]:
    """The legal actions of a whole episode. It ends as soon as every demand is met.

    Args:
        instance: One window.
        allocation: What to play: rows ``[slot, subchannel, device, mcs]``.
        grid: If so, they are for ``DownlinkGrid-v0``, and give exactly these rows. Otherwise each
            device keeps its slots and MCSs, but may get better subchannels, and RBs for a device
            that is already satisfied are dropped.
    """
    if isinstance(allocation, RelaxedAllocation):
        raise InputError("a relaxation has no MCSs, so it cannot be played in an environment")
    for violation in check(instance, allocation).violations:
        if violation.constraint != "demand":
            raise InputError(f"the allocation cannot be played: it breaks {violation.message}")
    schemes = len(instance.mcs)
    close = instance.devices * schemes * (instance.subchannels if grid else 1)
    rows = sorted(as_allocation(allocation).tolist(), key=lambda row: row[0])
    by_slot = {slot: [row[1:] for row in group] for slot, group in groupby(rows, lambda r: r[0])}

    remaining_bps = instance.demand_bps.tolist()
    unmet = sum(rate > 0 for rate in remaining_bps)
    actions: list[int] = []
    for slot in range(instance.slots):
        blocks = by_slot.get(slot, [])
        for c, n, m in blocks if grid else _in_picking_order(instance, blocks, remaining_bps):
            actions.append(
                (n * instance.subchannels + c) * schemes + m if grid else n * schemes + m
            )
            unmet -= 0 < remaining_bps[n] <= instance.mcs[m].rate_bps
            remaining_bps[n] -= instance.mcs[m].rate_bps
            if unmet == 0:
                return actions
        actions.append(close)
        if unmet == 0:
            break
    return actions


def _in_picking_order(
    instance: Instance, blocks: list[list[int]], remaining_bps: list[int]
) -> list[list[int]]:
    """Order one slot's RBs so that each owner's best free subchannel is no worse than its own.

    This is the top trading cycle: each RB points at the holder of its owner's favourite free
    subchannel. An RB that points at nobody can pick; so can all the RBs of a cycle, by trading.
    """
    needed = set()
    due_bps: dict[int, int] = {}
    for c, n, m in sorted(blocks, key=lambda block: -block[2]):  # then none kept is redundant
        if due_bps.setdefault(n, remaining_bps[n]) > 0:
            due_bps[n] -= instance.mcs[m].rate_bps
            needed.add(c)
    holder = {block[0]: block for block in blocks if block[0] in needed}
    free = np.ones(instance.subchannels, dtype=bool)
    picked = []
    while holder:
        path = [next(iter(holder))]
        while True:
            favourite = int(np.where(free, instance.gains[holder[path[-1]][1]], -1).argmax())
            if favourite not in holder or favourite in path:
                break
            path.append(favourite)
        traders = path[path.index(favourite) :] if favourite in path else path[-1:]
        for held, wanted in zip(traders, [*traders[1:], favourite], strict=True):
            picked.append([wanted, *holder.pop(held)[1:]])
            free[wanted] = False
    return picked
