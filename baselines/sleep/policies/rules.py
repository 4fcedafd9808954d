"""The sleep problem's rules. Each chooses from the observation alone, under timers that it sets."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from baselines.online.policies import rules as online
from baselines.online.policies.rules import best_grant
from baselines.policy import Player, Stepper
from eadra_env import Drx, Log, OnlineInstance
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, inlined, lean_kernel
from eadra_env.core.envs.batch import RUNNING
from eadra_env.interface.problems import AnyInstance
from eadra_env.online.engine import loop
from eadra_env.online.engine.parts import Engine
from eadra_env.online.observation import normalised as shared
from eadra_env.online.observation import sleep as field
from eadra_env.online.settings import MOST_SKIPS, SLEEP_ACTIONS
from eadra_env.online.sleep.commanded import CommandedSleep
from eadra_env.sleep.batch import log_of

SCHEDULERS = ("pf", "edf")
SKIPPING = ("never", "to-next-frame", "planned")
NEVER, TO_NEXT_FRAME, PLANNED = range(len(SKIPPING))

_OF_DEVICE = (
    *("queued", "queue", "relative_rate", "trend", "received", "rx_energy", "urgency"),
    *("early_urgency", "lost", "retransmission"),
)
_OF_STATION = ("awake_backlog", "subchannels_left")
_OF_SKIP = (*field.PLAN_FIELDS, *field.SKIP_FIELDS)
_DEVICE_COLUMNS = tuple(map(field.SLEEP_LAYOUT.device.index, _OF_DEVICE))
_STATION_COLUMNS = tuple(map(field.SLEEP_LAYOUT.station.index, _OF_STATION))
_GRANT_WEIGHTS, _SKIP_WEIGHTS = len(online.NUMBERS["index"]), len(_OF_SKIP)
WEIGHTS = (
    *(f"grant_{name}" for name in online.NUMBERS["index"]),
    *(f"skip_{name}" for name in ("bias", *_OF_DEVICE, *_OF_STATION)),
    *(f"{queue}_skip_{name}" for queue in ("empty", "queued") for name in _OF_SKIP),
)
"""The planner's numbers, in order."""


@dataclass(frozen=True)
class SleepRule(Player):
    """Makes a slot's grants, and then sends devices to sleep.

    Attributes:
        scheduler: The online rule that grants: one of `SCHEDULERS`, or ``index`` for the planner.
        skipping: One of `SKIPPING`.
        numbers: To skip to the next frame, the least slack on waking, in seconds. For the planner,
            its `WEIGHTS`.
    """

    scheduler: str
    skipping: str = "never"
    numbers: tuple[float, ...] = ()
    drx: Drx | None = None

    def play(self, instance: AnyInstance) -> tuple[Log, None]:
        """A whole episode in one native call."""
        assert isinstance(instance, OnlineInstance)
        self.cost_j(engine := online.loaded(instance))
        return log_of(engine, 0), None

    def cost_j(self, engine: Engine) -> float:
        """Play a `loaded` episode from its start."""
        sleep = cast(CommandedSleep, engine.sleep)
        sleep.set_timers(engine.state, 0, self.drx)
        if self.skipping == "never":  # with no skips to offer, most slots need no step
            engine = engine._replace(sleep=sleep._replace(skip_slots=0 * sleep.skip_slots))
        return _play(engine, *self._settings())

    def stepper(self, instance: AnyInstance) -> Stepper:
        """The same choices, one step at a time."""
        settings, devices = self._settings(), instance.devices
        return lambda observation, mask, slot: choose(*settings, observation, devices)

    def _settings(self) -> tuple[int, int, Array]:
        names = online.NAMES.index(self.scheduler), SKIPPING.index(self.skipping)
        return *names, np.array(self.numbers, float)


@lean_kernel
def _play(engine: Engine, scheduler: int, skipping: int, numbers: Array) -> float:
    episode, devices = engine.state.episode[0], engine.state.device.shape[1]
    loop.begin(engine, ZERO)
    while episode.status == RUNNING:
        action = choose(scheduler, skipping, numbers, engine.observer.values[0], devices)
        loop.act(engine, ZERO, action)
    return float(episode.energy_j + episode.penalty_j * episode.late)


@lean_kernel
def choose(scheduler: int, skipping: int, numbers: Array, observation: Array, devices: int) -> int:
    """The best grant, if any scores above zero. Else the best skip, or else close the slot."""
    granted = best_grant(scheduler, numbers, observation, devices, field.ROW, ZERO, 0.0)
    if granted < devices or skipping == NEVER:
        return SLEEP_ACTIONS * granted
    best, highest, station = SLEEP_ACTIONS * devices, 0.0, observation[-field.STATION :]
    for n in range(devices):
        row = observation[n * field.ROW :]
        if not row[field.COMMANDABLE]:
            continue
        common = _common_score(numbers[_GRANT_WEIGHTS:], row, station) if skipping == PLANNED else 0
        for k in range(MOST_SKIPS):
            plan, skip = row[field.PLANS + k * field.PLAN :], station[k * field.SKIP :]
            if skipping == PLANNED:
                score = _planned_score(common, numbers[-2 * _SKIP_WEIGHTS :], row, plan, skip)
            else:
                score = _next_frame_score(numbers[0], row, plan, skip)
            if skip[field.LENGTH] > 0 and score > highest:
                best, highest = SLEEP_ACTIONS * n + 1 + k, score
    return best


@inlined
def _next_frame_score(least_slack_s: float, row: Array, plan: Array, skip: Array) -> float:
    """Once the queue is empty: the shortest skip that reaches the next frame, or else the longest.

    None is taken that would leave that frame too little time.
    """
    if row[shared.QUEUED] or plan[field.EARLY_URGENCY] >= np.exp(-least_slack_s / shared.EARLY_S):
        return 0.0
    length = float(skip[field.LENGTH])
    return 2 - length if length >= row[field.FRAME_DUE] else length


@inlined
def _common_score(weights: Array, row: Array, station: Array) -> float:
    """What a device's skips share. It is linear in the fields."""
    score, at = weights[0], 1
    for column in _DEVICE_COLUMNS:
        score, at = score + weights[at] * row[column], at + 1
    for column in _STATION_COLUMNS:
        score, at = score + weights[at] * station[column], at + 1
    return float(score)


@inlined
def _planned_score(score: float, weights: Array, row: Array, plan: Array, skip: Array) -> float:
    """That and a skip's own fields, which have one set of weights for an empty queue."""
    at = _SKIP_WEIGHTS if row[shared.QUEUED] else 0
    for i in range(field.PLAN):
        score += weights[at + i] * plan[i]
    for i in range(field.SKIP):
        score += weights[at + field.PLAN + i] * skip[i]
    return float(score)
