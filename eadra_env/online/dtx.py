"""Cell DTX: a cycle outside whose on-duration no device listens (3GPP TS 38.321, 5.34.2)."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from eadra_env.core.errors import InputError, described, located
from eadra_env.core.validation import Model
from eadra_env.online import standard
from eadra_env.online.drx import LEAST_CYCLE_MS, MOST_MS

DTX = ("cycle_ms", "offset_ms", "on_ms")


class CellDtx(Model):
    """The times at which a cell's devices may listen. Their own timers run on regardless.

    Outside them, only a device that awaits a retransmission is awake.

    Attributes:
        cycle_ms: A multiple of each device's DRX cycle, or else it divides that.
        on_ms: For how long devices may listen in each cycle.
        offset_ms: When the first cycle starts.
        standard_only: If false, values that 3GPP TS 38.331 does not have are accepted too.

    >>> CellDtx(cycle_ms=20, on_ms=5).offset_ms
    0.0
    """

    cycle_ms: float = Field(ge=LEAST_CYCLE_MS, le=MOST_MS)
    on_ms: float = Field(gt=0, le=MOST_MS)
    offset_ms: float = Field(0.0, ge=-MOST_MS, le=MOST_MS)
    standard_only: bool = True

    @model_validator(mode="after")
    def _check_standard(self) -> Self:
        if self.standard_only:
            standard.require_dtx(self.cycle_ms, self.on_ms)
        return self

    def slots(self, slot_duration_s: float, drx_cycles_ms: Iterable[float] = ()) -> list[int]:
        """Its `DTX` fields in whole slots. It is refused beside DRX cycles that do not fit it."""
        slot_ms = 1e3 * slot_duration_s
        with located("cell_dtx"):
            for name in DTX:
                if not standard.is_multiple(ms := getattr(self, name), slot_ms):
                    raise InputError(
                        f"{name} is {ms:g}, which is no whole number of slots of {slot_ms:g} ms"
                    )
            if self.standard_only:
                standard.require_dtx(self.cycle_ms, self.on_ms, drx_cycles_ms)
        return [round(getattr(self, name) / slot_ms) for name in DTX]


def as_cell_dtx(given: object) -> CellDtx | None:
    """Accept one, a dictionary of its fields, or None."""
    if isinstance(given, Mapping):
        with located("cell_dtx"):
            return CellDtx(**given)
    if not isinstance(given, CellDtx | None):
        raise InputError(
            f"cell_dtx must be a CellDtx or a dictionary of its fields, not {described(given)}"
        )
    return given


OptionalDtx = Annotated[CellDtx | None, BeforeValidator(as_cell_dtx)]
