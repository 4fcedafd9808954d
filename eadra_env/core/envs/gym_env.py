"""A batch of one as a Gymnasium environment, for either problem."""

import operator
from typing import Any

import gymnasium as gym
import numpy as np

from eadra_env.core.envs.batch import Episodes, Info, pick
from eadra_env.core.envs.member import OneEpisode
from eadra_env.core.envs.viewer import METADATA, Viewer
from eadra_env.core.errors import InputError, described
from eadra_env.core.instance import DrawT, InstanceT


class SingleEnv(OneEpisode[InstanceT, DrawT], gym.Env[Any, Any]):
    """Keeps Gymnasium's contract for the one episode of a ``batch_type``."""

    batch_type: type[Episodes[InstanceT, DrawT]]
    metadata = METADATA

    def __init__(
        self,
        scenario: object = None,
        instance: object = None,
        render_mode: str | None = None,
        **keywords: object,
    ) -> None:
        self.batch = batch = self.batch_type(1, scenario, instance, **keywords)
        super().__init__(batch, 0, Viewer(render_mode, batch.pictures))
        self.metadata = dict(self.metadata)  # SyncVectorEnv writes into its first environment's
        self.action_space = batch.action_space()
        self._running = False
        self._seeded_by: np.random.Generator | None = None
        self._overrides_masks = type(self).action_masks is not SingleEnv.action_masks

    @property
    def slot(self) -> int:
        """The slot that is being filled."""
        return self.batch.slot(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, object] | None = None
    ) -> tuple[Any, Info]:
        """Start the next instance. A seed goes back to the first instance of that seed.

        ``options`` may name an ``instance`` to play, or the ``index`` of the seed's instance.
        """
        start = self.batch.start_of(options)
        super().reset(seed=seed)
        if seed is None and self.np_random is not self._seeded_by and self.batch.scenario:
            was_assigned = self.np_random_seed == -1
            seed = int(self.np_random.integers(2**63)) if was_assigned else self.np_random_seed
        if seed is not None:
            self._seeded_by = self.np_random
            self.batch.seed(0, seed)
        self.batch.begin(0, start)
        self._running = True
        if self.render_mode == "human":
            self.render()
        info = self.batch.info(0, np.asarray(self.action_masks(), np.int8))
        return pick(self.batch.observations(), 0), info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Info]:
        """Take one action, and return (observation, reward, terminated, truncated, info)."""
        if not self._running:
            raise gym.error.ResetNeeded("the episode has ended or not begun: call reset()")
        if self.batch.has_masks:
            try:
                action = operator.index(action)
            except TypeError:
                hint = ". Of what predict() returns, take the first" * (type(action) is tuple)
                raise InputError(
                    f"an action must be one integer, not {described(action)}{hint}"
                ) from None
            action = action if 0 <= action < 2**62 else -1
        observation, reward, done, info = self.batch.step_alone(action)
        if self._overrides_masks:
            info["action_mask"] = np.asarray(self.action_masks(), np.int8)
        if done:
            self._running = False
            info.update(self.batch.outcome(0))
        if self.render_mode == "human":
            self.render()
        is_cut = done and self.batch.ends_by_time
        return observation, reward, done and not is_cut, is_cut, info

    def set_wrapper_attr(self, name: str, value: object, *, force: bool = True) -> bool:
        """As Gymnasium's, but a setting is refused even where a wrapper would keep it."""
        self._refuse_setting(name)
        return super().set_wrapper_attr(name, value, force=force)

    def close(self) -> None:
        """Close the window, if there is one."""
        self._viewer.close()
        self.batch.close()
