"""The rules that choose from the default menu of timers, and the search for their settings."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from typing import Any, NamedTuple, Self

import numpy as np

from baselines.online.policies.rules import Compiled
from baselines.online.policies.trials import Trials
from baselines.policy import Stepper
from eadra_env import CELL_DTX_MENU, TIMER_MENU, TIMERS_LAYOUT, InputError, OnlineInstance
from eadra_env.core import validation
from eadra_env.core.envs.batch import DONE, LOADED
from eadra_env.core.errors import located
from eadra_env.interface.problems import AnyInstance
from eadra_env.online.engine.loop import advance_of
from eadra_env.online.engine.parts import Engine
from eadra_env.sleep.timers.control import controlled, step_range
from eadra_env.sleep.timers.observation import QUIET, QUIET_S
from eadra_env.sleep.timers.options import TimersOptions

NAMES = ("best-fixed", "adaptive")
_QUIET_S = (0.05, 0.1, 0.2, 0.3, 0.5, 1.0)
_ROUNDS = 3


class Habit(NamedTuple):
    """One service's entries of the menu, and after how long without a frame a device is idle."""

    busy: validation.Whole = 0
    idle: validation.Whole = 0
    quiet_s: validation.Real = QUIET_S


@dataclass(frozen=True)
class Adaptive(Compiled):
    """A device gets the entry ``idle`` once it has had no frame for ``quiet_s``, and else ``busy``.

    Attributes:
        habits: For each service, by name or by kind. In ``best-fixed``, each has one entry.
        dtx_entry: Of the menu of cell DTX.
    """

    habits: tuple[tuple[str, Habit], ...] = ()
    dtx_entry: int = 0
    scheduler: str = "pf"
    template: Any = field(default=None, compare=False, repr=False)
    observation = "timers"

    @property
    def timer_options(self) -> dict[str, Any]:  # type: ignore[override]
        """The environment's."""
        return {"scheduler": self.scheduler}

    def on(self, instance: OnlineInstance) -> Self:
        return replace(self, template=instance)

    def stepper(self, instance: AnyInstance) -> Stepper:
        habits, width = dict(self.habits), len(TIMERS_LAYOUT.device)
        each = [habits.get(t.name, habits.get(t.kind, Habit())) for t in instance.device_terms]
        busy, idle, quiet_s = np.array([*each, (self.dtx_entry, self.dtx_entry, 0)]).T
        busy, idle, least = busy.astype(int), idle.astype(int), quiet_s / (quiet_s + QUIET_S) - 1e-6
        return lambda seen, mask, slot: np.where(seen[QUIET::width] >= least, idle, busy)

    def run(self, engine: Engine, stop_slot: int = 0) -> None:
        """Always from its start to its end."""
        options = TimersOptions(scheduler=self.scheduler)
        menus, choose = options.menus(self.template), self.stepper(self.template)
        engine, control = controlled(engine, self.template, options, menus)
        engine.sleep.set_timers(engine.state, 0, *menus)  # type: ignore[attr-defined]
        episode, seen, reward = engine.state.episode[0], control.counters.values[0], np.empty(1)
        episode.status = LOADED
        while episode.status != DONE:
            action = choose(seen, seen, 0)[None]
            step_range(advance_of(engine), engine, control, 0, 1, action, reward)

    def settings(self) -> dict[str, Any]:
        habits = {name: habit._asdict() for name, habit in self.habits}
        return {"habits": habits, "dtx_entry": self.dtx_entry, "scheduler": self.scheduler}

    def in_words(self) -> str:
        parts = [self.scheduler]
        for name, (busy, idle, quiet_s) in self.habits:
            parts.append(
                f"{name}, entry {busy}" + f", or {idle} after {quiet_s:g} s" * (idle != busy)
            )
        return "; ".join(parts + [f"cell DTX {self.dtx_entry}"] * bool(self.dtx_entry))


class _Settings(validation.Model):
    habits: dict[str, Habit]
    dtx_entry: validation.Whole = 0
    scheduler: str = "pf"


def adaptive_of(settings: dict[str, Any]) -> Adaptive:
    """From its ``settings()``."""
    given = _Settings(**settings)
    for name, habit in given.habits.items():
        if not all(0 <= entry < len(TIMER_MENU) for entry in habit[:2]) or habit.quiet_s < 0:
            with located(name):
                raise InputError(f"entries go from 0 to {len(TIMER_MENU) - 1}, and quiet_s from 0")
    if not 0 <= given.dtx_entry < len(CELL_DTX_MENU):
        raise InputError(f"dtx_entry goes from 0 to {len(CELL_DTX_MENU) - 1}")
    scheduler = TimersOptions(scheduler=given.scheduler).scheduler
    return Adaptive((), tuple(given.habits.items()), given.dtx_entry, scheduler)


def tuned_habits(name: str, trials: Trials) -> Adaptive:
    """One service at a time, until none can do better. ``adaptive`` starts from ``best-fixed``."""
    names = list(dict.fromkeys(terms.name for terms in trials.first.device_terms))
    entries = range(len(TIMER_MENU))
    alike = (Adaptive(habits=tuple((n, Habit(k, k)) for n in names)) for k in entries)
    best = tuned_habits("best-fixed", trials) if name == "adaptive" else trials.best(alike)
    for _ in range(_ROUNDS):
        before = best
        for index in range(len(names)):
            best = _surely_best(trials, _moved(best, index, name == "adaptive"), best)
        others = product(range(len(CELL_DTX_MENU)), ("pf", "edf"))
        rules = (replace(best, dtx_entry=k, scheduler=by) for k, by in others)
        if (best := _surely_best(trials, rules, best)) == before:
            break
    return best


def _surely_best(trials: Trials, rules: Iterable[Adaptive], champion: Adaptive) -> Adaptive:
    """A late file is rare and dear, so the best of many may only have been lucky. It must lead by
    a standard error on as many other episodes."""
    if (best := trials.best(rules, champion)) == champion:
        return champion
    others = range(trials.effort.episodes, 2 * trials.effort.episodes)
    leads_j = np.subtract(*trials.costs_j([champion, best], others))
    return best if leads_j.mean() > leads_j.std() / len(others) ** 0.5 else champion


def _moved(rule: Adaptive, index: int, may_change: bool) -> Iterator[Adaptive]:
    """Later entries of the menu sleep more, so a device is given one of those when it is idle."""
    name, habit = rule.habits[index]
    habits = [Habit(k, k) for k in range(len(TIMER_MENU))]
    if may_change:
        habits += [Habit(a, b, habit.quiet_s) for a, b in combinations(range(len(TIMER_MENU)), 2)]
        habits += [habit._replace(quiet_s=s) for s in _QUIET_S if habit.busy != habit.idle]
    for own in habits:
        yield replace(rule, habits=(*rule.habits[:index], (name, own), *rule.habits[index + 1 :]))
