"""Playing recorded data through time. Each stream has a stretch of the recording to itself."""

from typing import NamedTuple

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.core.streams import Stream
from eadra_env.io.channels.data import ChannelData, dealt, stretch
from eadra_env.online.cell import Cell


class Stretch(NamedTuple):
    """A stream's part of a recording: its first entry, each entry's time from that, its length."""

    first: int
    times_s: Array
    length_s: float

    def draw_start_s(self, duration_s: float, rng: np.random.Generator) -> float:
        """A start from which an episode fits. If none does, the stretch repeats, from anywhere."""
        room_s = self.length_s - duration_s
        return float(rng.random() * (room_s if room_s >= 0 else self.length_s))


def stretch_of(times_s: Array, stream: Stream) -> Stretch:
    """The last entry lasts as long as the others do on average."""
    span = stretch(len(times_s), stream)
    usual_s = np.ptp(times_s) / (len(times_s) - 1) if len(times_s) > 1 else 1.0
    end_s = times_s[span.stop] if span.stop < len(times_s) else times_s[-1] + usual_s
    length_s = max(float(end_s - times_s[span.start]), usual_s)
    return Stretch(span.start, times_s[span.start : span.stop] - times_s[span.start], length_s)


def channel_times(data: ChannelData) -> list[Array]:
    """For each block of the data, the seconds of its moments."""
    if data.options.period_s is not None or max(data.lengths) == 1:
        return [np.arange(length) * (data.options.period_s or 1.0) for length in data.lengths]
    if data.times is None or not data.times_in_seconds:
        unit = ", or their unit, as in --channel-columns time_ms=COLUMN" * (data.times is not None)
        raise InputError(
            f"{data.files[0] if data.files else 'the channel array'}: the online problem plays "
            f"channels through time. Give the time between two moments with "
            f"--channel-period-s{unit}"
        )
    return np.split(data.times, np.cumsum(data.lengths)[:-1])


def play_channels(
    data: ChannelData, cell: Cell, at_s: Array, rng: np.random.Generator, stream: Stream
) -> Array:
    """The stored values at the times ``at_s`` of an episode: shape (len(at_s), N, C or 1)."""
    window, offsets = data.draw_window(cell.subchannels, rng), np.cumsum([0, *data.lengths])
    stretches = [stretch_of(times_s, stream) for times_s in channel_times(data)]

    def moments(block: int) -> Array:
        part = stretches[block]
        # The nanosecond keeps a report that falls on a moment from seeing the one before.
        played_s = (part.draw_start_s(at_s[-1], rng) + at_s + 1e-9) % part.length_s
        return np.asarray(
            offsets[block] + part.first + part.times_s.searchsorted(played_s, "right") - 1
        )

    if data.is_cell:
        chosen = np.sort(rng.choice(data.values.shape[1], cell.devices, replace=False))
        return data.values[moments(0)[:, None], chosen, window]
    rows = [moments(block) for block in dealt(len(stretches), cell.devices, rng)]
    return data.values[np.transpose(rows), 0, window]


def repeats(recordings: list[Array], duration_s: float) -> str:
    """A note on how long the streams' stretches are, and on whether they must repeat."""
    streams: tuple[Stream, ...] = ("train", "evaluation")
    train_s, evaluation_s = (min(stretch_of(t, s).length_s for t in recordings) for s in streams)
    note = f"training has at least {train_s:.4g} s of each, and evaluation {evaluation_s:.4g} s"
    if evaluation_s >= duration_s:
        return note
    return (
        f"{note}. That is less than an episode's {duration_s:g} s, so the stretch repeats: "
        "episodes are then much alike, and intervals too narrow"
    )
