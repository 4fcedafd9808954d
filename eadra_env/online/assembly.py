"""Which link, sleep model, observer and meter play an instance."""

from collections.abc import Sequence
from typing import cast

from eadra_env.core.arrays import Array
from eadra_env.online.drx import Timers
from eadra_env.online.dtx import CellDtx
from eadra_env.online.engine.parts import Engine, Link, Parts, load
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.kinds import timers_for
from eadra_env.online.link.ideal import IdealLink
from eadra_env.online.link.lossy import LossyLink
from eadra_env.online.log import Log
from eadra_env.online.observation.normalised import Normalised
from eadra_env.online.observation.sleep import SleepObserver
from eadra_env.online.sleep.commanded import CommandedSleep
from eadra_env.online.sleep.foreseen import ForeseenSleep
from eadra_env.online.sleep.meter import StationMeter

Menus = tuple[Sequence[Timers], Sequence[CellDtx | None]]
"""The timers that devices can be given, as `timers_for` has them; and the cell DTX."""


def parts_of(instance: OnlineInstance) -> Parts:
    """As its records say."""
    link: type[Link] = LossyLink if instance.radio_link.is_lossy else IdealLink
    if instance.power.is_commanded:
        return Parts(link, CommandedSleep, SleepObserver, StationMeter)
    return Parts(link, ForeseenSleep, Normalised)


def loaded(instance: OnlineInstance, drx: Timers = None) -> Engine:
    """An engine of one episode, with the instance in it. ``drx`` is as an environment takes it."""
    engine = load(parts_of(instance).engine(instance), 0, instance)
    if instance.power.is_commanded:
        configure(
            engine, 0, instance.video_clocks, [timers_for(instance.device_terms, drx)], [None]
        )
    return engine


def configure(
    engine: Engine,
    e: int,
    video_clocks: Array | None,
    menu: Sequence[Timers],
    dtxs: Sequence[CellDtx | None],
) -> None:
    """With commanded sleep: tell the station of a loaded episode's videos, and set its timers."""
    sleep = cast(CommandedSleep, engine.sleep)
    sleep.tell(e, video_clocks)
    sleep.set_timers(engine.state, e, menu, dtxs)


def log_of(engine: Engine, e: int, cell_dtx: CellDtx | None = None) -> Log:
    """With commanded sleep: what the station has decided so far."""
    sleep, allocation = cast(CommandedSleep, engine.sleep), engine.link.allocation(engine.state, e)
    dtx = cell_dtx.model_dump() if cell_dtx else None
    return Log(allocation, None, sleep.command_rows(e), sleep.timer_rows(e), dtx)


def answer_of(engine: Engine) -> Array | Log:
    """What the checker takes of a `loaded` episode that has been played."""
    is_commanded = isinstance(engine.sleep, CommandedSleep)
    return log_of(engine, 0) if is_commanded else engine.link.allocation(engine.state, 0)
