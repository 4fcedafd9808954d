"""From a scenario's video fields to the frames of an episode."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from eadra_env.core import limits
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.core.streams import Stream
from eadra_env.io.traffic import TrafficData
from eadra_env.online import video
from eadra_env.online.instance import OnlineInstance
from eadra_env.radio.slot_rate import most_per_slot

ODD_FIELDS = ("frame_rates_per_s", "key_frame_size", "pareto_shape", *video.Holdups._fields)
"""Those for odd traffic. A scenario's record has them only where they are set."""
_RATE_SAMPLES = 16  # the reports from which a device's mean slot rate is taken


def sampled(gains: Array) -> Array:
    """A few reports, spread evenly over the episode."""
    return np.asarray(gains[np.linspace(0, len(gains) - 1, _RATE_SAMPLES).round().astype(int)])


def ideal_slot_bits(template: OnlineInstance, gains: Array) -> Array:
    """Shape (N,): the mean that a slot carries on the ideal link, if that had as many layers."""
    most = most_per_slot(template, gains / template.layers, template.bits)
    return np.asarray(template.layers * most.mean(axis=0))


class Arrivals(NamedTuple):
    """Its fields are those of `OnlineScenario`."""

    devices: int
    duration_s: float
    deadline_slots: int
    load: float | None
    rates_bps: tuple[float, ...] | None
    traffic: TrafficData | None
    frames_per_s: float
    frame_rates_per_s: tuple[float, ...] | None
    jitter_s: float
    frame_sizes: video.FrameSizes
    key_frame_size: float
    pareto_shape: float
    bunch_s: float
    stalls_per_s: float
    stall_s: float

    def check(self, changed: Collection[str]) -> None:
        """Refuse fields that contradict one another, ``changed`` ones that would do nothing, and
        too many frames."""
        if self.rates_bps is not None and (self.load is not None or self.traffic is not None):
            raise InputError("give rates_bps without a load, and without traffic")
        if self.load is None and self.rates_bps is None and self.traffic is None:
            raise InputError("give a load, rates_bps or traffic")
        sizes = None if self.traffic else self.frame_sizes
        for name, has_effect, needed in (
            ("frame_rates_per_s", sizes is not None, "modelled video, and no traffic"),
            ("key_frame_size", sizes == "lognormal", 'frame_sizes = "lognormal", and no traffic'),
            ("pareto_shape", sizes == "pareto", 'frame_sizes = "pareto", and no traffic'),
            ("stall_s", self.stalls_per_s > 0, "stalls_per_s"),
        ):
            if name in changed and not has_effect:
                raise InputError(f"{name} would have no effect: it needs {needed}")
        traces = self.traffic.traces if self.traffic else ()
        modelled_per_s = max(self.frame_rates_per_s or [self.frames_per_s])
        per_s = max((len(t.bits) / t.times_s[-1] for t in traces), default=modelled_per_s)
        frames = self.devices * (self.duration_s + self._holdups().lead_s) * per_s
        if frames > limits.MAX_FRAMES:
            raise InputError(
                f"an episode has {frames:,.0f} frames; the limit is {limits.MAX_FRAMES:,}"
            )

    def draw(
        self, template: OnlineInstance, gains: Array, rng: np.random.Generator, stream: Stream
    ) -> tuple[Array, Array]:
        """The frames, and the videos' clocks. A frame's deadline lies within the episode."""
        slot_s, last_arrival = template.slot_duration_s, template.slots - self.deadline_slots
        videos = self._videos((last_arrival + 1) * slot_s, rng, stream)
        rates_bps = np.array([clip.rate_bps for clip in videos])
        if self.load is not None:
            slot_bits = ideal_slot_bits(template, sampled(gains))
            rates_bps = video.rates_for_load(self.load, slot_bits / slot_s, rng)
        elif self.rates_bps is not None:
            rates_bps = rng.choice(self.rates_bps, self.devices)

        device = np.repeat(np.arange(self.devices), [len(clip.bits) for clip in videos])
        arrival = np.floor(np.concatenate([clip.times_s for clip in videos]) / slot_s + 1e-9)
        scaled = [
            clip.bits * (rate / clip.rate_bps) for clip, rate in zip(videos, rates_bps, strict=True)
        ]
        bits = np.concatenate(scaled).round().clip(1, limits.MAX_DEMAND_BPS)
        frames = np.column_stack([device, arrival, arrival + self.deadline_slots, bits])
        frames = frames[arrival <= last_arrival].astype(np.int64)
        # An arrival is rounded down to its slot, which is half a slot on average.
        clocks = [
            (v.period_s / slot_s, v.due_s / slot_s - 0.5, self.deadline_slots) for v in videos
        ]
        most = limits.MAX_ONLINE_SLOTS
        return frames[frames[:, 1].argsort(kind="stable")], np.clip(clocks, -most, most).round(6)

    def _videos(self, span_s: float, rng: np.random.Generator, stream: Stream) -> list[video.Video]:
        holdups, rates = self._holdups(), [self.frames_per_s] * self.devices
        drawn_s = span_s + holdups.lead_s
        if self.traffic:
            videos = video.replayed(self.traffic, self.devices, drawn_s, rng, stream)
        else:
            if self.frame_rates_per_s:
                rates = rng.choice(self.frame_rates_per_s, self.devices).tolist()
            model = (self.jitter_s, self.frame_sizes, rng, self.key_frame_size, self.pareto_shape)
            videos = [video.modelled(drawn_s, per_s, *model) for per_s in rates]
        return [holdups.applied(clip, span_s, rng) for clip in videos]

    def _holdups(self) -> video.Holdups:
        return video.Holdups(self.bunch_s, self.stalls_per_s, self.stall_s)
