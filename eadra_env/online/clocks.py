"""What the station is told of each video: when its frames are due, and how long each may take."""

from eadra_env.core import limits, values
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError

PERIOD, PHASE, BUDGET = range(3)  # the columns of `OnlineInstance.video_clocks`
BUNCHED_S = 0.004  # frames that follow sooner than this come in a bunch, and tell no period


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
