"""Who is to thank for what: from an episode's rows and the critic's values to a pull on each score.

A device's rows form a chain of their own, in which a sleep is one link. A choice is judged by what
follows in that chain, and by the other devices' *surprises* (their temporal differences) while the
device is awake, which is when it can be in their way. The critic has a value for each of the two.
"""

import math

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, kernel
from eadra_env.online.base_station import FIXED_SHARE
from eadra_env.online.engine.parts import Engine
from eadra_env.online.instance import PERIOD
from eadra_env.online.sleep.commanded import CommandedSleep
from eadra_env.online.sleep.meter import StationMeter

OWN, OTHERS = range(2)  # the columns of values and advantages
_WAITING = 0.01  # of a file's penalty. Late ones are too rare to learn from, so waiting costs.
_DEADLINES_AHEAD, _FRAMES_AHEAD, _SLOTS_AHEAD = 5, 10, (100, 1000)


def discounts_of(engine: Engine, budgets: Array) -> Array:
    """Each device's, for a slot. It looks some deadlines ahead.

    A late frame that stays queued makes later ones late, so it must see some of those too. Else a
    device that has fallen behind is given up for good.
    """
    slots = _DEADLINES_AHEAD * budgets
    if isinstance(engine.sleep, CommandedSleep) and not getattr(engine.link, "drop_late", False):
        slots = np.maximum(slots, _FRAMES_AHEAD * engine.sleep.planning.told[0, :, PERIOD])
    return np.asarray(1 - 1 / slots.clip(*_SLOTS_AHEAD))


def added_costs_j(engine: Engine, rows: Array, budgets: Array) -> tuple[Array, Array]:
    """What training adds to a device's own cost: so far at each row, and in all for each device."""
    devices, slot = engine.state.device[0], engine.state.episode["slot"][0]
    if not isinstance(engine.sleep, CommandedSleep):
        return np.zeros(len(rows)), np.zeros(len(devices))
    is_rare = engine.sleep.planning.services["is_at_random"]
    waiting_j, waited_j = _waiting(rows, budgets, _WAITING * is_rare * devices["late_penalty_j"])
    station_j = _station_shares_j(engine, rows)
    return waiting_j + station_j[rows["slot"], rows["owner"]], waited_j + station_j[slot]


def _station_shares_j(engine: Engine, rows: Array) -> Array:
    """Shape (slots + 1, N): each device's part of the station's cost, before each slot's choices.

    A device pays for its own RBs. Those with a block share what it costs to transmit at all, and
    those that keep the station from sleeping share that. A beacon's slot does both anyway.
    """
    episode, sleep, meter = engine.state.episode[0], engine.sleep, engine.meter
    slots, air = episode["slots"], episode["air_slots"]
    shares = np.zeros((slots + 1, engine.state.device.shape[1]))
    if not episode["station_weight_w"]:
        return shares
    assert isinstance(sleep, CommandedSleep)
    assert isinstance(meter, StationMeter)
    sent, is_free = sleep.receiving(0)[air:], meter.beacons[air:slots, :1] == 0
    keeps_up = sent.copy()
    for later in range(1, meter.answer_slots):
        keeps_up[later:] |= sent[:-later]
    keeps_up[rows["slot"].clip(max=len(sent) - 1), rows["owner"]] = True
    gap = np.clip(meter.beacons[:, 0].max(), 1, slots)
    staying_up = meter.micro - meter.quiet_cost[gap] / gap
    for who, power in ((sent, FIXED_SHARE * (1 - meter.micro)), (keeps_up, staying_up)):
        shares[1 : len(sent) + 1] += power * (who & ~is_free) / who.sum(1, keepdims=True).clip(1)
    grants = rows[(rows["taken"] > 0) & (rows["is_skip"] == 0)]
    own = (1 - FIXED_SHARE) * (1 - meter.micro) * grants["band"]
    shares[grants["slot"] + 1, grants["owner"]] += own
    return np.asarray(shares.cumsum(axis=0) * episode["slot_s"] * episode["station_weight_w"])


def retries_of(engine: Engine, rows: Array) -> Array:
    """For each row: the slot in which its grant's block was sent again, or -1."""
    if not isinstance(sleep := engine.sleep, CommandedSleep):
        return np.full(len(rows), -1)
    slots, repeats = rows["slot"] + sleep.answer_slots, sleep.repeating(0)
    on_air = (slots + engine.state.episode["air_slots"][0]).clip(max=len(repeats) - 1)
    is_grant = (rows["taken"] > 0) & (rows["is_skip"] == 0)
    return np.where(is_grant & repeats[on_air, rows["owner"]], slots, -1)


@kernel
def _waiting(rows: Array, budgets: Array, prices: Array) -> tuple[Array, Array]:
    """What each row's device has been charged so far, and then each in all.

    A frame costs its price x (its age / its deadline)^4 as it waits at the head of the queue.
    """
    charges, totals = np.zeros(len(rows)), np.zeros(len(prices))
    heads, paid = np.zeros(len(prices), np.int64), np.zeros(len(prices))
    for r, row in enumerate(rows):
        n = row.owner
        if row.deadline:
            due = prices[n] * min(max(1 - (row.deadline - row.slot) / budgets[n], 0), 1) ** 4
            totals[n] += due - paid[n] * (row.deadline == heads[n])
            heads[n], paid[n] = row.deadline, due
        charges[r] = totals[n]
    return charges, totals


@kernel
def advantages_of(
    rows: Array,
    values: Array,
    retries: Array,
    excess: Array,
    last_excess: Array,
    last_slot: int,
    discounts: Array,
    lambdas: Array,
) -> Array:
    """By GAE along each device's chain. ``last_slot`` is -1 if the episode was cut short.

    ``retries`` has the slot in which each row's block came again, or -1. It was in the way then.
    """
    following, latest = np.empty(len(rows), np.int64), np.full(len(last_excess), -1)
    for r in range(len(rows) - 1, -1, -1):
        following[r], latest[rows[r].owner] = latest[rows[r].owner], r

    surprises, kept = np.zeros(len(rows)), np.zeros(len(rows))
    seen = np.zeros(len(rows) + 1)  # the sum of those that have come to light before each row
    for r, after in enumerate(following):
        discount = discounts[rows[r].owner]
        if after >= 0:
            slots = rows[after].slot - rows[r].slot
            kept[r], cost = discount**slots, excess[after] - excess[r]
            surprises[r] = kept[r] * values[after, OWN] - cost * _mean_weight(discount, slots)
            surprises[r] -= values[r, OWN]
            seen[after + 1] = surprises[r]
        elif last_slot >= 0:
            weight = _mean_weight(discount, last_slot - rows[r].slot)
            surprises[r] = (excess[r] - last_excess[rows[r].owner]) * weight - values[r, OWN]
    seen = seen.cumsum()
    opens = np.searchsorted(
        rows["slot"].copy(), np.arange(rows[-1].slot + 3)
    )  # each slot's first row

    advantages = np.zeros((len(rows) + 1, 2), np.float32)  # the last is for a chain's end
    for r in range(len(rows) - 1, -1, -1):
        after, others = following[r], -values[r, OTHERS] * (last_slot >= 0)
        if after >= 0:
            leaves, returns = opens[rows[r].slot + 2], opens[rows[after].slot]
            away = seen[returns] - seen[leaves] if returns > leaves else 0.0
            others = seen[rows[after].end] - seen[rows[r].end] - away - surprises[r]
            others += kept[r] * values[after, OTHERS] - values[r, OTHERS]
        if 0 <= retries[r] <= rows[-1].slot:
            for met in range(opens[retries[r]], opens[retries[r] + 1]):
                others += (seen[met + 1] - seen[met]) * (rows[met].owner != rows[r].owner)
        for k, surprise in enumerate((surprises[r], others)):
            advantages[r, k] = surprise + kept[r] * lambdas[k] * advantages[after, k]
    return advantages[:-1]


@kernel
def pulls_of(rows: Array, chances: Array, advantages: Array, entropy_weight: float) -> Array:
    """The gradient for each option's score, in which each device has its own advantage.

    A grant is two choices: whether to make one, and to whom. Raising all scores alike cannot change
    the second, so its pulls are made to sum to zero. Else the critic's errors would push the
    scores up without end, until no slot is ever left empty.
    """
    pulls, first = np.zeros_like(chances), 0
    while first < len(rows):
        end, granted = rows[first].end, False
        for r in range(first, end):
            granted |= rows[r].taken > 0
            for k, chance in enumerate(chances[r]):
                pulls[r, k] = ((rows[r].taken == k + 1) - chance) * advantages[r]
                if chance > 0:
                    pulls[r, k] -= entropy_weight * chance * (math.log(chance) + rows[r].entropy)
        if granted and end - first > 1:
            total = whom = 0.0
            for r in range(first, end):
                total += chances[r, 0]
            for r in range(first, end):
                whom += (rows[r].taken - chances[r, 0] / total) * advantages[r]
            for r in range(first, end):
                pulls[r, 0] -= chances[r, 0] / total * whom
        first = end
    return pulls


@inlined
def _mean_weight(discount: float, slots: int) -> float:
    """Of a cost that is spread evenly over so many slots."""
    return (1 - discount**slots) / (slots * (1 - discount)) if slots and discount < 1 else 1.0
