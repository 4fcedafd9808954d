"""The names and the order of a flat observation's fields."""

from typing import Any, NamedTuple


class Layout(NamedTuple):
    """The order of a flat observation: a row for each device, then the station's fields.

    Attributes:
        device: The names of a row's first fields.
        mcs: Those that follow in it, once for each MCS.
        cell: The station's.
    """

    device: tuple[str, ...]
    mcs: tuple[str, ...]
    cell: tuple[str, ...]

    @property
    def station(self) -> tuple[str, ...]:
        """The station's fields. ``cell`` is their released name."""
        return self.cell

    def row_width(self, schemes: int) -> int:
        """The length of one device's row, in a cell of so many MCSs, ``schemes``."""
        return len(self.device) + schemes * len(self.mcs)

    def size(self, devices: int, schemes: int = 0) -> int:
        """The length of an observation of so many ``devices``, and so many MCSs, ``schemes``."""
        return devices * self.row_width(schemes) + len(self.cell)

    def split(self, observation: Any, schemes: int) -> tuple[Any, Any, Any]:
        """Views of shapes (..., N, -), (..., N, M, -) and (..., -): devices, MCSs and station.

        Args:
            observation: Shape (..., D), NumPy's or torch's.
            schemes: M, the number of MCSs.
        """
        batch = observation.shape[:-1]
        rows = observation[..., : -len(self.station)].reshape(*batch, -1, self.row_width(schemes))
        per_mcs = rows[..., len(self.device) :].reshape(*rows.shape[:-1], schemes, len(self.mcs))
        return rows[..., : len(self.device)], per_mcs, observation[..., -len(self.station) :]
