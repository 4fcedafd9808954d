"""Wrappers for learning libraries."""

from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium.core import ActType, ObsType

from eadra_env.core.envs.batch import Info


class MaskInObservation(
    gym.ObservationWrapper[Any, ActType, ObsType], gym.utils.RecordConstructorArgs
):
    """Puts the mask beside the observation, for a learner that shows its policy nothing else.

    Args:
        env: Any of eadra's.
        keys: Of the observation and the mask in the dictionary. Tianshou wants ``("obs", "mask")``.
        dtype: The mask's.
    """

    def __init__(
        self,
        env: gym.Env[ObsType, ActType],
        keys: tuple[str, str] = ("observation", "action_mask"),
        dtype: str = "bool",
    ) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, keys=keys, dtype=dtype)
        super().__init__(env)
        self._keys, self._dtype = keys, np.dtype(dtype)
        mask = gym.spaces.Box(0, 1, (gym.spaces.flatdim(env.action_space),), self._dtype.type)
        self.observation_space = gym.spaces.Dict({keys[0]: env.observation_space, keys[1]: mask})

    def observation(self, observation: ObsType) -> dict[str, object]:
        """Add the mask that ``action_masks()`` gives now."""
        mask = self.env.get_wrapper_attr("action_masks")()
        return {self._keys[0]: observation, self._keys[1]: mask.astype(self._dtype)}


class SameInfoKeys(
    gym.Wrapper[ObsType, ActType, ObsType, ActType], gym.utils.RecordConstructorArgs
):
    """Gives each ``info`` of ``env`` the keys of the last, for a recorder such as Minari's.

    The added entries, such as ``device_energy_j``, are 0 or False until the episode terminates.
    """

    def __init__(self, env: gym.Env[ObsType, ActType]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._zeros: Info = {}

    def reset(
        self, *, seed: int | None = None, options: dict[str, object] | None = None
    ) -> tuple[ObsType, Info]:
        """Reset, and add the last step's keys to ``info``."""
        observation, info = self.env.reset(seed=seed, options=options)
        outcome = self.env.get_wrapper_attr("batch").outcome(0)
        self._zeros = {key: type(value)(0) for key, value in outcome.items()}
        return observation, self._zeros | info

    def step(self, action: ActType) -> tuple[ObsType, SupportsFloat, bool, bool, Info]:
        """Step, and add the keys that ``info`` lacks."""
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, self._zeros | info
