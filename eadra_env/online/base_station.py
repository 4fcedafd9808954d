"""The record of the station's power (3GPP TR 38.864, 5.1), and of its weight in the cost."""

import math
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator, Field

from eadra_env.core.errors import InputError
from eadra_env.core.limits import MAX_SLEEP_STATES
from eadra_env.core.records import Record
from eadra_env.core.validation import Count, Real, as_row

BEACON_MS, BEACON_RBS = 1, 40
FIXED_SHARE = 0.4  # of what transmitting adds to micro sleep. The rest follows the RBs
ANSWER_LEAD_SLOTS = 2  # by which a block's answer comes before its retransmission could
_Amount = Annotated[Real, Field(ge=0, le=1e12)]


class StationSleep(NamedTuple):
    """A state that is deeper than micro sleep.

    Attributes:
        power: In the station's relative units.
        transition: Of going into it and coming out again, in power x ms.
        over_ms: It fits only a quiet time that is longer than this.
    """

    power: _Amount
    transition: _Amount
    over_ms: _Amount


class StationPowers(NamedTuple):
    """In relative units: transmitting on the whole band, micro sleep, and the deeper states."""

    full: float
    micro: float
    sleep: tuple[StationSleep, ...]


# For each category: the full power and the micro sleep of sets 1 to 3, and light and deep sleep.
_REPORTED = {
    1: ((280, 200, 152), (55, 50, 38), (StationSleep(25, 90, 6), StationSleep(1, 1000, 50))),
    2: ((32, 26, 17.6), (5.5, 5, 3), (StationSleep(2.1, 1088, 640), StationSleep(1, 17e3, 1e4))),
}


class BaseStation(Record):
    """`OnlineInstance` describes the fields."""

    station_weight_w: Real = Field(0.0, ge=0, le=1e9)
    station_category: Count = Field(1, le=2)
    station_set: Count | None = Field(None, le=3)
    station_full_power: Real | None = Field(None, gt=0, le=1e12)
    station_micro_power: _Amount | None = None
    station_sleep: tuple[Annotated[StationSleep, BeforeValidator(as_row)], ...] | None = Field(
        None, max_length=MAX_SLEEP_STATES
    )
    beacon_period_ms: Count = Field(20, le=10**7)

    def powers(self, slot_duration_s: float) -> StationPowers:
        """The user's own where they are given, and else the report's."""
        fulls, micros, sleep = _REPORTED[self.station_category]
        at = (self.station_set or (1 if math.isclose(slot_duration_s, 0.0005) else 2)) - 1
        own = self.station_full_power, self.station_micro_power, self.station_sleep
        pairs = zip(own, (fulls[at], micros[at], sleep), strict=True)
        return StationPowers._make(usual if given is None else given for given, usual in pairs)

    def check_fits(self, slot_duration_s: float, is_commanded: bool) -> None:
        """Refuse powers that are out of order, and any setting where the station is not counted."""
        if not is_commanded and (given := self.model_dump(exclude_defaults=True)):
            raise InputError(
                f"{next(iter(given))} would have no effect: it needs commanded sleep, as in "
                "sleep-live"
            )
        full, micro, sleep = self.powers(slot_duration_s)
        if not max((state.power for state in sleep), default=0) <= micro <= full:
            raise InputError(
                f"the station's powers must not rise from station_full_power ({full:g}) through "
                f"station_micro_power ({micro:g}) to station_sleep "
                f"({', '.join(f'{state.power:g}' for state in sleep) or 'none'}). Give all three "
                "in one unit"
            )
