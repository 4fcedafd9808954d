"""Making sure that a network is given the observation that it reads, as the environment made it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from agents.description import FLAT_LAYOUTS
from eadra_env import LAYOUTS, ONLINE_LAYOUT, InputError

_GRID_KEYS = {"power", "rate", "free", "remaining", "max_rate", "rx_energy", "awake"}


class Shape(NamedTuple):
    """Which observation it is, and of how many devices and MCSs."""

    observation: str
    devices: int
    schemes: int


def recognise(seen: Any, actions: int) -> Shape | None:
    """From one observation or its space, and the number of actions. No two kinds look alike."""
    if isinstance(seen, Mapping | spaces.Dict):
        if not set(seen.keys()) >= _GRID_KEYS or _shape(seen["power"]) != (actions - 1,):
            return None
        return Shape("grid", _shape(seen["remaining"])[0], _shape(seen["rate"])[0])
    if _shape(seen) == ((actions - 1) * len(ONLINE_LAYOUT.device) + len(ONLINE_LAYOUT.station),):
        return Shape("online", actions - 1, 0)
    if len(shape := _shape(seen)) == 1:
        for name, (device, mcs, station) in LAYOUTS.items():
            devices, rest = divmod(shape[0] - len(station) - (actions - 1) * len(mcs), len(device))
            if devices > 0 and not rest and (actions - 1) % devices == 0:
                return Shape(name, devices, (actions - 1) // devices)
    return None


def way_to_get(observation: str) -> str:
    """The call that makes an environment with this observation."""
    if observation == "grid":
        return 'gym.make("eadra/DownlinkGrid-v0")'
    if observation == "online":
        return 'gym.make("eadra/DownlinkOnline-v0")'
    return f'gym.make("eadra/Downlink-v0", observation="{observation}")'


def check_unchanged(observations: Any, observation: str, schemes: int) -> None:
    """Refuse a batch, NumPy's or torch's, that a wrapper has normalised, scaled or shifted.

    The shared network gives some values a meaning: a 0 is a satisfied device, and a 1 no power.
    """
    if observation == "grid":
        everything, flags = list(observations.values()), observations["free"]
    else:
        everything = [observations]  # a row's first field says whether the device needs anything
        flags = FLAT_LAYOUTS[observation].split(observations, schemes)[0][..., 0]
    in_range = all(part.min() >= 0 and part.max() <= 1 for part in everything)
    if not (in_range and ((flags == 0) | (flags == 1)).all()):
        raise InputError(
            "the observations have been normalised or rescaled, and the network would misread "
            "them. They already lie from 0 to 1: use VecNormalize(envs, norm_obs=False), and no "
            "wrapper that changes them"
        )


def _shape(value: Any) -> tuple[int, ...]:
    return tuple(value.shape or ()) if hasattr(value, "shape") else np.shape(value)
