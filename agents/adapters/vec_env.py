"""The environments of either problem as a Stable-Baselines3 ``VecEnv``."""

import time
import warnings
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

from eadra_env import InputError
from eadra_env.core.arrays import Array
from eadra_env.core.envs.batch import Episodes, pick
from eadra_env.core.envs.member import Member
from eadra_env.core.envs.viewer import Viewer
from eadra_env.interface.problems import new_batch


class BatchVecEnv(VecEnv):
    """What Stable-Baselines3 asks of a ``VecEnv``, answered by the ``members`` of a batch."""

    members: list[Member]
    busy_s = 0.0  # spent on steps and masks, for a training run's profile
    _actions: Array

    def action_masks(self) -> Array:
        """Shape (num_envs, actions): which actions are legal."""
        raise NotImplementedError

    def step(self, actions: Array) -> VecEnvStepReturn:
        began = time.perf_counter()
        result = super().step(actions)
        self.busy_s += time.perf_counter() - began
        return result

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def env_method(
        self, method_name: str, *args: object, indices: VecEnvIndices = None, **kwargs: object
    ) -> list[Any]:
        if method_name != "action_masks":
            return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]
        began = time.perf_counter()
        masks = self.action_masks()
        chosen = [masks[e] for e in self._get_indices(indices)]
        self.busy_s += time.perf_counter() - began
        return chosen

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [self.members[e].get_wrapper_attr(attr_name) for e in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        for e in self._get_indices(indices):
            self.members[e].set_wrapper_attr(attr_name, value)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[Any]:
        if self.render_mode != "rgb_array":
            warnings.warn(
                f"images need rgb_array, not render_mode={self.render_mode}", stacklevel=2
            )
            return [None] * self.num_envs
        return [member.render() for member in self.members]


class DownlinkVecEnv(BatchVecEnv):
    """Many episodes in one native call, for Stable-Baselines3.

    It gives what ``DummyVecEnv`` would give on single environments under ``Monitor``, so a
    finished episode is reset within the same step.

    Args:
        num_envs: How many.
        seed: Environment i takes ``seed + i``.
        render_mode, keywords: The environments'. The scenario or the instance decides the problem.
            With ``observation="timers"`` they are `eadra_env.DownlinkTimersEnv`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        seed: int | None = None,
        render_mode: str | None = None,
        **keywords: Any,
    ) -> None:
        batch: Episodes = new_batch(num_envs, **keywords)
        if not (seed is None or isinstance(seed, int | np.integer)):
            raise InputError(
                f"the second argument is the seed, not {seed!r}. Name a scenario with scenario="
            )
        self.batch = batch
        self._viewer = Viewer(render_mode, batch.pictures)
        self.members = [Member(batch, e, self._viewer) for e in range(batch.size)]
        super().__init__(batch.size, batch.observation_space, batch.action_space())
        self.metadata = dict(self.members[0].metadata)
        self._returns, self._lengths = np.zeros(batch.size), np.zeros(batch.size, np.int64)
        self._made_at, self._was_reset = time.time(), False
        self._overrides_masks = type(self).action_masks is not DownlinkVecEnv.action_masks
        if seed is not None:
            self.seed(seed)

    def action_masks(self) -> Array:
        return self.batch.masks()

    def reset(self) -> VecEnvObs:
        starts = [self.batch.start_of(options) for options in self._options]
        for e, (seed, start) in enumerate(zip(self._seeds, starts, strict=True)):
            if seed is not None:
                self.batch.seed(e, seed)
            self.batch.begin(e, start)
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        self._was_reset = True
        masks = np.asarray(self.action_masks(), np.int8)
        self.reset_infos = [self.batch.info(e, mask) for e, mask in enumerate(masks)]
        self._show()
        return self.batch.observations()

    def step_wait(self) -> VecEnvStepReturn:
        if not self._was_reset:
            raise gym.error.ResetNeeded("call reset() before step()")
        observations, masks, rewards, done = self.batch.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in done]
        for info, mask in (
            zip(infos, self._offered(masks), strict=True) if self.batch.has_masks else ()
        ):
            info["action_mask"] = mask
        for key, column in self.batch.progress().items():
            for info, value in zip(infos, column.tolist(), strict=True):
                info[key] = value
        if len(finished := done.nonzero()[0]):
            for e in finished.tolist():
                infos[e] |= self.batch.outcome(e)
                infos[e]["TimeLimit.truncated"] = self.batch.ends_by_time
                infos[e]["terminal_observation"] = pick(observations, e)
                infos[e]["episode"] = {
                    "r": round(float(self._returns[e]), 6),
                    "l": int(self._lengths[e]),
                    "t": round(time.time() - self._made_at, 6),
                }
            self._returns[finished] = self._lengths[finished] = 0
            self.batch.restart(finished, observations, masks := masks.copy())
            masks = self._offered(masks)
            for e in finished.tolist():
                self.reset_infos[e] = self.batch.info(e, masks[e])
        self._show()
        return observations, rewards.astype(np.float32), done, infos

    def close(self) -> None:
        self._viewer.close()
        self.batch.close()

    def _offered(self, masks: Array) -> Array:
        return np.asarray(self.action_masks(), np.int8) if self._overrides_masks else masks

    def _show(self) -> None:
        if self.render_mode == "human":
            self.members[0].render()
