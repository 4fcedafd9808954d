"""ns-3 as a link of the slot loop. Grants are made by the twin's code, and ns-3 plays them."""

from typing import NamedTuple, Self

import numpy as np

from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import record
from eadra_env.online.engine.state import BITS, State
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.link import reports, station
from eadra_env.online.link.station import Station
from eadra_env.online.scenario import Draw
from eadra_env.radio.carrier import FULL
from eadra_env.radio.lte import carrier

REPEATED, HAS_PROCESS, FAILED, FIRST_CQI = range(4)  # the columns of `Ns3Link.ues`
_TTI = record(
    [
        ("repeated_groups", "i8"),  # a bit for each that a retransmission uses
        ("grants", "i8"),  # made so far
        ("is_over", "i8"),  # ns-3 has played them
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

    def load(self, state: State, e: int, draw: Draw | OnlineInstance) -> Self:
        frames = state.frames[e, : len(draw.frames)]
        frames[:, BITS] = station.queued_bits(frames[:, BITS])
        return self

    def allocation(self, state: State, e: int) -> Allocation:
        return self.station.allocation(state, e)

    def start(self, state: State, e: int) -> None:
        station.begin(self.station, state, e)

    def listen(self, state: State, e: int, n: int) -> bool:
        """ns-3's UEs never sleep, so what they report of a slot of sleep is dropped here."""
        heard = self.station.reports
        has_come = reports.arrives(heard, state, e, n)
        if has_come:
            for g in range(state.taken.shape[1]):
                heard.said[e, n, g] = self.ues[n, FIRST_CQI + g]
            if reports.is_news(heard, state, e, n):
                reports.remember(heard, e, n)
        return station.weigh(self.station, state, e, n, has_come)

    def report(self, state: State, e: int, n: int) -> float:
        return station.whole_slot_bits(self.station, state, e, n)

    def open_slot(self, state: State, e: int) -> None:
        self.tti[0].grants = self.tti[0].is_over = 0
        station.take(state, e, self.tti[0].repeated_groups)
        for n in range(len(self.ues)):
            station.note_failures(state, e, n, self.ues[n, FAILED], self.ues[n, REPEATED])

    def offer(self, state: State, e: int, n: int) -> float:
        return float(station.most_bits(self.station, state, e, n, FULL) * self.ues[n, HAS_PROCESS])

    def send(self, state: State, e: int, n: int) -> int:
        grant = self.grants[self.tti[0].grants]
        grant[0] = n
        grant[1], grant[2], room = station.grant(self.station, state, e, n)
        self.tti[0].grants += 1
        return station.packed_bits(state, e, n, room)

    def close_slot(self, state: State, e: int) -> bool:
        return bool(self.tti[0].is_over)
