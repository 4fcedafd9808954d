"""The ``compact`` observation: the station's `quantities`, each squashed to lie from 0 to 1."""

import math
from typing import NamedTuple, Self

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined
from eadra_env.core.envs.layout import Layout
from eadra_env.online.engine.state import State
from eadra_env.online.instance import OnlineInstance

DEVICE_FIELDS = (
    *("queued", "grantable", "fills", "finishes", "rate_left"),
    *("rate", "mean_rate", "relative_rate", "trend", "served"),
    *("rx_energy", "received", "idle", "wake_cost"),
    *("deadline", "waited", "urgency", "early_urgency", "lost"),
    *("queue", "oldest", "frames", "next_frame", "can_wait"),
)
STATION_FIELDS = (
    *("power_left", "subchannels_left", "backlog", "urgency", "early_urgency", "load"),
    "penalty",
)
QUEUED, GRANTABLE, FILLS, FINISHES, RATE_LEFT = range(5)
RATE, MEAN_RATE, RELATIVE_RATE, TREND, SERVED = range(5, 10)
RX_ENERGY, RECEIVED, IDLE, WAKE_COST = range(10, 14)
TO_DEADLINE, WAITED, URGENCY, EARLY_URGENCY, LOST = range(14, 19)
QUEUE, OLDEST, FRAMES, NEXT_FRAME, CAN_WAIT = range(19, 24)
POWER_LEFT, SUBCHANNELS_LEFT, BACKLOG, ALL_URGENCY, ALL_EARLY_URGENCY, LOAD, PENALTY = range(7)

TIME_S = 0.05  # a time t is shown as t / (t + this)
EARLY_S = 0.032  # a slack s is shown as exp(-s / this), and as exp(-4 s / this)
QUEUE_SLOTS = 4.0  # and work of w slots as w / (w + this)
ROW, STATION = len(DEVICE_FIELDS), len(STATION_FIELDS)

ONLINE_LAYOUT = Layout(DEVICE_FIELDS, (), STATION_FIELDS)
"""The names of the online observation's fields. It has none for each MCS."""


class Normalised(NamedTuple):
    """An `Observer`. Another one can have longer rows, and leave their first fields to this."""

    values: Array
    row: int = ROW

    @classmethod
    def new(cls, template: OnlineInstance, size: int) -> Self:
        return cls(np.zeros((size, template.devices * ROW + STATION), np.float32))

    def show_report(self, state: State, e: int, n: int) -> None:
        episode, device, row = state.episode[e], state.device[e, n], self.values[e, n * self.row :]
        mean_rate, report_s = max(device.mean_rate, 1.0), episode.report_slots * episode.slot_s
        row[RATE] = min(device.rate / episode.top_rate, 1.0)
        row[MEAN_RATE] = min(device.mean_rate / episode.top_rate, 1.0)
        row[RELATIVE_RATE] = signed(2 * (device.rate / mean_rate - 1))
        row[TREND] = signed(device.trend / mean_rate * 0.1 / report_s)  # of the mean, in 100 ms
        row[RX_ENERGY] = device.rx_energy_j / episode.top_energy_j

    def show_device(self, state: State, e: int, n: int) -> None:
        episode, device, row = state.episode[e], state.device[e, n], self.values[e, n * self.row :]
        slot_s = episode.slot_s
        row[RECEIVED] = device.sent_slot >= 0 and device.idle == 0
        row[IDLE] = squash(device.idle * slot_s, TIME_S)
        row[WAKE_COST] = squash(device.wake_cost, 1.0)
        row[SERVED] = min(device.served / episode.top_rate, 1.0)
        row[NEXT_FRAME] = squash(device.next_frame * slot_s, TIME_S / 4)
        row[QUEUED] = device.queued_bits > 0
        row[GRANTABLE] = row[FILLS] = row[FINISHES] = row[RATE_LEFT] = 0
        if device.queued_bits == 0:
            row[TO_DEADLINE:NEXT_FRAME] = row[CAN_WAIT] = 0
            return
        oldest_slots = device.oldest_bits * device.slots_per_bit
        early = math.exp(-max(device.slack, 0.0) * slot_s / EARLY_S)
        row[TO_DEADLINE] = squash(max(device.oldest_due, 0.0) * slot_s, TIME_S)
        row[WAITED] = squash(device.oldest_age * slot_s, TIME_S)
        row[URGENCY], row[EARLY_URGENCY] = early**4, early
        overrun = oldest_slots / device.oldest_due - 1 if device.oldest_due > 0 else 1.0
        row[LOST] = min(max(2 * overrun, 0.0), 1.0)
        row[QUEUE] = squash(device.queued_bits * device.slots_per_bit, QUEUE_SLOTS)
        row[OLDEST] = squash(oldest_slots, QUEUE_SLOTS)
        row[FRAMES] = squash(device.arrived - device.head, 3.0)
        row[CAN_WAIT] = signed((device.slack - device.next_frame) * slot_s / (EARLY_S / 4))

    def show_station(self, state: State, e: int) -> None:
        episode, station = state.episode[e], self.values[e, -STATION:]
        early = math.exp(-max(episode.slack, 0.0) * episode.slot_s / EARLY_S)
        station[POWER_LEFT], station[SUBCHANNELS_LEFT] = episode.power_left, episode.band_left
        station[BACKLOG] = squash(episode.backlog * episode.slot_s, TIME_S / 2)
        station[ALL_URGENCY], station[ALL_EARLY_URGENCY] = early**4, early
        station[LOAD] = squash(episode.load, 1.0)
        station[PENALTY] = squash(episode.shown_penalty_j / episode.top_energy_j, 16.0)
        for n in state.candidates[e, : episode.candidates]:
            device, row = state.device[e, n], self.values[e, n * self.row :]
            if device.offer > 0:
                row[GRANTABLE], row[FINISHES] = 1, device.queued_bits <= device.offer
                row[FILLS] = min(device.queued_bits / device.offer, 1.0)
                row[RATE_LEFT] = min(device.offer / max(device.rate, 1.0), 1.0)
            else:
                row[GRANTABLE] = row[FILLS] = row[FINISHES] = row[RATE_LEFT] = 0


@inlined
def squash(value: float, middle: float) -> float:
    """A number from 0 up, as one from 0 to 1. ``middle`` is a half."""
    return value / (value + middle)


@inlined
def signed(value: float) -> float:
    """Any number, as one from 0 to 1. Zero is a half."""
    return 0.5 + 0.5 * value / (1 + abs(value))
