"""How much of a window each step wastes. The light learner puts a price on it.

Whether a window is feasible is known only at its end, a hundred steps or more after the choices
that decided it. Waste is known at once.
"""

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.window.batch import Batch


class Waste:
    """Counted in slots. Half of a slot is its power, and the other half its RBs."""

    def __init__(self, batch: Batch) -> None:
        self._state, self._template = batch.state, batch.template
        self._slots_per_bps = np.zeros((batch.size, batch.template.devices))
        self._spare = np.zeros(batch.size)

    def begin(self, episodes: Array) -> None:
        """These have just begun. Note each device's cheapest bit, on its best subchannel."""
        shape = (len(episodes), self._template.devices, -1)
        levels = self._state.action_levels[episodes, :-1].reshape(shape)
        self._slots_per_bps[episodes] = (self._slots(levels, 1) / self._state.rates).min(axis=2)
        self._spare = self._spare_slots()

    def of_last_step(self) -> Array:
        """What it used up or left unused, beyond the least that its bits could have taken."""
        before, self._spare = self._spare, self._spare_slots()
        return before - self._spare

    def _spare_slots(self) -> Array:
        episode = self._state.episode
        left = episode["slots"] - episode["slot"] - 1
        left = left + self._slots(episode["levels_left"], episode["subchannels_left"])
        needed = self._state.device["remaining_bps"].clip(min=0) * self._slots_per_bps
        return left - needed.sum(axis=1)

    def _slots(self, levels: Array, blocks: Array | int) -> Array:
        return (levels / self._template.power_levels + blocks / self._template.subchannels) / 2
