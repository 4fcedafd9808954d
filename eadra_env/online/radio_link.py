"""The record of a link, and all that sets one standard's apart from another's."""

import math
from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from eadra_env.core.errors import InputError
from eadra_env.core.records import Record, refuse_unhonoured
from eadra_env.core.validation import Real, Whole
from eadra_env.online.cell import Cell, cqi_table
from eadra_env.radio import lte, nr
from eadra_env.radio.carrier import FULL, SHORT, Carrier


class Standard(NamedTuple):
    """What a link with reports, errors and retransmissions can be.

    Attributes:
        rbs: The fewest and the most in a band.
        rb_hz: The width of an RB, for each duration that a slot can have.
        bands: The RBs of each band, by an RB's width and the band's MHz.
        carrier: From the RBs, and the link's ``own_fields``.
        own_fields: Those of `RadioLink` that only it has.
        is_wideband: Whether its cells may have hundreds of RBs, and deadlines of a few slots.
    """

    rbs: tuple[int, int]
    rb_hz: Mapping[float, float]
    bands: Mapping[float, Mapping[float, int]]
    carrier: Callable[..., Carrier]
    own_fields: tuple[str, ...] = ()
    has_short_slots: bool = False
    is_wideband: bool = False


STANDARDS = {
    "lte": Standard((lte.LEAST_RBS, lte.MOST_RBS), {lte.SLOT_S: lte.RB_HZ}, {}, lte.carrier),
    "nr": Standard(
        (nr.LEAST_RBS, nr.MOST_RBS),
        nr.RB_HZ,
        nr.RBS,
        nr.carrier,
        own_fields=("layers", "backoff_db"),
        has_short_slots=True,
        is_wideband=True,
    ),
}


def is_wideband(link: object) -> bool:
    """Of a link's name, as a stored record has it."""
    return any(name == link and one.is_wideband for name, one in STANDARDS.items())


class RadioLink(Record):
    """How a grant reaches a device. `OnlineInstance` describes the fields."""

    link: Literal["ideal", "lte", "nr"] = "ideal"
    harq_slots: Whole = Field(lte.HARQ_SLOTS, gt=lte.AIR_SLOTS, le=64)
    harq_tries: Whole = Field(lte.HARQ_TRIES, ge=1, le=32)
    drop_late: bool = False
    tdd_pattern: str = "D"
    layers: Whole = Field(1, ge=1, le=nr.MOST_LAYERS)
    backoff_db: Real = Field(nr.BACKOFF_DB, ge=-30, le=30)

    @field_validator("tdd_pattern")
    @classmethod
    def _tidy_pattern(cls, given: str) -> str:
        pattern = given.strip().upper()
        if not set(pattern) <= set("DSU") or not pattern.strip("U") or len(pattern) > 320:
            raise ValueError("must be up to 320 of D, S and U, such as DDDSU, and not U alone")
        return pattern

    def model_post_init(self, context: object) -> None:
        for name, needed in self.idle_fields().items():
            if getattr(self, name) != RadioLink.model_fields[name].default:
                raise InputError(f"{name} would have no effect: it needs {needed}")

    def idle_fields(self) -> dict[str, str]:
        """Those that only other links have."""
        idle = {} if self.is_lossy else dict.fromkeys(("harq_slots", "harq_tries"), 'link = "lte"')
        for name, other in STANDARDS.items():
            idle |= dict.fromkeys(other.own_fields if name != self.link else (), f'link = "{name}"')
        return idle

    def check_fits(self, cell: Cell, subchannel_hz: float | None = None) -> None:
        """Refuse a cell that the link's standard does not have."""
        if not (standard := STANDARDS.get(self.link)):
            return
        (least, most), slot_s = standard.rbs, cell.slot_duration_s
        rb_hz = next((hz for s, hz in standard.rb_hz.items() if math.isclose(s, slot_s)), 0)
        width_hz, pattern = subchannel_hz or rb_hz, self.tdd_pattern
        is_standard = cell.mcs == cqi_table(lte.RB_HZ * lte.SLOT_S)
        has_slots = standard.has_short_slots or "S" not in pattern
        needs = {
            "slot_duration_s": (slot_s, rb_hz > 0, " or ".join(map(str, standard.rb_hz))),
            "subchannel_hz": (f"{width_hz:g}", width_hz == rb_hz, f"{rb_hz:g} for such slots"),
            "subchannels": (
                cell.subchannels,
                least <= cell.subchannels <= most,
                f"{least} to {most}",
            ),
            "snr_model": (cell.snr_model, cell.snr_model == "physical", "physical"),
            "mcs": ("a table of your own", is_standard, "lte-cqi: its blocks are the standard's"),
            "tdd_pattern": (pattern, has_slots, "one of D and U: it has no shorter slots"),
        }
        refuse_unhonoured(f"the {self.link} link", needs)

    @property
    def answer_slots(self) -> int:
        """From a block until the station can act on its fate."""
        return self.harq_slots if self.is_lossy else 1

    @property
    def is_lossy(self) -> bool:
        """Whether reports are old and blocks fail, as on every link but the ideal one."""
        return self.link in STANDARDS

    @property
    def is_wideband(self) -> bool:
        """See `Standard`."""
        return is_wideband(self.link)

    @property
    def air_slots(self) -> int:
        """From a decision to its block on the air."""
        return lte.AIR_SLOTS if self.is_lossy else 0

    def carrier(self, subchannels: int) -> Carrier:
        """The groups, blocks and error curves of a lossy link."""
        standard = STANDARDS[self.link]
        return standard.carrier(subchannels, *(getattr(self, k) for k in standard.own_fields))

    def slot_kinds(self, slots: int) -> NDArray[np.int8]:
        """Which of a `Carrier`'s kinds each slot is."""
        kinds = [SHORT if letter == "S" else FULL for letter in self.tdd_pattern]
        return np.array(kinds, np.int8)[np.arange(slots) % len(kinds)]

    def downlink(self, slots: int) -> NDArray[np.bool_]:
        """Whether each slot can carry anything to a device."""
        carries = np.array([letter != "U" for letter in self.tdd_pattern])
        return carries[np.arange(slots) % len(carries)]
