"""The rule-based schedulers. Each chooses from the observation and the clock alone."""

from dataclasses import dataclass

import numpy as np

from baselines.policy import Player, Stepper
from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import ZERO, inlined, lean_kernel
from eadra_env.core.envs.batch import RUNNING
from eadra_env.interface.problems import AnyInstance
from eadra_env.online.assembly import parts_of
from eadra_env.online.engine import loop
from eadra_env.online.engine.parts import Engine, load
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.observation import normalised as field
from eadra_env.sleep.batch import configure

NAMES = ("round-robin", "pf", "edf", "m-lwdf", "drx", "ea-window", "lazy", "index")
ROUND_ROBIN, PF, EDF, M_LWDF, DRX, EA_WINDOW, LAZY, INDEX = range(len(NAMES))
EA_WINDOW_S = 0.02

NUMBERS = {
    "drx": ("cycle_s", "on_s", "inactivity_s"),
    "lazy": ("urgent", "crowded", "good", "worthwhile", "room", "channel_weight", "burst_weight"),
    "index": (
        "bias",
        *field.DEVICE_FIELDS[field.FILLS :],
        *(f"station_{name}" for name in field.STATION_FIELDS[: field.PENALTY]),
    ),
}
"""What is tuned in each rule, in order."""


@dataclass(frozen=True)
class Rule(Player):
    """A scheduler of `NAMES`, with its tuned numbers."""

    name: str
    numbers: tuple[float, ...] = ()

    def play(self, instance: AnyInstance) -> tuple[Allocation, None]:
        """A whole episode in one native call."""
        assert isinstance(instance, OnlineInstance)
        engine = loaded(instance)
        self.cost_j(engine)
        return engine.link.allocation(engine.state, 0), None

    def cost_j(self, engine: Engine) -> float:
        """Play a `loaded` episode from its start."""
        return _play(engine, *self._settings())

    def stepper(self, instance: AnyInstance) -> Stepper:
        """The same choices, one step at a time."""
        settings, devices, slot_s = self._settings(), instance.devices, instance.slot_duration_s
        return lambda observation, mask, slot: choose(*settings, observation, devices, slot, slot_s)

    def _settings(self) -> tuple[int, Array, Array]:
        """Which rule it is, its numbers, and a memory for one episode."""
        return NAMES.index(self.name), np.array(self.numbers, float), np.zeros(2, np.int64)


def loaded(instance: OnlineInstance) -> Engine:
    """An engine of one episode, with the instance in it."""
    engine = load(parts_of(instance).engine(instance), 0, instance)
    if instance.sleep_control == "commanded":
        configure(engine, 0, instance, None)
    return engine


@lean_kernel
def _play(engine: Engine, rule: int, numbers: Array, memory: Array) -> float:
    episode, devices = engine.state.episode[0], engine.state.device.shape[1]
    observation = engine.observer.values[0]
    loop.begin(engine, ZERO)
    while episode.status == RUNNING:
        action = choose(rule, numbers, memory, observation, devices, episode.slot, episode.slot_s)
        loop.act(engine, ZERO, action)
    return float(episode.energy_j + episode.penalty_j * episode.late)


@lean_kernel
def choose(
    rule: int,
    numbers: Array,
    memory: Array,
    observation: Array,
    devices: int,
    slot: int,
    slot_s: float,
) -> int:
    """Grant the device with the highest score above zero, or else close the slot."""
    if rule == EA_WINDOW:
        return _next_in_order(observation, devices, int(slot * slot_s / EA_WINDOW_S + 1e-9), memory)
    return best_grant(rule, numbers, observation, devices, field.ROW, slot, slot_s)


@inlined
def best_grant(
    rule: int,
    numbers: Array,
    observation: Array,
    devices: int,
    width: int,
    slot: int,
    slot_s: float,
) -> int:
    """By a rule that scores rows, of which each has ``width`` fields. ``devices`` means none."""
    best, highest, station = devices, 0.0, observation[-field.STATION :]
    for n in range(devices):
        row = observation[n * width :]
        if not row[field.GRANTABLE]:
            continue
        if rule == ROUND_ROBIN:  # whoever has waited longest for its turn
            score = 1.0 + row[field.IDLE]
        elif rule == EDF:  # of frames that are overdue, the oldest
            score = 2.0 - row[field.TO_DEADLINE] + row[field.WAITED] * (row[field.TO_DEADLINE] == 0)
        elif rule == M_LWDF:
            score = (_seconds(row[field.WAITED]) + slot_s) * _fairness(row)
        elif rule == DRX:
            score = _fairness(row) * _is_listening(numbers, row, slot * slot_s, n / devices)
        elif rule == LAZY:
            score = _lazy_score(numbers, row, station)
        elif rule == INDEX:
            score = _index_score(numbers, row, station)
        else:
            score = _fairness(row)
        if score > highest:
            best, highest = n, score
    return best


@inlined
def _fairness(row: Array) -> float:
    """Proportional fair: the present rate, over what the device has been getting."""
    return (float(row[field.RATE]) + 1e-6) / (float(row[field.SERVED]) + 1e-6)


@inlined
def _seconds(shown: float) -> float:
    return field.TIME_S * float(shown) / max(1 - float(shown), 1e-9)


@inlined
def _is_listening(numbers: Array, row: Array, now_s: float, offset: float) -> bool:
    """In its part of the cycle, or while the inactivity timer runs after a reception."""
    cycle_s, on_s, inactivity_s = numbers[0], numbers[1], numbers[2]
    is_on = (now_s - offset * cycle_s) % cycle_s < on_s
    return bool(is_on or row[field.RECEIVED] or _seconds(row[field.IDLE]) < inactivity_s)


@inlined
def _lazy_score(numbers: Array, row: Array, station: Array) -> float:
    """Wait for a reason to send, and then go on until the queue is empty."""
    urgent, crowded, good, worthwhile, room = (
        numbers[0],
        numbers[1],
        numbers[2],
        numbers[3],
        numbers[4],
    )
    is_forced = row[field.EARLY_URGENCY] > urgent or station[field.ALL_EARLY_URGENCY] > crowded
    is_lucky = row[field.RELATIVE_RATE] > good and row[field.QUEUE] > worthwhile
    has_room = row[field.FINISHES] or row[field.RATE_LEFT] > room
    if not (has_room and (row[field.RECEIVED] or is_forced or is_lucky)):
        return 0.0
    pressure = row[field.EARLY_URGENCY] - row[field.LOST] + numbers[6] * row[field.RECEIVED]
    return float(100 + pressure + numbers[5] * row[field.RELATIVE_RATE])


@inlined
def _index_score(numbers: Array, row: Array, station: Array) -> float:
    """A bias, and a weight for each field of the device and of the station."""
    score, fields = numbers[0], field.ROW - field.FILLS
    for i in range(fields):
        score += numbers[1 + i] * row[field.FILLS + i]
    for i in range(field.PENALTY):
        score += numbers[1 + fields + i] * station[i]
    return float(score)


@inlined
def _next_in_order(observation: Array, devices: int, window: int, memory: Array) -> int:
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
