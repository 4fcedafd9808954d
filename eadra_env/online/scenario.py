"""An online scenario: the distribution that online instances are drawn from."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from eadra_env.core import limits
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError, located
from eadra_env.core.instance import checked_gains
from eadra_env.core.streams import Key, Stream, instance_rng
from eadra_env.core.validation import listed
from eadra_env.io.channels.data import ChannelData
from eadra_env.io.traffic import TrafficData
from eadra_env.online import playback, settings, video
from eadra_env.online.arrivals import ODD_FIELDS, Arrivals
from eadra_env.online.instance import OPTIONAL, OnlineInstance, SleepState
from eadra_env.online.settings import LinkName, SleepControl, cqi_table, refuse_unhonoured
from eadra_env.radio import lte, nr
from eadra_env.radio.fading import Fading
from eadra_env.radio.jakes import draw_moving_fading
from eadra_env.radio.propagation import draw_large_scale
from eadra_env.scenario import shorthands
from eadra_env.scenario.base import (
    BaseScenario,
    ChannelModel,
    Mix,
    Positives,
    Weights,
    check_channel,
)
from eadra_env.scenario.sources import traffic_from

# 3GPP TR 38.840, against 300 for receiving: the power, the transition's power x ms, the least ms.
_SLEEP_STATES = ((45, 0, 0), (20, 100, 6), (1, 450, 20))
_ADMISSION_TRIES = 1000
_NOISE_FIGURE_DB = 9 + 10  # 10 dB for interference
NO_FRAMES = "no frames. Look for a gap or a stray time stamp in the traffic, or raise duration_s"


class OnlineDraw(NamedTuple):
    """The parts of an instance that change from one episode to the next."""

    gains: Array
    frames: Array
    rx_energy_j: Array


class FullDraw(NamedTuple):
    """An `OnlineDraw`, with what a lossy link or commanded sleep adds to it."""

    gains: Array
    frames: Array
    rx_energy_j: Array
    error_seed: int
    video_clocks: Array | None


Draw = OnlineDraw | FullDraw


class OnlineScenario(BaseScenario[OnlineInstance, Draw]):
    """The cell, its channel and its videos. The defaults are the ``online-live`` preset.

    ``docs/online.md`` lists the fields, but for those of the pages on links and on sleep.
    Those that `Scenario` has too mean the same here.
    """

    name: str = "online-live"
    devices: int = 16
    duration_s: PositiveFloat = 2.0
    subchannels: int = 25
    slot_duration_s: PositiveFloat = 0.001
    subchannel_hz: PositiveFloat = 180e3
    power_levels: int = 50
    power_step_w: PositiveFloat = 0.4
    noise_w: PositiveFloat = shorthands.thermal_noise_w(_NOISE_FIGURE_DB, 180e3)
    snr_model: Literal["paper", "physical"] = "physical"
    mcs: Any = "lte-cqi"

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
    traffic: TrafficData | None = None

    rx_energies_j: Positives = (620e-6, 1400e-6)
    rx_energy_weights: Weights = None
    tail_slots: int = 0
    tail_power: float = 1 / 3
    sleep: Any = "tr-38.840"
    late_penalty_j: float = 0.02

    report_slots: int = Field(5, ge=1)
    min_distance_m: PositiveFloat = 35.0
    max_distance_m: PositiveFloat = 700.0
    placement: Literal["distance", "area"] = "area"
    reference_distance_m: PositiveFloat = 1000.0
    reference_loss_db: float = Field(128.1, ge=-300, le=300)
    path_loss_exponent: float = Field(3.76, ge=0, le=10)
    shadowing_db: float = Field(8.0, ge=0, le=50)
    shadowing_per: Literal["subchannel", "device"] = "device"
    min_snr_db: float = Field(5.0, ge=-300, le=300)
    fading: Fading = "epa"
    doppler_hz: float = Field(5.0, ge=0, le=10_000)
    channels: ChannelModel | None = None

    link: LinkName = "ideal"
    harq_slots: int = lte.HARQ_SLOTS
    harq_tries: int = lte.HARQ_TRIES
    drop_late: bool = False
    tdd_pattern: str = "D"
    layers: int = 1
    backoff_db: float = nr.BACKOFF_DB
    sleep_control: SleepControl = "foreseen"
    skip_slots: Annotated[tuple[int, ...], BeforeValidator(listed)] = (40, 80, 100)
    standard_only: bool = True
    table_readers: ClassVar = {**BaseScenario.table_readers, "traffic": traffic_from}
    usual: ClassVar = {"noise_figure_db": _NOISE_FIGURE_DB}

    @classmethod
    def implied_by(cls, fields: dict[str, object], subchannels: int) -> dict[str, object]:
        """Traces and rates keep their sizes, unless a load is given with them."""
        has_sizes = fields.get("traffic") is not None or fields.get("rates_bps") is not None
        return super().implied_by(fields, subchannels) | ({"load": None} if has_sizes else {})

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        sizes = (self.reports, self.devices, self.subchannels)
        limits.check_online_size(*sizes, self.slots, self.power_levels)
        check_channel(self, self.channels)
        if self.deadline_slots >= self.slots:
            raise InputError("deadline_s must be shorter than duration_s")
        self._arrivals.check(self._odd_fields())
        if isinstance(self.channels, ChannelData):
            playback.channel_times(self.channels)
        settings.check_rb_width(self.link, self.subchannel_hz, self.slot_duration_s)
        if self.link == "ideal" and "drop_late" in self.model_fields_set:
            needs = {"drop_late": (False, self.drop_late, "true: it drops every late frame")}
            refuse_unhonoured("the ideal link", needs)
        _ = self.template, self._pick_energy  # each validates its fields
        return self

    def describe(self) -> dict[str, Any]:
        """Without the fields that its link, its sleep and its videos have no use for."""
        return {k: v for k, v in super().describe().items() if k not in self._unused()}

    def idle_fields(self) -> dict[str, str]:
        """Those that have no effect here, each with what it needs."""
        is_foreseen, modelled = self.sleep_control == "foreseen", "modelled video, and no traffic"
        cases = (
            (["skip_slots", "standard_only"], is_foreseen, "commanded sleep, as in sleep-live"),
            (["tail_power"], is_foreseen and not self.tail_slots, "tail_slots"),
            (["frames_per_s"], self.frame_rates_per_s, "frame_rates_per_s to be left out"),
            (["frames_per_s", "jitter_s", "frame_sizes"], self.traffic, modelled),
            (["doppler_hz"], self.fading == "none" and not self.channels, "fading"),
        )
        idle = {name: needed for names, is_idle, needed in cases if is_idle for name in names}
        return super().idle_fields() | idle

    def _unused(self) -> list[str]:
        unused = ["harq_slots", "harq_tries", "drop_late"] * (self.link == "ideal")
        unused += list(settings.NR_DEFAULTS) * (self.link != "nr")
        if self.sleep_control == "foreseen":
            unused += ["sleep_control", "skip_slots", "standard_only"]
            unused += ["link"] * (self.link == "ideal") + ["tdd_pattern"] * (
                self.tdd_pattern == "D"
            )
        return unused + [name for name in ODD_FIELDS if name not in self._odd_fields()]

    def _odd_fields(self) -> list[str]:
        fields = type(self).model_fields
        return [name for name in ODD_FIELDS if getattr(self, name) != fields[name].default]

    @property
    def _arrivals(self) -> Arrivals:
        return Arrivals(*(getattr(self, name) for name in Arrivals._fields))

    @cached_property
    def slots(self) -> int:
        """The slots of an episode."""
        return shorthands.whole_count(
            "duration_s", self.duration_s, "slot_duration_s", self.slot_duration_s
        )

    @cached_property
    def deadline_slots(self) -> int:
        """The slots in which a frame can be sent."""
        return shorthands.whole_count(
            "deadline_s", self.deadline_s, "slot_duration_s", self.slot_duration_s
        )

    @property
    def reports(self) -> int:
        """How often an episode's gains are given."""
        return -(-self.slots // self.report_slots)

    @cached_property
    def template(self) -> OnlineInstance:
        """What all instances share, with the largest J, gains of 1 and no frames."""
        shared = ["slot_duration_s", "power_levels", "power_step_w", "noise_w", "snr_model"]
        shared += ["tail_slots", "tail_power", "late_penalty_j", "report_slots"]
        shared += [k for k in OPTIONAL if k in type(self).model_fields and k not in self._unused()]
        shared += ["harq_slots", "harq_tries", *settings.NR_DEFAULTS]  # it refuses useless ones
        return OnlineInstance(
            **{name: getattr(self, name) for name in shared},
            slots=self.slots,
            mcs=self._named("mcs", "lte-cqi", cqi_table(self.subchannel_hz * self.slot_duration_s)),
            sleep=self._named("sleep", "tr-38.840", self._standard_sleep()),
            rx_energy_j=np.full(self.devices, max(self.rx_energies_j)),
            gains=np.ones((self.reports, self.devices, self.subchannels)),
            frames=np.empty((0, 4), np.int64),
            clocks_hold=self.traffic is None,
        )

    def draw(self, key: Key, stream: Stream) -> Draw:
        """The arrays of an instance. Its channel, videos, Js and errors draw independently."""
        rng = instance_rng(key)
        channel_rng, video_rng, energy_rng = rng.spawn(3)
        gains = self._gains(channel_rng, stream)
        rx_energy_j = self._pick_energy(energy_rng.random(self.devices))
        frames, clocks = self._arrivals.draw(self.template, gains, video_rng, stream)
        draw = OnlineDraw(gains, frames, rx_energy_j)
        if (self.link, self.sleep_control) == ("ideal", "foreseen"):
            return draw
        is_told = self.sleep_control == "commanded"
        return FullDraw(*draw, int(rng.integers(2**32)), clocks if is_told else None)

    def _gains(self, rng: np.random.Generator, stream: Stream) -> Array:
        shape, data = (self.reports, self.devices, self.subchannels), self.channels
        report_s = self.report_slots * self.slot_duration_s
        if data is None:
            large_scale, cycles = self._admitted(rng), self.doppler_hz * report_s
            gains = draw_moving_fading(self.fading, shape, self.subchannel_hz, cycles, rng)
            gains *= large_scale
            return gains
        if isinstance(data, ChannelData):
            played = playback.play_channels(data, self, np.arange(shape[0]) * report_s, rng, stream)
            if data.options.kind == "fading-db":
                return np.broadcast_to(played, shape) * self._admitted(rng)
            return data.as_gains(played, self, rng)
        with located(f"channel model {type(data).__name__}"):
            given = np.asarray(data.draw_gains(self, rng, stream))
            if given.shape not in (shape, shape[1:]):
                raise InputError(f"gains have shape {given.shape}, but the scenario needs {shape}")
            return checked_gains(np.broadcast_to(given, shape), 3)

    def _admitted(self, rng: np.random.Generator) -> Array:
        """Path loss and shadowing. A device whose mean SNR is too low is drawn again."""
        power_w = self.power_levels * self.power_step_w / self.subchannels
        least_gain = 10 ** (self.min_snr_db / 10) * self.noise_w / power_w
        gains = draw_large_scale(self, rng)
        for _ in range(_ADMISSION_TRIES):
            if not (weak := gains.mean(axis=1) < least_gain).any():
                return gains
            gains[weak] = draw_large_scale(self, rng)[weak]
        raise InputError(
            f"hardly any device of this cell reaches min_snr_db, {self.min_snr_db:g} dB"
        )

    def _named(self, field: str, name: str, table: Sequence[object]) -> Any:
        given = getattr(self, field)
        if isinstance(given, str) and given.strip().lower() != name:
            raise InputError(f"{field} is {given!r}, but must be {name!r} or a list of your own")
        return table if isinstance(given, str) else given

    def _standard_sleep(self) -> list[SleepState]:
        slot_ms = 1000 * self.slot_duration_s
        return [
            SleepState(power / 300, energy / 300 / slot_ms, math.ceil(gap_ms / slot_ms - 1e-9))
            for power, energy, gap_ms in _SLEEP_STATES
        ]

    @cached_property
    def _pick_energy(self) -> Mix:
        return Mix("rx_energy_weights", self.rx_energies_j, self.rx_energy_weights)
