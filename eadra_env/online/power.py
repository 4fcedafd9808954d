"""The record of how devices sleep, and of what their time and their late frames cost."""

import math
from typing import Annotated, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from eadra_env.core.errors import InputError
from eadra_env.core.limits import MAX_ONLINE_SLOTS, MAX_SLEEP_STATES
from eadra_env.core.records import Record, refuse_unhonoured
from eadra_env.core.validation import Count, Real, Whole, as_row, listed
from eadra_env.online import standard
from eadra_env.online.cell import Cell

SleepControl = Literal["foreseen", "commanded"]
MOST_SKIPS = 3
SLEEP_ACTIONS = 1 + MOST_SKIPS  # of each device, with commanded sleep: a grant, and the skips
FULL_BAND_MHZ = 100  # at which 3GPP TR 38.840 has 300 for receiving, and 100 for listening
# Against those, at any band: the power, the transition's power x ms, and the least ms.
_STANDARD_STATES = ((45, 0, 0), (20, 100, 6), (1, 450, 20))
_Share = Annotated[Real, Field(ge=0, le=1)]
_Slots = Annotated[Whole, Field(ge=0, le=MAX_ONLINE_SLOTS)]
_Skip = Annotated[Count, Field(le=MAX_ONLINE_SLOTS)]


class SleepState(NamedTuple):
    """A way to spend idle slots. Its costs are in receiving slots.

    Attributes:
        power: Of each slot spent in it.
        transition_slots: Of going into it and coming out again.
        min_gap_slots: The fewest idle slots for which it can be used.
    """

    power: _Share
    transition_slots: Annotated[Real, Field(ge=0, le=MAX_ONLINE_SLOTS)]
    min_gap_slots: _Slots


class Power(Record):
    """`OnlineInstance` describes the fields."""

    tail_slots: _Slots
    tail_power: _Share
    sleep: tuple[Annotated[SleepState, BeforeValidator(as_row)], ...] = Field(
        max_length=MAX_SLEEP_STATES
    )
    late_penalty_j: Real = Field(ge=0, le=1e9)
    sleep_control: SleepControl = "foreseen"
    skip_slots: Annotated[tuple[_Skip, ...], BeforeValidator(listed)] = ()
    standard_only: bool = True

    def model_post_init(self, context: object) -> None:
        if not any(state.min_gap_slots == 0 for state in self.sleep):
            raise InputError("sleep needs a state whose min_gap_slots is 0, for the shortest gaps")
        if len(skips := self.skip_slots) > min(MOST_SKIPS, len(set(skips))):
            raise InputError(f"skip_slots is {list(skips)}; give at most three different lengths")
        if self.is_commanded:
            tail = (self.tail_slots, not self.tail_slots, "0: timers take its place")
            refuse_unhonoured("commanded sleep", {"tail_slots": tail})

    @property
    def is_commanded(self) -> bool:
        """Whether a device sleeps only when the station lets it."""
        return self.sleep_control == "commanded"

    def idle_fields(self) -> dict[str, str]:
        """Those of the other kind of sleep."""
        if self.is_commanded:
            return {}
        idle = dict.fromkeys(("skip_slots", "standard_only"), "commanded sleep, as in sleep-live")
        return idle if self.tail_slots else idle | {"tail_power": "tail_slots"}

    def check_fits(self, cell: Cell) -> None:
        """Refuse skips that the standard does not have for the cell's slots."""
        if self.is_commanded and self.standard_only:
            standard.require_skips(self.skip_slots, cell.slot_duration_s)


def standard_powers(slot_duration_s: float, band_mhz: float) -> tuple[float, list[SleepState]]:
    """The ``tail_power`` and the states of ``tr-38.840``, for a phone that receives such a band."""
    scale = 0.4 + 0.6 * (min(max(band_mhz, 20), FULL_BAND_MHZ) - 20) / 80
    receiving, listening, slot_ms = 300 * scale, max(100 * scale, 50), 1000 * slot_duration_s
    return listening / receiving, [
        SleepState(power / receiving, energy / receiving / slot_ms, math.ceil(ms / slot_ms - 1e-9))
        for power, energy, ms in _STANDARD_STATES
    ]
