"""The picture of an allocation: who has which RB, each slot's power, and who is awake when."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from gymnasium.utils import colorize
from numpy.typing import NDArray

from eadra_env.core.allocation import Allocation, as_allocation
from eadra_env.core.envs.viewer import Pictures, require_named
from eadra_env.window.checker import Score, check
from eadra_env.window.instance import Instance, require_instance
from eadra_env.window.relaxation import RelaxedAllocation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from eadra_env.core.canvas import Picture

_EMPTY = (0.96, 0.96, 0.96)
_SHADES = ((0.85, 0.9), (0.4, 0.95), (0.9, 0.55), (0.5, 0.7))  # saturation and value
_SMALLEST_POINTS, _MOST_LABELS = 5, 600  # beyond these, the devices' numbers are not legible


def draw_allocations(
    instance: Instance,
    allocations: Mapping[str, object],
    column_inches: float = 6.4,
    height_inches: float = 9.6,
) -> Picture:
    """Draw allocations side by side. Save the result with ``savefig``.

    Args:
        instance: One window. Each of its devices has the same colour in every panel.
        allocations: Each under the name of its panel.
        column_inches, height_inches: The size of a panel.
    """
    from eadra_env.core.canvas import Picture

    require_instance(instance)
    require_named(allocations)
    figure = Picture(figsize=(column_inches * len(allocations), height_inches), dpi=100)
    width = column_inches * len(allocations)
    margins = {
        "left": 0.7 / width,
        "right": 1 - 0.15 / width,
        "bottom": 0.5 / height_inches,
        "top": 1 - 0.55 / height_inches,
    }
    panels = figure.subplots(
        3,
        len(allocations),
        squeeze=False,
        height_ratios=[5, 1, 4],
        gridspec_kw={**margins, "hspace": 0.05, "wspace": 0.45 / column_inches},
    )
    colours = device_colours(instance.devices)
    for (name, allocation), (grid, power, awake) in zip(allocations.items(), panels.T, strict=True):
        score = check(instance, allocation)
        verdict = "" if score.feasible else ", not feasible"
        cost = f"{score.awake.sum():,} wakings, {score.device_energy_j * 1e3:,.1f} mJ"
        grid.set_title(f"{name}\n{cost}{verdict}", parse_math=False)
        _draw_grid(grid, owners(instance, allocation), colours, column_inches)
        _draw_power(power, instance, score)
        waking = np.where(score.awake, np.arange(instance.devices)[:, None], -1)
        _draw_grid(awake, waking, colours, column_inches)
        awake.set_xlabel("slot")
        for axes in (grid, power):
            axes.tick_params(labelbottom=False)
    for axes, label in zip(panels[:, 0], ("subchannel", "power (W)", "device awake"), strict=True):
        axes.set_ylabel(label)
    return figure


def owners(instance: Instance, allocation: object) -> NDArray[np.int64]:
    """Shape (C, S): the device that has each RB, or -1."""
    if isinstance(allocation, RelaxedAllocation):
        slot, subchannel, device = allocation.blocks.T[:3]
    else:
        slot, subchannel, device, _ = as_allocation(allocation).T
    grid = np.full((instance.subchannels, instance.slots), -1)
    grid[subchannel, slot] = device
    return grid


def device_colours(devices: int) -> NDArray[np.float64]:
    """Shape (N + 1, 3). Neighbours differ in hue and in shade; the last row is for no device."""
    from matplotlib.colors import hsv_to_rgb

    index = np.arange(devices)
    saturation, value = np.array(_SHADES)[index % len(_SHADES)].T
    return np.vstack([hsv_to_rgb(np.c_[index * 0.31 % 1, saturation, value]), _EMPTY])


def _draw_grid(
    axes: Axes, grid: NDArray[np.int64], colours: NDArray[np.float64], inches: float
) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.imshow(colours[grid], aspect="auto", origin="lower", interpolation="nearest")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    size = min(11, 42 * inches / max(grid.shape))
    if size >= _SMALLEST_POINTS and np.count_nonzero(grid >= 0) <= _MOST_LABELS:
        for row, column in np.argwhere(grid >= 0):
            ink = "black" if colours[grid[row, column]] @ (0.3, 0.6, 0.1) > 0.5 else "white"
            label = str(grid[row, column])
            axes.text(column, row, label, ha="center", va="center_baseline", size=size, color=ink)


def _draw_power(axes: Axes, instance: Instance, score: Score) -> None:
    budget_w = instance.power_levels * instance.power_step_w
    shown_w = np.minimum(score.slot_power_w, 1.2 * budget_w)
    axes.stairs(shown_w, np.arange(instance.slots + 1) - 0.5, fill=True, color="0.55")
    axes.axhline(budget_w, color="firebrick", linewidth=1, linestyle="--")
    axes.set(xlim=(-0.5, instance.slots - 0.5), ylim=(0, 1.2 * budget_w), xticks=[])
    axes.set_yticks([0, budget_w])


_COLOURS = ("red", "green", "yellow", "blue", "magenta", "cyan")


def allocation_text(instance: Instance, allocation: object) -> str:
    """One line for each slot up to the last in use: the RBs' owners, then the slot's power."""
    score, grid = check(instance, allocation), owners(instance, allocation).T
    width = len(str(instance.devices - 1)) + 1
    in_use = np.flatnonzero((grid >= 0).any(axis=1))
    lines = [f"slot | the device on subchannels 0 to {instance.subchannels - 1} | power"]
    for slot in range(in_use.max(initial=0) + 1):
        owned = "".join(
            ".".rjust(width) if n < 0 else colorize(str(n).rjust(width), _COLOURS[n % 6])
            for n in grid[slot]
        )
        lines.append(f"{slot:4} |{owned} | {score.slot_power_w[slot]:g} W")
    waking = " ".join(f"{n}:{count}" for n, count in enumerate(score.awake.sum(axis=1)))
    lines.append(f"waking slots of each device: {waking}")
    lines.append(f"device energy: {score.device_energy_j * 1e3:g} mJ")
    return "\n".join(lines) + "\n"


def _text(instance: Instance, allocation: Allocation, slot: int) -> str:
    return allocation_text(instance, allocation)


def _figure(instance: Instance, allocation: Allocation, slot: int) -> Picture:
    return draw_allocations(instance, {f"{len(allocation)} RBs": allocation})


ALLOCATIONS = Pictures(_text, _figure)
