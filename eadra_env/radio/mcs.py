"""Modulation and coding schemes, and the signal-to-noise ratio that each requires."""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.core.limits import MAX_MCS, MAX_SLOT_RATE_BPS
from eadra_env.core.validation import Count, Real

SnrModel = Literal["paper", "physical"]
SnrDb = Annotated[Real, Field(ge=-200, le=200)]


class Mcs(NamedTuple):
    """A modulation and coding scheme of the one-window problem.

    Attributes:
        snr_db: SNR_m, the signal-to-noise ratio that it needs.
        rate_bps: d_m, the rate that one RB adds with it, over the whole window.
    """

    snr_db: SnrDb
    rate_bps: Count


def required_snr(snr_db: ArrayLike, snr_model: str) -> NDArray[np.float64]:
    """The value that power x gain / noise must reach: Eq. (1)'s, or the true decibel one."""
    tenths = np.asarray(snr_db, dtype=np.float64) / 10
    return 2.0**tenths - 1 if snr_model == "paper" else 10.0**tenths


def check_table(table: Sequence[tuple[float, int]], snr_model: str, blocks_per_slot: int) -> None:
    """Refuse pairs of an SNR and what an RB carries, unless both rise."""
    if not 1 <= len(table) <= MAX_MCS:
        raise InputError(f"mcs has {len(table)} entries; it must have 1 to {MAX_MCS}")
    for m in range(1, len(table)):
        if table[m][0] <= table[m - 1][0] or table[m][1] <= table[m - 1][1]:
            raise InputError(
                f"mcs[{m}] must have a higher snr_db than mcs[{m - 1}], and carry more"
            )
    if snr_model == "paper" and table[0][0] <= 0:
        raise InputError(
            f"mcs[0].snr_db is {table[0][0]:g}, for which the paper's Eq. (1) asks for no "
            "power at all. Set snr_model to 'physical'"
        )
    if table[-1][1] * blocks_per_slot > MAX_SLOT_RATE_BPS:
        raise InputError(f"mcs: one slot could carry more than {MAX_SLOT_RATE_BPS:,}, the limit")


def columns_of(table: Sequence[tuple[float, int]], snr_model: str) -> tuple[Array, Array]:
    """Each MCS's `required_snr`, and what an RB carries with it."""
    snr_db, carried = zip(*table, strict=True)
    columns = required_snr(snr_db, snr_model), np.array(carried, np.int32)
    for column in columns:
        column.flags.writeable = False
    return columns
