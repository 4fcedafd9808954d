"""A batch as a Gymnasium vector environment, for either problem."""

from collections.abc import Mapping, Sequence
from typing import Any, Generic

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from eadra_env.core import validation
from eadra_env.core.arrays import Array
from eadra_env.core.envs.batch import Episodes, Info, pick
from eadra_env.core.envs.member import Member
from eadra_env.core.envs.viewer import METADATA, Viewer
from eadra_env.core.errors import InputError, unknown
from eadra_env.core.instance import DrawT, InstanceT


class NativeVectorEnv(gym.vector.VectorEnv[Any, Any, Any], Generic[InstanceT, DrawT]):
    """Gives what ``SyncVectorEnv`` would give on single environments, from one native call."""

    batch_type: type[Episodes[InstanceT, DrawT]]
    metadata = {**METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        disable_env_checker: bool | None = None,
        **keywords: object,
    ) -> None:
        batch = self.batch_type(num_envs, **keywords)
        self.max_episode_steps = _limit(max_episode_steps)
        self.autoreset_mode = _mode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._viewer = Viewer(render_mode, batch.pictures)
        self.batch, self.num_envs, self.render_mode = batch, batch.size, render_mode
        self.single_observation_space = batch.observation_space
        self.single_action_space = batch.action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._members = [Member(batch, e, self._viewer) for e in range(batch.size)]
        self._finished: list[int] | None = None
        self._steps = np.zeros(self.num_envs, np.int64)  # of each episode, if they are limited
        self._all = np.ones(self.num_envs, np.bool_)
        self._overrides_masks = type(self).action_masks is not NativeVectorEnv.action_masks

    def action_masks(self) -> Array:
        """Shape (num_envs, actions): which actions are legal, as booleans."""
        return self.batch.masks()

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, object] | None = None,
    ) -> tuple[Any, Info]:
        """Start every episode anew, or those marked in ``options["reset_mask"]``.

        Environment i takes ``seed + i``. The other options are a single environment's.
        """
        chosen = self._all
        if isinstance(options, Mapping) and "reset_mask" in options:
            options = dict(options)
            chosen = np.asarray(options.pop("reset_mask"))
        start, seeds = self.batch.start_of(options), self._seeds(seed)
        if chosen.shape != (self.num_envs,) or not np.isin(chosen, (0, 1)).all():
            raise InputError(f"reset_mask needs {self.num_envs} booleans, one per env")
        chosen = chosen.astype(np.bool_)
        if not (chosen | self.batch.has_begun()).all():
            raise gym.error.ResetNeeded("the first reset() must be of every environment")
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
        for e in np.flatnonzero(chosen).tolist():
            if (episode_seed := seeds[e]) is not None:
                self.batch.seed(e, episode_seed)
            self.batch.begin(e, start)
        self._steps[chosen] = 0
        self._finished = [e for e in self._finished or () if not chosen[e]]
        self._show()
        # Unlike SyncVectorEnv's, the masks of the others stay filled in: a learner needs them next.
        info = self._info(np.asarray(self.action_masks(), np.int8))
        marks = {key: chosen.copy() for key in info if key.startswith("_")}
        return self.batch.observations(), info | marks

    def step(self, actions: ArrayLike) -> tuple[Any, Array, Array, Array, Info]:
        """Step every episode. ``autoreset_mode`` says what happens to one that ends."""
        if self._finished is None:
            raise gym.error.ResetNeeded("call reset() before step()")
        if self._finished and self.autoreset_mode is AutoresetMode.DISABLED:
            raise gym.error.ResetNeeded(
                f"environment {self._finished[0]} has ended, and autoreset is disabled: "
                'call reset(options={"reset_mask": terminated | truncated})'
            )
        limit = self.max_episode_steps
        if limit and self._finished and np.shape(actions) == (self.num_envs,):
            # A truncated episode is still running, so its ignored action has to be a legal one.
            actions = np.where(self._steps < limit, actions, self.batch.actions - 1)
        observations, masks, rewards, terminated = self.batch.step(actions, self._finished)
        truncated, done = np.zeros(self.num_envs, np.bool_), terminated
        if limit:
            self._steps += 1
            self._steps[self._finished] = 0
            truncated = self._steps >= limit
            done = terminated | truncated
        if self.batch.ends_by_time:
            terminated, truncated = np.zeros_like(done), done
        info = self._info(self._offered(masks))
        finished = done.nonzero()[0]
        self._finished = finished.tolist()
        if self._finished and self.autoreset_mode is AutoresetMode.SAME_STEP:
            columns = {key: column for key, column in info.items() if not key.startswith("_")}
            final_info = _among(done, columns) | self._outcomes(terminated)
            final_obs = np.full(self.num_envs, None, object)
            for e in self._finished:
                final_obs[e] = pick(observations, e)
            self.batch.restart(finished, observations, masks)
            info = self._info(self._offered(masks))
            info |= {"final_obs": final_obs, "_final_obs": done.copy()}
            info |= {"final_info": final_info, "_final_info": done.copy()}
            self._finished, self._steps[finished] = [], 0
        elif self._finished:
            info |= self._outcomes(terminated)
        self._show()
        return observations, rewards, terminated, truncated, info

    def render(self) -> tuple[Any, ...]:
        """One frame for each environment."""
        return self.call("render")

    def call(self, name: str, *args: object, **kwargs: object) -> tuple[Any, ...]:
        """Each environment's attribute, such as ``instance``, or the result of its method."""
        if name == "action_masks":
            return tuple(self.action_masks())
        found = (member.get_wrapper_attr(name) for member in self._members)
        return tuple(one(*args, **kwargs) if callable(one) else one for one in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """The same as `call`, as it is in Gymnasium."""
        return self.call(name)

    def set_attr(self, name: str, values: object) -> None:
        """Keep a value with each environment: one for all, or a list with one for each."""
        values = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"{name} needs {self.num_envs} values, one per env")
        for member, value in zip(self._members, values, strict=True):
            member.set_wrapper_attr(name, value)

    def close_extras(self, **kwargs: object) -> None:
        """End the threads, and close the window if there is one."""
        if hasattr(self, "batch"):  # Gymnasium closes even an environment that failed to be made
            self._viewer.close()
            self.batch.close()

    def _seeds(self, seed: object) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if not validation.is_list(seed):
            first = validation.whole("a seed", seed, least=0)
            return list(range(first, first + self.num_envs))
        if len(seeds := list(seed)) != self.num_envs:
            raise InputError(f"a list of seeds needs {self.num_envs} entries, one per env")
        return [None if one is None else validation.whole("a seed", one, least=0) for one in seeds]

    def _offered(self, masks: Array) -> Array:
        return np.asarray(self.action_masks(), np.int8) if self._overrides_masks else masks

    def _info(self, masks: Array) -> Info:
        info = (
            {"action_mask": masks, "_action_mask": self._all.copy()} if self.batch.has_masks else {}
        )
        for key, column in self.batch.progress().items():
            info[key], info[f"_{key}"] = column.copy(), self._all.copy()
        return info

    def _outcomes(self, terminated: Array) -> Info:
        return _among(terminated, self.batch.outcomes()) if terminated.any() else {}

    def _show(self) -> None:
        if self.render_mode == "human":
            self._members[0].render()


def _among(chosen: Array, columns: Info) -> Info:
    """Gymnasium's form for entries that only some environments have: zeros, and a ``_key`` mark."""
    info = {}
    for key, column in columns.items():
        info[key] = column * (chosen if column.ndim == 1 else chosen[:, None])
        info[f"_{key}"] = chosen.copy()
    return info


def _limit(steps: int | None) -> int | None:
    """As in ``gym.make``, -1 means no limit."""
    return None if steps is None or steps == -1 else validation.whole("max_episode_steps", steps)


def _mode(given: AutoresetMode | str) -> AutoresetMode:
    if isinstance(given, AutoresetMode):
        return given
    for mode in AutoresetMode:
        if str(given).lower().replace("_", "").replace("-", "") == mode.value.lower():
            return mode
    raise unknown("autoreset_mode", given, [mode.value for mode in AutoresetMode])
