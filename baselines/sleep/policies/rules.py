"""The sleep problem's rules. Each chooses from the observation alone, under timers that it sets."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from baselines.online.policies import rules as online
from baselines.online.policies.rules import Moment, grant_score
from baselines.policy import Stepper
from baselines.sleep.policies import weights
from eadra_env import Log, OnlineInstance
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, inlined, lean_kernel, switch
from eadra_env.core.envs.batch import RUNNING
from eadra_env.interface.problems import AnyInstance
from eadra_env.online.assembly import loaded, log_of
from eadra_env.online.drx import Timers, drx_in_words
from eadra_env.online.dtx import CellDtx
from eadra_env.online.engine import loop
from eadra_env.online.engine.parts import Engine
from eadra_env.online.engine.state import ROWS_WITH_CHOICE
from eadra_env.online.kinds import NO_DRX, timers_for
from eadra_env.online.observation import normalised as shared
from eadra_env.online.observation import sleep as field
from eadra_env.online.power import MOST_SKIPS, SLEEP_ACTIONS
from eadra_env.online.sleep.commanded import CommandedSleep

SCHEDULERS = ("pf", "edf")
_LAST_CHANCE_S, _RESTING_SLACK_S = 0.002, 0.005


@dataclass(frozen=True)
class SleepRule(online.Compiled):
    """Makes a slot's grants by an online rule, and then takes the skips that score above zero.

    Attributes:
        wait_from_slots: A device that has just woken, and whose queue needs so many slots, is not
            served until its report is in, if its timers and its deadlines leave time for that.
        rest_below_slots: Under timers, a video whose block leaves less than this in its queue gets
            the longest skip, if its deadlines allow. What is left goes with its next burst.
    """

    scheduler: str = "index"
    drx: Timers = None
    wait_from_slots: float | None = None
    cell_dtx: CellDtx | None = None
    rest_below_slots: float | None = None
    observation = "extended"

    def play(self, instance: AnyInstance) -> tuple[Log, None]:
        assert isinstance(instance, OnlineInstance)
        self.on(instance).run(engine := loaded(instance))
        return log_of(engine, 0, self.cell_dtx), None

    def on(self, instance: OnlineInstance) -> Self:
        return replace(self, drx=timers_for(instance.device_terms, self.drx or NO_DRX))

    def env_options(self) -> dict[str, Any]:
        return super().env_options() | {"drx": self.drx or NO_DRX}

    def run(self, engine: Engine, stop_slot: int = 0) -> None:
        sleep = cast(CommandedSleep, engine.sleep)
        sleep.set_timers(engine.state, 0, [self.drx], [self.cell_dtx])
        if not self._skips():
            engine = engine._replace(sleep=sleep.without_skips())
        loop.stop_at(engine, 0, stop_slot)
        _play(loop.advance_of(engine), engine, *self._arguments())

    def stepper(self, instance: AnyInstance) -> Stepper:
        own = self._arguments()

        def step(observation: Array, mask: Array, slot: int) -> int:
            devices = len(mask) // SLEEP_ACTIONS
            seen = self._readable(observation, field.EXTENDED_LAYOUT.size(devices))
            end = field.SLEEP_LAYOUT.size(devices)
            return _choose(*own, seen[:end], seen[end:])

        return step

    def settings(self) -> dict[str, Any]:
        return {"scheduler": self.scheduler} | self._timers()

    def in_words(self) -> str:
        return self.scheduler + self._timers_in_words()

    def _timers_in_words(self) -> str:
        words, dtx = drx_in_words(self.drx), self.cell_dtx
        if dtx:
            words += f"; cell DTX of {dtx.cycle_ms:g} / {dtx.on_ms:g} ms from {dtx.offset_ms:g}"
        if self.rest_below_slots:
            words += f", resting below {self.rest_below_slots:g} slots"
        if self.wait_from_slots is None:
            return words
        return f"{words}, waiting for a report from {self.wait_from_slots:g} slots"

    def _skips(self) -> bool:
        return bool(self.rest_below_slots) or (
            type(self) in _SKIPPING
            and self.numbers[weights.GRANT_WEIGHTS : weights.HERD_GRANTS]
            != weights.NO_SKIPS[: -len(weights.HERD_WEIGHTS)]
        )

    def _timers(self) -> dict[str, Any]:
        drx = self.drx and self.drx.model_dump(mode="json", exclude_none=True)
        dtx = self.cell_dtx and self.cell_dtx.model_dump(mode="json")
        found = {"drx": drx, "cell_dtx": dtx, "wait_from_slots": self.wait_from_slots}
        found["rest_below_slots"] = self.rest_below_slots
        return {name: value for name, value in found.items() if value is not None}

    def _arguments(self) -> tuple[int, int, float, float, Array]:
        skipping = _SKIPPING.index(type(self)) if type(self) in _SKIPPING else -1
        wait = math.inf if self.wait_from_slots is None else float(self.wait_from_slots)
        kind = online.kind_of(online.RULES[self.scheduler])
        rest = float(self.rest_below_slots or 0)
        return kind, skipping, wait, rest, np.array(self.numbers, float)


class AlwaysOn(SleepRule):
    """No device ever sleeps."""


class Cdrx(SleepRule):
    """Connected-mode DRX: the timers of ``drx`` alone decide when a device sleeps."""

    sets_timers = True


class Skip(SleepRule):
    """Once the queue is empty: the shortest skip that reaches the next frame, or else the longest.

    score = 2 - length if length >= frame_due, and else length. It is 0 for a skip that would leave
    that frame less than the rule's one number, ``least_slack_s``.
    """

    @staticmethod
    @inlined
    def best_skip(numbers: Array, row: Array, added: Array, station: Array) -> tuple[int, float]:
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
        return f"{self.scheduler}, a slack of {self.numbers[0]:g} s" + self._timers_in_words()


class Planner(SleepRule):
    """Grants as ``index`` does, with more weights for reports. Its numbers are the `WEIGHTS`.

    While a report is due, a grant's score gains wait + wait_queue x queue + wait_urgency x urgency.
    Only video is ever held back. Another service comes first as its timers run out.

    For the station's sake it gains (transmits + transmits_queue x queue) if the slot transmits
    anyway. If not, it gains next_beacon and awake_backlog times those fields.

    A skip's score = bias + the weighted sum of some fields of the device and the station, and of
    the skip's own fields. Those have one set of weights for an empty queue, and one otherwise.
    So do transmits, and the skip's company and off_beacon, but they have one set. A device that DRX
    timers keep awake gets a skip only by ``rest_below_slots``.
    """

    @staticmethod
    @inlined
    def best_skip(numbers: Array, row: Array, added: Array, station: Array) -> tuple[int, float]:
        common, at = numbers[weights.GRANT_WEIGHTS], weights.GRANT_WEIGHTS + 1
        for column in weights.DEVICE_COLUMNS:
            common, at = common + numbers[at] * row[column], at + 1
        for column in weights.STATION_COLUMNS:
            common, at = common + numbers[at] * station[column], at + 1
        for column in range(len(field.REPORT_FIELDS)):
            common, at = common + numbers[at] * added[column], at + 1
        best, highest, herd, herding = 0, 0.0, added[-field.HERD :], numbers[weights.HERD_SKIPS :]
        common += herding[0] * herd[field.TRANSMITS]
        own = numbers[at + (weights.SKIP_WEIGHTS if row[shared.QUEUED] else 0) :]
        for k in range(MOST_SKIPS):
            plan, skip = row[field.PLANS + k * field.PLAN :], station[k * field.SKIP :]
            others = herd[k * field.HERD_SKIP :]
            score = (
                common + herding[1] * others[field.COMPANY] + herding[2] * others[field.OFF_BEACON]
            )
            for i in range(field.PLAN):
                score += own[i] * plan[i]
            for i in range(field.SKIP):
                score += own[field.PLAN + i] * skip[i]
            if skip[field.LENGTH] > 0 and not row[field.TIMER] and score > highest:
                best, highest = k, score
        return best, highest

    def settings(self) -> dict[str, Any]:
        return dict(zip(weights.WEIGHTS, self.numbers, strict=True)) | self._timers()

    def in_words(self) -> str:
        return online.Compiled.in_words(self) + self._timers_in_words()


RULES: dict[str, type[SleepRule]] = {
    "always-on": AlwaysOn,
    **dict.fromkeys(("cdrx", "cdrx-aligned", "cdrx-command", "cdrx-report"), Cdrx),
    "skip": Skip,
    "planner": Planner,
}
NAMES = tuple(name for name in RULES if name != "cdrx-report")  # that is for mixed cells
_SKIPPING: list[Any] = [Skip, Planner]
_best_skip = switch([rule.best_skip for rule in _SKIPPING])


@lean_kernel
def _play(
    advance: loop.Advance,
    engine: Engine,
    scheduler: int,
    skipping: int,
    wait: float,
    rest: float,
    numbers: Array,
) -> None:
    episode, observer = engine.state.episode[0], engine.observer
    seen, added = observer.values[0], observer.added[0]  # type: ignore[attr-defined]
    loop.begin(advance, engine, ZERO, ROWS_WITH_CHOICE)
    while episode.status == RUNNING:
        advance(engine, ZERO, _choose(scheduler, skipping, wait, rest, numbers, seen, added))


@lean_kernel
def _choose(
    scheduler: int,
    skipping: int,
    wait: float,
    rest: float,
    numbers: Array,
    seen: Array,
    added: Array,
) -> int:
    """The best grant, if any scores above zero. Else the best skip, or else close the slot."""
    devices, station = (len(added) - field.HERD) // field.ADDED, seen[-field.STATION :]
    best, highest, of_online = SLEEP_ACTIONS * devices, 0.0, seen[-shared.STATION :]
    for n in range(devices):
        row, own = seen[n * field.ROW :], added[n * field.ADDED :]
        if row[shared.GRANTABLE] and not _waits(wait, row, own[field.REPORT_DUE]):
            score = grant_score(scheduler, numbers, row, of_online, Moment(0.0, 0.0, 0.0))
            if len(numbers) >= weights.GRANT_WEIGHTS:
                score += weights.report_score(numbers[weights.INDEX_WEIGHTS :], row, own)
                score += weights.herd_score(
                    numbers[weights.HERD_GRANTS :], row, added[-field.HERD :], station
                )
                score = score if own[field.KIND] else _at_once(score, row[field.TIMER])
            if score > highest:
                best, highest = SLEEP_ACTIONS * n, score
    for n in range(devices if skipping >= 0 and not highest else 0):
        row = seen[n * field.ROW :]
        if row[field.COMMANDABLE]:
            k, score = _best_skip(skipping, numbers, row, added[n * field.ADDED :], station)
            if rest and row[field.TIMER]:
                k, score = _resting_skip(rest, row, added[n * field.ADDED :], station)
            if score > highest:
                best, highest = SLEEP_ACTIONS * n + 1 + k, score
    return best


@inlined
def _waits(from_slots: float, row: Array, report_due: float) -> bool:
    """The report must come while a timer runs, and in half of the time that the queue has spare."""
    queue = float(row[shared.QUEUE])
    if not report_due or shared.QUEUE_SLOTS * queue < from_slots * (1 - queue):
        return False
    due_s = field.SOON_S * report_due / (1 - report_due)
    has_time = row[shared.EARLY_URGENCY] < math.exp(-2 * due_s / shared.EARLY_S)
    return bool(has_time and not 0 < row[field.TIMER] <= report_due)


@inlined
def _resting_skip(
    below_slots: float, row: Array, added: Array, station: Array
) -> tuple[int, float]:
    """The longest skip, with a score of 1 if the device is to rest."""
    k, is_little = 0, 0 < row[shared.QUEUE] < shared.squash(below_slots, shared.QUEUE_SLOTS)
    for other in range(MOST_SKIPS):
        if station[other * field.SKIP + field.LENGTH] > station[k * field.SKIP + field.LENGTH]:
            k = other
    urgency = row[field.PLANS + k * field.PLAN + field.EARLY_URGENCY]
    has_time = urgency < math.exp(-_RESTING_SLACK_S / shared.EARLY_S)
    is_served_video = added[field.HAS_BLOCK] > 0 and added[field.KIND] > 0
    return k, 1.0 if is_little and has_time and is_served_video else 0.0


@inlined
def _at_once(score: float, timer: float) -> float:
    """Above zero, in the same order. It comes first if the device's timers are running out."""
    is_last_chance = 0 < timer <= _LAST_CHANCE_S / (_LAST_CHANCE_S + field.SOON_S) + 1e-6
    return (score if score > 0.1 else 0.01 / (0.2 - score)) + 1000 * is_last_chance
