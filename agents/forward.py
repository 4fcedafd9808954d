"""What each problem's ``forward.py`` is made of: layers as arithmetic on a dictionary of weights.

With NumPy arrays this is how agents play, so playing needs no torch. With torch tensors it is what
is exported to ONNX, and how the online network trains.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar

import numpy as np
from array_api_compat import array_namespace

from eadra_env.core.arrays import Array

if TYPE_CHECKING:
    from torch import Tensor

Values = TypeVar("Values", Array, "Tensor")
Weights = Mapping[str, Values]
Observations: TypeAlias = Values | Mapping[str, Values]  # a batch; the grid's is a dictionary
Sizes = tuple[int, ...] | dict[str, tuple[int, ...]]  # of one observation, or of each of its keys


class Shape(NamedTuple):
    """Which observation it is, and of how many devices and MCSs."""

    observation: str
    devices: int
    schemes: int


def linear(weights: Weights[Values], layer: str, inputs: Values) -> Values:
    """One matrix product for all rows, which is much quicker than one for each episode."""
    flat = inputs.reshape(-1, inputs.shape[-1]) @ weights[f"{layer}.weight"].T
    if (bias := weights.get(f"{layer}.bias")) is not None:
        flat += bias
    return flat.reshape(*inputs.shape[:-1], flat.shape[-1])


def relu(values: Values) -> Values:
    """In place."""
    return values.clip(min=0, out=values) if isinstance(values, np.ndarray) else values.relu_()


def stock_logits(weights: Weights[Values], observations: Values) -> Values:
    """Those of sb3-contrib's ``MlpPolicy``, for either problem."""
    xp, hidden = array_namespace(observations), observations
    for layer in (0, 2):
        hidden = xp.tanh(linear(weights, f"policy.mlp_extractor.policy_net.{layer}", hidden))
    return linear(weights, "policy.action_net", hidden)
