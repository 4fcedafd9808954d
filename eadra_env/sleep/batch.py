"""A batch of episodes with commanded sleep."""

from typing import cast

from eadra_env.core.arrays import Array
from eadra_env.core.envs.batch import Observations
from eadra_env.online.assembly import configure
from eadra_env.online.batch import OnlineBatch, OnlineOptions
from eadra_env.online.drx import OptionalDrx
from eadra_env.online.engine.parts import Engine
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.log import Log
from eadra_env.online.observation.sleep import COMMANDABLE, SLEEP_LAYOUT
from eadra_env.online.presets import SLEEP_PRESETS
from eadra_env.online.scenario import Draw
from eadra_env.online.sleep.commanded import CommandedSleep


class SleepOptions(OnlineOptions):
    """`DownlinkSleepEnv` describes each."""

    drx: OptionalDrx = None


class SleepBatch(OnlineBatch):
    """`DownlinkSleepEnv` describes the arguments."""

    options: SleepOptions
    options_type, layout, presets = SleepOptions, SLEEP_LAYOUT, SLEEP_PRESETS
    sleep_control, ends_by_time = "commanded", True

    def answer(self, e: int) -> Log:
        return log_of(self.engine, e)

    def rank(self, e: int) -> tuple[float, ...]:
        return (self.progress()["cost_j"][e],)

    def progress(self) -> dict[str, Array]:
        return super().progress() | super().outcomes()

    def outcomes(self) -> dict[str, Array]:
        """Every step has the totals so far, so the last adds none."""
        return {}

    def _allocate(self) -> None:
        super()._allocate()
        configure(self.engine, 0, self.template, self.options.drx)  # it refuses wrong offsets

    def _load(self, e: int, draw: Draw | OnlineInstance) -> None:
        super()._load(e, draw)
        configure(self.engine, e, draw, self.options.drx)

    def _hide(self, observations: Observations, forbidden: Array) -> None:
        super()._hide(observations, forbidden)
        if not isinstance(observations, dict):
            skips = forbidden[:, :-1].reshape(len(forbidden), *self.state.legal.shape[1:])[..., 1:]
            self.layout.split(observations, 0)[0][skips.all(axis=2), COMMANDABLE] = 0


def log_of(engine: Engine, e: int) -> Log:
    """What the station has decided so far."""
    sleep, allocation = cast(CommandedSleep, engine.sleep), engine.link.allocation(engine.state, e)
    return Log(allocation, commands=sleep.command_rows(e), drx=sleep.timers(e))
