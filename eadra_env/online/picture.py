"""The picture of an online episode: a lane for each device, through time."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.core.envs.viewer import Pictures, require_named
from eadra_env.core.errors import InputError, described
from eadra_env.online.checker import OnlineScore, check, spend_gap
from eadra_env.online.instance import OnlineInstance

if TYPE_CHECKING:
    from eadra_env.core.canvas import Picture

Scorer = Callable[[OnlineInstance, Allocation], OnlineScore]
_RECEIVING, _TAIL, _FIRST_SLEEP = range(3)
_STANDARD_NAMES = ("micro sleep", "light sleep", "deep sleep")
_SHOWN_S, _TEXT_SLOTS = 0.4, 90
_ARRIVAL_MARK = {"s": 14, "c": "#2a9d48", "marker": "v", "label": "a frame arrives"}
_LATE_MARK = {"s": 45, "c": "#d62020", "marker": "X", "label": "a frame is late"}
_FAILED_MARK = {"s": 16, "c": "#ff7a00", "marker": "o", "label": "a block fails"}
_REPEAT_MARK = {"s": 16, "c": "#b13fd6", "marker": "D", "label": "it is sent again"}


def draw_timeline(
    instance: OnlineInstance,
    allocations: Mapping[str, object],
    start_s: float | None = None,
    length_s: float = _SHOWN_S,
) -> Picture:
    """Draw a stretch of one episode for each allocation. The darker a lane, the more it costs.

    The default stretch is the middle of the episode. Save the result with ``savefig``.
    """
    if not isinstance(instance, OnlineInstance):
        raise InputError(f"a timeline needs an OnlineInstance, not {described(instance)}")
    require_named(allocations)
    length = min(max(round(length_s / instance.slot_duration_s), 1), instance.slots)
    first = (
        (instance.slots - length) // 2 if start_s is None else start_s / instance.slot_duration_s
    )
    first = min(max(round(first), 0), instance.slots - length)
    panels = {}
    for name, allocation in allocations.items():
        score = allocation if isinstance(allocation, OnlineScore) else check(instance, allocation)
        title = (
            f"{name}: {score.device_energy_j * 1e3:,.0f} mJ, {score.wakeups:,} wake-ups and "
            f"{score.late_frames:,} of {score.frames:,} frames late, in the whole episode"
        )
        panels[title] = score
    return _draw(instance, panels, range(first, first + length), instance.slots)


def radio_states(instance: OnlineInstance, awake: Array) -> Array:
    """Shape (N, slots): receiving, in the tail, or in a sleep state, the shallowest first."""
    depth = np.argsort(np.argsort([-state.power for state in instance.sleep]))
    states = np.full(awake.shape, _RECEIVING)
    for lane, receptions in zip(states, awake, strict=True):
        for before, after in pairwise([-1, *np.flatnonzero(receptions).tolist(), awake.shape[1]]):
            tail, state, _ = spend_gap(instance, after - before - 1, before < 0)
            lane[before + 1 : after] = _FIRST_SLEEP + depth[state]
            lane[before + 1 : before + 1 + tail] = _TAIL
    return states


def _draw(
    instance: OnlineInstance, panels: dict[str, OnlineScore], shown: range, now: int
) -> Picture:
    from matplotlib import colormaps
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    from eadra_env.core.canvas import Picture

    sleeps, ms = len(instance.sleep), 1e3 * instance.slot_duration_s
    shades = colormaps["Blues"](np.linspace(0.5, 0.03, sleeps))[:, :3]
    colours = np.vstack([(0.05, 0.1, 0.3), (0.95, 0.7, 0.3), shades, (1, 1, 1)])
    panel_inches = np.clip(0.16 * instance.devices, 1.0, 6.0) + 0.5
    figure = Picture(
        figsize=(11.2, len(panels) * panel_inches + 0.8), dpi=100, layout="constrained"
    )
    grid = figure.subplots(len(panels), squeeze=False, sharex=True)[:, 0]
    extent = (shown.start * ms, shown.stop * ms, instance.devices - 0.5, -0.5)
    device, arrival, deadline, _ = instance.frames.T
    legend_marks: dict[object, Any] = {}
    for axes, (title, score) in zip(grid, panels.items(), strict=True):
        states = np.full(score.awake.shape, -1)
        states[:, :now] = radio_states(instance, score.awake[:, :now])
        axes.imshow(
            colours[states[:, shown]], aspect="auto", extent=extent, interpolation="nearest"
        )
        axes.hlines(np.arange(instance.devices - 1) + 0.5, *extent[:2], "white", linewidth=1.5)
        known, late = arrival <= now, score.late & (deadline <= now)
        marks = [
            axes.scatter(arrival[known] * ms, device[known] - 0.25, **_ARRIVAL_MARK),
            axes.scatter(deadline[late] * ms, device[late], **_LATE_MARK),
        ]
        if instance.link != "ideal" or score.failed_blocks:
            slot, receiver, first_slot, _, decoded = score.receptions.reshape(-1, 5).T
            for chosen, mark, shift in (
                ((decoded == 0) & (slot < now), _FAILED_MARK, 0.28),
                ((first_slot < slot) & (slot < now), _REPEAT_MARK, 0.0),
            ):
                places = (slot[chosen] + 0.5) * ms, receiver[chosen] + shift
                marks.append(axes.scatter(*places, edgecolors="white", linewidths=0.4, **mark))
        legend_marks |= {mark.get_label(): mark for mark in marks}
        axes.set(xlim=extent[:2], ylim=extent[2:], ylabel="device")
        axes.yaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        axes.set_title(title, loc="left", fontsize=11, parse_math=False)
    grid[-1].set_xlabel("ms")
    powers = sorted((state.power for state in instance.sleep), reverse=True)
    names = _STANDARD_NAMES if sleeps == 3 else [f"sleep at {power:.1%}" for power in powers]
    keys = zip(["receiving", "tail", *names], colours, strict=False)
    patches = [
        Patch(facecolor=colour, edgecolor="0.6", label=name)
        for name, colour in keys
        if name != "tail" or instance.tail_slots
    ]
    figure.legend(
        handles=[*patches, *legend_marks.values()],
        loc="outside lower center",
        ncols=8,
        fontsize=9,
        frameon=False,
    )
    return figure


def _recent(instance: OnlineInstance, slot: int, length: int) -> range:
    first = max(slot - length, 0)
    return range(first, min(first + length, instance.slots))


def timelines(scorer: Scorer = check) -> Pictures[OnlineInstance]:
    """An environment's pictures. ``scorer`` says who received, and which frames are late."""
    return Pictures(partial(_text, scorer), partial(_figure, scorer))


def _figure(scorer: Scorer, instance: OnlineInstance, allocation: Allocation, slot: int) -> Picture:
    shown = _recent(instance, slot, max(round(_SHOWN_S / instance.slot_duration_s), 1))
    title = f"slot {slot:,} of {instance.slots:,}"
    return _draw(instance, {title: scorer(instance, allocation)}, shown, slot)


def _text(scorer: Scorer, instance: OnlineInstance, allocation: Allocation, slot: int) -> str:
    score, shown = scorer(instance, allocation), _recent(instance, slot, _TEXT_SLOTS)
    marks = np.where(score.awake, "#", ".")
    device, arrival, deadline, _ = instance.frames.T
    idle, late = ~score.awake[device, arrival], score.late & (deadline <= slot)
    on_air, receiver, first_slot, _, decoded = score.receptions.T
    marks[receiver[first_slot < on_air], on_air[first_slot < on_air]] = "r"
    marks[receiver[decoded == 0], on_air[decoded == 0]] = "f"
    marks[device[idle], arrival[idle]] = "v"
    marks[device[late], deadline[late] - 1] = "X"
    lanes = (f"{n:4} {''.join(lane[shown.start : slot])}" for n, lane in enumerate(marks))
    head = f"slots {shown.start} to {slot}: # receiving, v a frame arrives, X a frame is late"
    head += ", f a block fails, r it is sent again" * (
        instance.link != "ideal" or score.failed_blocks > 0
    )
    return "\n".join([head, *lanes]) + "\n"
