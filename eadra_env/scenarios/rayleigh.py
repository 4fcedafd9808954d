"""The fast way to draw the paper's kind of scenario: Rayleigh fading, shadowed per subchannel.

It takes the same random numbers as `Scenario.draws`'s general way, and gives the same instance but
for the rounding of the gains.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from eadra_env.compiled import lean_kernel
from eadra_env.problem.power import Array
from eadra_env.scenarios.compiled_stream import (
    next_exponential,
    next_normal,
    next_uniform,
    seed_state,
)
from eadra_env.scenarios.propagation import NEPERS_PER_DB

if TYPE_CHECKING:
    from eadra_env.scenarios.scenario import Scenario


def applies(scenario: Scenario) -> bool:
    """Whether `draw` can stand in for the general way."""
    model = (scenario.channels, scenario.fading, scenario.shadowing_per, scenario.placement)
    return model == (None, "rayleigh", "subchannel", "distance")


def draw(scenario: Scenario, keys: Array) -> tuple[Array, Array]:
    """For K keys: uniform numbers for the demands and the Js, (K, 2, N), and gains, (K, N, C)."""
    shape = (len(keys), scenario.devices, scenario.subchannels)
    uniform = np.empty((len(keys), 3, scenario.devices))
    shadowing, gains = np.empty(shape), np.empty(shape)
    _fill(
        np.empty(4, np.uint64),
        keys,
        uniform,
        shadowing,
        gains,
        scenario.min_distance_m / scenario.reference_distance_m,
        scenario.max_distance_m / scenario.reference_distance_m,
        scenario.path_loss_exponent,
        scenario.reference_loss_db * NEPERS_PER_DB,
        scenario.shadowing_db * NEPERS_PER_DB,
    )
    gains *= np.exp(shadowing, out=shadowing)  # NumPy's exp is vectorised, and numba's is not
    return uniform[:, :2], gains


@lean_kernel
def _fill(
    state: Array,
    keys: Array,
    uniform: Array,
    shadowing: Array,
    gains: Array,
    near: float,
    far: float,
    exponent: float,
    loss: float,
    spread: float,
) -> None:
    count, devices, subchannels = gains.shape
    for k in range(count):
        seed_state(state, keys[k])
        for row in range(3):
            for n in range(devices):
                uniform[k, row, n] = next_uniform(state)
        for n in range(devices):
            for c in range(subchannels):
                shadowing[k, n, c] = spread * next_normal(state) - loss
        for n in range(devices):
            path_gain = (near + (far - near) * uniform[k, 2, n]) ** -exponent
            for c in range(subchannels):
                gains[k, n, c] = path_gain * next_exponential(state)
