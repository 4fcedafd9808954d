"""A batch of episodes in which the actions set timers."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import for_parts
from eadra_env.core.envs.batch import DONE, Observations
from eadra_env.core.errors import InputError, described
from eadra_env.online.assembly import Menus, log_of
from eadra_env.online.drx import TIMERS
from eadra_env.online.dtx import DTX
from eadra_env.online.engine.loop import advance_of
from eadra_env.online.log import Log
from eadra_env.online.presets import SLEEP_PRESETS
from eadra_env.online.sleep.commanded import CommandedSleep
from eadra_env.sleep.batch import SleepBatch
from eadra_env.sleep.timers.control import controlled, step_range
from eadra_env.sleep.timers.observation import layout_of
from eadra_env.sleep.timers.options import MADE_WITH, TimersOptions


class TimersBatch(SleepBatch):
    """`DownlinkTimersEnv` describes the arguments."""

    options: TimersOptions  # type: ignore[assignment]
    options_type, has_masks = TimersOptions, False  # type: ignore[assignment]
    presets = {"sleep-mixed": SLEEP_PRESETS["sleep-mixed"]} | SLEEP_PRESETS

    def action_space(self) -> spaces.Space[Any]:
        is_one = self.options.control == "cell"
        return spaces.Discrete(self.actions) if is_one else spaces.MultiDiscrete(self._choices)

    def checked(self, actions: ArrayLike) -> Array:
        chosen, dtxs = _whole(actions), self._choices[-1]
        is_one = self.options.control == "cell"
        shape, ends = ((), self.actions) if is_one else (self._choices.shape, self._choices)
        if chosen.shape != (self.size, *shape) or ((chosen < 0) | (chosen >= ends)).any():
            given = described(actions[0] if self.size == 1 and np.iterable(actions) else actions)
            raise InputError(f"an action must be in {self.action_space()}, not {given}")
        if is_one:
            chosen = np.column_stack([*[chosen // dtxs] * self.template.devices, chosen % dtxs])
        return np.ascontiguousarray(chosen, np.int64)

    def answer(self, e: int) -> Log:
        sleep, actions = cast(CommandedSleep, self.engine.sleep), self._control.actions[e]
        dtxs, settings = self._menus[1], sleep.settings[e, :: self._choices[-1], :, : len(TIMERS)]
        slot, device = sleep.change_rows(e).T
        step = (slot - self.template.air_slots) // self._control.period_slots
        dtx_rows = np.array([[getattr(dtx, name, 0) for name in DTX] for dtx in dtxs], float)
        told = settings[actions[step, device], device], dtx_rows[actions[step, -1]]
        return replace(
            log_of(self.engine, e, dtxs[actions[0, -1]]),
            drx=settings[actions[0, :-1], np.arange(self.template.devices)],
            timer_changes=np.column_stack([slot, device, *told]),
        )

    def _given_menus(self) -> Menus:
        menus = self.options.menus(self.template)
        entries, dtxs = map(len, menus)
        self.engine, self._control = controlled(self.engine, self.template, self.options, menus)
        self._choices = np.array([entries] * self.template.devices + [dtxs])
        self.actions = entries * dtxs if self.options.control == "cell" else self._choices.sum()
        self.layout = layout_of(entries, dtxs)
        self.station_fields, shape = len(self.layout.station), self._control.counters.values.shape
        self.observation_space = spaces.Box(0.0, 1.0, shape[1:], np.float32)
        setattr(self.observation_space, MADE_WITH, self.options.plain())
        return menus

    def _begin(self, e: int) -> None:
        ignored = np.zeros((self.size, len(self._choices)), np.int64)
        self._step_part(e, e + 1, ignored, np.empty(self.size))

    def _step(self, actions: Array) -> tuple[Observations, Array, Array, Array]:
        self._threads.run(self._step_part, actions, rewards := np.empty(self.size))
        done = self._records["status"] == DONE
        return self._control.counters.values.copy(), self._masks(self.everyone), rewards, done

    def _step_part(self, start: int, stop: int, *arrays: Array) -> None:
        step = for_parts(step_range, *self.parts)
        step(advance_of(self.engine), self.engine, self._control, start, stop, *arrays)

    def _observations(self, episodes: Array) -> Observations:
        return self._control.counters.values[episodes]

    def _masks(self, episodes: Array) -> Array:
        return np.ones((len(episodes), self.actions), np.bool_)


def _whole(actions: ArrayLike) -> Array:
    """An array of no size, unless they are integers in rows of one length."""
    with suppress(ValueError):
        if (chosen := np.asarray(actions)).dtype.kind in "iu":
            return chosen
    return np.empty(0, np.int64)
