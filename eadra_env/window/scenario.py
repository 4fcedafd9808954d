"""A scenario: the distribution that instances are drawn from."""

from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PositiveFloat

from eadra_env.core import limits
from eadra_env.core.errors import InputError, located
from eadra_env.core.instance import checked_gains
from eadra_env.core.streams import Key, Stream, instance_rng
from eadra_env.core.validation import listed
from eadra_env.radio import rayleigh
from eadra_env.radio.fading import draw_fading
from eadra_env.radio.mcs import SnrModel
from eadra_env.radio.mcs_tables import named_table
from eadra_env.radio.propagation import Propagation
from eadra_env.scenario.base import (
    BaseScenario,
    ChannelModel,
    Mix,
    Positives,
    Weights,
)
from eadra_env.window.instance import Instance

_Demand = Annotated[int, Field(ge=0, le=limits.MAX_DEMAND_BPS)]
_Demands = Annotated[tuple[_Demand, ...], BeforeValidator(listed), Field(min_length=1)]


class Draw(NamedTuple):
    """The parts of an instance that change from one episode to the next."""

    gains: NDArray[np.float64]
    demand_bps: NDArray[np.int64]
    rx_energy_j: NDArray[np.float64]


class Scenario(BaseScenario[Instance, Draw]):
    """What the instances of the one-window problem are drawn from.

    The defaults are the ``paper`` preset. Each argument is an attribute too.

    Args:
        name: What results call it.
        devices: N.
        subchannels: C. ``bandwidth_mhz`` can stand for it.
        slots: S. ``window_s`` can stand for it.
        subchannel_hz: The width of an RB.
        slot_duration_s, power_levels, power_step_w, noise_w, snr_model: As for `Instance`.
            ``power_w`` can stand for the levels, and ``noise_figure_db`` for the noise.
        mcs: ``paper``, ``lte-cqi``, or a table as `Instance` takes it.
        demands_bps, demand_weights: The demands that each device's is drawn from, and their odds.
        rx_energies_j, rx_energy_weights: The same for what it spends in a slot of receiving.
        min_distance_m, max_distance_m: From the station to a device.
        placement: Whether devices are spread evenly over the ``distance`` or over the ``area``.
        reference_distance_m, reference_loss_db, path_loss_exponent: The path loss at one distance,
            and the power of the distance by which it grows.
        shadowing_db, shadowing_per: The deviation of the shadowing, and whether it is drawn for
            each ``subchannel`` or for each ``device``.
        fading: ``rayleigh``, ``epa``, ``eva``, ``etu`` or ``none``.
        channels: In place of that model, `ChannelData` or any other `ChannelModel`.
    """

    name: str = "paper"
    devices: int = 40
    slots: int = 40
    subchannels: int = 50
    slot_duration_s: PositiveFloat = 0.0005
    subchannel_hz: PositiveFloat = 180e3
    power_levels: int = 20
    power_step_w: PositiveFloat = 1.0
    noise_w: PositiveFloat = 7.0
    snr_model: SnrModel = "paper"
    mcs: Any = "paper"

    demands_bps: _Demands = (23690, 29510, 32650, 46620, 71100)  # the paper's Table 3
    demand_weights: Weights = None
    rx_energies_j: Positives = (310e-6, 700e-6)
    rx_energy_weights: Weights = None

    propagation: Propagation
    channels: ChannelModel | None = None

    if TYPE_CHECKING:  # or pydantic would tell an editor that the records are the arguments

        def __init__(self, **fields: object) -> None: ...

    def _check_whole(self) -> None:
        limits.check_size(self.devices, self.slots, self.subchannels, self.power_levels)
        _ = self.template, self._pick_demand, self._pick_energy  # each validates its fields

    @cached_property
    def template(self) -> Instance:
        """What all instances share, with the largest demand and J, and gains of 1."""
        name = self._name_of("mcs")
        return Instance(
            slots=self.slots,
            slot_duration_s=self.slot_duration_s,
            power_levels=self.power_levels,
            power_step_w=self.power_step_w,
            noise_w=self.noise_w,
            snr_model=self.snr_model,
            mcs=named_table(name, self.slots, self.subchannel_hz) if name else self.mcs,
            demand_bps=np.full(self.devices, max(self.demands_bps)),
            rx_energy_j=np.full(self.devices, max(self.rx_energies_j)),
            gains=np.ones((self.devices, self.subchannels)),
        )

    def instance_of(self, draw: Draw) -> Instance:
        """The instance that has these arrays."""
        if self.channels is None and self.propagation.is_random:
            return self.template.with_own_gains(**draw._asdict())
        return super().instance_of(draw)

    def draw(self, key: Key, stream: Stream) -> Draw:
        """The arrays of the instance of an `instance_key`, without the cost of building it."""
        rng = instance_rng(key)
        picks = rng.random((2, self.devices))
        return Draw(
            self._gains(rng, stream), self._pick_demand(picks[0]), self._pick_energy(picks[1])
        )

    def _gains(self, rng: np.random.Generator, stream: Stream) -> NDArray[np.float64]:
        model, shape = self.propagation, (self.devices, self.subchannels)
        if self.channels is None and rayleigh.applies(model):
            return rayleigh.draw_gains(model, shape, rng)
        if self.channels is None:
            large_scale = model.large_scale(*shape, rng)
            return draw_fading(model.fading, shape, self.subchannel_hz, rng) * large_scale
        with located(f"channel model {type(self.channels).__name__}"):
            gains = checked_gains(self.channels.draw_gains(self, rng, stream), 2)
            if gains.shape != shape:
                raise InputError(f"gains have shape {gains.shape}, but the scenario needs {shape}")
        return gains

    @cached_property
    def _pick_demand(self) -> Mix:
        return Mix("demand_weights", self.demands_bps, self.demand_weights)

    @cached_property
    def _pick_energy(self) -> Mix:
        return Mix("rx_energy_weights", self.rx_energies_j, self.rx_energy_weights)
