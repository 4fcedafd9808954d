"""What a policy returns."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from eadra_env.core.errors import InputError, described

Allocation = NDArray[np.int64]
"""Shape (K, 4): one row ``[slot, subchannel, device, mcs]`` for each assigned RB."""


def as_allocation(rows: object) -> Allocation:
    """Convert any sequence of whole-number rows to an `Allocation`."""
    return whole_rows("an allocation", rows, ("slot", "subchannel", "device", "mcs"))


def whole_rows(name: str, rows: object, columns: Sequence[str]) -> NDArray[np.int64]:
    """Convert rows of whole numbers that have these three to five columns."""
    count = ("three", "four", "five")[len(columns) - 3]
    problem = f"{name} must be rows of {count} whole numbers, [{', '.join(columns)}]"
    try:
        table = np.asarray(rows)
    except ValueError:
        raise InputError(f"{problem}, but these rows differ in length") from None
    if table.size == 0:
        return np.empty((0, len(columns)), np.int64)
    if table.ndim != 2 or table.shape[1] != len(columns) or table.dtype.kind not in "iuf":
        raise InputError(f"{problem}, not {described(table if table.ndim else rows)}")
    if table.dtype.kind == "f" and not ((table == np.floor(table)) & (abs(table) < 2**53)).all():
        raise InputError(f"{problem}, but some of these are not whole")
    return table.astype(np.int64, copy=False)
