"""What an agent sees and may do: the spaces of each environment, and the arrays that fill them."""

from typing import Any, Protocol

import numpy as np
from gymnasium import spaces

from eadra_env.core.arrays import Array
from eadra_env.core.envs.batch import Observations
from eadra_env.core.envs.layout import Layout
from eadra_env.radio.power import fill_power_table
from eadra_env.window.engine import compact
from eadra_env.window.engine.state import State
from eadra_env.window.instance import Instance
from eadra_env.window.observation import lookahead

LAYOUTS = {
    "compact": Layout(compact.DEVICE_FIELDS, compact.MCS_FIELDS, compact.STATION_FIELDS),
    "lookahead": Layout(lookahead.DEVICE_FIELDS, lookahead.MCS_FIELDS, lookahead.STATION_FIELDS),
}
"""For each flat observation of a window, the names of its fields."""


class View(Protocol):
    """Spaces, with fresh observations and masks for some episodes of a batch."""

    observation_space: spaces.Space[Any]
    actions: int
    width: int  # of a flat observation, or 0

    def observations(self, state: State, episodes: Array) -> Observations:
        """One observation for each of ``episodes``, stacked."""

    def masks(self, state: State, episodes: Array) -> Array:
        """Shape (len(episodes), actions), bool."""

    def hide(self, observations: Observations, forbidden: Array) -> None:
        """Show the actions marked in ``forbidden``, (episodes, actions - 1), as unusable."""


class FlatView(View):
    """``Downlink-v0``, with the ``compact`` or the ``lookahead`` observation."""

    def __init__(self, template: Instance, name: str) -> None:
        layout, schemes = LAYOUTS[name], len(template.mcs)
        self.name, self._schemes = name, schemes
        self.width = template.devices * layout.row_width(schemes) + len(layout.station)
        self.observation_space = _unit_box(self.width)
        self.actions = template.devices * schemes + 1

    def observations(self, state: State, episodes: Array) -> Array:
        """Shape (len(episodes), D)."""
        out = np.empty((len(episodes), self.width), np.float32)
        (compact if self.name == "compact" else lookahead).write_observations(state, episodes, out)
        return out

    def masks(self, state: State, episodes: Array) -> Array:
        """Whether each action's power fits. A satisfied device's never does; closing is free."""
        return state.action_levels[episodes] <= state.episode["levels_left"][episodes, None]

    def hide(self, observations: Observations, forbidden: Array) -> None:
        """``compact`` shows an unusable MCS as full power, and ``lookahead`` as zeros."""
        layout = LAYOUTS[self.name]
        device, per_mcs, _ = layout.split(observations, self._schemes)
        is_shown = device[..., layout.device.index("unmet"), None] > 0
        per_mcs[forbidden.reshape(per_mcs.shape[:-1]) & is_shown] = self.name == "compact"


class GridView(View):
    """``DownlinkGrid-v0``. Every entry is flat, because learners take deeper boxes for images."""

    width = 0

    def __init__(self, template: Instance) -> None:
        devices, schemes = template.devices, len(template.mcs)
        self.actions = devices * template.subchannels * schemes + 1
        sizes = grid_sizes(devices, template.subchannels, schemes)
        self.observation_space = spaces.Dict({key: _unit_box(size) for key, size in sizes.items()})

    def observations(self, state: State, episodes: Array) -> dict[str, Array]:
        """A dictionary of (len(episodes), -) arrays."""
        episode, device = state.episode[episodes, None], state.device[episodes]
        scale = (1 / (episode["power_levels"] + 1)).astype(np.float32)
        remaining = device["remaining_bps"] / state.rates[-1]
        max_rate = device["max_rate_bps"] / state.rates[-1]
        fields = {
            "awake": device["awake_slot"] == episode["slot"],
            "free": ~state.taken[episodes],
            "max_rate": max_rate / (max_rate + 4),
            "power": self._levels(state, episodes).reshape(len(episodes), -1) * scale,
            "power_left": episode["levels_left"].astype(np.float32) * scale,
            "rate": np.tile(state.rates / state.rates[-1], (len(episodes), 1)),
            "remaining": remaining / (remaining + 4),
            "rx_energy": device["rx_energy_j"] / device["rx_energy_j"].max(axis=1, keepdims=True),
            "slots_left": 1 - episode["slot"] / episode["slots"],
        }
        return {key: value.astype(np.float32, copy=False) for key, value in fields.items()}

    def masks(self, state: State, episodes: Array) -> Array:
        """Whether the subchannel is free and the power fits: constraints (2) and (4) alone."""
        left = state.episode["levels_left"][episodes, None, None, None]
        legal = (self._levels(state, episodes) <= left) & ~state.taken[episodes, None, :, None]
        masks = np.ones((len(episodes), self.actions), dtype=bool)
        masks[:, :-1] = legal.reshape(len(episodes), -1)
        return masks

    def hide(self, observations: Observations, forbidden: Array) -> None:
        """An unusable action is shown as full power."""
        assert isinstance(observations, dict)
        observations["power"][forbidden] = 1

    @staticmethod
    def _levels(state: State, episodes: Array) -> Array:
        gains = state.gains[episodes]
        return fill_power_table(gains, state.units, state.curve.shape[2] - 1)


def grid_sizes(devices: int, subchannels: int, schemes: int) -> dict[str, int]:
    """The length of each entry of the grid observation."""
    return {
        "power": devices * subchannels * schemes,
        "rate": schemes,
        "free": subchannels,
        **dict.fromkeys(("remaining", "max_rate", "rx_energy", "awake"), devices),
        **dict.fromkeys(("power_left", "slots_left"), 1),
    }


def _unit_box(size: int) -> spaces.Box:
    return spaces.Box(0.0, 1.0, (size,), np.float32)
