"""What an online run leaves for the checker."""

from collections.abc import Mapping
from dataclasses import dataclass

from eadra_env.core.allocation import as_allocation, whole_rows
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError

RECEPTION = ("slot", "device", "first_slot", "bits", "decoded")


@dataclass(frozen=True, eq=False)
class Log:
    """A run, with every slot as it is on the air. Each part may be given as plain lists.

    Attributes:
        allocation: Rows ``[slot, subchannel, device, mcs]``, one for each RB of each new block.
            Retransmissions are the link's doing, and have none.
        receptions: What the run claims of every block on the air, if it claims anything: rows
            ``[slot, device, first_slot, bits, decoded]``.
    """

    allocation: Array | None = None
    receptions: Array | None = None

    def __post_init__(self) -> None:
        if self.allocation is not None:
            object.__setattr__(self, "allocation", as_allocation(self.allocation))
        if self.receptions is not None:
            rows = whole_rows("receptions", self.receptions, RECEPTION)
            object.__setattr__(self, "receptions", rows)


def as_log(given: object) -> Log:
    """Accept a log, a run of a results file, or an allocation alone."""
    if isinstance(given, Log):
        return given
    if isinstance(given, Mapping):
        return Log(**{name: given.get(name) for name in Log.__dataclass_fields__})
    if hasattr(given, "power_w"):
        raise InputError("the online problem has no relaxations: give rows with an MCS")
    return Log(as_allocation(given))
