"""What the station makes of channel reports. A sleeping device makes none, so its last grows old.

The station then falls back, step by step, from that report to the device's mean less a margin. It
does so only as far as the device's reports have varied. ``docs/link.md`` has the formula.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, record
from eadra_env.online.engine.state import KEPT_SLOTS, State, new_arrays
from eadra_env.online.instance import OnlineInstance
from eadra_env.radio import lte

_SOURCE = record(
    [
        ("measured", "i8"),  # the slot of its last report
        ("gains", "i8"),  # which of the instance's that was of, or -1
        ("count", "i8"),  # of its reports of different gains
        ("spread", "f8"),  # a running mean of their CQIs' distance from `Reports.means`
        ("doubt", "i8"),  # the steps by which the station has fallen back
        ("bits", "f8"),  # that a whole slot would carry, or -1 if that is not worked out yet
    ]
)


class Reports(NamedTuple):
    """For a batch. A device reports in every other slot, and its neighbour in those between."""

    delay: int  # in slots, from a measurement until the station has it
    step_slots: int  # for which a report ages before the next step back
    sources: Array  # (B, N) _SOURCE
    said: Array  # (B, N, G) the CQIs of the last report
    means: Array  # (B, N, G) and their running means

    @classmethod
    def new(cls, template: OnlineInstance, size: int, groups: int) -> Self:
        """For ``size`` episodes that are shaped like ``template``."""
        each = (template.devices, groups)
        arrays = new_arrays(size, (each[:1], _SOURCE), (each, np.int8), (each, np.float64))
        step_slots = round(lte.DOUBT_STEP_S / template.slot_duration_s)
        return cls(lte.REPORT_AGE_SLOTS, step_slots, *arrays)


@inlined
def begin(reports: Reports, state: State, e: int) -> None:
    """Nothing is heard yet."""
    state.episode[e].report_lag = reports.delay + (reports.delay > 0)
    for source in reports.sources[e]:
        source.gains, source.count, source.spread, source.doubt = -1, 0, 0.0, 0
    reports.means[e, :, :] = 0


@inlined
def arrives(reports: Reports, state: State, e: int, n: int) -> bool:
    """Whether the device was awake to make its newest report. Before an episode, all are."""
    slot, device, source = state.episode[e].slot, state.device[e, n], reports.sources[e, n]
    measured = slot - reports.delay - ((slot + n) % 2 if reports.delay else 0)
    was_awake = measured < 0 or not device.sleeps[measured % KEPT_SLOTS]
    if was_awake:
        source.measured = measured
    device.report_age = slot - source.measured
    return bool(was_awake)


@inlined
def is_news(reports: Reports, state: State, e: int, n: int) -> bool:
    """Whether the report that has arrived is of other gains than the last. They are noted."""
    source, report_slots = reports.sources[e, n], state.episode[e].report_slots
    if source.gains >= 0 and source.measured < (source.gains + 1) * report_slots:
        return False
    source.gains = max(source.measured, 0) // report_slots
    return True


@inlined
def remember(reports: Reports, e: int, n: int) -> None:
    """Add what the device has just ``said`` to its means."""
    source, said, means = reports.sources[e, n], reports.said[e, n], reports.means[e, n]
    source.count += 1
    weight, distance = 1 / min(source.count, lte.REMEMBERED_REPORTS), 0.0
    for g in range(len(said)):
        means[g] += weight * (said[g] - means[g])
        distance += abs(said[g] - means[g])
    source.spread += weight * (distance / len(said) - source.spread)


@inlined
def doubt_of(reports: Reports, state: State, e: int, n: int) -> int:
    """In steps. A report that is no older than those of a device that is awake has none."""
    overdue = state.device[e, n].report_age - state.episode[e].report_lag
    if overdue >= lte.DOUBT_STEPS * reports.step_slots:
        return lte.DOUBT_STEPS
    return int(overdue // reports.step_slots) if overdue > 0 else 0


@inlined
def trust(reports: Reports, e: int, n: int, cqis: Array) -> None:
    """Write the CQIs that the station goes by."""
    source, said, means = reports.sources[e, n], reports.said[e, n], reports.means[e, n]
    share = source.doubt / lte.DOUBT_STEPS * min(source.spread, 1.0)
    fallback = means.sum() / len(means) - lte.MARGIN_SPREADS * source.spread if share else 0.0
    for g in range(len(cqis)):
        cqis[g] = max(math.floor(said[g] + share * (fallback - said[g]) + 0.5), 0)
