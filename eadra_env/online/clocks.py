"""What the station is told of each video: when its frames are due, and how long each may take."""

import numpy as np

from eadra_env.core import limits, values
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError

PERIOD, PHASE, BUDGET = range(3)  # the columns of `OnlineInstance.video_clocks`


def clocks_of(frames: Array, devices: int) -> Array:
    """The straight line through each device's arrivals, and its frames' least time to deadline.

    Frame k is due in slot phase + k x period. With fewer than two arrival times, the period is 0.
    """
    device, arrival, deadline, _ = frames[np.lexsort((frames[:, 1], frames[:, 0]))].T
    counts = np.bincount(device, minlength=devices)

    def mean(column: Array) -> Array:
        return np.asarray(np.bincount(device, column, devices) / np.maximum(counts, 1))

    from_middle = np.arange(len(device)) - (counts.cumsum() - (counts + 1) / 2)[device]
    period = mean(from_middle * arrival) / np.maximum(mean(from_middle**2), 1e-9)
    budget = np.where(counts > 0, np.inf, 0)
    np.minimum.at(budget, device, deadline - arrival)
    return np.column_stack([period, mean(arrival) - period * (counts - 1) / 2, budget]).round(6)


def checked_clocks(given: object, devices: int) -> Array:
    """A user's own."""
    clocks = values.array("video_clocks", given, 2)
    if clocks.shape != (devices, 3):
        raise InputError(
            f"video_clocks needs [period, phase, budget] for each of {devices} devices"
        )
    most = 2 * limits.MAX_ONLINE_SLOTS
    is_sound = (clocks >= [0, -most, 0]) & (clocks <= most)
    values.require("video_clocks", clocks, is_sound, "it must be a number of slots")
    return clocks
