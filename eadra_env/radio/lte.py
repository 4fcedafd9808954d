"""LTE's downlink: the standard's tables, ns-3's timing, and numbers fitted to it.

The nr link has the same packets, and the same timing in slots.
"""

import json
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.radio.carrier import Carrier

CQIS = 15
LEAST_RBS, MOST_RBS = 6, 110
SLOT_S, RB_HZ = 0.001, 180e3
AIR_SLOTS = 2  # from a decision to its block on the air
REPORT_AGE_SLOTS = 5  # of a report that has just come. The next one comes two slots later.
DOUBT_STEP_S, DOUBT_STEPS = 0.005, 4  # by which the station falls back from a report that ages
MARGIN_SPREADS, REMEMBERED_REPORTS = 0.5, 64  # what it falls back to
HARQ_SLOTS, HARQ_TRIES = 7, 4
REORDERING_SLOTS = 30  # for how long a device waits for a block that never comes
PACKET_BYTES, LEAST_PACKET_BYTES = 1400, 4  # of video in one packet
HEADER_BYTES = 30  # of a packet: UDP 8, IP 20 and PDCP 2
RLC_BYTES = 2  # the header of a block, and the most that marks a packet's end within one
SPREAD_DB = 0.3  # the deviation of the Gaussian curve by which blocks fail
MOST_SNR = 1e12
FIT_FORMAT = "eadra-lte-fit/1"
FIT_FILE = Path(__file__).parent / "lte_fit.json"


class Fit(NamedTuple):
    """How ns-3 reports and decodes, as ``eadra study calibrate`` finds it.

    Attributes:
        reported_from_db: Shape (4, 15): the least SINR at which a group of 1 to 4 RBs reports each
            CQI. A group's SINR is the one that has its RBs' mean of log(1 + SINR).
        midpoint_db: Shape (15,): m, the effective SINR at which half of a CQI's blocks fail.
        beta: Shape (15,): of that effective SINR. The lower, the more a weak RB weighs.
    """

    reported_from_db: Array
    midpoint_db: Array
    beta: Array


@cache
def fit() -> Fit:
    """The shipped numbers."""
    stored = json.loads(FIT_FILE.read_text())
    return Fit(*(np.array(stored[name]) for name in Fit._fields))


@cache
def block_bits() -> Array:
    """Shape (16, 111): a transport block's size by CQI and number of RBs, or 0 if either is 0.

    The MCS is 2 x (CQI - 1), and the sizes are those of 3GPP TS 36.213, table 7.1.7.2.1-1.
    """
    sizes = json.loads((Path(__file__).parent / "lte_sizes.json").read_text())
    table = np.pad(np.array(sizes, np.int64), (1, 0))
    table.flags.writeable = False
    return table


def group_size(subchannels: int) -> int:
    """The RBs in a group, by 3GPP TS 36.213, table 7.1.6.1-1."""
    return 1 + (subchannels > 10) + (subchannels > 26) + (subchannels > 63)


@lru_cache(maxsize=32)
def carrier(subchannels: int, size: int | None = None) -> Carrier:
    """With groups of the standard's ``size``, unless another is given. No slot is short."""
    size = size or group_size(subchannels)
    sizes = np.stack([block_bits()[:, : subchannels + 1 : size]] * 2)
    midpoint_db = np.zeros(sizes.shape) + np.append(0, fit().midpoint_db)[:, None]
    reported_from_db = fit().reported_from_db[size - 1]
    return Carrier(size, 1, np.ones(2), sizes, reported_from_db, midpoint_db, fit().beta)
