"""``hindsight``: each device's least cost if it had the cell to itself and knew the future, summed.

It is a dynamic program over slots. A *label* is (bits dealt with, cost), where a frame is dealt
with once it is sent or dropped. More bits at no more cost is never worse, so a set of labels keeps
only those that no other beats. Such a *front* is sorted by falling bits, and so by falling cost.
"""

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, kernel
from eadra_env.online.checker.air import Air
from eadra_env.online.checker.station import idle_account, station_terms
from eadra_env.online.instance import ARRIVAL, BITS, DEADLINE, DEVICE, OnlineInstance, serving_order
from eadra_env.radio import lte
from eadra_env.radio.slot_rate import most_per_slot

_DEALT, _COST = range(2)
_ROUNDING = 1e-11  # in receiving slots; costs that differ by less are sums of the same terms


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
    if instance.power.is_commanded:  # a device may listen, where that costs less
        sleep = np.vstack([sleep, (instance.tail_power, 0, 0)])
    total_j, penalties_j = 0.0, instance.late_penalties_j
    for n, rx_energy_j in enumerate(instance.rx_energy_j.tolist()):
        queued = frames[frames[:, DEVICE] == n]
        ends = np.append(0.0, queued[:, BITS].cumsum())
        total_j += rx_energy_j * _least_cost(
            capacity[:, n].copy(),
            ends,
            queued[:, ARRIVAL].searchsorted(times, "right"),
            queued[:, DEADLINE].searchsorted(times, "right"),
            penalties_j[n] / rx_energy_j,
            instance.tail_slots,
            instance.tail_power,
            sleep,
        )
    if instance.power.is_commanded:
        total_j += station_terms(instance, idle_account(instance))["station_cost_j"]
    return float(f"{total_j:.12g}")  # rounded as the checker rounds


def _most_bits(instance: OnlineInstance) -> Array:
    """Shape (slots, N): the largest block that each slot allows. None of them fails."""
    slots, devices = np.ogrid[: instance.slots, : instance.devices]
    if not instance.radio_link.is_lossy:
        most = most_per_slot(instance, instance.gains, instance.bits).astype(float)
        return np.asarray(most[slots // instance.report_slots, devices])
    air, kinds = Air(instance), instance.slot_kinds[slots]
    if instance.power.is_commanded:
        most = _decodable_bits(air)[kinds, slots // instance.report_slots, devices]
    else:
        sizes = air.carrier.block_bits[:, -np.sort(-air.cqis()), 1 + np.arange(air.carrier.groups)]
        most = sizes.max(axis=3)[kinds, air.gains_at(air.measured(slots, devices)), devices]
        most = most - 8 * lte.RLC_BYTES
    # A retransmission can end a gap where no new block fits, so no slot has quite nothing.
    return np.asarray(np.maximum(most * (slots >= instance.air_slots), 1e-3))


def _decodable_bits(air: Air) -> Array:
    """Shape (kinds of slot, reports, N). After a sleep a report may be too high, and sets no limit.

    The channel does. A block is decoded once its tries' log(1 + SINR) add up to what it needs, so a
    slot is credited with its share of the best block, at the device's luckiest random number.
    """
    from scipy.special import ndtri

    carrier, snr = air.carrier, air.snr().astype(np.float32)
    luck_db = lte.SPREAD_DB * ndtri(air.draws.max(axis=0).astype(float))[:, None]
    most, lengths = np.zeros((2, *snr.shape[:2])), carrier.lengths[:, None, None, None]
    rbs = carrier.group_size * np.arange(1, carrier.groups + 1)
    for cqi, beta in enumerate(carrier.beta.tolist(), 1):
        by_group = np.sort(np.einsum("rngk->rng", np.exp(np.maximum(snr / -beta, -80))))
        capacity = np.log1p(-beta * np.log(by_group.cumsum(axis=2) / rbs))
        for first in np.unique(air.instance.slot_kinds):  # the kind of its first try's slot
            needed = np.log1p(10 ** ((carrier.midpoint_db[first, cqi, 1:] - luck_db) / 10))
            shares = np.minimum(capacity / needed * (lengths / lengths[first]), 1)
            bits = carrier.block_bits[first, cqi, 1:] - 8 * lte.RLC_BYTES
            most = np.maximum(most, (bits * shares).max(axis=3))
    return most


@kernel
def _least_cost(
    capacity: Array,
    ends: Array,
    arrived: Array,
    due: Array,
    penalty: float,
    tail_slots: int,
    tail_power: float,
    sleep: Array,
) -> float:
    """One device's, in receiving slots.

    ``ends[k]`` is the bits of its first k frames. By slot t, ``arrived[t]`` have arrived, and the
    deadlines of ``due[t]`` have come.
    """
    slots, nothing, start = len(capacity), np.empty((0, 2)), np.zeros((1, 2))
    awake = [nothing]  # awake[t]: those that received in slot t - 1
    asleep = [nothing for _ in sleep]  # those that have slept long enough in each state to wake
    # Merging a whole tail in every slot would take slots x tail_slots. So time is cut into spans
    # of a tail's length. `recent` has those that received in this span, and earlier[k] those of
    # the last span that are still in their tail k slots into this one.
    recent, earlier = nothing, [nothing for _ in range(min(tail_slots, slots) + 1)]
    longest = int(np.max(sleep[:, 2]))
    for t in range(slots + 1):
        into = t % (tail_slots + 1)
        if into == 0:
            recent = front = nothing
            for k in range(min(tail_slots, t), 0, -1):
                gap = tail_slots + 1 - k
                front = _merged(
                    front, _aged(awake[t - gap], gap * tail_power, ends, due[t], penalty)
                )
                earlier[k - 1] = front
        recent = _aged(recent, tail_power, ends, due[t], penalty)
        recent = _merged(recent, _aged(awake[t], 0.0, ends, due[t], penalty))
        ready = _merged(recent, _aged(earlier[into], into * tail_power, ends, due[t], penalty))
        ready = start if t == 0 else ready
        for s in range(len(sleep)):
            power, transition, least = sleep[s, 0], sleep[s, 1], max(int(sleep[s, 2]), 1)
            entry, fell_asleep = transition + power * least, t - least - tail_slots
            front = _aged(asleep[s], power, ends, due[t], penalty)
            if t == least:  # there is no tail before the first reception
                front = _merged(front, _aged(start, entry, ends, due[t], penalty))
            if fell_asleep > 0:
                entry += tail_slots * tail_power
                front = _merged(front, _aged(awake[fell_asleep], entry, ends, due[t], penalty))
            asleep[s], ready = front, _merged(ready, front)
        if t == slots:
            return float(ready[-1, _COST])
        awake.append(_received(ready, capacity[t], ends[arrived[t]]))
        if t > tail_slots + longest + 1:  # no later slot looks back so far
            awake[t - tail_slots - longest - 1] = nothing
    return np.inf


@kernel
def _aged(front: Array, extra: float, ends: Array, due: int, penalty: float) -> Array:
    """The front after idling, which costs ``extra``, until the first ``due`` frames are over."""
    aged, count = np.empty_like(front), 0
    for i in range(len(front)):
        dealt, cost = front[i, _DEALT], front[i, _COST] + extra
        if dealt < ends[due]:
            finished = np.searchsorted(ends, dealt, side="right") - 1
            dealt, cost = ends[due], cost + penalty * (due - finished)
        count = _keep(aged, count, dealt, cost)
    return aged[:count]


@kernel
def _received(front: Array, capacity: float, arrived_bits: float) -> Array:
    """The front after a reception. One that carries no data may still pay, by ending a gap."""
    received, count = np.empty_like(front), 0
    for i in range(len(front) if capacity > 0 else 0):
        dealt = min(front[i, _DEALT] + capacity, arrived_bits)
        count = _keep(received, count, dealt, front[i, _COST] + 1)
    return received[:count]


@kernel
def _merged(one: Array, other: Array) -> Array:
    if len(one) == 0 or len(other) == 0:
        return other if len(one) == 0 else one
    merged, count, i, j = np.empty((len(one) + len(other), 2)), 0, 0, 0
    while i < len(one) or j < len(other):
        if j == len(other) or (i < len(one) and one[i, _DEALT] >= other[j, _DEALT]):
            count, i = _keep(merged, count, one[i, _DEALT], one[i, _COST]), i + 1
        else:
            count, j = _keep(merged, count, other[j, _DEALT], other[j, _COST]), j + 1
    return merged[:count]


@inlined
def _keep(front: Array, count: int, dealt: float, cost: float) -> int:
    """Add a label with no more bits than the last, if it is cheaper. Returns the front's size."""
    if count and cost >= front[count - 1, _COST] - _ROUNDING:
        return count
    if count and dealt == front[count - 1, _DEALT]:
        count -= 1
    front[count, _DEALT], front[count, _COST] = dealt, cost
    return count + 1
