"""An online scenario: the distribution that online instances are drawn from."""

from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import InstanceOf, PositiveFloat

from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError, located
from eadra_env.core.instance import checked_gains
from eadra_env.core.records import refuse_unhonoured
from eadra_env.core.streams import Key, Stream, instance_rng
from eadra_env.core.validation import Count, Positive, checked, fold_keys
from eadra_env.io.channels.data import ChannelData
from eadra_env.online import mix, playback
from eadra_env.online.base_station import BaseStation
from eadra_env.online.cell import Cell, cqi_table
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.placing import MovingPropagation
from eadra_env.online.power import FULL_BAND_MHZ, Power, standard_powers
from eadra_env.online.radio_link import STANDARDS, RadioLink
from eadra_env.online.services import Service, as_services, resized
from eadra_env.online.traffic import ODD_FIELDS, Traffic, sampled
from eadra_env.radio import nr
from eadra_env.radio.jakes import MovingGains, draw_moving_gains
from eadra_env.scenario.base import BaseScenario, ChannelModel, Mix, Positives, Weights
from eadra_env.scenario.shorthands import whole_count
from eadra_env.scenario.sources import traffic_from

NO_FRAMES = "no frames. Look for a gap or a stray time stamp in the traffic, or raise duration_s"


class Draw(NamedTuple):
    """The parts of an instance that change from one episode to the next."""

    gains: Array | MovingGains
    frames: Array
    rx_energy_j: Array
    error_seed: int
    video_clocks: Array | None


class OnlineScenario(BaseScenario[OnlineInstance, Draw]):
    """What the episodes of the online or the sleep problem are drawn from.

    The defaults are the ``online-live`` preset. Each argument is an attribute too.

    Args:
        duration_s: The length of an episode.
        mcs: ``lte-cqi``, or a table as `OnlineInstance` takes it.
        sleep: ``tr-38.840``, or states as `OnlineInstance` takes them. With commanded sleep, that
            model follows the bandwidth, and so does ``tail_power`` unless it is given.
        min_snr_db: A device whose mean SNR is lower is placed again.
        doppler_hz: How fast the channel fades.
        services: For a mixed cell: each a `Service` or a dictionary of its fields, or else each
            kind's devices, such as ``{"voice": 8, "video": 4}``. They set ``devices``, and a later
            change of that keeps their shares.
        deadline_s: For how long a frame can be sent.
        load: The share of all slots that the videos need, at the devices' mean rates.
        rates_bps: In its place, the rates that each device's video is drawn from.
        traffic: Recorded videos, from `read_traffic`. They keep their sizes unless there is a load.
        frames_per_s: Of a modelled video. ``frame_rates_per_s`` lists rates to draw from instead.
        jitter_s: The deviation of a frame's arrival.
        frame_sizes: ``lognormal``, with key frames of ``key_frame_size`` times the others' size;
            ``gaussian``; or ``pareto``, whose tail is the heavier the lower ``pareto_shape`` is.
        bunch_s: If above 0, frames are held back, and arrive in bunches so far apart.
        stalls_per_s, stall_s: How often a video is held up, and for how long on average.
        report_slots, tail_slots, tail_power, late_penalty_j: As for `OnlineInstance`.
        sleep_control, skip_slots, standard_only, drop_late, tdd_pattern: Likewise.
        link, harq_slots, harq_tries, layers, backoff_db, beacon_period_ms: Likewise.
        station_weight_w, station_category, station_set: Likewise.
        station_full_power, station_micro_power, station_sleep: Likewise.
        name, devices, subchannels, subchannel_hz, slot_duration_s, channels: As for `Scenario`.
        power_levels, power_step_w, noise_w, snr_model, rx_energies_j, rx_energy_weights: Likewise.
        min_distance_m, max_distance_m, placement, shadowing_db, shadowing_per, fading: Likewise.
        reference_distance_m, reference_loss_db, path_loss_exponent: Likewise.
    """

    name: str = "online-live"
    cell: Cell
    duration_s: PositiveFloat = 2.0
    subchannel_hz: PositiveFloat = 180e3
    arrivals: Traffic
    services: tuple[InstanceOf[Service], ...] | None = None
    rx_energies_j: Positives = (620e-6, 1400e-6)
    rx_energy_weights: Weights = None
    power: Power
    base_station: BaseStation
    propagation: MovingPropagation
    channels: ChannelModel | None = None
    radio_link: RadioLink

    derived: ClassVar = ("slots",)
    table_readers: ClassVar = {**BaseScenario.table_readers, "traffic": traffic_from}
    named_tables: ClassVar = ("mcs", "sleep")
    self_described: ClassVar = ("services",)
    usual: ClassVar = {
        **{"devices": 16, "subchannels": 25, "power_levels": 50, "power_step_w": 0.4},
        **{"mcs": "lte-cqi", "report_slots": 5, "noise_figure_db": 9 + 10},  # 10 for interference
        **{"tail_slots": 0, "sleep": "tr-38.840", "late_penalty_j": 0.02},
        **{"skip_slots": (40, 80, 100), "min_distance_m": 35.0, "max_distance_m": 700.0},
        **{"placement": "area", "reference_distance_m": 1000.0, "reference_loss_db": 128.1},
        **{"path_loss_exponent": 3.76, "shadowing_per": "device", "fading": "epa"},
    }

    if TYPE_CHECKING:  # or pydantic would tell an editor that the records are the arguments

        def __init__(self, **fields: object) -> None: ...

    @property
    def mcs(self) -> Any:
        """The table's name, or the table."""
        return self._name_of("mcs") or self.cell.mcs

    @property
    def sleep(self) -> Any:
        """The states' name, or the states."""
        return self._name_of("sleep") or self.power.sleep

    @classmethod
    def defaults(cls) -> dict[str, object]:
        """Of the keywords that have one."""
        return super().defaults() | {"tail_power": 1 / 3}

    @classmethod
    def implied_by(cls, fields: dict[str, object], subchannels: int) -> dict[str, object]:
        """Traces and rates keep their sizes, unless a load is given with them."""
        has_sizes = fields.get("traffic") is not None or fields.get("rates_bps") is not None
        implied = super().implied_by(fields, subchannels) | ({"load": None} if has_sizes else {})
        services = as_services(fields.get("services"))
        return implied | ({"devices": sum(one.devices for one in services)} if services else {})

    @classmethod
    def with_data(cls, fields: dict[str, Any], folder: Path) -> dict[str, object]:
        """The same, for each service's ``traffic`` too."""
        if isinstance(entries := fields.get("services"), list):
            folded = (fold_keys(one) if isinstance(one, dict) else one for one in entries)
            read = [cls.with_data(one, folder) if isinstance(one, dict) else one for one in folded]
            fields = fields | {"services": read}
        return super().with_data(fields, folder)

    def _build(self, fields: dict[str, object]) -> None:
        services = as_services(fields.get("services"))
        super()._build(fields | ({"services": services} if services else {}))

    def replace(self, **changes: object) -> Self:
        """A validated copy. A service that is given by its name alone keeps its other fields."""
        if "services" in changes:
            changes["services"] = as_services(changes["services"], self.services or ())
        elif self.services and "devices" in changes:
            devices = checked("devices", changes["devices"], Count)
            changes["services"] = resized(self.services, devices)
        elif self.services:
            changes["devices"] = self.devices  # whatever new channels imply
        return super().replace(**changes)

    @classmethod
    def _bands(cls, fields: dict[str, Any]) -> Any:
        standard = STANDARDS.get(str(fields.get("link")).strip().lower())
        return standard.bands if standard else {}

    @classmethod
    def _derive(cls, fields: dict[str, Any]) -> dict[str, Any]:
        given = cls.defaults() | fields
        slot_s, duration_s, rb_hz = (
            checked(name, given[name], Positive)
            for name in ("slot_duration_s", "duration_s", "subchannel_hz")
        )
        tail_power, states = standard_powers(slot_s, received_mhz(given))
        derived: dict[str, object] = {
            "slots": whole_count("duration_s", duration_s, "slot_duration_s", slot_s),
            "tail_power": fields.get("tail_power", tail_power),
        }
        for field, table in (("mcs", cqi_table(rb_hz * slot_s)), ("sleep", states)):
            if isinstance(name := given[field], str):
                if name.strip().lower() != (known := cls.usual[field]):
                    raise InputError(f"{field} is {name!r}, but must be {known!r} or a list")
                derived[field] = table
        return fields | derived

    def _check_whole(self) -> None:
        if any(one.drx for one in self.whole_services) and not self.power.is_commanded:
            raise InputError("a service's drx would have no effect: it needs commanded sleep")
        self.radio_link.check_fits(self.cell, self.subchannel_hz)
        if isinstance(self.channels, ChannelData):
            playback.channel_times(self.channels)
        if not self.radio_link.is_lossy and self.was_given("drop_late"):
            needs = {"drop_late": (False, self.drop_late, "true: it drops every late frame")}
            refuse_unhonoured("the ideal link", needs)
        _ = self.template, self._pick_energy  # each validates its fields
        if self.services:
            perfect = np.full((1, 1, 1), np.inf)  # the user's own channels are taken to be
            gains = perfect if self.channels else self.propagation.usual_gains(self.cell)
            mix.refuse_overload(self.whole_services, self.template, gains)

    def describe(self) -> dict[str, Any]:
        """Its fields as plain data, without those that its link, sleep and videos do not use."""
        defaults, link = self.defaults(), self.radio_link
        unused = [*link.idle_fields(), *["drop_late"] * (not link.is_lossy)]
        unless_set = [*ODD_FIELDS, *BaseStation.model_fields]
        if not self.power.is_commanded:
            unused += ["sleep_control", "skip_slots", "standard_only"]
            unless_set += ["link", "tdd_pattern"]
        unused += [name for name in unless_set if getattr(self, name) == defaults[name]]
        record = {name: value for name, value in super().describe().items() if name not in unused}
        return record | (
            {"services": [s.describe() for s in self.services]} if self.services else {}
        )

    def data_digest(self) -> str | None:
        """The same, with the services' own traces."""
        traces = (one.traffic.exact_digest() for one in self.services or () if one.traffic)
        return None if (digest := super().data_digest()) is None else digest + "".join(traces)

    def idle_fields(self) -> dict[str, str]:
        """Those that have no effect here, each with what it needs."""
        is_still = self.propagation.fading == "none" and not self.channels
        idle = super().idle_fields() | ({"doppler_hz": "fading"} if is_still else {})
        if self.services:
            taken = set().union(*(one.inherited for one in self.services))
            needed = "a video service that does not give its own"
            idle |= dict.fromkeys(Traffic.model_fields.keys() - taken, needed)
        return idle

    @cached_property
    def whole_services(self) -> list[Service]:
        """The ``services``, if there are any, with what they take from the scenario."""
        return mix.completed(self.services or (), self.arrivals, self.cell)

    @property
    def flows(self) -> Sequence[Traffic]:
        """Those, or else its one video."""
        return self.whole_services or (self.arrivals,)

    @property
    def sharing_load(self) -> int:
        """How many devices share the ``load``."""
        return (mix.sharing_load(self.services) if self.services else self.devices) * bool(
            self.load
        )

    @property
    def deadline_slots(self) -> int:
        """The slots in which a frame can be sent: the fewest, if services differ."""
        return min(one.deadline_slots(self.cell) for one in self.flows)

    @property
    def reports(self) -> int:
        """How often an episode's gains are given."""
        return self.cell.reports

    @cached_property
    def template(self) -> OnlineInstance:
        """What all instances share, with the largest J, gains of 1 and no frames."""
        cell, own = self.cell, dict[str, object]()
        if not self.power.is_commanded:
            own |= {"skip_slots": (), "standard_only": True}
        if not self.radio_link.is_lossy:
            own |= {"drop_late": False}
        if services := self.whole_services:
            own["service"] = [one.name for one in services for _ in range(one.devices)]
            own["service_terms"] = [one.terms(cell, self.late_penalty_j) for one in services]
        return OnlineInstance(
            cell=cell,
            radio_link=self.radio_link,
            power=self.power,
            base_station=self.base_station,
            rx_energy_j=np.full(cell.devices, max(self.rx_energies_j)),
            gains=np.ones((cell.reports, cell.devices, cell.subchannels)),
            frames=[],
            clocks_hold=not any(one.traffic for one in self.flows),
            **own,
        )

    def draw(self, key: Key, stream: Stream) -> Draw:
        """The arrays of an instance. Its channel, videos, Js and errors draw independently."""
        rng, is_told = instance_rng(key), self.power.is_commanded
        channel_rng, video_rng, energy_rng = rng.spawn(3)
        gains = self._gains(channel_rng, stream)
        rx_energy_j = self._pick_energy(energy_rng.random(self.cell.devices))
        draw = partial(mix.draw, self.whole_services) if self.services else self.arrivals.draw
        frames, clocks = draw(self.template, sampled(gains), video_rng, stream)
        error_seed = int(rng.integers(2**32)) if is_told or self.radio_link.is_lossy else 0
        return Draw(gains, frames, rx_energy_j, error_seed, clocks if is_told else None)

    def instance_of(self, draw: Draw) -> OnlineInstance:
        """The instance that has these arrays."""
        return super().instance_of(draw._replace(gains=np.asarray(draw.gains)))

    def _gains(self, rng: np.random.Generator, stream: Stream) -> Array | MovingGains:
        cell, model, data = self.cell, self.propagation, self.channels
        shape = (cell.reports, cell.devices, cell.subchannels)
        report_s = cell.report_slots * cell.slot_duration_s
        if data is None:
            means, cycles = model.admitted(cell, rng), model.doppler_hz * report_s
            return draw_moving_gains(model.fading, shape, means, self.subchannel_hz, cycles, rng)
        if isinstance(data, ChannelData):
            played = playback.play_channels(data, cell, np.arange(shape[0]) * report_s, rng, stream)
            if data.options.kind == "fading-db":
                return np.broadcast_to(played, shape) * model.admitted(cell, rng)
            return data.as_gains(played, cell.subchannels, cell.noise_w)
        with located(f"channel model {type(data).__name__}"):
            given = np.asarray(data.draw_gains(self, rng, stream))
            if given.shape not in (shape, shape[1:]):
                raise InputError(f"gains have shape {given.shape}, but the scenario needs {shape}")
            return checked_gains(np.broadcast_to(given, shape), 3)

    @cached_property
    def _pick_energy(self) -> Mix:
        return Mix("rx_energy_weights", self.rx_energies_j, self.rx_energy_weights)


def received_mhz(fields: dict[str, Any]) -> float:
    """The band that a phone's powers follow. The online problem keeps those of the full one."""
    link, control = (str(fields[name]).strip().lower() for name in ("link", "sleep_control"))
    if control != "commanded":
        return FULL_BAND_MHZ
    rbs = checked("subchannels", fields["subchannels"], Count)
    rb_hz = checked("subchannel_hz", fields["subchannel_hz"], Positive)
    return rbs * rb_hz / 1e6 if link == "lte" else nr.band_mhz(rbs, rb_hz)
