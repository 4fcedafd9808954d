"""ns-3 as a link of the slot loop. Grants are made by the twin's code, and ns-3 plays them."""

from typing import NamedTuple, Self

import numpy as np

from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, record
from eadra_env.online.engine import queues
from eadra_env.online.engine.quantities import planning_rate
from eadra_env.online.engine.state import BITS, DEADLINE, State
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.link import station
from eadra_env.online.link.station import Station
from eadra_env.online.scenario import Draw
from eadra_env.radio.carrier import FULL
from eadra_env.radio.lte import LEAST_PACKET_BYTES, REPORT_AGE_SLOTS, carrier

QUEUED_BYTES, REPEATS, HAS_PROCESS, FAILED, FIRST_CQI = range(5)  # the columns of `Ns3Link.ues`
_LEAST_SLOTS, _MOST_SLOTS = 2, 100  # by which an overdue frame is shown to be due
_TTI = record(
    [
        ("repeated_groups", "i8"),  # a bit for each that a retransmission uses
        ("grants", "i8"),  # made so far
        ("is_over", "i8"),  # ns-3 has played them
        ("has_aids", "i8"),  # the user asked for them, for a policy that knows no overdue frames
    ]
)


class Ns3Link(NamedTuple):
    """A `Link` for one episode. Its arrays are the messages that `Ns3Batch` carries to and fro."""

    station: Station
    tti: Array  # (1,) _TTI
    ues: Array  # (N, FIRST_CQI + G) what the eNB knows of each
    grants: Array  # (N, 3) rows of device, groups as bits, CQI

    @staticmethod
    def groups(template: OnlineInstance) -> int:
        return carrier(template.subchannels).groups

    @classmethod
    def new(cls, template: OnlineInstance, size: int, threads: int) -> Self:
        return cls(
            Station.new(template, 1, carrier(template.subchannels)),
            np.zeros(1, _TTI),
            np.zeros((template.devices, FIRST_CQI + cls.groups(template)), np.int64),
            np.zeros((template.devices, 3), np.int64),
        )

    def load(self, state: State, e: int, draw: Draw | OnlineInstance) -> None:
        frames = state.frames[e, : len(draw.frames)]
        least_bytes = 1 if self.tti[0].has_aids else LEAST_PACKET_BYTES  # see `_follow_rlc`
        frames[:, BITS] = station.queued_bits(frames[:, BITS], least_bytes)

    def allocation(self, state: State, e: int) -> Allocation:
        return self.station.allocation(state, e)

    def start(self, state: State, e: int) -> None:
        station.begin(self.station, state, e)
        state.episode[e].report_lag = 0 if self.tti[0].has_aids else REPORT_AGE_SLOTS + 1

    def report(self, state: State, e: int, n: int) -> float:
        _listen(self, state, e, n)
        return station.most_bits(self.station, state, e, n, FULL)

    def open_slot(self, state: State, e: int) -> None:
        self.tti[0].grants = self.tti[0].is_over = 0
        station.take(state, e, self.tti[0].repeated_groups)
        for n in range(len(self.ues)):
            _listen(self, state, e, n)
            station.note_failures(state, e, n, self.ues[n, FAILED], self.ues[n, REPEATS] > 0)
            if self.tti[0].has_aids:
                _follow_rlc(state, e, n, 8 * self.ues[n, QUEUED_BYTES])

    def offer(self, state: State, e: int, n: int) -> float:
        return float(station.most_bits(self.station, state, e, n, FULL) * self.ues[n, HAS_PROCESS])

    def send(self, state: State, e: int, n: int) -> int:
        grant = self.grants[self.tti[0].grants]
        grant[0] = n
        grant[1], grant[2], room = station.grant(self.station, state, e, n)
        self.tti[0].grants += 1
        return room if self.tti[0].has_aids else station.packed_bits(state, e, n, room)

    def close_slot(self, state: State, e: int) -> bool:
        return bool(self.tti[0].is_over)


@inlined
def _listen(link: Ns3Link, state: State, e: int, n: int) -> None:
    for g in range(state.taken.shape[1]):
        link.station.cqis[e, n, g] = link.ues[n, FIRST_CQI + g]
    station.note_cqis(link.station, state, e, n)


@inlined
def _follow_rlc(state: State, e: int, n: int, rlc_bits: int) -> None:
    """Match a device's queue to that of its RLC, from which no frame is ever dropped.

    A frame that can no longer meet its shown deadline gets a later one, which it can just meet.
    Shown as lost, it would be left alone by policies, and would block the frames behind it.
    """
    device, frames = state.device[e, n], state.frames[e]
    missing = rlc_bits - device.queued_bits  # the headers are known only roughly
    if missing < 0:
        queues.drain(state, e, n, -missing)
    elif device.queued_bits > 0:
        device.queued_bits += missing
        device.head_sent -= missing
    rate, bits = planning_rate(state, e, n), -device.head_sent
    for f in range(device.head, device.arrived):
        bits += frames[f, BITS]
        soonest = state.episode[e].slot + _LEAST_SLOTS + int(min(bits / rate, _MOST_SLOTS))
        frames[f, DEADLINE] = max(frames[f, DEADLINE], soonest)
