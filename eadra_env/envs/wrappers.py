"""Wrappers for learning libraries."""

from typing import Any

import gymnasium as gym
import numpy as np


class MaskInObservation(gym.ObservationWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Puts the mask beside the observation, for a learner that shows its policy nothing else.

    The observation becomes ``{keys[0]: observation, keys[1]: mask}``. Tianshou wants the keys
    ``("obs", "mask")``.
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        keys: tuple[str, str] = ("observation", "action_mask"),
        dtype: str = "bool",
    ) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, keys=keys, dtype=dtype)
        super().__init__(env)
        self._keys, self._dtype = keys, np.dtype(dtype)
        mask = gym.spaces.Box(0, 1, (gym.spaces.flatdim(env.action_space),), self._dtype.type)
        self.observation_space = gym.spaces.Dict({keys[0]: env.observation_space, keys[1]: mask})

    def observation(self, observation: Any) -> dict[str, Any]:
        """Add the mask that ``action_masks()`` gives now."""
        mask = self.env.get_wrapper_attr("action_masks")()
        return {self._keys[0]: observation, self._keys[1]: mask.astype(self._dtype)}
