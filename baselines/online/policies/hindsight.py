"""``hindsight``: each device's least cost if it had the cell to itself and knew the future, summed.

It is a dynamic program over slots. A *label* is (bits dealt with, cost), where a frame is dealt
with once it is sent or dropped. More bits at no more cost is never worse, so a set of labels keeps
only those that no other beats. Such a *front* is sorted by falling bits, and so by falling cost.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, constant, inlined, lean_kernel, subroutine
from eadra_env.online.checker.air import Air, newest_report
from eadra_env.online.checker.station import idle_account, station_terms
from eadra_env.online.instance import ARRIVAL, BITS, DEADLINE, DEVICE, OnlineInstance, serving_order
from eadra_env.radio import lte
from eadra_env.radio.carrier import Carrier
from eadra_env.radio.slot_rate import most_per_slot

_DEALT, _COST = range(2)
_ROUNDING = 1e-11  # in receiving slots; costs that differ by less are sums of the same terms
# The rows of `_Fronts`. From `_ASLEEP` on, one for each state has those that may wake from it.
_NOTHING, _START, _SPARE, _READY, _RECENT, _ASLEEP = map(constant, range(6))


class _Work(NamedTuple):
    """What one device has to do."""

    capacity: Array  # of each slot
    ends: Array  # the bits of its first k frames
    arrived: Array  # so many frames, by each slot
    due: Array  # and the deadlines of so many have come
    penalty: float  # in receiving slots


class _Fronts(NamedTuple):
    """A front in each row."""

    labels: Array  # (rows, room, 2)
    sizes: Array


def hindsight(instance: OnlineInstance) -> float:
    """A bound in joules: each device of ``instance`` has the cell to itself, and foresees all.

    The station is charged for its beacons alone.
    """
    capacity = _most_bits(instance) * instance.downlink[:, None]
    frames, times = instance.frames[serving_order(instance.frames)], np.arange(instance.slots + 1)
    frames[:, ARRIVAL] += instance.air_slots
    if instance.radio_link.is_lossy:
        packets = -(-frames[:, BITS] // (8 * lte.PACKET_BYTES))
        frames[:, BITS] += 8 * lte.HEADER_BYTES * packets
    sleep = np.array(instance.sleep, float)
    is_free = (sleep[:, 0] <= instance.tail_power) & (sleep[:, 1] == 0) & (sleep[:, 2] <= 1)
    if instance.power.is_commanded and not is_free.any():  # a device may listen, if that costs less
        sleep = np.vstack([sleep, (instance.tail_power, 0, 0)])
    total_j, penalties_j = 0.0, instance.late_penalties_j
    for n, rx_energy_j in enumerate(instance.rx_energy_j.tolist()):
        queued = frames[frames[:, DEVICE] == n]
        ends = np.append(0.0, queued[:, BITS].cumsum())
        work = _Work(
            capacity[:, n].copy(),
            ends,
            queued[:, ARRIVAL].searchsorted(times, "right"),
            queued[:, DEADLINE].searchsorted(times, "right"),
            penalties_j[n] / rx_energy_j,
        )
        total_j += rx_energy_j * _least_cost(work, instance.tail_slots, instance.tail_power, sleep)
    if instance.power.is_commanded:
        total_j += station_terms(instance, idle_account(instance))["station_cost_j"]
    return float(f"{total_j:.12g}")  # rounded as the checker rounds


def _most_bits(instance: OnlineInstance) -> Array:
    """Shape (slots, N): the largest block that each slot allows. None of them fails."""
    slots, devices = np.ogrid[: instance.slots, : instance.devices]
    if not instance.radio_link.is_lossy:
        most = most_per_slot(instance, instance.gains, instance.bits).astype(float)
        return np.asarray(most[slots // instance.report_slots, devices])
    air, carrier, kinds = Air.of(instance), instance.carrier, instance.slot_kinds[slots]
    if instance.power.is_commanded:
        known = np.unique(kinds)
        each = [_decodable_bits(air, carrier, known, n) for n in range(instance.devices)]
        most = np.stack(each, axis=-1)[kinds, slots // instance.report_slots, devices]
    else:
        cqis = -np.sort(-air.cqis(np.arange(len(instance.gains))))
        sizes = carrier.block_bits[:, cqis, 1 + np.arange(carrier.groups)].max(axis=3)
        reports = np.maximum(newest_report(slots, devices), 0) // instance.report_slots
        most = sizes[kinds, reports, devices] - 8 * lte.RLC_BYTES
    # A retransmission can end a gap where no new block fits, so no slot has quite nothing.
    return np.asarray(np.maximum(most * (slots >= instance.air_slots), 1e-3))


def _decodable_bits(air: Air, carrier: Carrier, kinds: Array, n: int) -> Array:
    """Shape (kinds of slot, reports). After a sleep a report may be too high, and sets no limit.

    The channel does. A block is decoded once its tries' log(1 + SINR) add up to what it needs, so a
    slot is credited with its share of the best block, at the device's luckiest random number.
    """
    from scipy.special import ndtri

    snr = air.snr(slice(None), n).transpose(2, 0, 1).copy()
    luck_db = lte.SPREAD_DB * ndtri(float(air.draws[:, n].max()))
    needed = np.log1p(10 ** ((carrier.midpoint_db[kinds, 1:, 1:] - luck_db) / 10))
    needed *= carrier.lengths[kinds, None, None]  # by the kind of its first try's slot
    bits = carrier.block_bits[kinds, 1:, 1:] - 8.0 * lte.RLC_BYTES
    most, rbs = np.zeros((2, snr.shape[1])), carrier.group_size * np.arange(1, carrier.groups + 1)
    for k, beta in reversed(list(enumerate(carrier.beta.tolist()))):
        if not len(short := np.flatnonzero(most[kinds].min(axis=0) < bits[:, k].max())):
            break  # no block of this CQI or a lower one can be larger
        own = snr if len(short) == snr.shape[1] else snr.take(short, axis=1)
        by_group = np.sort(np.exp(np.maximum(own / -beta, -80)).sum(axis=0))
        capacity = np.log1p(-beta * np.log(by_group.cumsum(axis=1) / rbs)).T.copy()
        for kind in kinds:
            shares = np.minimum(capacity * (carrier.lengths[kind] / needed[:, k, :, None]), 1)
            found = (bits[:, k, :, None] * shares).max(axis=(0, 1))
            most[kind, short] = np.maximum(most[kind, short], found)
    return most


def _least_cost(work: _Work, tail_slots: int, tail_power: float, sleep: Array) -> float:
    """One device's, in receiving slots. If the fronts outgrow their room, it starts with more."""
    slots, tail_slots = len(work.capacity), min(tail_slots, len(work.capacity))
    kept = min(tail_slots + int(sleep[:, 2].max()), slots) + 2  # no slot looks back further
    rows = _ASLEEP + len(sleep) + tail_slots + 1 + kept
    for room in (64 * 4**more for more in count()):
        fronts = _Fronts(np.empty((rows, room, 2)), np.zeros(rows, np.int64))
        if (cost := _search(fronts, work, tail_slots, tail_power, sleep)) >= 0:
            break
    return cost


@lean_kernel
def _search(
    fronts: _Fronts, work: _Work, tail_slots: int, tail_power: float, sleep: Array
) -> float:
    """`_least_cost`, or -1 if it runs out of room.

    Merging a whole tail in every slot would take slots x tail_slots. So time is cut into spans of a
    tail's length. `_RECENT` has those that received in this span, and row ``earlier + k`` those of
    the last span that are still in their tail k slots into this one.
    """
    earlier, sizes = _ASLEEP + len(sleep), fronts.sizes
    awake = earlier + tail_slots + 1  # row awake + t % kept: those that received in slot t - 1
    kept = len(sizes) - awake
    fronts.labels[_START, 0, _DEALT], fronts.labels[_START, 0, _COST], sizes[_START] = 0, 0, 1
    for t in range(len(work.capacity) + 1):
        into, fits = t % (tail_slots + 1), True
        if into == 0:
            sizes[_RECENT] = 0
            for k in range(min(tail_slots, t), 0, -1):
                gap = tail_slots + 1 - k
                older, extra = awake + (t - gap) % kept, gap * tail_power
                fits &= _merge(fronts, work, t, earlier + k - 1, earlier + k, 0.0, older, extra)
        fits &= _merge(fronts, work, t, _RECENT, _RECENT, tail_power, awake + t % kept, 0.0)
        others = earlier + into if t else _START
        fits &= _merge(fronts, work, t, _READY, _RECENT, 0.0, others, into * tail_power)
        for s in range(len(sleep)):
            power, transition, least = sleep[s, 0], sleep[s, 1], max(int(sleep[s, 2]), 1)
            entry, fell_asleep = transition + power * least, t - least - tail_slots
            source = _START if t == least else _NOTHING  # there is no tail before a first reception
            if fell_asleep > 0:
                source, entry = awake + fell_asleep % kept, entry + tail_slots * tail_power
            fits &= _merge(fronts, work, t, _ASLEEP + s, _ASLEEP + s, power, source, entry)
            fits &= _merge(fronts, work, t, _READY, _READY, 0.0, _ASLEEP + s, 0.0)
        if not fits:
            return -1.0
        if t < len(work.capacity):
            _receive(fronts, work, t, awake + (t + 1) % kept)
    return float(fronts.labels[_READY, sizes[_READY] - 1, _COST])


@subroutine
def _merge(
    fronts: _Fronts, work: _Work, t: int, target: int, a: int, more_a: float, b: int, more_b: float
) -> bool:
    """Fill a row with the best of two, each after idling until slot ``t`` at so much more cost.

    Returns whether there was room.
    """
    one, other, merged = fronts.labels[a], fronts.labels[b], fronts.labels[_SPARE]
    i, j, size, i_end, j_end = 0, 0, ZERO, fronts.sizes[a], fronts.sizes[b]
    if i_end + j_end > len(merged):
        return False
    due = work.due[t]
    while i < i_end or j < j_end:
        if j == j_end or (i < i_end and one[i, _DEALT] >= other[j, _DEALT]):
            dealt, cost, i = one[i, _DEALT], one[i, _COST] + more_a, i + 1
        else:
            dealt, cost, j = other[j, _DEALT], other[j, _COST] + more_b, j + 1
        if dealt < work.ends[due]:  # the frames that are due by now, and not finished, are dropped
            finished = due - 1
            while work.ends[finished] > dealt:
                finished -= 1
            dealt, cost = work.ends[due], cost + work.penalty * (due - finished)
        size = _keep(merged, size, dealt, cost)
    for k in range(size):
        fronts.labels[target, k, _DEALT] = merged[k, _DEALT]
        fronts.labels[target, k, _COST] = merged[k, _COST]
    fronts.sizes[target] = size
    return True


@inlined
def _receive(fronts: _Fronts, work: _Work, t: int, target: int) -> None:
    """Those that are ready, after a reception. One with no data may pay, by ending a gap."""
    ready, size = fronts.labels[_READY], ZERO
    for i in range(fronts.sizes[_READY] if work.capacity[t] > 0 else 0):
        dealt = min(ready[i, _DEALT] + work.capacity[t], work.ends[work.arrived[t]])
        size = _keep(fronts.labels[target], size, dealt, ready[i, _COST] + 1)
    fronts.sizes[target] = size


@inlined
def _keep(front: Array, size: int, dealt: float, cost: float) -> int:
    """Add a label with no more bits than the last, if it is cheaper. Returns the front's size."""
    if size and cost >= front[size - 1, _COST] - _ROUNDING:
        return size
    if size and dealt == front[size - 1, _DEALT]:
        size -= 1
    front[size, _DEALT], front[size, _COST] = dealt, cost
    return size + 1
