"""Constraints (2) and (4), which the checkers of both problems hold an allocation to."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.core.instance import BaseInstance


class Violation(NamedTuple):
    """One breach of a rule.

    Attributes:
        constraint: The paper's (2) ``resource``, (3) ``demand`` or (4) ``power``. Online, a
            ``block`` can break the link's rules, and a block or a command those of ``sleep``.
        message: Where it is broken, in a sentence.
    """

    constraint: Literal["resource", "demand", "power", "block", "sleep"]
    message: str


def check_indices(instance: BaseInstance, rows: NDArray[np.int64]) -> None:
    """Refuse rows that name something which the instance, of either problem, lacks."""
    sizes = (instance.slots, instance.subchannels, instance.devices, len(instance.mcs))
    highest = [column.max(initial=0) for column in rows.T]
    if rows.min(initial=0) < 0 or np.greater_equal(highest, sizes[: len(highest)]).any():
        row, column = np.argwhere((rows < 0) | (rows >= sizes[: rows.shape[1]]))[0]
        name = ("slot", "subchannel", "device", "mcs")[column]
        raise InputError(
            f"allocation row {row}: {name} {rows[row, column]} is outside 0 to {sizes[column] - 1}"
        )


def resource_and_power_violations(
    instance: BaseInstance, slot: Array, subchannel: Array, levels: Array, slack: float = 0
) -> list[Violation]:
    """The breaches of (2) and (4), which both problems have."""
    uses = np.bincount(slot * instance.subchannels + subchannel)
    slot_levels, violations = np.bincount(slot, levels), []
    for block in np.flatnonzero(uses > 1):
        s, c = divmod(block, instance.subchannels)
        message = f"(2): slot {s}, subchannel {c} is assigned {uses[block]} times"
        violations.append(Violation("resource", message))
    for s in np.flatnonzero(slot_levels > instance.power_levels * (1 + slack)):
        message = f"(4): slot {s} needs {slot_levels[s]:g} of {instance.power_levels} power levels"
        violations.append(Violation("power", message))
    return violations
