"""The built-in channel: path loss x log-normal shadowing x fading."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from eadra_env.scenarios.fading import draw_fading

if TYPE_CHECKING:
    from eadra_env.scenarios.scenario import Scenario

NEPERS_PER_DB = math.log(10) / 10


def draw_gains(scenario: Scenario, rng: np.random.Generator) -> NDArray[np.float64]:
    """Shape (N, C): the whole model."""
    large_scale = draw_large_scale(scenario, rng)
    shape = (scenario.devices, scenario.subchannels)
    fading = draw_fading(scenario.fading, shape, scenario.subchannel_hz, rng)
    fading *= large_scale
    return fading


def draw_large_scale(scenario: Scenario, rng: np.random.Generator) -> NDArray[np.float64]:
    """Path loss and shadowing as a linear gain. Shape (N, C), or (N, 1) if drawn per device."""
    near, far = scenario.min_distance_m, scenario.max_distance_m
    if scenario.placement == "area":
        distance_m = np.sqrt(rng.uniform(near**2, far**2, (scenario.devices, 1)))
    else:
        distance_m = rng.uniform(near, far, (scenario.devices, 1))
    path_gain = (distance_m / scenario.reference_distance_m) ** -scenario.path_loss_exponent

    columns = scenario.subchannels if scenario.shadowing_per == "subchannel" else 1
    gains = rng.normal(
        -scenario.reference_loss_db * NEPERS_PER_DB,
        scenario.shadowing_db * NEPERS_PER_DB,
        (scenario.devices, columns),
    )
    np.exp(gains, out=gains)
    gains *= path_gain
    return gains
