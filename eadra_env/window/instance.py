"""One scheduling problem."""

import zlib
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field

from eadra_env.core import limits
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError, described
from eadra_env.core.instance import BaseInstance, checked_gains, per_device
from eadra_env.core.validation import Count, Positive, as_row, require
from eadra_env.radio.mcs import Mcs, SnrModel, check_table, columns_of


class Instance(BaseInstance):
    """One window of the paper's problem. It is validated, and cannot be changed.

    Each argument is an attribute too. Lists are accepted wherever an array is stored.

    Args:
        slots: S, the number of slots in the window.
        slot_duration_s: The length of a slot. It enters the station's energy only.
        power_levels: L, the power budget of each slot, in levels.
        power_step_w: delta, the power of one level.
        noise_w: sigma, the noise power on one subchannel.
        snr_model: ``paper`` turns an MCS's decibels into a ratio as Eq. (1) does, and ``physical``
            as decibels are defined.
        mcs: The M schemes, by rising SNR and rate.
        demand_bps: R_n, shape (N,), in whole bit/s.
        rx_energy_j: J_n, shape (N,): what a device spends in a slot in which it receives.
        gains: g, shape (N, C), linear. Zero marks an unusable subchannel.
    """

    slots: Count
    slot_duration_s: Positive = 0.0005
    power_levels: Count
    power_step_w: Positive
    noise_w: Positive
    snr_model: SnrModel = "paper"
    mcs: tuple[Annotated[Mcs, BeforeValidator(as_row)], ...]
    demand_bps: Array
    rx_energy_j: Array
    gains: Array = Field(repr=False)
    _has_own_gains: bool = False

    formats: ClassVar = {
        "eadra-instance/1": (
            *("slots", "slot_duration_s", "power_levels", "power_step_w", "noise_w", "snr_model"),
            *("mcs", "demand_bps", "rx_energy_j", "gains"),
        )
    }

    @classmethod
    def _derive(cls, fields: dict[str, Any]) -> dict[str, Any]:
        gains = checked_gains(fields.get("gains"), 2)
        demand, energy = (
            per_device(name, fields.get(name), len(gains)) for name in ("demand_bps", "rx_energy_j")
        )
        in_range = (demand >= 0) & (demand <= limits.MAX_DEMAND_BPS) & (demand == np.floor(demand))
        require("demand_bps", demand, in_range, "must be a whole number from 0 to 10^12")
        require("rx_energy_j", energy, energy > 0, "must be above 0")
        return fields | {
            "gains": gains,
            "demand_bps": demand.astype(np.int64),
            "rx_energy_j": energy,
        }

    def model_post_init(self, context: object) -> None:
        limits.check_size(self.devices, self.slots, self.subchannels, self.power_levels)
        check_table(self.mcs, self.snr_model, self.max_blocks_per_slot)
        super().model_post_init(context)

    @cached_property
    def required_snr(self) -> Array:
        """Shape (M,): what power x gain / noise must reach for each MCS."""
        return columns_of(self.mcs, self.snr_model)[0]

    @cached_property
    def rate_bps(self) -> Array:
        """d_m, shape (M,): the rate that one RB adds with each MCS."""
        return columns_of(self.mcs, self.snr_model)[1]

    @property
    def seed(self) -> int:
        """A 32-bit number for a randomised policy: it repeats, and differs between instances.

        It is a checksum of every field. Gains that the built-in propagation model drew belong to no
        other instance of the scenario, so there it is a checksum of the gains alone.
        """
        if self._has_own_gains:
            return zlib.crc32(self.gains.astype("<f4").tobytes())
        return super().seed

    def with_own_gains(self, **changes: object) -> Self:
        """`replace`, for gains that were drawn for this instance alone; see `seed`."""
        instance = self.replace(**changes)
        instance._has_own_gains = True
        return instance

    def __reduce__(self) -> tuple[Any, ...]:
        if self._has_own_gains:
            return Instance.with_own_gains, (self.replace(),)
        return super().__reduce__()


def require_instance(value: object) -> Instance:
    """Refuse a scenario, an environment or a path where an `Instance` is needed."""
    if not isinstance(value, Instance):
        raise not_an_instance(value)
    return value


def not_an_instance(value: object) -> InputError:
    """The error of `require_instance`."""
    if hasattr(value, "frames"):
        return InputError("this is for the one-window problem, and the instance is an online one")
    return InputError(
        f"an Instance is needed, not {described(value)}. Get one from scenario.instance(), "
        "env.unwrapped.instance or load_instance(path)"
    )
