"""Measured or simulated channels, and how instances are drawn from them."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eadra_env.core.errors import InputError
from eadra_env.core.streams import STREAMS, Stream
from eadra_env.io.channels.options import DEFAULT_REFERENCE_POWER_W, ChannelOptions


def stretch(moments: int, stream: Stream) -> range:
    """The moments that a stream may use: the first 60%, the next 20% and the last 20%.

    With two moments, validation shares the training one. With one, nothing can be held back.
    """
    if moments < 3:
        return range(moments - 1, moments) if stream == "evaluation" else range(1)
    held = max(1, moments // 5)
    edges = {"train": 0, "validation": moments - 2 * held, "evaluation": moments - held}
    return range(edges[stream], edges["validation"] if stream == "train" else edges[stream] + held)


def dealt(traces: int, devices: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """A trace for each device, as evenly as can be."""
    return rng.permutation(np.resize(rng.permutation(traces), devices))


@dataclass(frozen=True, eq=False)
class ChannelData:
    """A `ChannelModel` on stored values. `read_channels` and `channels_from_array` make one.

    Attributes:
        values: Linear, shape (moments of all blocks, devices, subchannels).
        lengths: The moments of each block: one block for a cell, and one for each trace.
        is_cell: Whether the devices were recorded together. If not, each block is the trace of
            one device, and every device of an instance gets a trace and a moment of its own.
        options: How the values were read.
        files: Where from, if from files.
        notes: What was skipped or combined.
        is_flat: Whether each value is wideband, and so serves all of a scenario's subchannels.
        times: Of each moment, if the files have them.
        times_in_seconds: Whether their unit is known. If not, only their order counts.
    """

    values: NDArray[np.float64] = field(repr=False)
    lengths: tuple[int, ...]
    is_cell: bool
    options: ChannelOptions
    files: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    is_flat: bool = False
    times: NDArray[np.float64] | None = field(default=None, repr=False)
    times_in_seconds: bool = False

    @property
    def holds_snr(self) -> bool:
        """Whether the values are SNRs at the reference power, and not gains."""
        return (
            self.options.kind in ("cqi", "snr", "snr-db") or self.options.normalise_db is not None
        )

    @property
    def reference_power_w(self) -> float:
        """The power on one RB at which SNRs hold."""
        return self.options.reference_power_w or DEFAULT_REFERENCE_POWER_W

    def implied_fields(self, subchannels: int) -> dict[str, object]:
        """What the data sets in a scenario with that many subchannels, unless the user does."""
        _, devices, width = self.values.shape
        fields: dict[str, object] = {"snr_model": "physical"} if self.holds_snr else {}
        if self.is_cell:
            fields["devices"] = devices
        if not self.is_flat and (self.is_cell or width < subchannels):
            fields["subchannels"] = width
        return fields

    def check_serves(self, devices: int, subchannels: int) -> None:
        """Refuse a cell that needs more than the data has."""
        _, recorded, width = self.values.shape
        source = self.files[0] if self.files else "the channel array"
        if subchannels > width > 1:
            raise InputError(f"subchannels is {subchannels}, but {source} has {width}")
        if self.is_cell and devices > recorded:
            raise InputError(f"devices is {devices}, but {source} has {recorded}")

    def draw_gains(
        self, scenario: Any, rng: np.random.Generator, stream: Stream
    ) -> NDArray[np.float64]:
        """Draw moments from the stream's stretch of time, and one window of adjacent RBs."""
        recorded, window = self.values.shape[1], self.draw_window(scenario.subchannels, rng)
        first, stop = self._stretches[stream]
        if self.is_cell:
            chosen = np.sort(rng.choice(recorded, scenario.devices, replace=False))
            values = self.values[rng.integers(first[0], stop[0]), chosen, window]
        else:
            trace = dealt(len(first), scenario.devices, rng)
            values = self.values[rng.integers(first[trace], stop[trace]), 0, window]
        gains = self.as_gains(values, scenario.subchannels, scenario.noise_w)
        if self.options.kind == "fading-db":
            gains = gains * scenario.propagation.large_scale(*gains.shape, rng)
        return gains

    def draw_window(self, subchannels: int, rng: np.random.Generator) -> slice:
        """Adjacent subchannels for one instance, or the one wideband value."""
        start = rng.integers(max(self.values.shape[2] - subchannels, 0) + 1)
        return slice(start, start + subchannels)

    def as_gains(
        self, values: NDArray[np.float64], subchannels: int, noise_w: float
    ) -> NDArray[np.float64]:
        """From stored values of shape (..., N, C), or (..., N, 1) if they are wideband."""
        values = np.broadcast_to(values, (*values.shape[:-1], subchannels))
        return values * (noise_w / self.reference_power_w) if self.holds_snr else values

    def describe(self) -> dict[str, Any]:
        """The scenario-file table that reads this data again, and a digest of the values."""
        options = self.options.model_dump(mode="json", exclude_defaults=True)
        return {"files": list(self.files), **options, "sha256": self._digest}

    def exact_digest(self) -> str:
        """Unlike the one in `describe`, this tells any two sets of data apart."""
        layout = repr((self.values.shape, self.lengths, self.is_cell)).encode()
        times = b"" if self.times is None else self.times.tobytes()
        return hashlib.sha256(layout + self.values.tobytes() + times).hexdigest()

    @cached_property
    def _digest(self) -> str:
        # 32 bits of each value: the last digits of a conversion from dB vary between processors.
        return hashlib.sha256(self.values.astype("<f4").tobytes()).hexdigest()

    @cached_property
    def _stretches(self) -> dict[Stream, NDArray[np.int64]]:
        """For each stream, shape (2, blocks): where its stretch starts and stops in `values`."""
        offsets = np.cumsum([0, *self.lengths[:-1]])
        return {
            stream: offsets
            + np.array([(r.start, r.stop) for r in (stretch(n, stream) for n in self.lengths)]).T
            for stream in STREAMS
        }
