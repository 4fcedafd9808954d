"""The sleep problem's rules. Each chooses from the observation alone, under timers that it sets."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from baselines.online.policies import rules as online
from baselines.online.policies.rules import best_grant
from baselines.policy import Stepper
from eadra_env import Drx, Log, OnlineInstance
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, inlined, lean_kernel, switch
from eadra_env.core.envs.batch import RUNNING
from eadra_env.interface.problems import AnyInstance
from eadra_env.online.assembly import loaded
from eadra_env.online.engine import loop
from eadra_env.online.engine.parts import Engine
from eadra_env.online.observation import normalised as shared
from eadra_env.online.observation import sleep as field
from eadra_env.online.power import MOST_SKIPS, SLEEP_ACTIONS
from eadra_env.online.sleep.commanded import CommandedSleep
from eadra_env.online.standard import shown
from eadra_env.sleep.batch import log_of

SCHEDULERS = ("pf", "edf")

_OF_DEVICE = (
    *("queued", "queue", "relative_rate", "trend", "received", "rx_energy", "urgency"),
    *("early_urgency", "lost", "retransmission"),
)
_OF_STATION = ("awake_backlog", "subchannels_left")
_OF_SKIP = (*field.PLAN_FIELDS, *field.SKIP_FIELDS)
_DEVICE_COLUMNS = tuple(map(field.SLEEP_LAYOUT.device.index, _OF_DEVICE))
_STATION_COLUMNS = tuple(map(field.SLEEP_LAYOUT.station.index, _OF_STATION))
_GRANT_WEIGHTS, _SKIP_WEIGHTS = len(online.Index.parameters), len(_OF_SKIP)
WEIGHTS = (
    *(f"grant_{name}" for name in online.Index.parameters),
    *(f"skip_{name}" for name in ("bias", *_OF_DEVICE, *_OF_STATION)),
    *(f"{queue}_skip_{name}" for queue in ("empty", "queued") for name in _OF_SKIP),
)
"""The planner's numbers, in order."""


@dataclass(frozen=True)
class SleepRule(online.Compiled):
    """Makes a slot's grants by an online rule, and then takes the skips that score above zero."""

    scheduler: str = "index"
    drx: Drx | None = None

    def play(self, instance: AnyInstance) -> tuple[Log, None]:
        assert isinstance(instance, OnlineInstance)
        self.run(engine := loaded(instance))
        return log_of(engine, 0), None

    def run(self, engine: Engine, stop_slot: int = 0) -> None:
        sleep = cast(CommandedSleep, engine.sleep)
        sleep.set_timers(engine.state, 0, self.drx)
        if type(self) not in _SKIPPING:  # with no skips to offer, most slots need no step
            engine = engine._replace(sleep=sleep._replace(skip_slots=0 * sleep.skip_slots))
        loop.stop_at(engine, 0, stop_slot)
        _play(engine, *self._arguments())

    def stepper(self, instance: AnyInstance) -> Stepper:
        own, devices = self._arguments(), instance.devices
        return lambda observation, mask, slot: _choose(*own, observation, devices)

    def settings(self) -> dict[str, Any]:
        return {"scheduler": self.scheduler} | self._timers()

    def in_words(self) -> str:
        return self.scheduler + _timers_in_words(self.drx)

    def _timers(self) -> dict[str, Any]:
        return {"drx": self.drx.model_dump(mode="json")} if self.drx else {}

    def _arguments(self) -> tuple[int, int, Array]:
        skipping = _SKIPPING.index(type(self)) if type(self) in _SKIPPING else -1
        return online.kind_of(online.RULES[self.scheduler]), skipping, np.array(self.numbers, float)


class AlwaysOn(SleepRule):
    """No device ever sleeps."""


class Cdrx(SleepRule):
    """Connected-mode DRX: the timers of ``drx`` alone decide when a device sleeps."""


class Skip(SleepRule):
    """Once the queue is empty: the shortest skip that reaches the next frame, or else the longest.

    score = 2 - length if length >= frame_due, and else length. It is 0 for a skip that would leave
    that frame less than the rule's one number, ``least_slack_s``.
    """

    @staticmethod
    @inlined
    def best_skip(numbers: Array, row: Array, station: Array) -> tuple[int, float]:
        best, highest = 0, 0.0
        if row[shared.QUEUED]:
            return best, highest
        for k in range(MOST_SKIPS):
            plan, skip = row[field.PLANS + k * field.PLAN :], station[k * field.SKIP :]
            length = float(skip[field.LENGTH])
            score = 2 - length if length >= row[field.FRAME_DUE] else length
            is_safe = plan[field.EARLY_URGENCY] < np.exp(-numbers[0] / shared.EARLY_S)
            if is_safe and length > 0 and score > highest:
                best, highest = k, score
        return best, highest

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"least_slack_s": self.numbers[0]}

    def in_words(self) -> str:
        return f"{self.scheduler}, a slack of {self.numbers[0]:g} s"


class Planner(SleepRule):
    """Grants as ``index`` does. Its numbers are the `WEIGHTS`.

    A skip's score = bias + the weighted sum of some fields of the device and the station, and of
    the skip's own fields. Those have one set of weights for an empty queue, and one otherwise.
    """

    @staticmethod
    @inlined
    def best_skip(numbers: Array, row: Array, station: Array) -> tuple[int, float]:
        common, at = numbers[_GRANT_WEIGHTS], _GRANT_WEIGHTS + 1
        for column in _DEVICE_COLUMNS:
            common, at = common + numbers[at] * row[column], at + 1
        for column in _STATION_COLUMNS:
            common, at = common + numbers[at] * station[column], at + 1
        best, highest, weights = (
            0,
            0.0,
            numbers[at + (_SKIP_WEIGHTS if row[shared.QUEUED] else 0) :],
        )
        for k in range(MOST_SKIPS):
            plan, skip = row[field.PLANS + k * field.PLAN :], station[k * field.SKIP :]
            score = common
            for i in range(field.PLAN):
                score += weights[i] * plan[i]
            for i in range(field.SKIP):
                score += weights[field.PLAN + i] * skip[i]
            if skip[field.LENGTH] > 0 and score > highest:
                best, highest = k, score
        return best, highest

    def settings(self) -> dict[str, Any]:
        return dict(zip(WEIGHTS, self.numbers, strict=True)) | self._timers()

    def in_words(self) -> str:
        return online.Compiled.in_words(self) + _timers_in_words(self.drx)


RULES: dict[str, type[SleepRule]] = {
    "always-on": AlwaysOn,
    **dict.fromkeys(("cdrx", "cdrx-aligned", "cdrx-command"), Cdrx),
    "skip": Skip,
    "planner": Planner,
}
NAMES = tuple(RULES)
_SKIPPING: list[Any] = [Skip, Planner]
_best_skip = switch([rule.best_skip for rule in _SKIPPING])


def _timers_in_words(drx: Drx | None) -> str:
    if not drx:
        return ""
    timers = " / ".join(map(shown, (drx.cycle_ms, drx.on_ms, drx.inactivity_ms)))
    offsets = f"aligned at {drx.align_ms:g} ms" if drx.offsets == "aligned" else drx.offsets
    return f", {timers} ms, {offsets}" + ", with the DRX command" * drx.command


@lean_kernel
def _play(engine: Engine, scheduler: int, skipping: int, numbers: Array) -> None:
    episode, devices = engine.state.episode[0], engine.state.device.shape[1]
    loop.begin(engine, ZERO)
    while episode.status == RUNNING:
        action = _choose(scheduler, skipping, numbers, engine.observer.values[0], devices)
        loop.act(engine, ZERO, action)


@lean_kernel
def _choose(scheduler: int, skipping: int, numbers: Array, observation: Array, devices: int) -> int:
    """The best grant, if any scores above zero. Else the best skip, or else close the slot."""
    granted = best_grant(scheduler, numbers, observation, devices, field.ROW, 0.0, 0.0)
    if granted < devices or skipping < 0:
        return SLEEP_ACTIONS * granted
    best, highest, station = SLEEP_ACTIONS * devices, 0.0, observation[-field.STATION :]
    for n in range(devices):
        row = observation[n * field.ROW :]
        if row[field.COMMANDABLE]:
            k, score = _best_skip(skipping, numbers, row, station)
            if score > highest:
                best, highest = SLEEP_ACTIONS * n + 1 + k, score
    return best
