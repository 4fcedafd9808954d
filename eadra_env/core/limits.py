"""Size limits. They lie well above real use, and are checked before anything is allocated."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from eadra_env.core.errors import InputError

MAX_DEVICES = 10_000
MAX_SLOTS = 10_000
MAX_SUBCHANNELS = 4_096
MAX_POWER_LEVELS = 4_096
MAX_MCS = 64
MAX_PRODUCT = 10_000_000  # any two of N, S, C and L, multiplied
MAX_DEMAND_BPS = 10**12
MAX_SLOT_RATE_BPS = 2**31 - 1  # Algorithm 1 adds rates in 32 bits

MAX_ONLINE_SLOTS = 1_000_000
MAX_FRAMES = 1_000_000
MAX_SLEEP_STATES = 16

MAX_FILE_BYTES = 2**29
MAX_TABLE_BYTES = 2**27  # text, and a spreadsheet once unpacked
MAX_TABLE_ENTRIES = 2**27  # rows x columns, the empty ones included
MAX_SETTINGS_BYTES = 2**20
MAX_CHANNEL_VALUES = 100_000_000
MAX_NESTING = 16
MAX_BATCH_BYTES = 2**33


def check_size(devices: int, slots: int, subchannels: int, power_levels: int) -> None:
    """Refuse a problem whose N, S, C or L is out of range."""
    sizes = [
        ("devices", devices, MAX_DEVICES),
        ("slots", slots, MAX_SLOTS),
        ("subchannels", subchannels, MAX_SUBCHANNELS),
        ("power_levels", power_levels, MAX_POWER_LEVELS),
    ]
    for name, value, limit in sizes:
        if not 1 <= value <= limit:
            raise InputError(f"{name} is {value:,}; it must be from 1 to {limit:,}")
    (second, low, _), (first, high, _) = sorted(sizes, key=lambda size: size[1])[-2:]
    if high * low > MAX_PRODUCT:
        raise InputError(f"{first} x {second} is {high * low:,}; the limit is {MAX_PRODUCT:,}")


def check_online_size(
    reports: int, devices: int, subchannels: int, slots: int, levels: int
) -> None:
    """`check_size` for the online problem, whose episodes are longer."""
    check_size(devices, 1, subchannels, levels)
    for name, count, limit in (
        ("slots", slots, MAX_ONLINE_SLOTS),
        ("reports x devices x subchannels", reports * devices * subchannels, 5 * MAX_PRODUCT),
        ("slots x devices", slots * devices, 5 * MAX_PRODUCT),
        ("slots x subchannels", slots * subchannels, 5 * MAX_PRODUCT),
    ):
        if count > limit:
            raise InputError(f"{name} is {count:,}; the limit is {limit:,}")


def check_batch_bytes(size: int, layout: Sequence[tuple[tuple[int, ...], DTypeLike]]) -> None:
    """Refuse a batch of ``size`` episodes, given the shape and type of each array of one."""
    needed = size * sum(math.prod(shape) * np.dtype(kind).itemsize for shape, kind in layout)
    if needed > MAX_BATCH_BYTES:
        raise InputError(
            f"{size:,} environments of this size need {needed / 2**30:.1f} GiB; "
            f"the limit is {MAX_BATCH_BYTES / 2**30:.0f} GiB. Use fewer"
        )
