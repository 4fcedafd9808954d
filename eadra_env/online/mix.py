"""A scenario's traffic as a whole: its one video, or its services together."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from eadra_env.core import limits
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError, located
from eadra_env.core.streams import Stream
from eadra_env.online.cell import Cell
from eadra_env.online.instance import ARRIVAL, DEVICE, OnlineInstance
from eadra_env.online.services import Service
from eadra_env.online.traffic import Traffic, mean_block_bits

_DECODED = 0.9  # of the blocks, at their first try


def sharing_load(services: Sequence[Service]) -> int:
    """How many devices share the scenario's ``load``."""
    return sum(one.devices for one in services if "load" in one.inherited)


def completed(services: Sequence[Service], video: Traffic, cell: Cell) -> list[Service]:
    """With what they take from the scenario's ``video``. Each must fit the cell."""
    if services and (total := sum(one.devices for one in services)) != cell.devices:
        raise InputError(f"devices is {cell.devices}, but the services have {total}: leave it out")
    found = []
    for one in services:
        with located(f"the service {one.name}"):
            found.append(one.within(video, sharing_load(services)))
            found[-1].deadline_slots(cell)
    if not found:
        video.deadline_slots(cell)
    each = [one.frames_drawn(cell, one.devices) for one in found]
    if (frames := sum(each or [video.frames_drawn(cell, cell.devices)])) > limits.MAX_FRAMES:
        raise InputError(f"an episode has {frames:,.0f} frames; the limit is {limits.MAX_FRAMES:,}")
    return found


def refuse_overload(services: Sequence[Service], template: OnlineInstance, gains: Array) -> None:
    """It goes by the mean rate at such ``gains``."""
    usable = template.downlink.mean() * (_DECODED if template.radio_link.is_lossy else 1)
    slot_bits = usable * mean_block_bits(template, gains).mean()
    shares = {one.name: one.busy_share(slot_bits / template.slot_duration_s) for one in services}
    if (total := sum(shares.values())) > 1:
        most = max(shares, key=shares.__getitem__)
        raise InputError(
            f"the services have more traffic than the link carries: they need about {total:.0%} "
            f"of its slots, and {most} alone needs {shares[most]:.0%}. Give fewer devices, less "
            "traffic, or a wider band"
        )


def draw(
    services: Sequence[Service],
    template: OnlineInstance,
    gains: Array,
    rng: np.random.Generator,
    stream: Stream,
) -> tuple[Array, Array]:
    """Every device's frames and clock. Each service has the next devices, and its own numbers."""
    firsts, frames, clocks = accumulate((one.devices for one in services), initial=0), [], []
    for one, first, own in zip(services, firsts, rng.spawn(len(services)), strict=False):
        rows, clock = one.draw(template, gains[:, first : first + one.devices], own, stream)
        rows[:, DEVICE] += first
        frames.append(rows)
        clocks.append(clock)
    every = np.vstack(frames)
    return every[every[:, ARRIVAL].argsort(kind="stable")], np.vstack(clocks)
