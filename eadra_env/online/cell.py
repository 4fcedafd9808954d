"""The record of an online cell: its size, its slots, its power and its MCSs."""

from functools import cached_property
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator, Field

from eadra_env.core import limits
from eadra_env.core.arrays import Array
from eadra_env.core.records import Record
from eadra_env.core.validation import Count, Positive, as_row
from eadra_env.radio import mcs as schemes
from eadra_env.radio.mcs_tables import CQI_EFFICIENCY, CQI_SNR_DB


class OnlineMcs(NamedTuple):
    """A modulation and coding scheme: the SNR that it needs, and the bits that one RB carries."""

    snr_db: schemes.SnrDb
    bits: Count


class Cell(Record):
    """The band, and the slots of an episode. `OnlineInstance` describes the fields."""

    devices: int
    subchannels: int
    slots: Count
    slot_duration_s: Positive = 0.001
    power_levels: Count
    power_step_w: Positive
    noise_w: Positive
    snr_model: schemes.SnrModel = "physical"
    mcs: tuple[Annotated[OnlineMcs, BeforeValidator(as_row)], ...]
    report_slots: Count = Field(le=limits.MAX_ONLINE_SLOTS)

    def model_post_init(self, context: object) -> None:
        sizes = (self.reports, self.devices, self.subchannels)
        limits.check_online_size(*sizes, self.slots, self.power_levels)
        schemes.check_table(self.mcs, self.snr_model, min(self.subchannels, self.power_levels))

    @property
    def reports(self) -> int:
        """How often an episode's gains are given."""
        return -(-self.slots // self.report_slots)

    @property
    def rb_power_w(self) -> float:
        """Of one RB, if all have the same."""
        return self.power_levels * self.power_step_w / self.subchannels

    @cached_property
    def columns(self) -> tuple[Array, Array]:
        """For each MCS: the SNR that it requires, and its bits."""
        return schemes.columns_of(self.mcs, self.snr_model)


def cqi_table(symbols: float) -> tuple[OnlineMcs, ...]:
    """The MCSs of ``lte-cqi``, for an RB of so many symbols."""
    pairs = zip(CQI_SNR_DB, CQI_EFFICIENCY, strict=True)
    return tuple(OnlineMcs(snr_db, round(efficiency * symbols)) for snr_db, efficiency in pairs)
