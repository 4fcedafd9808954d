"""The Gymnasium environments."""

import operator
from typing import Any

import gymnasium as gym
import numpy as np

from eadra_env.envs import dynamics
from eadra_env.envs.batch import Batch
from eadra_env.envs.views import pick
from eadra_env.errors import InputError
from eadra_env.files import PathLike
from eadra_env.problem.allocation import Allocation
from eadra_env.problem.instance import Instance
from eadra_env.problem.power import Array
from eadra_env.rendering.viewer import METADATA, Viewer
from eadra_env.scenarios.scenario import Scenario


class DownlinkEnv(gym.Env[Any, Any]):
    """Fill the slots in order, one RB per step. `Batch` describes the arguments.

    >>> env = gym.make("eadra/Downlink-v0", scenario="small")
    >>> observation, info = env.reset(seed=0)
    >>> action = env.action_space.sample(info["action_mask"])
    >>> observation, reward, terminated, truncated, info = env.step(action)
    """

    metadata = METADATA

    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        instance: Instance | PathLike | None = None,
        render_mode: str | None = None,
        **keywords: Any,
    ) -> None:
        self.batch = Batch(1, scenario, instance, **keywords)
        self.observation_space = self.batch.view.observation_space
        self.action_space = gym.spaces.Discrete(self.batch.view.actions)
        self.render_mode = render_mode
        self._viewer = Viewer(render_mode)
        self._running = False

    @property
    def instance(self) -> Instance:
        """The instance of this episode."""
        return self.batch.instance(0)

    @property
    def allocation(self) -> Allocation:
        """The rows ``[slot, subchannel, device, mcs]`` assigned so far."""
        return self.batch.allocation(0)

    def action_masks(self) -> Array:
        """Which actions are legal, as booleans."""
        mask: Array = self.batch.masks()[0]
        return mask

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start the next instance. A seed goes back to the first instance of that seed."""
        super().reset(seed=seed)
        if seed is not None:
            self.batch.seed(0, seed)
        self.batch.begin(0)
        self._running = True
        if self.render_mode == "human":
            self.render()
        info = {"action_mask": self.action_masks().view(np.int8), "invalid_actions": 0}
        return pick(self.batch.observations(), 0), info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Assign one RB, or close the slot."""
        if not self._running:
            raise gym.error.ResetNeeded("the episode has ended or not begun: call reset()")
        batch = self.batch
        try:
            action = operator.index(action)
        except TypeError:
            raise InputError(f"an action must be one integer, not {action!r}") from None
        if not 0 <= action < 2**62:
            action = -1
        if batch.options.on_invalid == "raise":
            batch.checked([action])
        observation_width, mask_width = batch.kernel_widths
        observation, mask = np.empty(observation_width, np.float32), np.empty(mask_width, np.int8)
        reward, done, invalid = dynamics.step_one(batch.state, 0, action, observation, mask)
        if not observation_width:
            observation, mask = pick(batch.observations(), 0), self.action_masks().view(np.int8)
        info = {"action_mask": mask, "invalid_actions": invalid}
        if done:
            self._running = False
            info.update(batch.outcome(0))
        if self.render_mode == "human":
            self.render()
        return observation, reward, done, False, info

    def render(self) -> Any:
        """Draw the allocation so far, in the mode chosen at construction."""
        return self._viewer.render(self.instance, self.allocation)

    def close(self) -> None:
        """Close the window, if there is one."""
        self._viewer.close()
