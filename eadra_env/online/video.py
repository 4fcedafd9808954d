"""Drawing each device's frames: from a model of a video encoder, or from traces."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.streams import Stream
from eadra_env.io.channels.data import dealt
from eadra_env.io.traffic import Trace, TrafficData
from eadra_env.online.instance import BUNCHED_S
from eadra_env.online.playback import stretch_of

FrameSizes = Literal["lognormal", "gaussian", "pareto"]
_QUALITIES = np.array([1, 2, 3.3, 5.3])  # how the videos' rates compare
KEY_FRAME_SIZE, PARETO_SHAPE = 4.0, 2.0
_KEY_FRAME_EVERY, _SIGMA = 15, 0.3
_EARLIER_FRAMES = 64  # from which a recording's clock is taken
_STALLS_OF_LEAD = 5  # so many mean stalls before an episode, one is over with a chance of 99%
_GAUSSIAN_SD, _GAUSSIAN_RANGE = 0.105, 0.5  # 3GPP TR 38.838


class Video(NamedTuple):
    """One device's frames in an episode, and what is known of them before it begins.

    Attributes:
        rate_bps: That of such frames in the long run.
        period_s, due_s: The time between two frames, or 0 if that is unknown; and when the first
            is due. They are an encoder's own, or are taken from a recording's earlier frames.
    """

    times_s: Array
    bits: Array
    rate_bps: float
    period_s: float
    due_s: float


class Holdups(NamedTuple):
    """What holds frames back on their way to the station. Its fields are `OnlineScenario`'s."""

    bunch_s: float
    stalls_per_s: float
    stall_s: float

    @property
    def lead_s(self) -> float:
        """How long before an episode its videos start, so that it begins as it goes on."""
        return self.bunch_s + _STALLS_OF_LEAD * self.stall_s * (self.stalls_per_s > 0)

    def applied(self, video: Video, span_s: float, rng: np.random.Generator) -> Video:
        """The frames that arrive within an episode, of a video that started `lead_s` before it."""
        if not self.lead_s:
            return video
        times_s = video.times_s - self.lead_s
        if self.bunch_s:
            phase_s = rng.random() * self.bunch_s
            times_s = phase_s + self.bunch_s * np.ceil((times_s - phase_s) / self.bunch_s)
        stalls = rng.poisson(self.stalls_per_s * (self.lead_s + span_s))
        for start_s in np.sort(rng.uniform(-self.lead_s, span_s, stalls)):
            end_s = start_s + rng.exponential(self.stall_s)
            times_s[(times_s >= start_s) & (times_s < end_s)] = end_s
        due_s = (video.due_s - self.lead_s) % video.period_s if video.period_s else 0.0
        played = times_s >= 0
        return video._replace(times_s=times_s[played], bits=video.bits[played], due_s=due_s)


def modelled(
    span_s: float,
    frames_per_s: float,
    jitter_s: float,
    sizes: FrameSizes,
    rng: np.random.Generator,
    key_frame_size: float = KEY_FRAME_SIZE,
    pareto_shape: float = PARETO_SHAPE,
) -> Video:
    """Frames of 1 bit on average, at a fixed rate from a random phase, with jitter."""
    count = int(span_s * frames_per_s) + 1
    due_s = (rng.random() + np.arange(count)) / frames_per_s
    times_s = np.sort(np.maximum(due_s + jitter_s * _truncated_normal(2, count, rng), 0))
    if sizes == "gaussian":
        bits = 1 + _GAUSSIAN_SD * _truncated_normal(_GAUSSIAN_RANGE / _GAUSSIAN_SD, count, rng)
    elif sizes == "pareto":
        bits = (1 + rng.pareto(pareto_shape, count)) * (1 - 1 / pareto_shape)
    else:
        is_key = np.arange(count) % _KEY_FRAME_EVERY == rng.integers(_KEY_FRAME_EVERY)
        bits = np.where(is_key, key_frame_size, 1) / (1 + (key_frame_size - 1) / _KEY_FRAME_EVERY)
        bits *= rng.lognormal(-(_SIGMA**2) / 2, _SIGMA, count)
    return Video(times_s, bits, frames_per_s, 1 / frames_per_s, due_s[0])


def replayed(
    traffic: TrafficData, devices: int, span_s: float, rng: np.random.Generator, stream: Stream
) -> list[Video]:
    """Each device gets a trace, and a start of its own in the stream's stretch of it."""
    traces = [traffic.traces[k] for k in dealt(len(traffic.traces), devices, rng)]
    return [_from_trace(trace, span_s, rng, stream) for trace in traces]


def rates_for_load(load: float, slot_rates_bps: Array, rng: np.random.Generator) -> Array:
    """Rates that together need the share ``load`` of all slots, at the devices' mean slot rates.

    A device with a better channel gets a better video, but needs less time for it.
    """
    qualities = rng.choice(_QUALITIES, len(slot_rates_bps))
    weights = qualities * (slot_rates_bps > 0) / np.sqrt(np.maximum(slot_rates_bps, 1e-9))
    return np.asarray(load * weights / max(weights.sum(), 1e-300) * slot_rates_bps)


def spells_at(times_s: Array, means_s: Sequence[float] | Array, rng: np.random.Generator) -> Array:
    """The number of the spell that each time lies in.

    The spells' lengths are exponential, with these means in turn.
    """
    ends_s, last_s = [0.0], times_s.max(initial=0)
    while ends_s[-1] <= last_s:
        ends_s.append(ends_s[-1] + rng.exponential(means_s[(len(ends_s) - 1) % len(means_s)]))
    return np.searchsorted(ends_s[1:], times_s, side="right")


def _from_trace(trace: Trace, span_s: float, rng: np.random.Generator, stream: Stream) -> Video:
    stretch = stretch_of(trace.times_s, stream)
    bits = trace.bits[stretch.first :][: len(stretch.times_s)]
    start_s = stretch.draw_start_s(span_s, rng)
    laps = np.arange(int((start_s + span_s) / stretch.length_s) + 1)
    times_s = (stretch.times_s + stretch.length_s * laps[:, None]).ravel() - start_s
    played = (times_s >= 0) & (times_s < span_s)
    earlier_s = trace.times_s[: stretch.first + np.sum(times_s < 0)]
    clock = _clock_so_far(earlier_s - trace.times_s[stretch.first] - start_s)
    rate_bps = bits.sum() / stretch.length_s
    return Video(times_s[played], np.tile(bits, len(laps))[played], rate_bps, *clock)


def _clock_so_far(earlier_s: Array) -> tuple[float, float]:
    """A `Video`'s period and first frame, from the times of the frames before the episode."""
    if len(gaps_s := np.diff(earlier_s[-_EARLIER_FRAMES:])) == 0 or not gaps_s.any():
        return 0.0, 0.0
    is_usual = abs(gaps_s / max(np.median(gaps_s), BUNCHED_S) - 1) < 0.5  # stalls are not
    period_s = gaps_s[is_usual].mean() if is_usual.mean() > 0.5 else gaps_s.mean()
    return period_s, earlier_s[-1] % period_s


def _truncated_normal(limit: float, count: int, rng: np.random.Generator) -> Array:
    """Standard normal numbers, drawn again while they lie beyond ``limit``."""
    drawn = rng.standard_normal(count)
    while (beyond := abs(drawn) > limit).any():
        drawn[beyond] = rng.standard_normal(beyond.sum())
    return drawn
