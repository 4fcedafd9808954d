"""The paper's kind of channel: Rayleigh fading, shadowed per subchannel.

It takes the same random numbers as the general model, in fewer passes over them. The two
round differently, and seeded instances must not change, so this one stays for this kind.
"""

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import kernel
from eadra_env.radio.propagation import NEPERS_PER_DB, Propagation


def applies(cell: Propagation) -> bool:
    """Whether the cell's channel is of this kind."""
    kind = (cell.fading, cell.shadowing_per, cell.placement)
    return kind == ("rayleigh", "subchannel", "distance")


def draw_gains(cell: Propagation, shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """Shape (N, C)."""
    places = rng.random(shape[0])
    shadowing, gains = rng.standard_normal(shape), rng.standard_exponential(shape)
    _scale(
        places,
        shadowing,
        gains,
        cell.min_distance_m / cell.reference_distance_m,
        cell.max_distance_m / cell.reference_distance_m,
        cell.path_loss_exponent,
        cell.reference_loss_db * NEPERS_PER_DB,
        cell.shadowing_db * NEPERS_PER_DB,
    )
    gains *= np.exp(shadowing, out=shadowing)  # NumPy's exp is vectorised, and numba's is not
    return gains


@kernel
def _scale(
    places: Array,
    shadowing: Array,
    gains: Array,
    near: float,
    far: float,
    exponent: float,
    loss: float,
    spread: float,
) -> None:
    """Turn standard normals into shadowing, in nepers, and give the fading its path gain."""
    for n in range(len(places)):
        path_gain = (near + (far - near) * places[n]) ** -exponent
        for c in range(gains.shape[1]):
            shadowing[n, c] = spread * shadowing[n, c] - loss
            gains[n, c] *= path_gain
