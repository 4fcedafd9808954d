"""All devices' timelines, laid end to end and far apart, so that one array operation serves all.

A *moment* is a device's slot, as a number on that line. Nothing reaches from one to the next.
"""

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.online.instance import OnlineInstance

APART = 2**44
_ENDLESS = 2**62


def moments(rows: Array) -> Array:
    """Of rows that begin with a slot and a device."""
    return np.asarray(rows[:, 1].astype(np.int64) * APART + rows[:, 0].astype(np.int64))


def places(moments: Array) -> tuple[Array, Array]:
    """Their devices and their slots: an index into shape (N, slots)."""
    device = (moments + APART // 2) // APART
    return device, moments - device * APART


def marked(instance: OnlineInstance, moments: Array) -> Array:
    """Shape (N, slots): marks those."""
    marks = np.zeros((instance.devices, instance.slots), np.bool_)
    marks[places(moments)] = True
    return marks


def within(instance: OnlineInstance, starts: Array, stops: Array) -> Array:
    """Shape (N, slots): marks each start, and what follows up to but not including its stop."""
    order, slots = starts.argsort(kind="stable"), instance.slots
    device, first = places(starts[order])
    first, end = (
        device * slots + at.clip(0, slots) for at in (first, stops[order] - device * APART)
    )
    # Each span is cut to what no earlier one has covered. Gaps and spans then take turns.
    edges = np.maximum.accumulate(np.column_stack([first, end]).ravel())
    lengths = np.diff(edges, prepend=0, append=instance.devices * slots)
    return (np.arange(len(lengths)) % 2 == 1).repeat(lengths).reshape(-1, slots)


def following(events: Array, moments: Array) -> Array:
    """For each of ``moments``, the first of the ``events`` that is not before it."""
    events = np.append(np.sort(events), _ENDLESS)
    return np.asarray(events[events.searchsorted(moments)])


def runs(marks: Array) -> tuple[Array, Array, Array]:
    """The row, the first column and the length of each unbroken run of marks, in order."""
    edges = np.flatnonzero(np.diff(np.atleast_2d(marks), prepend=False, append=False))
    row, first = np.divmod(edges[::2], marks.shape[-1] + 1)
    return row, first, edges[1::2] - edges[::2]
