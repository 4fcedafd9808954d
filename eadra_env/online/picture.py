"""The picture of an online episode: a lane for each device, through time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.core.envs.viewer import Pictures, require_named
from eadra_env.core.errors import InputError, described
from eadra_env.online import lanes
from eadra_env.online.checker import OnlineScore, check
from eadra_env.online.checker.sleep import LISTENING, SLEEPING
from eadra_env.online.checker.sleep_score import SleepScore
from eadra_env.online.checker.station import MICRO, QUIET, TRANSMITTING
from eadra_env.online.instance import OnlineInstance

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

    from eadra_env.core.canvas import Picture

Scorer = Callable[[OnlineInstance, Allocation], OnlineScore]
Style = dict[str, Any]
_STANDARD_NAMES = ("micro sleep", "light sleep", "deep sleep")
_SHOWN_S, _SHOWN_WIDEBAND_S, _TEXT_SLOTS = 0.4, 0.1, 90
_ARRIVAL_MARK: Style = {"s": 14, "c": "#2a9d48", "marker": "v", "label": "a frame arrives"}
_LATE_MARK: Style = {"s": 45, "c": "#d62020", "marker": "X", "label": "a frame is late"}
_WAITING_LINE: Style = {"colors": "#d62020", "linewidth": 1, "label": "data waits for a sleeper"}
_FAILED_MARK: Style = {"s": 18, "c": "#ff2d9b", "marker": "o", "label": "a block fails"}
_EMPTY_MARK: Style = {"s": 20, "c": "white", "marker": "s", "edgecolors": "#0d1a4d"}
_EMPTY_MARK |= {"label": "an empty block, for a skip"}
_CHANGE_MARK: Style = {"s": 110, "c": "#ffe600", "marker": "*", "edgecolors": "black"}
_CHANGE_MARK |= {"linewidths": 0.6, "label": "a message with other timers"}
_REPEAT_MARK: Style = {"s": 14, "c": "#00b8b8", "marker": "D", "label": "it is sent again"}
_STATION_INCHES = 0.6
_STATION_BARS: dict[str, Style] = {
    TRANSMITTING: {"color": "#5b2a86", "label": "the station transmits"},
    MICRO: {"color": "#c9a0dc", "label": "it stays ready to"},
    QUIET: {"color": "#7fc97f", "label": "it is quiet, and may sleep"},
}


def draw_timeline(
    instance: OnlineInstance,
    allocations: Mapping[str, object],
    start_s: float | None = None,
    length_s: float | None = None,
) -> Picture:
    """Draw a stretch of an episode. The darker a lane, the more it costs.

    Args:
        instance: Of the online or the sleep problem.
        allocations: Each under its name. With commanded sleep, give each `Log`. A score will do.
        start_s, length_s: The default is the middle 0.4 s, or 0.1 s for video on the nr link.

    Returns:
        A Matplotlib figure, to save with ``savefig``.
    """
    if not isinstance(instance, OnlineInstance):
        raise InputError(f"a timeline needs an OnlineInstance, not {described(instance)}")
    require_named(allocations)
    length = min(_shown_slots(instance, length_s), instance.slots)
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
        if np.isfinite(power := getattr(score, "station_power", np.nan)):
            title += f"; the station's mean power is {power:.3g}"
        panels[title] = score
    return _draw(instance, panels, range(first, first + length), instance.slots)


def _shown_slots(instance: OnlineInstance, length_s: float | None = None) -> int:
    if length_s is None:
        is_quick = instance.radio_link.is_wideband and not instance.service
        length_s = _SHOWN_WIDEBAND_S if is_quick else _SHOWN_S
    return max(round(length_s / instance.slot_duration_s), 1)


def _draw(
    instance: OnlineInstance, panels: dict[str, OnlineScore], shown: range, now: int
) -> Picture:
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    from eadra_env.core.canvas import Picture

    (names, colours), ms = _key(instance), 1e3 * instance.slot_duration_s
    lane_inches = 0.2 if (is_commanded := instance.power.is_commanded) else 0.16
    panel_inches = np.clip(lane_inches * instance.devices, 1.0, 6.0) + 0.5
    has_station = any(len(getattr(score, "station_powers", ())) for score in panels.values())
    heights = [panel_inches, *[_STATION_INCHES] * has_station] * len(panels)
    figure = Picture(
        figsize=(11.2, sum(heights) + (1.2 if is_commanded else 0.8)),
        dpi=100,
        layout="constrained",
    )
    grid = figure.subplots(len(heights), squeeze=False, sharex=True, height_ratios=heights)[:, 0]
    extent = (shown.start * ms, shown.stop * ms, instance.devices - 0.5, -0.5)
    marks: dict[object, Artist] = {}
    for (axes, *below), (title, score) in zip(
        grid.reshape(len(panels), -1), panels.items(), strict=True
    ):
        states = np.full(score.awake.shape, -1)
        states[:, :now] = lanes.lanes_of(instance, score, now)
        axes.imshow(
            colours[states[:, shown]], aspect="auto", extent=extent, interpolation="nearest"
        )
        axes.hlines(np.arange(instance.devices - 1) + 0.5, *extent[:2], "white", linewidth=1.5)
        marks |= {mark.get_label(): mark for mark in _marks(axes, instance, score, now)}
        axes.set(xlim=extent[:2], ylim=extent[2:], ylabel="device")
        axes.yaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        if instance.service:
            _name_services(axes, instance.service)
        if below and isinstance(score, SleepScore):
            stretch = range(shown.start, min(shown.stop, now))
            marks |= {m.get_label(): m for m in _station(below[0], instance, score, stretch)}
        axes.set_title(title, loc="left", fontsize=11, parse_math=False)
    grid[-1].set_xlabel("ms")
    keys = zip(names, colours, strict=False)
    patches = [
        Patch(facecolor=colour, edgecolor="0.6", label=name) for name, colour in keys if name
    ]
    handles = [*patches, *marks.values()]
    columns = len(handles) if len(handles) < 9 else 4
    figure.legend(
        handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )
    return figure


def _station(
    axes: Axes, instance: OnlineInstance, score: SleepScore, shown: range
) -> Iterator[Artist]:
    """Its power in each slot, as a bar in the colour of its state."""
    edges = np.arange(shown.start, shown.stop + 1) * 1e3 * instance.slot_duration_s
    for state, style in _STATION_BARS.items():
        powers = (score.station_powers * (score.station_states == state))[shown]
        yield axes.stairs(powers, edges, fill=True, linewidth=0, **style)
    full = instance.base_station.powers(instance.slot_duration_s).full
    axes.set(ylabel="station", ylim=(0, full), yticks=[0, full])


def _name_services(axes: Axes, service: tuple[str, ...]) -> None:
    """Beside each run of lanes that have one."""
    edges = np.cumsum([0, *(len(list(lanes)) for _, lanes in groupby(service))]) - 0.5
    names, right = [name for name, _ in groupby(service)], axes.secondary_yaxis("right")
    right.set_yticks((edges[:-1] + edges[1:]) / 2, names, parse_math=False)
    axes.hlines(edges[1:-1], *axes.get_xlim(), "black", linewidth=1)


def _key(instance: OnlineInstance) -> tuple[list[str], Array]:
    """The name and the colour of each state of a lane. The last colour is of the time to come."""
    from matplotlib import colormaps

    powers = sorted((state.power for state in instance.sleep), reverse=True)
    sleeps = _STANDARD_NAMES if len(powers) == 3 else [f"sleep at {power:.1%}" for power in powers]
    listening = ["tail" if instance.tail_slots else "", ""]
    if instance.power.is_commanded:
        listening = ["listening for nothing", "listening, while its data waits its turn"]
    shades = colormaps["Blues"](np.linspace(0.5, 0.03, len(powers)))[:, :3]
    colours = np.vstack([(0.05, 0.1, 0.3), (1, 0.62, 0.1), (0.98, 0.88, 0.45), shades, (1, 1, 1)])
    return ["receiving", *listening, *sleeps], colours


def _marks(axes: Axes, instance: OnlineInstance, score: OnlineScore, now: int) -> Iterator[Artist]:
    ms, (device, arrival, deadline, _) = 1e3 * instance.slot_duration_s, instance.frames.T
    if isinstance(score, SleepScore):
        waits = (lanes.queued(instance, score) & (score.states == SLEEPING))[:, :now]
        lane, edge = np.diff(waits, prepend=False, append=False).nonzero()
        yield axes.hlines(lane[::2], edge[::2] * ms, edge[1::2] * ms, **_WAITING_LINE)
        for rows_of, mark in ((lanes.empty_blocks, _EMPTY_MARK), (lanes.changes, _CHANGE_MARK)):
            slot, receiver = rows_of(score, now).T
            if len(slot):
                yield axes.scatter((slot + 0.5) * ms, receiver, **mark)
    known, late = arrival <= now, score.late & (deadline <= now)
    yield axes.scatter(arrival[known] * ms, device[known] - 0.25, **_ARRIVAL_MARK)
    yield axes.scatter(deadline[late] * ms, device[late], **_LATE_MARK)
    if instance.radio_link.is_lossy or score.failed_blocks:
        slot, receiver, first_slot, _, decoded = score.receptions.reshape(-1, 5).T
        for chosen, mark, shift in (
            ((decoded == 0) & (slot < now), _FAILED_MARK, 0.28),
            ((first_slot < slot) & (slot < now), _REPEAT_MARK, 0.0),
        ):
            places = (slot[chosen] + 0.5) * ms, receiver[chosen] + shift
            yield axes.scatter(*places, edgecolors="white", linewidths=0.5, **mark)


def _recent(instance: OnlineInstance, slot: int, length: int) -> range:
    first = max(slot - length, 0)
    return range(first, min(first + length, instance.slots))


def timelines(scorer: Scorer = check) -> Pictures[OnlineInstance]:
    """An environment's pictures. ``scorer`` says who received, and which frames are late."""
    return Pictures(partial(_text, scorer), partial(_figure, scorer))


def _figure(scorer: Scorer, instance: OnlineInstance, allocation: Allocation, slot: int) -> Picture:
    shown = _recent(instance, slot, _shown_slots(instance))
    title = f"slot {slot:,} of {instance.slots:,}"
    return _draw(instance, {title: scorer(instance, allocation)}, shown, slot)


def _text(scorer: Scorer, instance: OnlineInstance, allocation: Allocation, slot: int) -> str:
    score, shown = scorer(instance, allocation), _recent(instance, slot, _TEXT_SLOTS)
    marks, is_commanded = np.where(score.awake, "#", "."), isinstance(score, SleepScore)
    if isinstance(score, SleepScore):
        marks[score.states == LISTENING] = "-"
        marks.T[*lanes.empty_blocks(score, slot).T] = "e"
        marks.T[*lanes.changes(score, slot).T] = "t"
    device, arrival, deadline, _ = instance.frames.T
    idle, late = ~score.awake[device, arrival], score.late & (deadline <= slot)
    on_air, receiver, first_slot, _, decoded = score.receptions.T
    marks[receiver[first_slot < on_air], on_air[first_slot < on_air]] = "r"
    marks[receiver[decoded == 0], on_air[decoded == 0]] = "f"
    marks[device[idle], arrival[idle]] = "v"
    marks[device[late], deadline[late] - 1] = "X"
    names = [f" {name}" for name in instance.service or ()] or [""] * len(marks)
    lines = (f"{n:4} {''.join(lane[shown.start : slot])}{names[n]}" for n, lane in enumerate(marks))
    head = f"slots {shown.start} to {slot}: # receiving, v a frame arrives, X a frame is late"
    head += ", f a block fails, r it is sent again" * (
        instance.radio_link.is_lossy or score.failed_blocks > 0
    )
    head += ", - listening, e an empty block" * is_commanded
    return "\n".join([head + ", t other timers" * ("t" in marks), *lines]) + "\n"
