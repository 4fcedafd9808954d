"""A batch of episodes with commanded sleep."""

from typing import Literal, cast

import numpy as np
from gymnasium import spaces

from eadra_env.core.arrays import Array
from eadra_env.core.envs.batch import Observations
from eadra_env.online.assembly import Menus, configure, log_of
from eadra_env.online.batch import OnlineBatch, OnlineOptions
from eadra_env.online.drx import OptionalDrx
from eadra_env.online.dtx import OptionalDtx
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.kinds import timers_for
from eadra_env.online.log import Log
from eadra_env.online.observation.sleep import (
    COMMANDABLE,
    EXTENDED_LAYOUT,
    SLEEP_LAYOUT,
    SleepObserver,
)
from eadra_env.online.presets import SLEEP_PRESETS
from eadra_env.online.scenario import Draw
from eadra_env.online.traffic import mean_block_bits

_PRICED_REPORTS = 16


class SleepOptions(OnlineOptions):
    """`DownlinkSleepEnv` describes each."""

    observation: Literal["compact", "extended", "physical"] = "compact"  # type: ignore[assignment]
    drx: OptionalDrx = None
    cell_dtx: OptionalDtx = None


class SleepBatch(OnlineBatch):
    """`DownlinkSleepEnv` describes the arguments."""

    options: SleepOptions
    options_type, layout, presets = SleepOptions, SLEEP_LAYOUT, SLEEP_PRESETS
    sleep_control, ends_by_time = "commanded", True

    def answer(self, e: int) -> Log:
        return log_of(self.engine, e, self.options.cell_dtx)

    def rank(self, e: int) -> tuple[float, ...]:
        return (self.progress()["cost_j"][e],)

    def progress(self) -> dict[str, Array]:
        found, episode = super().progress() | super().outcomes(), self.state.episode
        elapsed_s = np.maximum(episode["slot"], 1) * episode["slot_s"]
        return found | {"station_power": self._full_power * found["station_energy_s"] / elapsed_s}

    def outcomes(self) -> dict[str, Array]:
        """Every step has the totals so far, so the last adds none."""
        return {}

    def _allocate(self) -> None:
        super()._allocate()
        if self.options.observation == "extended":
            self.added_fields = len(EXTENDED_LAYOUT.added), len(EXTENDED_LAYOUT.station)
            width = self._observations(np.arange(0)).shape[1]  # type: ignore[union-attr]
            self.observation_space = spaces.Box(0.0, 1.0, (width,), np.float32)
        self._menus = self._given_menus()
        self._full_power = self.template.base_station.powers(self.template.slot_duration_s).full
        # It refuses wrong offsets, and cycles that do not fit one another.
        configure(self.engine, 0, self.template.video_clocks, *self._menus)

    def _given_menus(self) -> Menus:
        return [timers_for(self.template.device_terms, self.options.drx)], [self.options.cell_dtx]

    def _load(self, e: int, draw: Draw | OnlineInstance) -> None:
        super()._load(e, draw)
        configure(self.engine, e, draw.video_clocks, *self._menus)
        if self.options.reward == "shaped" and self.template.radio_link.is_lossy:
            # The station's own mean depends on when a device is awake, so it cannot price frames.
            some = draw.gains[:: -(-len(draw.gains) // _PRICED_REPORTS)]
            self.state.device["fixed_rate"][e] = np.maximum(mean_block_bits(self.template, some), 1)

    def _observations(self, episodes: Array) -> Observations:
        if self.options.observation != "extended":
            return super()._observations(episodes)
        observer = cast(SleepObserver, self.engine.observer)
        return np.hstack([observer.values[episodes], observer.added[episodes]])

    def _hide(self, observations: Observations, forbidden: Array) -> None:
        super()._hide(observations, forbidden)
        if not isinstance(observations, dict):
            skips = forbidden[:, :-1].reshape(len(forbidden), *self.state.legal.shape[1:])[..., 1:]
            self._rows(observations)[skips.all(axis=2), COMMANDABLE] = 0
