"""What a timeline shows of each device in each slot, under either kind of sleep."""

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.online.checker import OnlineScore
from eadra_env.online.checker.ideal import finish_slots
from eadra_env.online.checker.packets import pack
from eadra_env.online.checker.score import spend_gaps
from eadra_env.online.checker.sleep import LISTENING, RECEIVING, SLEEPING
from eadra_env.online.checker.sleep_score import SleepScore
from eadra_env.online.checker.timeline import runs
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.log import CHANGE

RECEIVES, LISTENS, LISTENS_IN_LINE, FIRST_SLEEP = range(4)  # in line: its data waits its turn


def lanes_of(instance: OnlineInstance, score: OnlineScore, now: int) -> Array:
    """Shape (N, now): receiving, listening, or a sleep state, the shallowest first."""
    if not isinstance(score, SleepScore):
        return radio_states(instance, score.awake[:, :now])
    states, has_data = score.states[:, :now], queued(instance, score)[:, :now]
    lanes = np.where(states == LISTENING, np.where(has_data, LISTENS_IN_LINE, LISTENS), RECEIVES)
    _, _, gaps = runs(asleep := states == SLEEPING)
    lanes[asleep] = (FIRST_SLEEP + _depths(instance)[spend_gaps(instance, gaps, True)[1]]).repeat(
        gaps
    )
    return lanes


def radio_states(instance: OnlineInstance, awake: Array) -> Array:
    """`lanes_of`, under foreseen sleep. A device listens only in its tail."""
    states, (_, first, gaps) = np.full(awake.shape, RECEIVES), runs(~awake)
    tail, state = spend_gaps(instance, gaps, first == 0)
    kinds = np.column_stack([np.full(len(gaps), LISTENS), FIRST_SLEEP + _depths(instance)[state]])
    states[~awake] = kinds.ravel().repeat(np.column_stack([tail, gaps - tail]).ravel())
    return states


def empty_blocks(score: SleepScore, now: int) -> Array:
    """Rows ``[slot, device]`` for the blocks before ``now`` that only bring a skip."""
    is_empty = ((score.states == RECEIVING) & ~score.awake).T
    is_empty[*changes(score, now).T] = False
    return np.argwhere(is_empty[:now])


def changes(score: SleepScore, now: int) -> Array:
    """Likewise, for the messages with other timers."""
    rows = score.timer_changes.reshape(-1, len(CHANGE))[:, :2].astype(np.int64)
    return rows[rows[:, 0] < now]


def queued(instance: OnlineInstance, score: OnlineScore) -> Array:
    """Shape (N, slots): whether the station has data that could be on the air to a device."""
    device, arrival, deadline, _ = instance.frames.T
    receptions = score.receptions.reshape(-1, 5).astype(np.int64)
    if not instance.radio_link.is_lossy:
        finished = finish_slots(instance, receptions)
        ends = np.where(finished < 0, deadline, finished)
    else:
        ends = deadline.copy() if instance.drop_late else np.full(len(device), instance.slots)
        new = receptions[receptions[:, 0] == receptions[:, 2]]
        slots, owner, _, bits, _ = new[new[:, 1].argsort(kind="stable")].T.copy()
        frame, _, last = pack(instance, slots, owner, bits).T
        ends[frame] = slots[last]
    changes = np.zeros((instance.devices, instance.slots + 1), int)
    np.add.at(changes, (device, np.minimum(arrival + instance.air_slots, ends)), 1)
    np.add.at(changes, (device, ends), -1)
    return np.asarray(changes.cumsum(axis=1)[:, :-1] > 0)


def _depths(instance: OnlineInstance) -> Array:
    return np.argsort(np.argsort([-state.power for state in instance.sleep]))
