"""The online problem's rules. Each chooses from the observation and the clock alone.

In the formulas, a name such as ``rate`` is that field of the ``compact`` observation.
"""

import hashlib
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from baselines.policy import Player, Stepper
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, inlined, lean_kernel, switch
from eadra_env.core.envs.batch import RUNNING
from eadra_env.core.errors import InputError, described
from eadra_env.interface.problems import AnyInstance
from eadra_env.online.assembly import loaded
from eadra_env.online.engine import loop
from eadra_env.online.engine.parts import Engine
from eadra_env.online.engine.state import ROWS_WITH_CHOICE
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.observation import normalised as field

EA_WINDOW_S = 0.02


class Moment(NamedTuple):
    """The time, a slot's duration, and a device's index over the number of devices."""

    now_s: float
    slot_s: float
    place: float


@dataclass(frozen=True)
class Compiled(Player):
    """A rule of either slot problem. It plays in one native call, and none reads the penalty."""

    numbers: tuple[float, ...] = ()

    @abstractmethod
    def run(self, engine: Engine, stop_slot: int = 0) -> None:
        """Play a `loaded` episode to its end or to ``stop_slot``. One that has stopped goes on."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """As a file has them."""

    def in_words(self) -> str:
        """All that sets it apart. Results record it."""
        listed = "".join(f"{len(repr(x))}:{x!r}" for x in reversed(self.numbers))
        return hashlib.sha256(f"tuple({len(self.numbers)}){listed}".encode()).hexdigest()[:16]

    def _readable(self, observation: Array, size: int) -> Array:
        """The kernels check no bounds."""
        if np.shape(observation) != (size,):
            raise InputError(
                f"this rule reads the {self.observation} observation of its own problem, which "
                f"beside this mask has {size} numbers. It was given {described(observation)}"
            )
        return np.ascontiguousarray(observation, np.float32)


class Rule(Compiled):
    """Grants the device with the highest ``score`` above zero, or else closes the slot."""

    parameters: ClassVar[tuple[str, ...]] = ()  # the names of its tuned ``numbers``

    def play(self, instance: AnyInstance) -> tuple[Array, None]:
        assert isinstance(instance, OnlineInstance)
        self.run(engine := loaded(instance))
        return engine.link.allocation(engine.state, 0), None

    def run(self, engine: Engine, stop_slot: int = 0) -> None:
        loop.stop_at(engine, 0, stop_slot)
        _play(loop.advance_of(engine), engine, *self._arguments())

    def stepper(self, instance: AnyInstance) -> Stepper:
        own, slot_s = self._arguments(), instance.slot_duration_s

        def step(observation: Array, mask: Array, slot: int) -> int:
            devices = len(mask) - 1
            seen = self._readable(observation, devices * field.ROW + field.STATION)
            return _choose(*own, seen, devices, slot, slot_s)

        return step

    def settings(self) -> dict[str, Any]:
        return dict(zip(self.parameters, self.numbers, strict=True))

    def _arguments(self) -> tuple[int, Array, Array]:
        """Which rule it is, its numbers, and a fresh memory."""
        return kind_of(type(self)), np.array(self.numbers, float), np.zeros(2, np.int64)


class RoundRobin(Rule):
    """score = 1 + idle: whoever has waited longest for its turn."""

    @staticmethod
    @inlined
    def score(numbers: Array, row: Array, station: Array, moment: Moment) -> float:
        return float(1.0 + row[field.IDLE])


class ProportionalFair(Rule):
    """score = rate / served: the present rate, over what the device has been getting."""

    @staticmethod
    @inlined
    def score(numbers: Array, row: Array, station: Array, moment: Moment) -> float:
        return _fairness(row)


class EarliestDeadline(Rule):
    """score = 2 - deadline. Of frames that are overdue, the oldest comes first."""

    @staticmethod
    @inlined
    def score(numbers: Array, row: Array, station: Array, moment: Moment) -> float:
        is_overdue = row[field.TO_DEADLINE] == 0
        return float(2.0 - row[field.TO_DEADLINE] + row[field.WAITED] * is_overdue)


class LargestWeightedDelay(Rule):
    """M-LWDF: score = (the oldest frame's wait + a slot) x rate / served."""

    @staticmethod
    @inlined
    def score(numbers: Array, row: Array, station: Array, moment: Moment) -> float:
        return (_seconds(row[field.WAITED]) + moment.slot_s) * _fairness(row)


class Cycles(Rule):
    """score = rate / served while a device listens, and else 0.

    It listens for ``on_s`` of each staggered cycle, and for ``inactivity_s`` after a reception.
    """

    parameters = ("cycle_s", "on_s", "inactivity_s")
    needs_clock = True

    @staticmethod
    @inlined
    def score(numbers: Array, row: Array, station: Array, moment: Moment) -> float:
        cycle_s, on_s, inactivity_s = numbers[0], numbers[1], numbers[2]
        is_on = (moment.now_s - moment.place * cycle_s) % cycle_s < on_s
        listens = is_on or row[field.RECEIVED] or _seconds(row[field.IDLE]) < inactivity_s
        return _fairness(row) if listens else 0.0


class Lazy(Rule):
    """Waits until a frame is urgent, the cell crowded or the channel good. Then it goes on.

    score = 100 + early_urgency - lost + burst_weight x received + channel_weight x relative_rate
    """

    parameters = (
        *("urgent", "crowded", "good", "worthwhile", "room"),
        *("channel_weight", "burst_weight"),
    )

    @staticmethod
    @inlined
    def score(numbers: Array, row: Array, station: Array, moment: Moment) -> float:
        urgent, crowded, good, worthwhile = numbers[0], numbers[1], numbers[2], numbers[3]
        room, channel_weight, burst_weight = numbers[4], numbers[5], numbers[6]
        is_forced = row[field.EARLY_URGENCY] > urgent or station[field.ALL_EARLY_URGENCY] > crowded
        is_lucky = row[field.RELATIVE_RATE] > good and row[field.QUEUE] > worthwhile
        has_room = row[field.FINISHES] or row[field.RATE_LEFT] > room
        if not (has_room and (row[field.RECEIVED] or is_forced or is_lucky)):
            return 0.0
        pressure = row[field.EARLY_URGENCY] - row[field.LOST] + burst_weight * row[field.RECEIVED]
        return float(100 + pressure + channel_weight * row[field.RELATIVE_RATE])


class Index(Rule):
    """score = bias + the weighted sum of the device's fields and the station's."""

    parameters = (
        "bias",
        *field.DEVICE_FIELDS[field.FILLS :],
        *(f"station_{name}" for name in field.STATION_FIELDS[: field.PENALTY]),
    )

    @staticmethod
    @inlined
    def score(numbers: Array, row: Array, station: Array, moment: Moment) -> float:
        score, fields = numbers[0], field.ROW - field.FILLS
        for i in range(fields):
            score += numbers[1 + i] * row[field.FILLS + i]
        for i in range(field.PENALTY):
            score += numbers[1 + fields + i] * station[i]
        return float(score)


class EaWindow(Rule):
    """The paper's EA, which has no score: every 20 ms, it empties the queues one after another."""

    needs_clock = True

    @staticmethod
    @inlined
    def grant(observation: Array, devices: int, window: int, memory: Array) -> int:
        """``memory`` is the device whose turn it is, and the window in which this round began."""
        station = observation[-field.STATION :]
        for _ in range(2 * devices + 2):
            if memory[0] == devices:
                if window == memory[1]:
                    break
                memory[0], memory[1] = 0, window
            row = observation[memory[0] * field.ROW :]
            if row[field.GRANTABLE]:
                return int(memory[0])
            if row[field.QUEUED] and station[field.SUBCHANNELS_LEFT] < 1:
                break  # it goes on in the next slot
            memory[0] += 1
        return devices


RULES: dict[str, type[Rule]] = {
    "round-robin": RoundRobin,
    "pf": ProportionalFair,
    "edf": EarliestDeadline,
    "m-lwdf": LargestWeightedDelay,
    "drx": Cycles,
    "ea-window": EaWindow,
    "lazy": Lazy,
    "index": Index,
}
TUNED = tuple(name for name, rule in RULES.items() if rule.parameters)
_SCORING: list[Any] = [rule for rule in RULES.values() if rule is not EaWindow]
grant_score, _next_in_order = switch([rule.score for rule in _SCORING]), EaWindow.grant


def kind_of(rule: type[Rule]) -> int:
    """The number by which kernels know a rule."""
    return -1 if rule is EaWindow else _SCORING.index(rule)


@lean_kernel
def _play(advance: loop.Advance, engine: Engine, kind: int, numbers: Array, memory: Array) -> None:
    episode, devices = engine.state.episode[0], engine.state.device.shape[1]
    observation = engine.observer.values[0]
    loop.begin(advance, engine, ZERO, ROWS_WITH_CHOICE)
    while episode.status == RUNNING:
        action = _choose(kind, numbers, memory, observation, devices, episode.slot, episode.slot_s)
        advance(engine, ZERO, action)


@lean_kernel
def _choose(
    kind: int, numbers: Array, memory: Array, seen: Array, devices: int, slot: int, slot_s: float
) -> int:
    if kind < 0:
        return _next_in_order(seen, devices, int(slot * slot_s / EA_WINDOW_S + 1e-9), memory)
    best, highest, station = devices, 0.0, seen[-field.STATION :]
    for n in range(devices):
        row, moment = seen[n * field.ROW :], Moment(slot * slot_s, slot_s, n / devices)
        if row[field.GRANTABLE]:
            score = grant_score(kind, numbers, row, station, moment)
            if score > highest:
                best, highest = n, score
    return best


@inlined
def _fairness(row: Array) -> float:
    return (float(row[field.RATE]) + 1e-6) / (float(row[field.SERVED]) + 1e-6)


@inlined
def _seconds(shown: float) -> float:
    return field.TIME_S * float(shown) / max(1 - float(shown), 1e-9)
