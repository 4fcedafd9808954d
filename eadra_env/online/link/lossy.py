"""The lte and the nr link: old reports, failed blocks, HARQ, and delivery in order."""

from typing import NamedTuple, Self

from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, inlined, record
from eadra_env.online.engine import queues
from eadra_env.online.engine.state import BITS, DEADLINE, IS_LOST, State, new_arrays
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.link import channel, reports, station
from eadra_env.online.link.channel import Channel
from eadra_env.online.link.station import Station
from eadra_env.online.scenario import Draw
from eadra_env.radio.lte import REORDERING_SLOTS

_IDLE, _SENT, _FAILED = range(3)  # a HARQ process, as the station sees it
_PROCESS = record(
    [
        ("status", "i8"),
        ("first_slot", "i8"),  # in which its first try was decided
        ("slot", "i8"),  # and its latest
        ("tries", "i8"),
        ("groups", "i8"),  # a bit for each
        ("cqi", "i8"),
        ("kind", "i8"),  # of its first try's slot
        ("midpoint_db", "f8"),
        ("first_frame", "i8"),  # that it has bits of
        ("last_frame", "i8"),
        # What only the device knows, until the station gets its answer.
        ("combined", "f8"),  # the effective SINR of all its tries
        ("is_over", "i8"),  # decoded, or lost for good
    ]
)
_RECEIVER = record(
    [
        ("busy", "i8"),  # its processes in use
        ("next_due", "i8"),  # its first frame that is not yet known to be late or in time
        ("due_slot", "i8"),  # that frame's deadline is no earlier
    ]
)


class LossyLink(NamedTuple):
    """A `Link` on the instance's `Carrier`. ``docs/link.md`` describes it."""

    station: Station
    channel: Channel
    harq_slots: int
    harq_tries: int
    drop_late: bool
    processes: Array  # (B, N, harq_slots + 1) _PROCESS
    receivers: Array  # (B, N) _RECEIVER

    @staticmethod
    def groups(template: OnlineInstance) -> int:
        return template.carrier.groups

    @classmethod
    def new(cls, template: OnlineInstance, size: int, threads: int) -> Self:
        carrier = template.carrier
        air, granting = Channel.new(template, size, carrier), Station.new(template, size, carrier)
        processes = ((template.devices, template.harq_slots + 1), _PROCESS)
        arrays = new_arrays(size, processes, ((template.devices,), _RECEIVER))
        rules = template.harq_slots, template.harq_tries, template.drop_late
        return cls(granting, air, *rules, *arrays)

    def load(self, state: State, e: int, draw: Draw | OnlineInstance) -> Self:
        frames = state.frames[e, : len(draw.frames)]
        frames[:, BITS] = station.queued_bits(frames[:, BITS])
        return self._replace(channel=self.channel.load(e, draw.gains, draw.error_seed))

    def allocation(self, state: State, e: int) -> Allocation:
        return self.station.allocation(state, e)

    def start(self, state: State, e: int) -> None:
        station.begin(self.station, state, e)
        state.frames[e, :, IS_LOST] = 0
        for n in range(state.device.shape[1]):
            receiver = self.receivers[e, n]
            receiver.busy, receiver.next_due, receiver.due_slot = 0, state.device[e, n].first, 0
            for process in self.processes[e, n]:
                process.status = _IDLE

    def listen(self, state: State, e: int, n: int) -> bool:
        heard = self.station.reports
        is_news = reports.arrives(heard, state, e, n) and reports.is_news(heard, state, e, n)
        if is_news:
            report, size = heard.sources[e, n].gains, self.station.group_size
            channel.measure(self.channel, e, report, n, size, heard.said[e, n])
            reports.remember(heard, e, n)
        return station.weigh(self.station, state, e, n, is_news)

    def report(self, state: State, e: int, n: int) -> float:
        return station.whole_slot_bits(self.station, state, e, n)

    def open_slot(self, state: State, e: int) -> None:
        slot, devices = state.episode[e].slot, state.device.shape[1]
        n = slot % devices  # no device is always the last to get room for a retransmission
        for _ in range(devices):
            if self.drop_late:
                dropped = queues.drop(state, e, n, slot + state.episode[e].air_slots)
                head = state.device[e, n].head
                state.frames[e, head - dropped : head, IS_LOST] = 1
            if self.receivers[e, n].busy:
                _follow_answers(self, state, e, n)
            n = n + 1 if n + 1 < devices else 0

    def offer(self, state: State, e: int, n: int) -> float:
        if not state.episode[e].band_left or self.receivers[e, n].busy >= self.processes.shape[2]:
            return 0.0
        kind = station.slot_kind(self.station, state, e)
        return station.most_bits(self.station, state, e, n, kind)

    def send(self, state: State, e: int, n: int) -> int:
        device, k = state.device[e, n], 0
        while self.processes[e, n, k].status != _IDLE:
            k += 1
        process, before = self.processes[e, n, k], state.episode[e].blocks
        process.groups, process.cqi, room = station.grant(self.station, state, e, n)
        process.kind = station.slot_kind(self.station, state, e)
        count = state.episode[e].blocks - before
        process.midpoint_db = self.channel.midpoint_db[process.kind, process.cqi, count]
        bits = station.packed_bits(state, e, n, room)
        process.status, process.tries, process.combined, process.is_over = _SENT, 1, 0.0, False
        process.first_slot = process.slot = state.episode[e].slot
        process.first_frame = process.last_frame = device.head
        beyond = device.head_sent + bits - state.frames[e, device.head, BITS]
        while beyond > 0:
            process.last_frame += 1
            beyond -= state.frames[e, process.last_frame, BITS]
        self.receivers[e, n].busy += 1
        return bits

    def close_slot(self, state: State, e: int) -> bool:
        decided = state.episode[e].slot - state.episode[e].air_slots
        for n in range(state.device.shape[1]):
            for k in range(self.processes.shape[2] if self.receivers[e, n].busy else 0):
                process = self.processes[e, n, k]
                if process.status == _SENT and process.slot == decided:
                    _receive(self, state, e, n, k)
            if self.receivers[e, n].due_slot <= state.episode[e].slot + 1:
                _count_late(self, state, e, n)
        return True


@inlined
def _follow_answers(link: LossyLink, state: State, e: int, n: int) -> None:
    """Take in a device's answers, and send again its block that has waited longest."""
    processes, slot, waiting, oldest = link.processes[e, n], state.episode[e].slot, ZERO, -1
    for k in range(len(processes)):
        process = processes[k]
        if process.status == _SENT and slot - process.slot >= link.harq_slots:
            process.status = _IDLE if process.is_over else _FAILED
            link.receivers[e, n].busy -= process.is_over
        if process.status == _FAILED:
            waiting += 1
            oldest = k if oldest < 0 or process.slot < processes[oldest].slot else oldest
    can_repeat = waiting > 0 and state.episode[e].is_open
    groups = _room_for(state.taken[e], processes[oldest].groups) if can_repeat else ZERO
    if groups:
        station.take(state, e, groups)
        process = processes[oldest]
        process.status, process.slot, process.groups = _SENT, slot, groups
        process.tries += 1
    station.note_failures(state, e, n, waiting, processes[oldest].first_slot if groups else -1)


@inlined
def _room_for(taken: Array, before: int) -> int:
    """The groups that a block had, where they are free, and else the first free ones; or none."""
    groups, missing = ZERO, 0
    for g in range(len(taken)):
        if before >> g & 1:
            groups, missing = (groups, missing + 1) if taken[g] else (groups | 1 << g, missing)
    for g in range(len(taken)):
        if missing and not taken[g] and not groups >> g & 1:
            groups, missing = groups | 1 << g, missing - 1
    return ZERO if missing else groups


@inlined
def _receive(link: LossyLink, state: State, e: int, n: int, k: int) -> None:
    """A block is on the air. If it is lost for good, so are its frames and those it delays."""
    process, device, size = link.processes[e, n, k], state.device[e, n], link.station.group_size
    device.has_received = 1
    snr = channel.effective_snr(link.channel, state, e, n, process.groups, size, process.cqi)
    lengths = link.channel.lengths
    weight = lengths[link.station.slot_kinds[process.slot]] / lengths[process.kind]
    process.combined += (snr if weight == 1 else (1 + snr) ** weight - 1) * (1 + process.combined)
    process.is_over = channel.decodes(
        link.channel, state, e, n, process.combined, process.midpoint_db
    )
    if process.is_over:
        device.decoded_slot = state.episode[e].slot
    elif process.tries == link.harq_tries:
        process.is_over, f = True, process.first_frame
        given_up = process.first_slot + state.episode[e].air_slots + REORDERING_SLOTS
        while f < device.end and (
            f <= process.last_frame or state.frames[e, f, DEADLINE] <= given_up
        ):
            state.frames[e, f, IS_LOST], f = 1, f + 1


@inlined
def _count_late(link: LossyLink, state: State, e: int, n: int) -> None:
    """Of the frames whose last slot this is. Each needs its own blocks, and all before them."""
    device, receiver, slot = state.device[e, n], link.receivers[e, n], state.episode[e].slot
    receiver.due_slot = state.episode[e].slots + 1
    for f in range(receiver.next_due, device.end):
        if state.frames[e, f, DEADLINE] > slot + 1:
            receiver.due_slot = state.frames[e, f, DEADLINE]
            break
        is_late = f >= device.head or state.frames[e, f, IS_LOST] > 0
        for k in range(link.processes.shape[2] if receiver.busy else 0):
            process = link.processes[e, n, k]
            is_late |= process.status != _IDLE and not process.is_over and process.first_frame <= f
        device.turned_late += is_late
        receiver.next_due += 1
