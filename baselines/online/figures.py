"""The pictures of an online or a sleep comparison: delay, energy, and what each policy trades."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from baselines.evaluation import drawing, marks
from baselines.evaluation.metrics import by_service, metric
from baselines.evaluation.spec import Entry, Everyone, Figure
from baselines.online import delays

_PENALTIES_MJ = np.geomspace(0.5, 500, 60)
_COLOURS = {"receiving_j": "#0d1a4d", "listening_j": "#f2a93b", "transitions_j": "#b0569a"}
_LATE, _ENERGY = metric("late_share"), metric("energy_per_frame_j")


def _played(summary: Sequence[Entry]) -> dict[str, Entry]:
    """Those that have figures, by their marked names."""
    return {marks.marked(e): e for e in summary if e["late_share"] is not None}


def _delay(everyone: Everyone, summary: Sequence[Entry]) -> Any:
    (figure, axes), played, curves = drawing.column(), _played(summary), []
    for runs in (everyone[entry["policy"]] for entry in played.values()):
        if (found := delays.pooled(list(runs["delays"][runs.counted]))) is None:
            return None
        came, within = np.isfinite(found[0]), found[1].sum(axis=0)
        curves.append((1e3 * found[0][came], 100 * (1 - within[came] / within[-1])))
    known = np.concatenate([[], *(ms for ms, _ in curves)])
    first, last = (known.min() / 1.2, known.max() * 1.2) if len(known) else (1, 1000)
    for index, (ms, slower) in enumerate(curves):
        steps = [first, *ms, last], [100, *slower, slower.min(initial=100)]
        axes.step(*steps, where="post", markevery=(0.03 * index, 0.25), **drawing.style(index))
    drawing.logarithmic(axes, "x")
    drawing.logarithmic(axes, "y", linear_below=0.1)
    axes.set(xlabel="delay (ms)", ylabel="frames that took longer (%)", ylim=(-0.02, 150))
    figure.name_lines(axes.get_lines(), played)
    return figure if played else None


def _energy(everyone: Everyone, summary: Sequence[Entry]) -> Any:
    import pandas as pd
    from matplotlib import colormaps

    played = {name: everyone[entry["policy"]] for name, entry in _played(summary).items()}
    each = [list(runs["energy_by_state"][runs.counted]) for runs in played.values()]
    if not each or None in each[0]:
        return None
    means = 1e3 * pd.DataFrame([pd.DataFrame(runs).fillna(0).mean() for runs in each]).fillna(0)
    (figure, axes), ends = drawing.column(0.75 + 0.26 * len(played)), means.cumsum(axis=1)
    for depth, part in enumerate(means):
        colour = _COLOURS.get(part) or colormaps["Blues"](0.9 - 0.7 * depth / (means.shape[1] - 2))
        bars = axes.barh(means.index, means[part], left=ends[part] - means[part], color=colour)
    axes.bar_label(bars, [f"{total:,.0f}" for total in ends[part]], padding=3, fontsize=9)
    axes.set(xlabel="energy (mJ)", xlim=(0, 1.25 * ends[part].max()))
    drawing.name_rows(axes, list(played))
    figure.name_lines(axes.containers, [metric(part).label for part in means])
    return figure


def _lateness(everyone: Everyone, summary: Sequence[Entry]) -> Any:
    (figure, axes), played = drawing.column(), _played(summary)
    points = [([_LATE.shown(entry)], [_ENERGY.shown(entry)]) for entry in played.values()]
    figure.name_lines([drawing.curve(axes, *point, k) for k, point in enumerate(points)], played)
    drawing.metric_axis(axes, _LATE)
    axes.set(ylabel=_ENERGY.heading, ylim=(0, None))
    return figure if played else None


def _penalty(everyone: Everyone, summary: Sequence[Entry]) -> Any:
    if not (played := _played(summary)) or by_service(summary):  # no one price stands for those
        return None
    figure, axes = drawing.column()
    costs = []
    for entry in played.values():
        with_station = 1 + (entry.get("station_cost_j") or 0) / (entry["device_energy_j"] or 1)
        energy_mj = 1e3 * entry["energy_per_frame_j"] * with_station
        costs.append(energy_mj + entry["late_share"] * _PENALTIES_MJ)
    for index, cost in enumerate(costs):
        axes.plot(_PENALTIES_MJ, cost / np.min(costs, axis=0), markevery=10, **drawing.style(index))
    drawing.logarithmic(axes, "x")
    if axes.get_ylim()[1] > 4:
        drawing.logarithmic(axes, "y")
    axes.set(xlabel="penalty for a late frame (mJ)", ylabel="cost over the lowest")
    figure.name_lines(axes.get_lines(), played)
    return figure


def _of_services(key: str, everyone: Everyone, summary: Sequence[Entry]) -> Any:
    """A row for each policy, with a mark for each service. An arrow is an endless delay."""
    shown, names, lines = metric(key), list(_played(summary)), {}
    if not (each := by_service(summary)):
        return None
    figure, axes = drawing.column(0.75 + 0.36 * len(names))
    arrow = {"marker": r"$\rightarrow$", "markersize": 10, "transform": axes.get_yaxis_transform()}
    for index, (service, entries) in enumerate(each.items()):
        found = np.array([shown.shown(entry) for entry in entries]).T
        places = np.array([names.index(marks.marked(entry)) for entry in entries], float)
        places += 0.8 * ((index + 0.5) / len(each) - 0.5)
        endless, style = places[np.isinf(found[0])], drawing.style(index) | {"linestyle": ""}
        axes.plot([0.97] * len(endless), endless, **style | arrow)
        if not np.isnan(found[0]).all():
            found[np.isinf(found)] = np.nan
            bars = axes.errorbar(found[0], places, xerr=abs(found[1:] - found[0]), **style)
            lines[service] = bars.lines[0]
    for place in range(0, len(names), 2):
        axes.axhspan(place - 0.5, place + 0.5, color="0.93", zorder=0)
    drawing.name_rows(axes, names)
    drawing.metric_axis(axes, shown)
    figure.name_lines(list(lines.values()), lines)
    return figure if lines else None


_BY_SERVICE = {
    "late": ("late_share", "Late frames", "Further left is better."),
    "satisfied": ("satisfied_share", "Satisfied devices", "3GPP asks for 90%."),
    "delay": ("p99_delay_s", "Delay", "An arrow means that over 1% never came."),
    "throughput": ("throughput_bps", "Throughput", "A file's size over its delay."),
    "energy": ("device_energy_j", "Energy", "Of all its devices, in an episode."),
}
FIGURES = {
    **{
        f"service_{name}": Figure(f"{what}, by service", caption, partial(_of_services, key))
        for name, (key, what, caption) in _BY_SERVICE.items()
    },
    "delay": Figure(
        "Delay",
        "Lower and further left is better. A curve ends at the share of frames that never came.",
        _delay,
    ),
    "energy": Figure(
        "Where the energy goes",
        "Means for an episode. Transitions are going to sleep and waking again.",
        _energy,
    ),
    "lateness": Figure(
        "Energy against late frames",
        "Lower and further left is better. Bars are 95% intervals.",
        _lateness,
    ),
    "penalty": Figure(
        "The same runs at other penalties",
        "Where two lines cross, the ranking rests on the penalty. No policy was tuned again.",
        _penalty,
    ),
}
