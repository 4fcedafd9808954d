"""One episode of a batch, as a single environment and a vector environment show it."""

from typing import Any, Generic

import numpy as np
from gymnasium import spaces

from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.core.envs.batch import Episodes
from eadra_env.core.envs.viewer import METADATA, Viewer
from eadra_env.core.errors import InputError
from eadra_env.core.instance import DrawT, InstanceT


class OneEpisode(Generic[InstanceT, DrawT]):
    """What can be read of episode ``e`` of a batch."""

    def __init__(
        self, batch: Episodes[InstanceT, DrawT], e: int, viewer: Viewer[InstanceT]
    ) -> None:
        self._batch, self._e, self._viewer = batch, e, viewer
        self._only = np.array([e])
        self.render_mode, self.observation_space = viewer.mode, batch.observation_space

    def __setattr__(self, name: str, value: object) -> None:
        is_ours = type(self).__module__.startswith("eadra_env.")  # a subclass may use any name
        if is_ours and not name.startswith("_") and "_batch" in vars(self):
            self._refuse_setting(name)
        super().__setattr__(name, value)

    def _refuse_setting(self, name: str) -> None:
        """It would change nothing."""
        batch = self._batch
        fields = batch.scenario.accepted_names() if batch.scenario else batch.template.fields()
        if name == "late_penalty_j" and name in fields:
            raise InputError(f"{name} cannot be set: call set_late_penalty_j()")
        if name in (*batch.options.accepted_names(), "scenario", *fields):
            raise InputError(f"{name} cannot be set: give it when the environments are made")

    @property
    def instance(self) -> InstanceT:
        """The instance of this episode."""
        return self._batch.instance(self._e)

    @property
    def allocation(self) -> Allocation:
        """The rows ``[slot, subchannel, device, mcs]`` assigned so far."""
        return self._batch.allocation(self._e)

    @property
    def log(self) -> Any:
        """What `eadra_env.check` takes: the allocation, or with commanded sleep a `Log`."""
        return self._batch.answer(self._e)

    def set_late_penalty_j(self, late_penalty_j: float, shown: bool = True) -> None:
        """Change the price of lateness, from the next episode on.

        Args:
            late_penalty_j: Rewards, ``info`` and `instance` follow it.
            shown: Whether the observation does too. Give False if the policy will be evaluated
                on the scenario as it is, so that it then sees what it saw in training.
        """
        self._batch.set_late_penalty_j(self._e, late_penalty_j, shown)

    def action_masks(self) -> Array:
        """Which actions are legal, as booleans."""
        mask: Array = self._batch.masks(self._only)[0]
        return mask

    def render(self) -> Any:
        """Draw the episode so far. A batch has one window, which shows its first episode."""
        if self.render_mode is None or (self.render_mode == "human" and self._e):
            return None
        answer = self._batch.answer(self._e)
        return self._viewer.render(self.instance, answer, self._batch.slot(self._e))


class Member(OneEpisode[InstanceT, DrawT]):
    """What a vector environment's ``get_attr`` and ``call`` reach. It cannot be stepped alone."""

    spec = None

    def __init__(
        self, batch: Episodes[InstanceT, DrawT], e: int, viewer: Viewer[InstanceT]
    ) -> None:
        super().__init__(batch, e, viewer)
        self.metadata = METADATA

    @property
    def action_space(self) -> spaces.Space[Any]:
        """A single environment's."""
        return self._batch.action_space()

    def get_wrapper_attr(self, name: str) -> Any:
        """An attribute, as Gymnasium's wrappers look one up."""
        if not hasattr(self, name):
            raise AttributeError(f"the environments of a native batch have no {name!r}")
        return getattr(self, name)

    def set_wrapper_attr(self, name: str, value: object) -> None:
        """Keep a value of the user's."""
        if hasattr(Member, name) or name == "render_mode":
            raise InputError(f"{name} cannot be set: give it when the environments are made")
        setattr(self, name, value)
