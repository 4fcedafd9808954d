"""The rule-based schedulers. Each chooses from the observation and the clock alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from baselines.policy import Stepper
from eadra_env.compiled import inlined, kernel
from eadra_env.online.batch import ONLINE_LAYOUT, load, new_state
from eadra_env.online.engine import dynamics
from eadra_env.online.engine import observation as seen
from eadra_env.online.engine.state import RUNNING, State
from eadra_env.online.instance import OnlineInstance
from eadra_env.problem.allocation import Allocation
from eadra_env.problem.power import Array

NAMES = ("round-robin", "pf", "edf", "m-lwdf", "drx", "ea-window", "lazy", "index")
ROUND_ROBIN, PF, EDF, M_LWDF, DRX, EA_WINDOW, LAZY, INDEX = range(len(NAMES))
EA_WINDOW_S = 0.02

NUMBERS = {
    "drx": ("cycle_s", "on_s", "inactivity_s"),
    "lazy": ("urgent", "crowded", "good", "worthwhile", "room", "channel_weight", "burst_weight"),
    "index": (
        "bias",
        *seen.DEVICE_FIELDS[seen.FILLS :],
        *(f"station_{name}" for name in seen.STATION_FIELDS[: seen.PENALTY]),
    ),
}
"""What is tuned in each rule, in order."""


@dataclass(frozen=True)
class Rule:
    """A scheduler of `NAMES`, with its tuned numbers."""

    name: str
    numbers: tuple[float, ...] = ()

    def __call__(self, instance: OnlineInstance) -> Allocation:
        """Play a whole episode in one native call."""
        state = load(new_state(instance, 1), 0, instance)
        self.play(state, 0)
        return state.rows[0, : state.episode["blocks"][0]].astype(np.int64)

    def play(self, state: State, e: int) -> float:
        """Play the loaded episode ``e`` from its start, and return its cost in joules."""
        return _play(tuple(state), e, NAMES.index(self.name), np.array(self.numbers, float))

    def stepper(self, instance: OnlineInstance) -> Stepper:
        """The same choices, one step at a time."""
        rule, numbers, memory = (
            NAMES.index(self.name),
            np.array(self.numbers, float),
            np.zeros(2, int),
        )

        def act(observation: Any, mask: Any, slot: int) -> int:
            rows, _, station = ONLINE_LAYOUT.split(observation, 0)
            rows, slot_s = np.ascontiguousarray(rows), instance.slot_duration_s
            return choose(rule, numbers, rows, station.copy(), slot, slot_s, memory)

        return act


@kernel
def _play(arrays: tuple[Array, ...], e: int, rule: int, numbers: Array) -> float:
    state = State(*arrays)
    episode, scratch, memory = state.episode[e], dynamics.new_scratch(state), np.zeros(2, np.int64)
    rows, station = state.features[e], state.station[e]
    dynamics.begin(state, e)
    while episode.status == RUNNING:
        action = choose(rule, numbers, rows, station, episode.slot, episode.slot_s, memory)
        dynamics.act(state, scratch, e, action)
    return float(episode.energy_j + episode.penalty_j * episode.late)


@kernel
def choose(
    rule: int, numbers: Array, rows: Array, station: Array, slot: int, slot_s: float, memory: Array
) -> int:
    """Grant the device with the highest score above zero, or else close the slot."""
    if rule == EA_WINDOW:
        return _next_in_order(rows, station, int(slot * slot_s / EA_WINDOW_S + 1e-9), memory)
    best, highest = len(rows), 0.0
    for n in range(len(rows)):
        row = rows[n]
        if not row[seen.GRANTABLE]:
            continue
        if rule == ROUND_ROBIN:  # whoever has waited longest for its turn
            score = 1.0 + row[seen.IDLE]
        elif rule == EDF:
            score = 2.0 - row[seen.TO_DEADLINE]
        elif rule == M_LWDF:
            score = (_seconds(row[seen.WAITED]) + slot_s) * _fairness(row)
        elif rule == DRX:
            score = _fairness(row) * _is_listening(numbers, row, slot * slot_s, n / len(rows))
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
    return (float(row[seen.RATE]) + 1e-6) / (float(row[seen.SERVED]) + 1e-6)


@inlined
def _seconds(shown: float) -> float:
    return seen.TIME_S * float(shown) / max(1 - float(shown), 1e-9)


@inlined
def _is_listening(numbers: Array, row: Array, now_s: float, offset: float) -> bool:
    """In its part of the cycle, or while the inactivity timer runs after a reception."""
    cycle_s, on_s, inactivity_s = numbers[0], numbers[1], numbers[2]
    is_on = (now_s - offset * cycle_s) % cycle_s < on_s
    return bool(is_on or row[seen.RECEIVED] or _seconds(row[seen.IDLE]) < inactivity_s)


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
    is_forced = row[seen.EARLY_URGENCY] > urgent or station[seen.ALL_EARLY_URGENCY] > crowded
    is_lucky = row[seen.RELATIVE_RATE] > good and row[seen.QUEUE] > worthwhile
    has_room = row[seen.FINISHES] or row[seen.RATE_LEFT] > room
    if not (has_room and (row[seen.RECEIVED] or is_forced or is_lucky)):
        return 0.0
    pressure = row[seen.EARLY_URGENCY] - row[seen.LOST] + numbers[6] * row[seen.RECEIVED]
    return float(100 + pressure + numbers[5] * row[seen.RELATIVE_RATE])


@inlined
def _index_score(numbers: Array, row: Array, station: Array) -> float:
    """A bias, and a weight for each field of the device and of the station."""
    score, own = numbers[0], len(row) - seen.FILLS
    for i in range(own):
        score += numbers[1 + i] * row[seen.FILLS + i]
    for i in range(seen.PENALTY):
        score += numbers[1 + own + i] * station[i]
    return float(score)


@inlined
def _next_in_order(rows: Array, station: Array, window: int, memory: Array) -> int:
    """``memory`` is the device whose turn it is, and the window in which this round began."""
    for _ in range(2 * len(rows) + 2):
        if memory[0] == len(rows):
            if window == memory[1]:
                break
            memory[0], memory[1] = 0, window
        row = rows[memory[0]]
        if row[seen.GRANTABLE]:
            return int(memory[0])
        if row[seen.QUEUED] and station[seen.SUBCHANNELS_LEFT] < 1:
            break  # it goes on in the next slot
        memory[0] += 1
    return len(rows)
