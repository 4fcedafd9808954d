"""The flat observations of commanded sleep.

``compact`` is the online one, with fields to plan sleeps by. ``extended`` has more after it.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.envs.layout import Layout
from eadra_env.online.engine.state import State
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.kinds import KINDS
from eadra_env.online.observation import normalised as online
from eadra_env.online.observation.normalised import EARLY_S, TIME_S, Normalised, signed, squash
from eadra_env.online.power import MOST_SKIPS

RADIO_FIELDS = (
    *("awake", "commandable", "asleep_for", "timer", "retransmission", "frame_due"),
    "waking_slack",
)
PLAN_FIELDS = ("slack", "urgency", "early_urgency", "work")  # a device's, for each skip
SKIP_FIELDS = ("length", "power", "busy", "coming")  # the station's, for each skip
AWAKE, COMMANDABLE, ASLEEP_FOR, TIMER, RETRANSMISSION, FRAME_DUE, WAKING_SLACK, PLANS = range(
    online.ROW, online.ROW + 8
)
SLACK, URGENCY, EARLY_URGENCY, WORK, PLAN = range(5)
LENGTH, POWER, BUSY, COMING, SKIP = range(5)
SOON_S = TIME_S / 10  # in place of that, for a timer and for a report that is due
AWAKE_BACKLOG = MOST_SKIPS * SKIP


def _for_each_skip(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"skip{k + 1}_{name}" for k in range(MOST_SKIPS) for name in names)


SLEEP_LAYOUT = Layout(
    (*online.DEVICE_FIELDS, *RADIO_FIELDS, *_for_each_skip(PLAN_FIELDS)),
    (),
    (*_for_each_skip(SKIP_FIELDS), "awake_backlog", *online.STATION_FIELDS),
)
"""The names of the fields. Those of `ONLINE_LAYOUT` begin each row, and end the station's."""

ROW, STATION = len(SLEEP_LAYOUT.device), len(SLEEP_LAYOUT.station)
REPORT_FIELDS = ("report_age", "report_due", "has_block")
SLEEP_FIELDS = ("sleep", "spare")  # a device's, for each skip
ADDED_FIELDS = (
    *(*REPORT_FIELDS, "deadline", "penalty", *KINDS),
    *("spare", "long_queue", "retries", "last_chance", "unrest"),
    *("next_on", "next_on_spare", "sends_command", *_for_each_skip(SLEEP_FIELDS)),
)
REPORT_AGE, REPORT_DUE, HAS_BLOCK, DEADLINE, PENALTY, KIND = range(6)
SPARE, LONG_QUEUE, RETRIES, LAST_CHANCE, UNREST = range(KIND + len(KINDS), KIND + len(KINDS) + 5)
NEXT_ON, NEXT_ON_SPARE, SENDS_COMMAND, SLEEPS = range(UNREST + 1, UNREST + 5)
ADDED, ADDED_SKIP = len(ADDED_FIELDS), len(SLEEP_FIELDS)
HERD_FIELDS = (
    *("transmits", "next_beacon", "station_weight", "awake", "next_waking"),
    *("retry_company", "slot_length", "next_uplink", *_for_each_skip(("company", "off_beacon"))),
)
TRANSMITS, NEXT_BEACON, STATION_WEIGHT, ALL_AWAKE, NEXT_WAKING = range(5)
RETRY_COMPANY, SLOT_LENGTH, NEXT_UPLINK, COMPANY, OFF_BEACON = range(5, 10)
HERD, HERD_SKIP = len(HERD_FIELDS), 2
_LONG_QUEUE_SLOTS, _SPARE_SHARE = 40.0, 0.25
_USUAL_WEIGHT_W, _USUAL_COMPANY = 3.0, 2.0
_USUAL_PENALTY = 100.0  # in a device's receiving slots


class ExtendedLayout(NamedTuple):
    """The order of the ``extended`` observation: ``compact``, a row for each device, and the rest.

    Attributes:
        compact: The layout of its first part.
        added: The names of those rows' fields.
        station: The names of the last fields, which are the station's.
    """

    compact: Layout
    added: tuple[str, ...]
    station: tuple[str, ...]

    def size(self, devices: int) -> int:
        """The length of an observation of so many ``devices``."""
        return self.compact.size(devices) + devices * len(self.added) + len(self.station)

    def split(self, observation: Any) -> tuple[Any, Any, Any]:
        """Views of the ``compact`` observation, the added rows, (..., N, -), and the last fields.

        Args:
            observation: Shape (..., D), NumPy's or torch's.
        """
        *batch, width = observation.shape
        devices = (width - self.size(0)) // (self.size(1) - self.size(0))
        end, last = self.compact.size(devices), width - len(self.station)
        rows = observation[..., end:last].reshape(*batch, devices, len(self.added))
        return observation[..., :end], rows, observation[..., last:]


EXTENDED_LAYOUT = ExtendedLayout(SLEEP_LAYOUT, ADDED_FIELDS, HERD_FIELDS)
"""The names of the ``extended`` observation's fields."""


class SleepObserver(NamedTuple):
    """An `Observer`."""

    values: Array
    added: Array  # (B, N * ADDED + HERD) what ``extended`` has after the values
    answer_slots: int  # from a block to its retransmission

    @classmethod
    def new(cls, template: OnlineInstance, size: int) -> Self:
        widths = template.devices * ROW + STATION, template.devices * ADDED + HERD
        values, added = (np.zeros((size, width), np.float32) for width in widths)
        for n, terms in enumerate(template.device_terms):
            added[:, n * ADDED + KIND + KINDS.index(terms.kind)] = 1
        return cls(values, added, template.radio_link.answer_slots)

    def show_report(self, state: State, e: int, n: int) -> None:
        Normalised(self.values, ROW).show_report(state, e, n)
        slots = state.device[e, n].shown_penalty_j / state.device[e, n].rx_energy_j
        self.added[e, n * ADDED + PENALTY] = squash(slots, _USUAL_PENALTY)

    def show_device(self, state: State, e: int, n: int) -> None:
        Normalised(self.values, ROW).show_device(state, e, n)
        device, row, slot_s = state.device[e, n], self.values[e, n * ROW :], state.episode[e].slot_s
        row[AWAKE], row[COMMANDABLE] = device.is_awake, state.legal[e, n, 1]
        row[ASLEEP_FOR] = squash(device.asleep_for * slot_s, TIME_S)
        row[TIMER] = squash(device.timer_left * slot_s, SOON_S)
        row[RETRANSMISSION] = device.failed_blocks > 0
        row[FRAME_DUE] = squash(device.frame_due * slot_s, TIME_S)
        row[WAKING_SLACK] = signed(device.waking_slack * slot_s / (EARLY_S / 2))
        added = self.added[e, n * ADDED :]
        added[REPORT_AGE] = squash(device.report_age * slot_s, TIME_S)
        added[REPORT_DUE] = squash(device.report_due * slot_s, SOON_S)
        added[HAS_BLOCK], added[DEADLINE] = device.has_block, squash(device.budget * slot_s, TIME_S)
        slack, unit = device.waking_slack, _SPARE_SHARE * max(device.budget, 1.0)
        added[SPARE] = signed(slack / unit)
        added[LONG_QUEUE] = squash(device.queued_bits * device.slots_per_bit, _LONG_QUEUE_SLOTS)
        added[RETRIES] = added[LAST_CHANCE] = 0
        left = device.oldest_due - state.episode[e].air_slots
        if device.queued_bits and left > 0:
            retries, margin = divmod(left - 1, self.answer_slots)
            added[RETRIES] = squash(1 + retries, 2.0)
            added[LAST_CHANCE] = 1 / (1 + margin) / (1 + max(retries - 1, 0))
        added[UNREST] = squash(device.unrest, 0.5) * device.is_awake
        added[NEXT_ON] = squash(device.next_on * slot_s, 2 * TIME_S)
        slack += device.asleep_for - device.next_on
        added[NEXT_ON_SPARE] = signed(slack / unit) if device.next_on else 0
        added[SENDS_COMMAND] = device.sends_command
        for k in range(MOST_SKIPS):
            plan, at, own = state.plans[e, n, k], PLANS + k * PLAN, SLEEPS + k * ADDED_SKIP
            if not state.legal[e, n, 1 + k]:
                row[at + SLACK] = row[at + URGENCY] = row[at + EARLY_URGENCY] = row[at + WORK] = 0
                added[own] = added[own + 1] = 0
                continue
            added[own] = squash(plan.sleeps * slot_s, 2 * TIME_S)
            added[own + 1] = signed(plan.slack / unit)
            early = math.exp(-max(plan.slack, 0.0) * slot_s / EARLY_S)
            row[at + SLACK] = signed(plan.slack * slot_s / (EARLY_S / 2))
            row[at + URGENCY], row[at + EARLY_URGENCY] = early**4, early
            row[at + WORK] = squash(plan.work, 4.0)

    def show_station(self, state: State, e: int) -> None:
        Normalised(self.values, ROW).show_station(state, e)
        station, slot_s = self.values[e, -STATION:], state.episode[e].slot_s
        station[AWAKE_BACKLOG] = squash(state.episode[e].awake_backlog * slot_s, TIME_S / 5)
        episode, herd = state.episode[e], self.added[e, -HERD:]
        herd[TRANSMITS], herd[NEXT_BEACON] = (
            episode.transmits,
            squash(episode.next_beacon * slot_s, SOON_S),
        )
        herd[STATION_WEIGHT] = squash(episode.station_weight_w, _USUAL_WEIGHT_W)
        herd[ALL_AWAKE] = squash(episode.candidates, _USUAL_COMPANY)
        herd[NEXT_WAKING] = squash(episode.next_waking * slot_s, SOON_S)
        herd[RETRY_COMPANY] = squash(episode.retry_company, 1.0)
        herd[SLOT_LENGTH] = squash(slot_s, 0.001)
        herd[NEXT_UPLINK] = squash(episode.downlink_left, 2.0)
        for k in range(MOST_SKIPS):
            skip, at = state.skips[e, k], k * SKIP
            herd[COMPANY + k * HERD_SKIP] = squash(skip.company, _USUAL_COMPANY)
            herd[OFF_BEACON + k * HERD_SKIP] = squash(skip.off_beacon * slot_s, SOON_S)
            station[at + LENGTH] = squash(skip.slots * slot_s, TIME_S)
            station[at + POWER] = squash(skip.power, 0.05)
            station[at + BUSY] = squash(skip.busy * slot_s, TIME_S / 5)
            station[at + COMING] = squash(skip.coming * slot_s, TIME_S / 5)
