"""The native Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space

from eadra_env.envs.batch import Batch
from eadra_env.errors import InputError
from eadra_env.problem.power import Array
from eadra_env.rendering.viewer import METADATA, Viewer


class DownlinkVectorEnv(gym.vector.VectorEnv[Any, Any, Any]):
    """``num_envs`` episodes in one native call. `Batch` describes the other arguments.

    It gives what ``SyncVectorEnv`` would give on single environments: environment i takes
    ``seed + i``, and a finished episode is reset by the next step, whose action is ignored.
    """

    metadata = {**METADATA, "autoreset_mode": gym.vector.AutoresetMode.NEXT_STEP}  # noqa: RUF012
    _viewer = Viewer(None)  # Gymnasium closes even an environment whose construction failed

    def __init__(self, num_envs: int = 1, render_mode: str | None = None, **keywords: Any) -> None:
        self._viewer = Viewer(render_mode)
        self.batch = Batch(num_envs, **keywords)
        self.num_envs = self.batch.size
        self.single_observation_space = self.batch.view.observation_space
        self.single_action_space = gym.spaces.Discrete(self.batch.view.actions)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.render_mode = render_mode
        self._finished: list[int] | None = None
        self._all = np.ones(self.num_envs, np.bool_)

    def action_masks(self) -> Array:
        """Shape (num_envs, actions): which actions are legal, as booleans."""
        return self.batch.masks()

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Start every episode anew, or those marked in ``options["reset_mask"]``."""
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(seed, seed + self.num_envs)
        seeds = [None] * self.num_envs if seed is None else seed
        chosen = np.array((options or {}).get("reset_mask", self._all), np.bool_)
        if len(seeds) != self.num_envs or chosen.shape != (self.num_envs,):
            raise InputError(f"seeds and reset_mask need {self.num_envs} entries, one per env")
        for e in np.flatnonzero(chosen).tolist():
            if (own_seed := seeds[e]) is not None:
                self.batch.seed(e, own_seed)
            self.batch.begin(e)
        self._finished = [e for e in self._finished or () if not chosen[e]]
        return self.batch.observations(), self._info(self.batch.masks().view(np.int8))

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        """Step every episode."""
        if self._finished is None:
            raise gym.error.ResetNeeded("call reset() before step()")
        observations, masks, rewards, done = self.batch.step(actions, self._finished)
        info = self._info(masks)
        self._finished = done.nonzero()[0].tolist()
        if self._finished:
            episode = self.batch.state.episode
            info["feasible"], info["_feasible"] = done & (episode["unmet"] == 0), done.copy()
            info["device_energy_j"] = episode["energy_j"] * done
            info["_device_energy_j"] = done.copy()
        if self.render_mode == "human":
            self._viewer.render(self.batch.instance(0), self.batch.allocation(0))
        return observations, rewards, done, np.zeros(self.num_envs, np.bool_), info

    def render(self) -> tuple[Any, ...]:
        """One frame for each environment."""
        batch = self.batch
        return tuple(
            self._viewer.render(batch.instance(e), batch.allocation(e)) for e in range(batch.size)
        )

    def close_extras(self, **kwargs: Any) -> None:
        """Close the window, if there is one."""
        self._viewer.close()

    def _info(self, masks: Array) -> dict[str, Any]:
        return {
            "action_mask": masks,
            "_action_mask": self._all.copy(),
            "invalid_actions": self.batch.state.episode["invalid_actions"].copy(),
            "_invalid_actions": self._all.copy(),
        }
