"""Where an online scenario's devices are, and how fast their channels fade."""

import numpy as np
from pydantic import Field

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.online.cell import Cell
from eadra_env.radio.propagation import Propagation

_ADMISSION_TRIES = 1000
_PLACED_DEVICES = 64  # from which the usual rate of a mixed cell is taken


class MovingPropagation(Propagation):
    """The built-in channel, through time. `OnlineScenario` describes the fields."""

    min_snr_db: float = Field(5.0, ge=-300, le=300)
    doppler_hz: float = Field(5.0, ge=0, le=10_000)

    def admitted(self, cell: Cell, rng: np.random.Generator) -> Array:
        """Path loss and shadowing. A device whose mean SNR is too low is drawn again."""
        least_gain = 10 ** (self.min_snr_db / 10) * cell.noise_w / cell.rb_power_w
        gains = self.large_scale(cell.devices, cell.subchannels, rng)
        for _ in range(_ADMISSION_TRIES):
            if not (weak := gains.mean(axis=1) < least_gain).any():
                return gains
            gains[weak] = self.large_scale(cell.devices, cell.subchannels, rng)[weak]
        raise InputError(
            f"hardly any device of this cell reaches min_snr_db, {self.min_snr_db:g} dB"
        )

    def usual_gains(self, cell: Cell) -> Array:
        """Of some devices, at one moment. They are the same at every call."""
        rng, placings = np.random.default_rng(0), range(-(-_PLACED_DEVICES // cell.devices))
        means = np.array([self.admitted(cell, rng) for _ in placings])
        fades = rng.exponential(size=(*means.shape[:2], cell.subchannels))
        return means if self.fading == "none" else means * fades
