"""5G NR's downlink: the 256QAM tables and block sizes of 3GPP TS 38.214, and error curves."""

import json
import math
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.radio.carrier import Carrier
from eadra_env.radio.lte import SPREAD_DB

LEAST_RBS, MOST_RBS, MOST_LAYERS = 11, 275, 4
RB_HZ = {0.001: 180e3, 0.0005: 360e3}  # by the slot's duration: 15 and 30 kHz
RBS: dict[
    float, dict[float, int]
] = {  # by an RB's width and the band's MHz: TS 38.101-1, table 5.3.2-1
    180e3: {5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 40: 216, 50: 270},
    360e3: {
        **{5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 40: 106, 50: 133},
        **{60: 162, 70: 189, 80: 217, 90: 245, 100: 273},
    },
}
DATA_SYMBOLS = (13, 9)
"""Of a D slot's 14, and of an S slot's 10 for the downlink. The first is the control channel's."""
PILOTS = 12  # resource elements in each RB: one symbol of DMRS
BACKOFF_DB = -0.5  # with this, a tenth of the first tries fail on sleep-xr

MCS_TABLE = tuple(
    (bits, rate)
    for bits, rates in (
        (2, (120, 193, 308, 449, 602)),
        (4, (378, 434, 490, 553, 616, 658)),
        (6, (466, 517, 567, 616, 666, 719, 772, 822, 873)),
        (8, (682.5, 711, 754, 797, 841, 885, 916.5, 948)),
    )
    for rate in rates
)
"""Table 5.1.3.1-2: each MCS's bits in a symbol, and its code rate x 1024."""
MCS_OF_CQI = (0, *range(1, len(MCS_TABLE), 2))
"""For the CQIs 1 to 15 of table 5.2.2.1-3. Each has its MCS's rate, but the first is below all."""

_SMALL_SIZES = (  # table 5.1.3.2-1
    *range(24, 193, 8),
    *range(208, 385, 16),
    *range(408, 577, 24),
    *(608, 640, 672, 704, 736, 768, 808, 848, 888, 928, 984, 1032, 1064, 1128, 1160, 1192, 1224),
    *(1256, 1288, 1320, 1352, 1416, 1480, 1544, 1608, 1672, 1736, 1800, 1864, 1928, 2024, 2088),
    *(2152, 2216, 2280, 2408, 2472, 2536, 2600, 2664, 2728, 2792, 2856, 2976, 3104, 3240, 3368),
    *(3496, 3624, 3752, 3824),
)
_CRC_BITS = 24
_TENTH_DB = 1.2816 * SPREAD_DB  # from where half of the blocks fail to where a tenth do
FIT_FORMAT = "eadra-nr-fit/1"
FIT_FILE = Path(__file__).parent / "nr_fit.json"


class Fit(NamedTuple):
    """For each CQI, as ``eadra study calibrate-nr`` finds it.

    Attributes:
        tenth_db: Shape (15, 3): the effective SINR at which a tenth of the blocks fail, as a
            polynomial in the base-10 logarithm of their resource elements, highest power first.
        beta: Shape (15,): of that effective SINR.
    """

    tenth_db: Array
    beta: Array


def band_mhz(rbs: int, rb_hz: float) -> float:
    """The narrowest of the standard's bands that holds so many RBs, or else their own width."""
    holding = (mhz for mhz, most in RBS.get(rb_hz, {}).items() if rbs <= most)
    return next(holding, rbs * rb_hz / 1e6)


@cache
def fit() -> Fit:
    """The shipped numbers."""
    stored = json.loads(FIT_FILE.read_text())
    return Fit(*(np.array(stored[name]) for name in Fit._fields))


def group_size(subchannels: int) -> int:
    """The RBs in a group, by table 5.1.2.2.1-1, configuration 1."""
    return 2 << (subchannels > 36) + (subchannels > 72) + (subchannels > 144)


def elements(rbs: int, symbols: int, layers: int) -> int:
    """The resource elements that carry a block."""
    return (12 * symbols - PILOTS) * rbs * layers


def block_bits(mcs: int, rbs: int, symbols: int, layers: int) -> int:
    """A transport block's size, by section 5.1.3.2.

    >>> block_bits(27, 273, 13, 4)
    1179864
    """
    bits, rate = MCS_TABLE[mcs]
    room = elements(rbs, symbols, layers) * bits * rate / 1024
    if room <= _SMALL_SIZES[-1]:
        step = 2 ** max(3, int(math.log2(room)) - 6)
        return next(size for size in _SMALL_SIZES if size >= room // step * step)
    step = 2 ** (int(math.log2(room - _CRC_BITS)) - 5)
    with_crc: int = max(3840, step * math.floor((room - _CRC_BITS) / step + 0.5)) + _CRC_BITS
    code_blocks = math.ceil(with_crc / (3816 if rate <= 256 else 8424))
    if rate > 256 and with_crc - _CRC_BITS <= 8424:
        code_blocks = 1
    return 8 * code_blocks * math.ceil(with_crc / (8 * code_blocks)) - _CRC_BITS


@lru_cache(maxsize=32)
def carrier(subchannels: int, layers: int, backoff_db: float) -> Carrier:
    """A group reports the highest CQI at which a block of its own size would fail once in ten
    times, if its SINR were ``backoff_db`` lower."""
    size = group_size(subchannels)
    shape = (len(DATA_SYMBOLS), 1 + len(MCS_OF_CQI), 1 + subchannels // size)
    sizes, tenth_db = np.zeros(shape, np.int64), np.zeros(shape)
    for kind, level, count in np.ndindex(shape[0], shape[1] - 1, shape[2] - 1):
        block, at = (size * (count + 1), DATA_SYMBOLS[kind], layers), (kind, level + 1, count + 1)
        sizes[at] = block_bits(MCS_OF_CQI[level], *block)
        tenth_db[at] = np.polyval(fit().tenth_db[level], math.log10(elements(*block)))
    room = np.array([elements(1, symbols, 1) for symbols in DATA_SYMBOLS])
    reported_from_db, midpoint_db = tenth_db[0, 1:, 1] + backoff_db, tenth_db - _TENTH_DB
    return Carrier(size, layers, room / room[0], sizes, reported_from_db, midpoint_db, fit().beta)
