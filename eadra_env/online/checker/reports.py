"""Whether each block keeps to what the station could know of the channel."""

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.online.checker.air import Air
from eadra_env.online.checker.replay import Blocks, breach
from eadra_env.online.instance import OnlineInstance
from eadra_env.radio import lte
from eadra_env.radio.constraints import Violation

_BEFORE = lte.AIR_SLOTS + lte.REPORT_AGE_SLOTS + 1  # slots before an episode, in which all report


def violations(
    instance: OnlineInstance, blocks: Blocks, reporting: Array | None
) -> list[Violation]:
    """``reporting`` is a `SleepAccount`'s. Without it, every report is made."""
    air, (owner, group) = Air(instance), blocks.used.nonzero()
    newest = air.measured(blocks.slot, blocks.device)
    if reporting is None:
        allowed = air.cqis(air.gains_at(newest)[owner], blocks.device[owner], group)
    else:
        allowed = _trusted(air, blocks, newest, reporting)[owner, group]
    cause = "has a higher MCS than the report of its worst group allows"
    too_fast = np.unique(owner[allowed < blocks.cqi[owner]])
    return [breach(blocks.slot[k], blocks.device[k], cause) for k in too_fast]


def _trusted(air: Air, blocks: Blocks, newest: Array, reporting: Array) -> Array:
    """Shape (blocks, G): the last report that was made, less the doubt of its age."""
    instance, trusted = air.instance, np.zeros(blocks.used.shape)
    step = round(lte.DOUBT_STEP_S / instance.slot_duration_s)
    for n in np.unique(blocks.device):
        own = blocks.device == n
        made = np.flatnonzero(np.append([True] * _BEFORE, reporting[n])) - _BEFORE
        made = made[(made + n) % 2 == 1]
        measured = made[made.searchsorted(newest[own], "right") - 1]
        heard = np.unique(air.gains_at(made))
        said = air.cqis(heard, np.full(len(heard), n))
        means = _running_mean(said)
        spread = _running_mean(abs(said - means).mean(axis=1, keepdims=True))
        fallback = means.mean(axis=1, keepdims=True) - lte.MARGIN_SPREADS * spread
        last = heard.searchsorted(air.gains_at(measured))
        overdue = blocks.slot[own] - measured - _BEFORE
        doubt = (overdue // step).clip(0, lte.DOUBT_STEPS)[:, None] / lte.DOUBT_STEPS
        doubt = doubt * np.minimum(spread[last], 1)
        trusted[own] = (1 - doubt) * said[last] + doubt * fallback[last]
    return np.floor(trusted + 0.5 + 1e-9)


def _running_mean(rows: Array) -> Array:
    """Of all rows so far. From the `REMEMBERED_REPORTS`th on, each new one keeps that share."""
    means = rows.cumsum(axis=0) / np.arange(1, len(rows) + 1)[:, None]
    for k in range(lte.REMEMBERED_REPORTS, len(rows)):
        means[k] = means[k - 1] + (rows[k] - means[k - 1]) / lte.REMEMBERED_REPORTS
    return np.asarray(means)
