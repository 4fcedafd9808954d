"""The built-in channel: path loss x log-normal shadowing x fading."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat

from eadra_env.core.errors import InputError
from eadra_env.core.records import Record
from eadra_env.radio.fading import Fading

NEPERS_PER_DB = math.log(10) / 10


class Propagation(Record):
    """Where the devices are, and what reaches them. `Scenario` describes the fields."""

    min_distance_m: PositiveFloat = 100.0
    max_distance_m: PositiveFloat = 300.0
    placement: Literal["distance", "area"] = "distance"
    reference_distance_m: PositiveFloat = 100.0
    reference_loss_db: float = Field(0.0, ge=-300, le=300)
    path_loss_exponent: float = Field(3.0, ge=0, le=10)
    shadowing_db: float = Field(8.0, ge=0, le=50)
    shadowing_per: Literal["subchannel", "device"] = "subchannel"
    fading: Fading = "rayleigh"

    def model_post_init(self, context: object) -> None:
        if self.min_distance_m > self.max_distance_m:
            raise InputError("min_distance_m is above max_distance_m")

    @property
    def is_random(self) -> bool:
        """Whether two draws differ."""
        is_placed = self.path_loss_exponent > 0 and self.min_distance_m < self.max_distance_m
        return is_placed or self.shadowing_db > 0 or self.fading != "none"

    def large_scale(
        self, devices: int, subchannels: int, rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """Path loss and shadowing as a linear gain. Shape (N, C), or (N, 1) if drawn per device."""
        near, far = self.min_distance_m, self.max_distance_m
        if self.placement == "area":
            distance_m = np.sqrt(rng.uniform(near**2, far**2, (devices, 1)))
        else:
            distance_m = rng.uniform(near, far, (devices, 1))
        gains = rng.normal(
            -self.reference_loss_db * NEPERS_PER_DB,
            self.shadowing_db * NEPERS_PER_DB,
            (devices, subchannels if self.shadowing_per == "subchannel" else 1),
        )
        np.exp(gains, out=gains)
        gains *= (distance_m / self.reference_distance_m) ** -self.path_loss_exponent
        return gains
