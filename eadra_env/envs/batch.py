"""A batch of episodes: the core that every environment adapter drives."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eadra_env.envs import dynamics
from eadra_env.envs.options import Options
from eadra_env.envs.state import LOADED, RUNNING, allocate_state
from eadra_env.envs.supply import Supply
from eadra_env.envs.threads import Team
from eadra_env.envs.views import LAYOUTS, FlatView, GridView, View
from eadra_env.errors import InputError, unknown
from eadra_env.files import PathLike
from eadra_env.problem import values
from eadra_env.problem.allocation import Allocation
from eadra_env.problem.instance import Instance
from eadra_env.problem.instance_file import load_instance
from eadra_env.problem.power import Array
from eadra_env.scenarios.loading import load_scenario
from eadra_env.scenarios.scenario import Draw, Scenario


class IllegalActionError(ValueError):
    """A masked action was taken under ``on_invalid="raise"``. The episode is unchanged."""


class Batch:
    """``size`` episodes of one scenario or instance, stepped by one native call.

    Args:
        size: B, the number of episodes.
        scenario: A preset's name, a scenario file or a `Scenario`. The default is ``paper``.
        instance: An `Instance` or its file, to play in every episode in place of a scenario.
        keywords: Fields of `Options`, and fields of the scenario to change.
    """

    def __init__(
        self,
        size: int,
        scenario: Scenario | PathLike | None = None,
        instance: Instance | PathLike | None = None,
        **keywords: Any,
    ) -> None:
        self.size = values.whole("num_envs", size)
        option_names = Options.accepted_names()
        self.options = Options(**{k: keywords.pop(k) for k in option_names if k in keywords})
        for key in keywords.keys() - Scenario.accepted_names():
            raise unknown("argument", key, [*option_names, *Scenario.accepted_names()])
        self.scenario: Scenario | None = None
        if instance is None:
            self.scenario = load_scenario("paper" if scenario is None else scenario, **keywords)
            self.template = self.scenario.template
        elif scenario is not None or keywords:
            raise InputError("give a scenario and its fields, or an instance, not both")
        else:
            self.template = instance if isinstance(instance, Instance) else load_instance(instance)

        template, observation = self.template, self.options.observation
        widths = {name: layout.row_width(len(template.mcs)) for name, layout in LAYOUTS.items()}
        kept_width = widths["lookahead"] if observation == "lookahead" else 0
        self.state = allocate_state(template, self.size, widths["compact"], kept_width)
        self.view: View = (
            GridView(template) if observation == "grid" else FlatView(template, observation)
        )
        self.state.episode["grid_actions"] = observation == "grid"
        self.state.episode["shaped"] = self.options.reward == "shaped"
        self.state.episode["penalty_mj"] = self._penalty_mj()
        self.everyone = np.arange(self.size)
        # The kernel writes the compact observation and its mask as it steps.
        self.kernel_widths = (
            (self.view.observation_space.shape[0], self.view.actions)  # type: ignore[index]
            if observation == "compact"
            else (0, 0)
        )
        self._team = None
        if self.options.threads > 1:
            like = (np.zeros(self.size, np.int64), *self._outputs(self.kernel_widths))
            self._team = Team(self.state, self.options.threads, like)
        self._supply = self.scenario and Supply(self.scenario, self.options.stream, self.size)
        self._demands_bps: list[Array | None] = [None] * self.size  # the state has what remains

    def seed(self, e: int, seed: int) -> None:
        """Make episode ``e`` go through the instances of ``seed``, from the first."""
        if self._supply:
            self._supply.seed(e, seed)

    def begin(self, e: int) -> None:
        """Start episode ``e`` on its next instance."""
        self._load(e)
        dynamics.begin(self.state, e)

    def begin_instance(self, e: int, instance: Instance) -> None:
        """Start episode ``e`` on an instance that has this batch's `cell_key`."""
        if cell_key(instance) != cell_key(self.template):
            raise InputError("the instance differs from the environment in size, power or MCS")
        self._load(e, instance)
        dynamics.begin(self.state, e)

    def step(
        self, actions: Sequence[int] | Array, restart: Sequence[int] = ()
    ) -> tuple[Any, Array, Array, Array]:
        """Return fresh (observations, int8 masks, rewards, done).

        A finished episode waits, unless it is in ``restart``: then this step begins its next one.
        """
        observations, masks, rewards, done = self._step(actions, self.kernel_widths, restart)
        if not self.kernel_widths[0]:
            return self.observations(), self.masks().view(np.int8), rewards, done
        return observations, masks, rewards, done

    def advance(self, actions: Sequence[int] | Array) -> Array:
        """Step without observing, and return which episodes are done."""
        return self._step(actions, (0, 0), ())[3]

    def checked(self, actions: Sequence[int] | Array) -> Array:
        """Return the actions as the kernel takes them, or raise before anything changes."""
        chosen = np.asarray(actions)
        if chosen.shape != (self.size,) or chosen.dtype.kind not in "iu":
            raise InputError(
                f"actions must be {self.size} integer(s), "
                f"not {chosen.dtype} of shape {chosen.shape}"
            )
        chosen = np.ascontiguousarray(chosen, np.int64)
        if self.options.on_invalid == "raise":
            known = (chosen >= 0) & (chosen < self.view.actions)
            legal = known & self.masks()[self.everyone, chosen * known]
            for e in np.flatnonzero(~legal & (self.state.episode["status"] == RUNNING)):
                raise IllegalActionError(
                    f"action {chosen[e]} is not legal in environment {e}; see action_masks()"
                )
        return chosen

    def observations(self, episodes: Array | None = None) -> Any:
        """Fresh observations of some episodes, or of all."""
        return self.view.observations(self.state, self.everyone if episodes is None else episodes)

    def masks(self, episodes: Array | None = None) -> Array:
        """Fresh boolean masks of some episodes, or of all."""
        return self.view.masks(self.state, self.everyone if episodes is None else episodes)

    def outcome(self, e: int) -> dict[str, Any]:
        """What ``info`` adds at the last step of an episode."""
        episode = self.state.episode[e]
        return {
            "feasible": bool(episode["unmet"] == 0),
            "device_energy_j": float(episode["energy_j"]),
        }

    def allocation(self, e: int) -> Allocation:
        """A copy of episode ``e``'s rows so far."""
        return np.array(self.state.rows[e, : self.state.episode["blocks"][e]], np.int64)

    def instance(self, e: int) -> Instance:
        """The instance that episode ``e`` is playing."""
        if (demand_bps := self._demands_bps[e]) is None:
            raise InputError("there is no instance before the first reset()")
        gains, rx_energy_j = self.state.gains[e], self.state.device["rx_energy_j"][e]
        return self.template.replace(gains=gains, demand_bps=demand_bps, rx_energy_j=rx_energy_j)

    def _step(
        self, actions: Sequence[int] | Array, widths: tuple[int, int], restart: Sequence[int]
    ) -> tuple[Array, Array, Array, Array]:
        arrays = (self.checked(actions), *self._outputs(widths))
        if self._team is None or widths != self.kernel_widths:
            for e in restart:
                self._load(e)
            dynamics.step_range(self.state, 0, self.size, *arrays)
        else:
            self._team.step(arrays, restart, self._load_or_draw)
        return arrays[1:]

    def _load_or_draw(self, restart: Sequence[int]) -> None:
        """The part of a step that needs Python. Drawing ahead evens it out over the steps."""
        for e in restart:
            self._load(e)
        if self._supply and not restart:
            self._supply.draw_ahead()

    def _outputs(self, widths: tuple[int, int]) -> tuple[Array, Array, Array, Array]:
        return (
            np.empty((self.size, widths[0]), np.float32),
            np.empty((self.size, widths[1]), np.int8),
            np.empty(self.size),
            np.empty(self.size, np.bool_),
        )

    def _load(self, e: int, instance: Instance | None = None) -> None:
        """Put ``instance``, or else the episode's next one, where `dynamics.begin` looks for it."""
        draw = instance or (self._supply.take(e) if self._supply else self.template)
        state, self._demands_bps[e] = self.state, draw.demand_bps
        state.gains[e] = draw.gains
        state.device["remaining_bps"][e] = draw.demand_bps
        state.device["rx_energy_j"][e] = draw.rx_energy_j
        state.episode["status"][e] = LOADED

    def _penalty_mj(self) -> float:
        if self.options.reward == "shaped":
            return self.options.unmet_penalty_mj
        # No episode can spend more, so every infeasible one ranks below every feasible one.
        cell = self.template
        most_awake = cell.slots * min(cell.devices, cell.max_blocks_per_slot)
        return float(most_awake * cell.rx_energy_j.max() * dynamics.MJ_PER_J)


def cell_key(instance: Instance) -> tuple[Any, ...]:
    """Equal for instances that can share a batch: all but the devices' own numbers."""
    own = Draw._fields
    return (instance.gains.shape, *(v for k, v in instance.fields().items() if k not in own))
