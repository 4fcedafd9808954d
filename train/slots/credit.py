"""Who is to thank for what: from an episode's rows and the critic's values to a pull on each score.

A device's rows form a chain of their own, in which a sleep is one link. A choice is judged by what
follows in that chain, and by the other devices' *surprises* (their temporal differences) while the
device is awake, which is when it can be in their way. The critic has a value for each of the two.
"""

import math

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, kernel

OWN, OTHERS = range(2)  # the columns of values and advantages


@kernel
def advantages_of(
    rows: Array,
    values: Array,
    excess: Array,
    last_excess: Array,
    last_slot: int,
    discount: float,
    lambdas: Array,
) -> Array:
    """By GAE along each device's chain. ``last_slot`` is -1 if the episode was cut short."""
    following, latest = np.empty(len(rows), np.int64), np.full(len(last_excess), -1)
    for r in range(len(rows) - 1, -1, -1):
        following[r], latest[rows[r].owner] = latest[rows[r].owner], r

    surprises, kept = np.zeros(len(rows)), np.zeros(len(rows))
    seen = np.zeros(len(rows) + 1)  # the sum of those that have come to light before each row
    for r, after in enumerate(following):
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
