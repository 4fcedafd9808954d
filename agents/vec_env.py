"""The core as a Stable-Baselines3 ``VecEnv``."""

import time
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from eadra_env import InputError
from eadra_env.envs.batch import Batch
from eadra_env.envs.views import pick
from eadra_env.problem.power import Array
from eadra_env.rendering.viewer import METADATA, Viewer


class BatchVecEnv(VecEnv):
    """What Stable-Baselines3 asks of a ``VecEnv`` that has no single environments inside."""

    metadata = METADATA
    render_mode: str | None = None
    busy_s = 0.0  # spent on steps and masks, for a training run's profile
    _actions: Array

    def action_masks(self) -> Array:
        """Shape (num_envs, actions): which actions are legal."""
        raise NotImplementedError

    def step(self, actions: Array) -> Any:
        began = time.perf_counter()
        result = super().step(actions)
        self.busy_s += time.perf_counter() - began
        return result

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        if method_name != "action_masks":
            raise AttributeError(f"the batched environments have no method {method_name!r}")
        began = time.perf_counter()
        masks = self.action_masks()
        chosen = [masks[e] for e in self._get_indices(indices)]
        self.busy_s += time.perf_counter() - began
        return chosen

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise InputError(f"{attr_name} cannot be set: give it when the environments are made")

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        pass


class DownlinkVecEnv(BatchVecEnv):
    """``num_envs`` episodes in one native call. It takes the environments' keyword arguments.

    It gives what ``DummyVecEnv`` would give on single environments under ``Monitor``: environment
    i takes ``seed + i``, and a finished episode is reset within the same step.
    """

    def __init__(
        self,
        num_envs: int = 1,
        seed: int | None = None,
        render_mode: str | None = None,
        **keywords: Any,
    ) -> None:
        self.batch = Batch(num_envs, **keywords)
        self.render_mode = render_mode
        self._viewer = Viewer(render_mode)
        view = self.batch.view
        super().__init__(num_envs, view.observation_space, gym.spaces.Discrete(view.actions))
        self._returns, self._lengths = np.zeros(num_envs), np.zeros(num_envs, np.int64)
        if seed is not None:
            self.seed(seed)

    def action_masks(self) -> Array:
        return self.batch.masks()

    def reset(self) -> Any:
        for e, seed in enumerate(self._seeds):
            if seed is not None:
                self.batch.seed(e, seed)
            self.batch.begin(e)
        self._reset_seeds()
        self._returns[:] = self._lengths[:] = 0
        return self.batch.observations()

    def step_wait(self) -> tuple[Any, Array, Array, list[dict[str, Any]]]:
        observations, masks, rewards, done = self.batch.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        invalid = self.batch.state.episode["invalid_actions"].tolist()
        infos: list[dict[str, Any]] = [
            {"action_mask": mask, "invalid_actions": count, "TimeLimit.truncated": False}
            for mask, count in zip(masks, invalid, strict=True)
        ]
        if len(finished := done.nonzero()[0]):
            for e in finished.tolist():
                infos[e].update(
                    self.batch.outcome(e),
                    terminal_observation=pick(observations, e),
                    episode={"r": float(self._returns[e]), "l": int(self._lengths[e])},
                )
                self.batch.begin(e)
            self._returns[finished] = self._lengths[finished] = 0
            first = self.batch.observations(finished)
            if isinstance(first, dict):
                for key, value in first.items():
                    observations[key][finished] = value
            else:
                observations[finished] = first
        return observations, rewards.astype(np.float32), done, infos

    def get_images(self) -> Sequence[Any]:
        batch = self.batch
        return [
            self._viewer.render(batch.instance(e), batch.allocation(e)) for e in range(batch.size)
        ]

    def close(self) -> None:
        self._viewer.close()
