"""Making sure that a network is given the observation that it reads, as the environment made it."""

from collections.abc import Mapping

import numpy as np
from gymnasium import spaces

from agents.description import FLAT_LAYOUTS
from agents.forward import Observations, Shape, Sizes, Values
from agents.online import inputs as online
from agents.window import inputs as window
from eadra_env import EXTENDED_LAYOUT, InputError


def recognise(observation: object, actions: int) -> Shape | None:
    """From one observation or its space, and the number of actions. No two kinds look alike."""
    sizes: Sizes
    if isinstance(observation, Mapping | spaces.Dict):
        sizes = {key: _shape(value) for key, value in observation.items()}
    else:
        sizes = _shape(observation)
    return online.recognise(sizes, actions) or window.recognise(sizes, actions)


def way_to_get(observation: str) -> str:
    """The call that makes an environment with this observation."""
    if observation == "grid":
        return 'gym.make("eadra/DownlinkGrid-v0")'
    if observation == "extended":
        return 'gym.make("eadra/DownlinkSleep-v0", observation="extended", drx=agent.timers(cell))'
    if observation in ("online", "sleep"):
        return f'gym.make("eadra/Downlink{observation.title()}-v0")'
    return f'gym.make("eadra/Downlink-v0", observation="{observation}")'


def check_unchanged(observations: Observations[Values], observation: str, schemes: int) -> None:
    """Refuse a batch, NumPy's or torch's, that a wrapper has normalised, scaled or shifted.

    The shared network gives some values a meaning: a 0 is a satisfied device, and a 1 no power.
    """
    if isinstance(observations, Mapping):
        everything, flags = list(observations.values()), observations["free"]
    else:
        everything = [observations]  # a row's first field says whether the device needs anything
        if observation == "extended":
            observations, observation = EXTENDED_LAYOUT.split(observations)[0], "sleep"
        flags = FLAT_LAYOUTS[observation].split(observations, schemes)[0][..., 0]
    in_range = all(part.min() >= 0 and part.max() <= 1 for part in everything)
    if not (in_range and ((flags == 0) | (flags == 1)).all()):
        raise InputError(
            "the observations have been normalised or rescaled, and the network would misread "
            "them. They already lie from 0 to 1: use VecNormalize(envs, norm_obs=False), and no "
            "wrapper that changes them"
        )


def _shape(value: object) -> tuple[int, ...]:
    return tuple(value.shape or ()) if hasattr(value, "shape") else np.asarray(value).shape
