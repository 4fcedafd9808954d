"""A batch of one-window episodes: it connects the state and its kernels to the adapters."""

import numpy as np

from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.core.envs.batch import LOADED, Episodes, Info, Observations, pick
from eadra_env.io.instance_file import opened
from eadra_env.scenario.loading import load_from
from eadra_env.window.engine import loop, rewards
from eadra_env.window.engine.state import allocate_state
from eadra_env.window.instance import Instance, require_instance
from eadra_env.window.observation import lookahead
from eadra_env.window.observation.views import LAYOUTS, FlatView, GridView, View
from eadra_env.window.options import Options
from eadra_env.window.picture import ALLOCATIONS
from eadra_env.window.presets import PRESETS
from eadra_env.window.scenario import Draw, Scenario


class Batch(Episodes[Instance, Draw]):
    """``size`` episodes in flat arrays. `DownlinkEnv` describes the other arguments."""

    options: Options
    options_type, scenario_type, drawn_fields = Options, Scenario, Draw._fields
    pictures = ALLOCATIONS

    def _as_instance(self, given: object) -> Instance:
        return require_instance(opened(given, Instance))

    def _as_scenario(self, given: object, changes: dict[str, object]) -> Scenario:
        return load_from({Scenario: PRESETS}, "paper" if given is None else given, changes)

    def _allocate(self) -> None:
        template, options, observation = self.template, self.options, self.options.observation
        widths = {name: layout.row_width(len(template.mcs)) for name, layout in LAYOUTS.items()}
        kept_width = widths["lookahead"] if observation == "lookahead" else 0
        self.state = allocate_state(template, self.size, widths["compact"], kept_width)
        self._arrays = tuple(self.state)
        self._records = self.state.episode
        self.state.episode["grid_actions"] = observation == "grid"
        self.state.episode["reward"] = rewards.NAMES.index(options.reward)
        self.view: View = (
            GridView(template) if observation == "grid" else FlatView(template, observation)
        )
        self.observation_space, self.actions = self.view.observation_space, self.view.actions
        self.station_fields = len(LAYOUTS[observation].station) if self.view.width else 0
        self._penalty_mj = rewards.penalty_mj(options.reward, options.unmet_penalty_mj, template)
        self._checks_actions = options.on_invalid == "raise" or bool(options.constraint)
        self._written_width = self.view.width if observation == "compact" else 0

    def step_alone(self, action: int) -> tuple[Observations, float, bool, Info]:
        """With the default options this is one native call, so that one environment is fast."""
        if self._checks_actions:
            return super().step_alone(action)
        observation = np.empty(self._written_width, np.float32)
        mask = np.empty(self._written_width and self.actions, np.int8)
        reward, done, invalid = loop.step_one(self._arrays, 0, action, observation, mask)
        if self._written_width:
            return observation, reward, done, {"action_mask": mask, "invalid_actions": invalid}
        info = {"action_mask": self.masks()[0].view(np.int8), "invalid_actions": invalid}
        return pick(self.observations(), 0), reward, done, info

    def allocation(self, e: int) -> Allocation:
        return self.state.rows[e, : self._records["blocks"][e]].astype(np.int64)

    def advance(self, actions: Array) -> Array:
        arrays = self._outputs(0, 0)
        loop.step_range(self.state, 0, self.size, self.checked(actions), *arrays)
        return arrays[3]

    def rank(self, e: int) -> tuple[float, ...]:
        outcome = self.outcome(e)
        return not outcome["feasible"], round(outcome["device_energy_j"], 12)

    def progress(self) -> dict[str, Array]:
        return {"invalid_actions": self.state.episode["invalid_actions"]}

    def outcomes(self) -> dict[str, Array]:
        episode = self.state.episode
        return {"feasible": episode["unmet"] == 0, "device_energy_j": episode["energy_j"]}

    def _load(self, e: int, draw: Draw | Instance) -> None:
        state, options, penalty_mj = self.state, self.options, self._penalty_mj
        if isinstance(draw, Instance):
            penalty_mj = rewards.penalty_mj(options.reward, options.unmet_penalty_mj, draw)
        state.gains[e] = draw.gains
        state.device["remaining_bps"][e] = draw.demand_bps
        state.device["rx_energy_j"][e] = draw.rx_energy_j
        state.episode["penalty_mj"][e] = penalty_mj
        state.episode["status"][e] = LOADED

    def _begin(self, e: int) -> None:
        loop.begin(self.state, e)

    def _step(self, actions: Array) -> tuple[Observations, Array, Array, Array]:
        is_grid = not self.view.width
        arrays = self._outputs(self.view.width, 0 if is_grid else self.actions)
        self._threads.run(self._step_part, actions, *arrays)
        if is_grid:
            masks = self._masks(self.everyone).view(np.int8)
            return self._observations(self.everyone), masks, *arrays[2:]
        return arrays

    def _step_part(
        self, start: int, stop: int, actions: Array, observations: Array, *rest: Array
    ) -> None:
        """The kernel writes the compact observation as it steps, and ``lookahead`` follows it."""
        if self.options.observation == "lookahead":
            no_room = np.empty((self.size, 0), np.float32)
            loop.step_range(self.state, start, stop, actions, no_room, *rest)
            lookahead.write_observations(
                self.state, self.everyone[start:stop], observations[start:stop]
            )
        else:
            loop.step_range(self.state, start, stop, actions, observations, *rest)

    def _observations(self, episodes: Array) -> Observations:
        return self.view.observations(self.state, episodes)

    def _masks(self, episodes: Array) -> Array:
        return self.view.masks(self.state, episodes)

    def _constraint_shapes(self) -> dict[tuple[int, ...], tuple[int, ...]]:
        (n, c), m = self.template.gains.shape, len(self.template.mcs)
        shapes: dict[tuple[int, ...], tuple[int, ...]] = {(n,): (n, 1, 1), (n, m): (n, 1, m)}
        return shapes | ({(n, c, m): (n, c, m)} if self.options.observation == "grid" else {})

    def _hide(self, observations: Observations, forbidden: Array) -> None:
        self.view.hide(observations, forbidden[:, :-1])
