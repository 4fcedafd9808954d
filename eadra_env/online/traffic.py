"""The record of a scenario's traffic, which draws the frames of an episode."""

import numpy as np
from pydantic import Field, InstanceOf, PositiveFloat

from eadra_env.core import limits
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError
from eadra_env.core.records import Record
from eadra_env.core.streams import Stream
from eadra_env.io.traffic import TrafficData
from eadra_env.online import video
from eadra_env.online.cell import Cell
from eadra_env.online.instance import OnlineInstance
from eadra_env.radio.carrier import FULL
from eadra_env.radio.jakes import MovingGains
from eadra_env.radio.slot_rate import most_per_slot
from eadra_env.scenario.base import Positives
from eadra_env.scenario.shorthands import whole_count

ODD_FIELDS = ("frame_rates_per_s", "key_frame_size", "pareto_shape", *video.Holdups._fields)
"""Those for odd traffic. A scenario's description has them only where they are set."""
_RATE_SAMPLES = 16  # the reports from which a device's mean slot rate is taken


def sampled(gains: Array | MovingGains) -> Array:
    """A few reports, spread evenly over the episode."""
    return np.asarray(gains[np.linspace(0, len(gains) - 1, _RATE_SAMPLES).round().astype(int)])


def ideal_slot_bits(template: OnlineInstance, gains: Array) -> Array:
    """Shape (N,): the mean that a slot carries on the ideal link, if that had as many layers."""
    most = most_per_slot(template, gains / template.layers, template.bits)
    return np.asarray(template.layers * most.mean(axis=0))


def mean_block_bits(template: OnlineInstance, gains: Array) -> Array:
    """Shape (N,): the mean that a whole slot of the link carries, at equal power on each RB."""
    snr = gains * template.cell.rb_power_w / template.noise_w
    if not template.radio_link.is_lossy:
        rb_bits = np.append(0, template.bits)[template.required_snr.searchsorted(snr, "right")]
        return np.asarray(template.subchannels * rb_bits.mean(axis=(0, 2)))
    carrier = template.carrier
    cqis = (10 ** (carrier.reported_from_db / 10) * carrier.layers).searchsorted(snr)
    return np.asarray(carrier.block_bits[FULL, cqis, -1].mean(axis=(0, 2)))


def framed(videos: list[video.Video], deadline: int, cell: Cell) -> tuple[Array, Array]:
    """As an instance's frames and clocks. A frame's deadline lies within the episode."""
    slot_s, most = cell.slot_duration_s, limits.MAX_ONLINE_SLOTS
    device = np.repeat(np.arange(len(videos)), [len(clip.bits) for clip in videos])
    arrival = np.floor(np.concatenate([clip.times_s for clip in videos]) / slot_s + 1e-9)
    bits = np.concatenate([clip.bits for clip in videos]).round().clip(1, limits.MAX_DEMAND_BPS)
    frames = np.column_stack([device, arrival, arrival + deadline, bits])
    frames = frames[arrival <= cell.slots - deadline].astype(np.int64)
    # An arrival is rounded down to its slot, which is half a slot on average.
    clocks = [(v.period_s / slot_s, v.due_s / slot_s - 0.5, deadline) for v in videos]
    return frames[frames[:, 1].argsort(kind="stable")], np.clip(clocks, -most, most).round(6)


class Traffic(Record):
    """Each device's video. `OnlineScenario` describes the fields."""

    frames_per_s: float = Field(30.0, gt=0, le=1e6)
    frame_rates_per_s: Positives | None = None
    jitter_s: float = Field(0.002, ge=0, le=1)
    frame_sizes: video.FrameSizes = "lognormal"
    key_frame_size: float = Field(video.KEY_FRAME_SIZE, ge=1, le=1000)
    pareto_shape: float = Field(video.PARETO_SHAPE, gt=1, le=1000)
    bunch_s: float = Field(0.0, ge=0, le=10)
    stalls_per_s: float = Field(0.0, ge=0, le=100)
    stall_s: float = Field(0.2, gt=0, le=10)
    deadline_s: PositiveFloat = 0.1
    load: float | None = Field(0.6, gt=0, le=100)
    rates_bps: Positives | None = None
    traffic: InstanceOf[TrafficData] | None = None

    def model_post_init(self, context: object) -> None:
        if self.rates_bps is not None and (self.load is not None or self.traffic is not None):
            raise InputError("give rates_bps without a load, and without traffic")
        if self.load is None and self.rates_bps is None and self.traffic is None:
            raise InputError("give a load, rates_bps or traffic")

    def idle_fields(self) -> dict[str, str]:
        """Those of other kinds of video."""
        sizes = None if self.traffic else self.frame_sizes
        modelled = ["frames_per_s", "frame_rates_per_s", "jitter_s", "frame_sizes"]
        cases = (
            (["frames_per_s"], self.frame_rates_per_s, "frame_rates_per_s to be left out"),
            (modelled, self.traffic, "modelled video, and no traffic"),
            (["key_frame_size"], sizes != "lognormal", 'frame_sizes = "lognormal", and no traffic'),
            (["pareto_shape"], sizes != "pareto", 'frame_sizes = "pareto", and no traffic'),
            (["stall_s"], not self.stalls_per_s, "stalls_per_s"),
        )
        return {name: needed for names, is_idle, needed in cases if is_idle for name in names}

    def deadline_slots(self, cell: Cell) -> int:
        """The slots in which a frame can be sent."""
        slots = whole_count("deadline_s", self.deadline_s, "slot_duration_s", cell.slot_duration_s)
        if slots >= cell.slots:
            raise InputError("deadline_s must be shorter than duration_s")
        return slots

    def frames_drawn(self, cell: Cell, devices: int) -> float:
        """About how many an episode has at most."""
        traces = self.traffic.traces if self.traffic else ()
        modelled_per_s = max(self.frame_rates_per_s or [self.frames_per_s])
        per_s = max((len(t.bits) / t.times_s[-1] for t in traces), default=modelled_per_s)
        return float(devices * (cell.slots * cell.slot_duration_s + self._holdups().lead_s) * per_s)

    def draw(
        self, template: OnlineInstance, gains: Array, rng: np.random.Generator, stream: Stream
    ) -> tuple[Array, Array]:
        """The frames and the clocks of the devices that have these `sampled` ``gains``."""
        cell, deadline = template.cell, self.deadline_slots(template.cell)
        slot_s, devices = cell.slot_duration_s, gains.shape[1]
        videos = self._videos(devices, (cell.slots - deadline + 1) * slot_s, rng, stream)
        rates_bps = np.array([clip.rate_bps for clip in videos])
        if self.load is not None:
            slot_bits = ideal_slot_bits(template, gains)
            rates_bps = video.rates_for_load(self.load, slot_bits / slot_s, rng)
        elif self.rates_bps is not None:
            rates_bps = rng.choice(self.rates_bps, devices)
        scaled = [
            clip._replace(bits=clip.bits * (rate / clip.rate_bps))
            for clip, rate in zip(videos, rates_bps, strict=True)
        ]
        return framed(scaled, deadline, cell)

    def _videos(
        self, devices: int, span_s: float, rng: np.random.Generator, stream: Stream
    ) -> list[video.Video]:
        holdups, rates = self._holdups(), [self.frames_per_s] * devices
        drawn_s = span_s + holdups.lead_s
        if self.traffic:
            videos = video.replayed(self.traffic, devices, drawn_s, rng, stream)
        else:
            if self.frame_rates_per_s:
                rates = rng.choice(self.frame_rates_per_s, devices).tolist()
            model = (self.jitter_s, self.frame_sizes, rng, self.key_frame_size, self.pareto_shape)
            videos = [video.modelled(drawn_s, per_s, *model) for per_s in rates]
        return [holdups.applied(clip, span_s, rng) for clip in videos]

    def _holdups(self) -> video.Holdups:
        return video.Holdups(self.bunch_s, self.stalls_per_s, self.stall_s)
