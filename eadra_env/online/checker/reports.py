"""Whether each block keeps to what the station could know of the channel."""

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, lean_kernel
from eadra_env.online.checker.air import Air, newest_report, report
from eadra_env.online.checker.replay import Blocks, breach
from eadra_env.online.instance import OnlineInstance
from eadra_env.radio import lte
from eadra_env.radio.constraints import Violation

_BEFORE = lte.AIR_SLOTS + lte.REPORT_AGE_SLOTS + 1  # slots before an episode, in which all report


def violations(
    instance: OnlineInstance, air: Air, blocks: Blocks, reporting: Array | None
) -> list[Violation]:
    """``reporting`` is a `SleepAccount`'s. Without it, every report is made."""
    if reporting is None:
        reporting = np.ones((instance.devices, instance.slots), np.bool_)
    step, allowed = round(lte.DOUBT_STEP_S / instance.slot_duration_s), np.empty(len(blocks.slot))
    by_device = blocks.device.argsort(kind="stable")
    _fill_allowed(air, blocks, by_device, reporting, step, np.empty((2, air.groups)), allowed)
    cause = "has a higher MCS than the report of its worst group allows"
    too_fast = np.flatnonzero(np.floor(allowed + 0.5 + 1e-9) < blocks.cqi)
    return [breach(blocks.slot[k], blocks.device[k], cause) for k in too_fast]


@lean_kernel
def _fill_allowed(
    air: Air,
    blocks: Blocks,
    by_device: Array,
    reporting: Array,
    step: int,
    space: Array,
    allowed: Array,
) -> None:
    """For each block's worst group: the last report that was made, less the doubt of its age."""
    said, means = space[0], space[1]
    n = slot = measured = heard = count = -1
    spread = 0.0
    for k in by_device:
        if blocks.device[k] != n:
            n, heard, count = blocks.device[k], -1, 0
            slot = newest_report(0, n)
        while slot <= newest_report(blocks.slot[k], n):
            if slot < 0 or reporting[n, slot]:
                measured = slot
                if max(slot, 0) // air.report_slots != heard:
                    heard, count = max(slot, 0) // air.report_slots, count + 1
                    report(air, heard, n, said)
                    spread = _remember(said, means, spread, count)
            slot += 2
        steps = min(max((blocks.slot[k] - measured - _BEFORE) // step, 0), lte.DOUBT_STEPS)
        doubt, mean, worst = steps / lte.DOUBT_STEPS * min(spread, 1.0), 0.0, np.inf
        for g in range(air.groups):
            mean += means[g] / air.groups
            worst = min(worst, said[g]) if blocks.used[k, g] else worst
        allowed[k] = (1 - doubt) * worst + doubt * (mean - lte.MARGIN_SPREADS * spread)


@inlined
def _remember(said: Array, means: Array, spread: float, count: int) -> float:
    """Add a report to each group's running mean. Returns that of the distance from those."""
    distance = 0.0
    for g in range(len(said)):
        means[g] = _running_mean(means[g], said[g], count)
        distance += abs(said[g] - means[g])
    return _running_mean(spread, distance / len(said), count)


@inlined
def _running_mean(before: float, value: float, count: int) -> float:
    """Of all so far. From the `REMEMBERED_REPORTS`th on, each new one keeps that share."""
    return before + (value - before) / min(count, lte.REMEMBERED_REPORTS) if count > 1 else value
