"""The station's side of a grant. The lte and nr links and ns-3 all make theirs with this code.

No choice here rests on a gain. It works from the CQIs that the link has handed it.
"""

from typing import NamedTuple, Self

import numpy as np

from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, constant, inlined, lean_kernel, record, subroutine
from eadra_env.online.engine.state import BITS, State, new_arrays
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.link import reports
from eadra_env.online.link.reports import Reports
from eadra_env.radio.carrier import FULL, Carrier
from eadra_env.radio.lte import HEADER_BYTES, LEAST_PACKET_BYTES, PACKET_BYTES, RLC_BYTES

_ALL_BITS = constant(1 << 62)
_QUEUED_PACKET_BYTES = PACKET_BYTES + HEADER_BYTES + RLC_BYTES
_GRANTED = record([("slot", "i4"), ("n", "i2"), ("group", "i1"), ("cqi", "i1")])


class Station(NamedTuple):
    """What it knows of the channel, and what it has granted. A band has G groups of RBs."""

    group_size: int
    block_bytes: Array  # (2, 16, G + 1) see `Carrier.block_bits`
    slot_kinds: Array  # (slots,) of the slot on the air that each decision is for
    reports: Reports
    cqis: Array  # (B, N, G) that it goes by
    ranked: Array  # (B, N, G) the groups, by falling CQI
    granted: Array  # (B, slots * G) _GRANTED, in the order of the grants

    @classmethod
    def new(cls, template: OnlineInstance, size: int, carrier: Carrier) -> Self:
        """For ``size`` episodes that are shaped like ``template``."""
        each = ((template.devices, carrier.groups), np.int8)
        arrays = new_arrays(size, each, each, ((template.slots * carrier.groups,), _GRANTED))
        kinds = np.roll(template.slot_kinds, -template.air_slots)
        heard = Reports.new(template, size, carrier.groups)
        return cls(carrier.group_size, carrier.block_bits // 8, kinds, heard, *arrays)

    def allocation(self, state: State, e: int) -> Allocation:
        """A row for each RB of each new block, in the slot of its first try on the air."""
        granted, size = self.granted[e, : state.episode["blocks"][e]], self.group_size
        _write_rows(granted, size, rows := np.empty((len(granted) * size, 4), np.int64))
        return rows


@lean_kernel
def _write_rows(granted: Array, size: int, rows: Array) -> None:
    for i in range(len(granted)):
        one = granted[i]
        for k in range(size):
            row = rows[i * size + k]
            row[0], row[1], row[2], row[3] = one.slot, one.group * size + k, one.n, one.cqi - 1


def queued_bits(bits: Array) -> Array:
    """What frames of these sizes add to a queue, with their packets' headers."""
    whole, rest = np.divmod(-(-bits // 8), PACKET_BYTES)
    last = (np.maximum(rest, LEAST_PACKET_BYTES) + HEADER_BYTES + RLC_BYTES) * (rest > 0)
    return np.asarray(8 * (whole * _QUEUED_PACKET_BYTES + last))


@inlined
def begin(station: Station, state: State, e: int) -> None:
    """An episode begins."""
    groups = state.taken.shape[1]
    state.episode[e].top_rate = 8 * station.block_bytes[FULL, -1, -1] // groups * groups
    reports.begin(station.reports, state, e)


@inlined
def weigh(station: Station, state: State, e: int, n: int, has_changed: bool) -> bool:
    """As a slot opens, and what the device has ``said`` may have changed. See `Link.listen`."""
    source, doubt = station.reports.sources[e, n], reports.doubt_of(station.reports, state, e, n)
    is_back = doubt < source.doubt
    if has_changed or doubt != source.doubt:
        source.doubt, source.bits = doubt, -1
        reports.trust(station.reports, e, n, station.cqis[e, n])
        _rank(station, state, e, n)
    return bool(is_back)


@inlined
def _rank(station: Station, state: State, e: int, n: int) -> None:
    """A group's place is the number that are better, or as good and earlier."""
    cqis, ranked = station.cqis[e, n], station.ranked[e, n]
    for g in range(len(cqis)):
        state.reported[e, n, g], place = 8 * station.block_bytes[FULL, cqis[g], 1], 0
        for other in range(len(cqis)):
            place += cqis[other] + (other < g) > cqis[g]
        ranked[place] = g


@inlined
def note_failures(state: State, e: int, n: int, waiting: int, repeated: int) -> None:
    """As a slot opens: so many of a device's blocks have failed, and one may be sent again now.

    That one was first decided in slot ``repeated``, which is -1 if there is none.
    """
    device = state.device[e, n]
    device.has_failed = waiting > device.failed_blocks - device.repeats
    device.failed_blocks, device.repeats = waiting, repeated >= 0
    if device.repeats:
        device.repeated_slot = repeated + state.episode[e].air_slots
        device.sent_slot = state.episode[e].slot


@inlined
def slot_kind(station: Station, state: State, e: int) -> int:
    """Of the slot that is being decided."""
    return int(station.slot_kinds[state.episode[e].slot])


@inlined
def most_bits(station: Station, state: State, e: int, n: int, kind: int) -> float:
    """That the free groups can carry to a device, in a slot of that kind."""
    cqis, ranked, sizes = station.cqis[e, n], station.ranked[e, n], station.block_bytes[kind]
    return float(_block(cqis, ranked, sizes, state.taken[e], _ALL_BITS)[2])


@inlined
def whole_slot_bits(station: Station, state: State, e: int, n: int) -> float:
    """`most_bits` of a full slot, as it opens. It is kept while the CQIs stay as they are."""
    source = station.reports.sources[e, n]
    if source.bits < 0:
        source.bits = most_bits(station, state, e, n, FULL)
    return float(source.bits)


@inlined
def grant(station: Station, state: State, e: int, n: int) -> tuple[int, int, int]:
    """Choose a new block's groups, and take them. Returns what `_block` does."""
    episode, wanted = state.episode[e], state.device[e, n].queued_bits
    cqis, sizes = station.cqis[e, n], station.block_bytes[slot_kind(station, state, e)]
    groups, cqi, bits = _block(cqis, station.ranked[e, n], sizes, state.taken[e], wanted)
    take(state, e, groups)
    for g in range(state.taken.shape[1]):
        if groups >> g & 1:
            row = station.granted[e, episode.blocks]
            row.slot, row.n, row.group, row.cqi = episode.slot + episode.air_slots, n, g, cqi
            episode.blocks += 1
    return groups, cqi, bits


@inlined
def take(state: State, e: int, groups: int) -> None:
    """Mark groups, which are given as bits, as used in this slot."""
    episode, taken, free = state.episode[e], state.taken[e], 0
    for g in range(len(taken)):
        taken[g] |= bool(groups >> g & 1)
        free += not taken[g]
    episode.power_left = episode.band_left = free / len(taken)  # all groups have the same power


@inlined
def packed_bits(state: State, e: int, n: int, bits: int) -> int:
    """How much of a device's queue a block takes, if it has room for ``bits``.

    The queue allows two bytes for each packet's end. In a block the ends take 12 bits each, and
    the last takes none (3GPP TS 36.322, 6.2.1.3).
    """
    device, room, packed, ends = state.device[e, n], bits // 8, 0, 0
    f, place = device.head, device.head_sent // 8
    while f < device.arrived:
        size = state.frames[e, f, BITS] // 8
        rest = min(_QUEUED_PACKET_BYTES - place % _QUEUED_PACKET_BYTES, size - place)
        if rest - RLC_BYTES > room:
            return int(8 * (packed + room))
        packed, room = packed + rest, room - (rest - RLC_BYTES)
        if room <= RLC_BYTES:
            break
        room, ends = room - (RLC_BYTES - ends % 2), ends + 1
        f, place = (f, place + rest) if place + rest < size else (f + 1, 0)
    return int(8 * packed)


@subroutine
def _block(
    cqis: Array, ranked: Array, block_bytes: Array, taken: Array, wanted: int
) -> tuple[int, int, int]:
    """The fewest free groups that carry ``wanted`` bits, or else those that carry most.

    A block has one MCS. As in ns-3's own schedulers, it is that of the worst CQI among its groups.
    Returns the groups as bits, that CQI, and the bits that the block has room for.
    """
    groups, count, best_groups, best_cqi, best_bits = ZERO, 0, ZERO, ZERO, ZERO
    for g in ranked:
        if best_bits >= wanted:
            break
        if not taken[g]:
            groups, count = groups | 1 << int(g), count + 1
            bits = 8 * (block_bytes[cqis[g], count] - RLC_BYTES)
            if bits > best_bits:
                best_groups, best_cqi, best_bits = groups, cqis[g], bits
    return int(best_groups), int(best_cqi), int(best_bits)
