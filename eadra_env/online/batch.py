"""A batch of online episodes: it connects the slot loop to the adapters."""

import warnings
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from gymnasium import spaces

from eadra_env.core import validation
from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import for_parts
from eadra_env.core.envs.batch import Episodes, Observations
from eadra_env.core.envs.options import CommonOptions
from eadra_env.core.errors import InputError, described
from eadra_env.io.channels.data import ChannelData
from eadra_env.io.instance_file import opened
from eadra_env.online.assembly import parts_of
from eadra_env.online.cost import PRICES_J, terms_of
from eadra_env.online.engine import loop
from eadra_env.online.engine.parts import Parts, load
from eadra_env.online.engine.state import State, price_lateness
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.link.ideal import IdealLink
from eadra_env.online.observation import physical
from eadra_env.online.observation.normalised import GRANTABLE, ONLINE_LAYOUT, RATE_LEFT
from eadra_env.online.picture import timelines
from eadra_env.online.power import SleepControl
from eadra_env.online.presets import ALL_PRESETS, ONLINE_PRESETS
from eadra_env.online.scenario import NO_FRAMES, Draw, OnlineScenario
from eadra_env.scenario.loading import load_from

_ENV_IDS = {
    "foreseen": "eadra/DownlinkOnline-v0 and eadra/DownlinkNs3-v0",
    "commanded": "eadra/DownlinkSleep-v0 and eadra/DownlinkSleepNs3-v0",
}


class OnlineOptions(CommonOptions):
    """`DownlinkOnlineEnv` describes each."""

    observation: Literal["compact", "physical"] = "compact"
    reward: Literal["energy", "shaped"] = "energy"


class OnlineBatch(Episodes[OnlineInstance, Draw]):
    """``size`` episodes in flat arrays. `DownlinkOnlineEnv` describes the other arguments."""

    scenario: OnlineScenario | None
    options_type: type[OnlineOptions] = OnlineOptions
    scenario_type, drawn_fields = OnlineScenario, Draw._fields
    pictures, layout = timelines(), ONLINE_LAYOUT
    sleep_control: SleepControl = "foreseen"
    presets: Mapping[str, Mapping[str, object]] = ONLINE_PRESETS  # the first is the default

    def _as_instance(self, given: object) -> OnlineInstance:
        if not isinstance(instance := opened(given, OnlineInstance), OnlineInstance):
            raise InputError(f"an OnlineInstance is needed, not {described(given)}")
        return instance

    def _as_scenario(self, given: object, changes: dict[str, object]) -> OnlineScenario:
        source = next(iter(self.presets)) if given is None else given
        return load_from({OnlineScenario: {**self.presets, **ALL_PRESETS}}, source, changes)

    def _parts(self) -> Parts:
        return parts_of(self.template)

    def _allocate(self) -> None:
        if (found := self.template.sleep_control) != self.sleep_control:
            raise InputError(
                f'sleep_control is "{found}", which {_ENV_IDS[found]} play. '
                f'This environment needs "{self.sleep_control}"'
            )
        size, options, self.parts = self.size, self.options, self._parts()
        self.engine = self.parts.engine(self.template, size, min(options.threads, size))
        self._records, self._terms = self.state.episode, terms_of(self.template.power)
        self.state.episode["is_shaped"] = options.reward == "shaped"
        self.actions = self.state.legal[0].size + 1
        self.width = len(self.engine.observer.values[0]) if options.observation == "compact" else 0
        self.station_fields = len(self.layout.station)
        self.observation_space = (
            physical.space(self.state, self.template)
            if options.observation == "physical"
            else spaces.Box(0.0, 1.0, (self.width,), np.float32)
        )
        # For each environment: the template at the price that is set for it, and whether to show
        # that; and the price in its present episode.
        self._repriced: dict[int, tuple[OnlineInstance, bool]] = {}
        self._charged_j: dict[int, float] = {}
        for thread, (start, stop) in enumerate(self._threads.parts):
            self.state.episode["thread"][start:stop] = thread

    @property
    def state(self) -> State:
        """The arrays that the loop and its parts share."""
        return self.engine.state

    def allocation(self, e: int) -> Allocation:
        return self.engine.link.allocation(self.state, e)

    def set_late_penalty_j(self, e: int, late_penalty_j: float, shown: bool) -> None:
        last, _ = self._repriced.get(e - 1, (self.template, shown))  # a batch often has one price
        is_same = last.late_penalty_j == validation.number("late_penalty_j", late_penalty_j)
        self._repriced[e] = last if is_same else self.template.with_penalty(late_penalty_j), shown

    def instance(self, e: int) -> OnlineInstance:
        instance = super().instance(e)
        if (price_j := self._charged_j.get(e, instance.late_penalty_j)) != instance.late_penalty_j:
            instance = self._playing[e] = instance.with_penalty(price_j)
        return instance

    def advance(self, actions: Array) -> Array:
        return self._step(self.checked(actions))[3]

    def rank(self, e: int) -> tuple[float, ...]:
        return (self.outcome(e)["cost_j"],)

    def progress(self) -> dict[str, Array]:
        episode = self.state.episode
        found = {"invalid_actions": episode["invalid_actions"], "slots": episode["step_slots"]}
        amounts = episode["step_spent"]
        for k, term in enumerate(self._terms):
            found[term.step_name] = amounts[:, k]
        return found | ({"bonus_j": episode["bonus_j"]} if self.options.reward == "shaped" else {})

    def outcomes(self) -> dict[str, Array]:
        episode = self.state.episode
        spent = episode["spent"]
        found = {"cost_j": spent.dot(PRICES_J), "frames": episode["frames"]}
        for k, term in enumerate(self._terms):
            found[term.name] = spent[:, k].astype(term.kind, copy=False)
        return found

    def _load(self, e: int, draw: Draw | OnlineInstance) -> None:
        self.engine = load(self.engine, e, draw)
        if e in self._repriced:
            price_lateness(self.state, e, self.template)
            price_lateness(self.state, e, *self._repriced[e])
            self._charged_j[e] = self._repriced[e][0].late_penalty_j
        if isinstance(draw, OnlineInstance) or self.scenario is None:
            return
        if not len(draw.frames):
            warnings.warn(f"{self.scenario.name}: an episode has {NO_FRAMES}", stacklevel=1)
        # The gains are large, so they are not kept twice. A user's generator is called only once.
        if isinstance(link := self.engine.link, IdealLink):
            self._playing[e] = draw._replace(gains=link.gains[e])
        elif self.scenario.channels is None or isinstance(self.scenario.channels, ChannelData):
            self._playing[e] = self._supply.again(e)

    def _begin(self, e: int) -> None:
        self._step_part(e, e + 1, self.everyone, *self._outputs(0, 1))

    def _step(self, actions: Array) -> tuple[Observations, Array, Array, Array]:
        arrays = self._outputs(self.width, self.actions)
        self._threads.run(self._step_part, actions, *arrays)
        return arrays if self.width else (self._observations(self.everyone), *arrays[1:])

    def _step_part(self, start: int, stop: int, *arrays: Array) -> None:
        step = for_parts(loop.step_range, *self.parts)
        step(loop.advance_of(self.engine), self.engine, start, stop, *arrays)

    def _observations(self, episodes: Array) -> Observations:
        if self.width:
            return self.engine.observer.values[episodes]
        return physical.observe(self.state, self.template, episodes)

    def _masks(self, episodes: Array) -> Array:
        masks = np.ones((len(episodes), self.actions), np.bool_)
        masks[:, :-1] = self.state.legal[episodes].reshape(len(episodes), -1)
        return masks

    def _constraint_shapes(self) -> dict[tuple[int, ...], tuple[int, ...]]:
        devices, kinds = self.state.legal.shape[1:]
        return {(devices,): (devices, 1)} | (
            {(devices, kinds): (devices, kinds)} if kinds > 1 else {}
        )

    def _hide(self, observations: Observations, forbidden: Array) -> None:
        ungranted = forbidden[:, : -1 : self.state.legal.shape[2]]
        if isinstance(observations, dict):
            observations["offer_bits"][ungranted] = 0
        else:
            self._rows(observations)[ungranted, GRANTABLE : RATE_LEFT + 1] = 0

    def _rows(self, observations: Array) -> Any:
        """A view of the devices' ``compact`` fields."""
        return self.layout.split(observations[:, : self.engine.observer.values.shape[1]], 0)[0]
