"""What the slot loop asks of a link, a sleep model, a meter and an observer.

A part is a named tuple of arrays and numbers. The loop calls its methods from compiled code, so
they must be fit for numba, and allocate no array. ``e`` is an episode, and ``n`` a device.
"""

from typing import NamedTuple, Protocol, Self

import numpy as np

from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.core.compiled import interface
from eadra_env.core.envs.batch import LOADED
from eadra_env.online.engine.state import IS_LOST, State, new_state
from eadra_env.online.instance import DEVICE, OnlineInstance, serving_order
from eadra_env.online.scenario import Draw


@interface
class Link(Protocol):
    """What a grant carries, and what becomes of it.

    It keeps ``reported``, ``taken``, ``rows`` and the episode's ``top_rate``, ``power_left`` and
    ``band_left``. It tells the accounts of a device by ``has_received`` and ``turned_late``,
    and the sleep model by ``failed_blocks``, ``decoded_slot`` and the fields between them.
    """

    @staticmethod
    def groups(template: OnlineInstance) -> int:
        """Into how many pieces it cuts the band."""

    @classmethod
    def new(cls, template: OnlineInstance, size: int, threads: int) -> Self:
        """For ``size`` episodes that are shaped like ``template``."""

    def load(self, state: State, e: int, draw: Draw | OnlineInstance) -> Self:
        """In Python: the link, with an episode's gains. The frames are in ``state``."""

    def allocation(self, state: State, e: int) -> Allocation:
        """In Python: the grants so far, as rows ``[slot, subchannel, device, mcs]``."""

    def start(self, state: State, e: int) -> None:
        """An episode begins."""

    def listen(self, state: State, e: int, n: int) -> bool:
        """A slot opens. Take in any report, and return whether the first after a sleep has come."""

    def report(self, state: State, e: int, n: int) -> float:
        """A report is due. Return the bits that a whole slot would carry."""

    def open_slot(self, state: State, e: int) -> None:
        """The band is free, and new frames are queued. Send whatever goes before any grant."""

    def offer(self, state: State, e: int, n: int) -> float:
        """About how many bits the rest of the slot would carry. 0 forbids a grant."""

    def send(self, state: State, e: int, n: int) -> int:
        """Make a grant. Return the bits that it takes from the queue."""

    def close_slot(self, state: State, e: int) -> bool:
        """End the slot. Return False if the outcome is not in yet, and it will be asked again."""


@interface
class Sleep(Protocol):
    """When a device can be reached, and what its time costs, in receiving slots."""

    @staticmethod
    def commands(template: OnlineInstance) -> int:
        """How many actions each device has beside its grant. They are numbered from 1."""

    @classmethod
    def new(cls, template: OnlineInstance, size: int) -> Self:
        """For ``size`` episodes that are shaped like ``template``."""

    def reset(self, state: State, e: int) -> None:
        """An episode begins."""

    def wake(self, state: State, e: int, n: int) -> None:
        """A slot opens, and the link has told of the device's failed blocks.

        It is not called before the device's ``rests_until``, unless there are some.
        """

    def allows(self, state: State, e: int, n: int, action: int) -> bool:
        """Whether the device can now be given a `GRANT`, or that command."""

    def command(self, state: State, e: int, n: int, action: int) -> None:
        """Give a command, or take note of a `GRANT` that has been made."""

    def reception_cost(self, state: State, e: int, n: int) -> float:
        """The device receives in this slot. Return what that costs."""

    def slot_cost(self, state: State, e: int, n: int) -> float:
        """The clock has just moved on. Return what else the slot before has cost."""

    def idle_power(self, budget: int) -> float:
        """For the shaped reward: the least for each slot, if frames can wait so many slots."""

    def committed_j(self, state: State, e: int, n: int) -> float:
        """For the shaped reward: what the choices so far will yet cost, above `idle_power`."""

    def plan(self, state: State, e: int, n: int) -> None:
        """For the observation: fill in what concerns the device's radio, after its queue."""

    def plan_together(self, state: State, e: int) -> None:
        """A choice is due. Fill in what concerns all devices."""


@interface
class Meter(Protocol):
    """Charges for the station's own energy."""

    @classmethod
    def new(cls, template: OnlineInstance, size: int) -> Self:
        """For ``size`` episodes that are shaped like ``template``."""

    def zero(self, state: State, e: int) -> None:
        """An episode begins."""

    def charge_station(self, state: State, e: int) -> None:
        """The clock has just moved on, and the devices have paid for the slot before."""

    def least_j(self, state: State, e: int) -> float:
        """For the shaped reward: what it would have charged by now, if all devices had slept."""

    def survey(self, state: State, e: int) -> None:
        """A choice is due, and the sleep model has planned. Fill in what helps to herd devices."""


@interface
class Observer(Protocol):
    """Keeps a flat observation up to date, from what the station has worked out."""

    @classmethod
    def new(cls, template: OnlineInstance, size: int) -> Self:
        """For ``size`` episodes that are shaped like ``template``."""

    @property
    def values(self) -> Array:
        """Shape (B, -), float32."""

    def show_report(self, state: State, e: int, n: int) -> None:
        """The device's rate has changed."""

    def show_device(self, state: State, e: int, n: int) -> None:
        """Its queue or its radio has."""

    def show_station(self, state: State, e: int) -> None:
        """A choice is due, so the offers and the station's own fields have."""


class Unmetered(NamedTuple):
    """A `Meter` that counts nothing."""

    nothing: float = 0.0  # numba takes no empty tuple

    @classmethod
    def new(cls, template: OnlineInstance, size: int) -> Self:
        return cls()

    def zero(self, state: State, e: int) -> None:
        pass

    def charge_station(self, state: State, e: int) -> None:
        pass

    def least_j(self, state: State, e: int) -> float:
        return self.nothing

    def survey(self, state: State, e: int) -> None:
        pass


class Engine(NamedTuple):
    """All that the slot loop works on."""

    state: State
    link: Link
    sleep: Sleep
    observer: Observer
    meter: Meter


class Parts(NamedTuple):
    """The kind of each part."""

    link: type[Link]
    sleep: type[Sleep]
    observer: type[Observer]
    meter: type[Meter] = Unmetered

    def engine(self, template: OnlineInstance, size: int = 1, threads: int = 1) -> Engine:
        """For ``size`` episodes that are shaped like ``template``."""
        link, sleep = self.link.new(template, size, threads), self.sleep.new(template, size)
        state = new_state(template, size, self.link.groups(template), self.sleep.commands(template))
        observer, meter = self.observer.new(template, size), self.meter.new(template, size)
        return Engine(state, link, sleep, observer, meter)


def load(engine: Engine, e: int, draw: Draw | OnlineInstance) -> Engine:
    """Put an instance where `loop.begin` looks for it. The state may grow to hold it."""
    state, frames = engine.state, draw.frames[serving_order(draw.frames)]
    if (short := len(frames) - state.frames.shape[1]) > 0:
        more = short + len(frames) // 8
        state = state._replace(frames=np.pad(state.frames, ((0, 0), (0, more), (0, 0))))
    state.frames[e, : len(frames), :IS_LOST] = frames[:, 1:]
    edges = frames[:, DEVICE].searchsorted(np.arange(state.device.shape[1] + 1))
    state.device["first"][e], state.device["end"][e] = edges[:-1], edges[1:]
    state.device["rx_energy_j"][e] = draw.rx_energy_j
    link = engine.link.load(state, e, draw)
    state.episode["status"][e] = LOADED
    return engine._replace(state=state, link=link)
