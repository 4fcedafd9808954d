"""Kinds of channel and of traffic that only the held-out track has. No recipe may use them."""

from dataclasses import dataclass

import numpy as np

from eadra_env import OnlineScenario, Scenario
from eadra_env.core.arrays import Array
from eadra_env.core.streams import Stream
from eadra_env.io.traffic import Trace, TrafficData
from eadra_env.io.traffic.options import TrafficOptions
from eadra_env.online.video import spells_at

_TRACES, _FRAMES, _FRAMES_PER_S = 8, 9000, 30
_FRAME_BITS = 10_000  # a scenario's load scales them


@dataclass(frozen=True)
class Blockage:
    """Now and then something steps between the station and one device."""

    loss_db: float = 10
    clear_s: float = 0.6
    blocked_s: float = 0.1

    def draw_gains(
        self, scenario: OnlineScenario, rng: np.random.Generator, stream: Stream
    ) -> Array:
        """The usual gains, lowered while a device is blocked. The two times are means."""
        gains = _usual_gains(scenario, rng, stream)
        for device in range(scenario.devices):
            spells = spells_at(_report_times_s(scenario), (self.clear_s, self.blocked_s), rng)
            gains[spells % 2 == 1, device] *= 10 ** (-self.loss_db / 10)
        return gains


@dataclass(frozen=True)
class Neighbour:
    """Another cell disturbs a part of the band, for all devices at once."""

    loss_db: float = 10
    share: float = 0.6
    hold_s: float = 0.04

    def draw_gains(
        self, scenario: Scenario | OnlineScenario, rng: np.random.Generator, stream: Stream
    ) -> Array:
        """The usual gains, lowered on a run of subchannels that moves every ``hold_s`` or so."""
        gains, band = _usual_gains(scenario, rng, stream), scenario.subchannels
        is_window = isinstance(scenario, Scenario)
        times_s = np.zeros(1) if isinstance(scenario, Scenario) else _report_times_s(scenario)
        spells = spells_at(times_s, (self.hold_s,), rng)
        first = rng.integers(band, size=spells.max() + 1)[spells]
        is_hit = (np.arange(band) - first[:, None]) % band < self.share * band
        factors = np.where(is_hit, 10 ** (-self.loss_db / 10), 1)
        return np.asarray(gains * (factors if is_window else factors[:, None]))


def irregular_traffic() -> TrafficData:
    """Messages that follow no clock: they come as a Poisson process."""
    rng = np.random.default_rng(1)
    times_s = rng.exponential(1 / _FRAMES_PER_S, (_TRACES, _FRAMES)).cumsum(axis=1)
    return _traffic([(times, rng.lognormal(0, 0.5, _FRAMES)) for times in times_s])


def switching_traffic() -> TrafficData:
    """Video that jumps between three qualities, or pauses, about twice a second."""
    rng, videos = np.random.default_rng(2), []
    for _ in range(_TRACES):
        times_s = (np.arange(_FRAMES) + rng.uniform(0, 0.1, _FRAMES)) / _FRAMES_PER_S
        scenes = spells_at(times_s, (0.5,), rng)
        sizes = rng.choice([0, 1, 2, 5], scenes.max() + 1)[scenes] * rng.lognormal(0, 0.2, _FRAMES)
        videos.append((times_s[sizes > 0], sizes[sizes > 0]))
    return _traffic(videos)


def _traffic(videos: list[tuple[Array, Array]]) -> TrafficData:
    traces = (
        Trace(times_s - times_s[0], np.ceil(_FRAME_BITS * sizes)) for times_s, sizes in videos
    )
    return TrafficData(tuple(traces), TrafficOptions(), files=(), notes=())


def _usual_gains(
    scenario: Scenario | OnlineScenario, rng: np.random.Generator, stream: Stream
) -> Array:
    return np.array(
        scenario.replace(channels=None).instance(int(rng.integers(2**31)), 0, stream).gains
    )


def _report_times_s(scenario: OnlineScenario) -> Array:
    return np.arange(scenario.reports) * scenario.report_slots * scenario.slot_duration_s
