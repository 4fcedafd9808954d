"""A capacity sweep as a table, as rows for a file, and as a picture."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from baselines.capacity.curves import SATISFIED_SHARE, Curve, Estimate, capacity_of, marks_of
from baselines.capacity.sweep import LEAST_S, YARDSTICKS, Sweep
from baselines.evaluation import marks
from baselines.evaluation.formats import percent
from baselines.evaluation.table import Tables
from baselines.sleep.tables import ENOUGH_FRAMES

FORMAT = "eadra-capacity/1"
_ESTIMATES = ("satisfied_share", "power_saving_gain", "late_share")
Curves = Mapping[str, Curve]


def tables(sweep: Sweep, curves: Curves) -> Tables:
    """Each policy at its own capacity, and at the yardstick's."""
    cell, drawn = sweep.cell, sweep.comparison.instances
    yardstick = YARDSTICKS[cell.sleep_control]
    own = [["policy", "capacity [95%]", "satisfied there [95%]", "its gain there [95%]"]]
    own += [[name, _capacity(curve), *_at(curve)] for name, curve in _marked(curves).items()]
    blocks, full = [own], capacity_of(curves[yardstick]).value
    if full and len(curves) > 1:
        blocks.append([[f"with {full} devices", "satisfied [95%]", "gain [95%]"]])
        blocks[1] += [[name, *_at(curve, full)] for name, curve in _marked(curves).items()]
    title = (
        f"{len(drawn):,} episodes of {cell.duration_s:g} s of {cell.name}, seed {drawn.seeds[0]}, "
        "at each number of devices"
    )
    return Tables(title, blocks, list(_notes(sweep, curves)))


def rows(sweep: Sweep, curves: Curves) -> Iterator[dict[str, object]]:
    """One for each policy and number of devices."""
    setup = sweep.comparison.empty_results(0).setup
    shared = {key: setup[key] for key in ("scenario_changes", "episodes", "seed")}
    for name, curve in curves.items():
        capacity = capacity_of(curve)
        for devices, point in curve.items():
            row: dict[str, object] = {"policy": name, "devices": devices}
            for key, found in (
                {k: getattr(point, k) for k in _ESTIMATES} | {"capacity": capacity}
            ).items():
                ends = (end if math.isfinite(end) else None for end in found)
                row |= zip((key, f"{key}_low", f"{key}_high"), ends, strict=True)
            policy = sweep.comparison.policies[name]
            row |= {"policy_settings": policy.identity, "agent_version": policy.version}
            row |= marks_of(name, {devices: point}) | {
                "caveats": marks.caveats_of(name, curves, setup)
            }
            yield row | {
                "scenario": sweep.cell.name,
                **shared,
                "version": setup["version"],
                "format": FORMAT,
            }


def draw(sweep: Sweep, curves: Curves) -> Any:
    """The satisfied share and the gain against the devices, with intervals as bands."""
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    from eadra_env.core.canvas import Picture

    figure = Picture(figsize=(11, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    for index, curve in enumerate(curves.values()):
        colour, capacity = f"C{index % 10}", capacity_of(curve).value
        for axes, key in ((left, "satisfied_share"), (right, "power_saving_gain")):
            value, low, high = np.array([getattr(point, key) for point in curve.values()]).T
            axes.plot(list(curve), value, "osD^vP*"[index % 7] + "-", color=colour, markersize=4)
            axes.fill_between(list(curve), low, high, color=colour, alpha=0.13, linewidth=0)
            if capacity:
                at = getattr(curve[capacity], key).value
                axes.scatter(capacity, at, 150, facecolors="none", edgecolors=colour, linewidths=2)
    figure.name_lines(left.get_lines(), _marked(curves))
    left.axhline(SATISFIED_SHARE, color="black", linestyle=":")
    left.set(ylabel="satisfied devices", ylim=(max(left.get_ylim()[0], 0), 1.02))
    left.set_title("A ring marks a policy's capacity", fontsize=10)
    right.set(ylabel=f"power saving gain over {YARDSTICKS[sweep.cell.sleep_control]}")
    right.set_title("Beyond the capacity, some of a gain is frames that are lost", fontsize=10)
    for axes in (left, right):
        axes.set_xlabel("devices")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.grid(alpha=0.3)
    return marks.annotated(figure, _said_of(sweep, curves))


def _marked(curves: Curves) -> Curves:
    return {name + marks.signs(marks_of(name, curve)): curve for name, curve in curves.items()}


def _said_of(sweep: Sweep, curves: Curves) -> list[str]:
    return marks.notes(
        map(marks_of, curves, curves.values()), sweep.comparison.empty_results(0).setup
    )


def shown(share: Estimate) -> str:
    """As a percentage, with its interval."""
    ends = f" [{100 * share.low:.1f},{100 * share.high:.1f}]" if share.low < share.high else ""
    return percent(share.value) + ends


def _capacity(curve: Curve) -> str:
    value, low, high = capacity_of(curve)
    return f"{value}{'+' * (value == max(curve))} [{low},{high if high < math.inf else 'more'}]"


def _at(curve: Curve, devices: int | None = None) -> list[str]:
    point = curve.get(devices or capacity_of(curve).value)
    return [shown(point.satisfied_share), shown(point.power_saving_gain)] if point else ["-"] * 2


def _notes(sweep: Sweep, curves: Curves) -> Iterator[str]:
    cell = sweep.cell
    yardstick = YARDSTICKS[cell.sleep_control]
    yield (
        "A device is satisfied if more than 99% of its frames are in time. The capacity is the "
        "most devices, among the numbers tried, at which at least 90% are. The gain is 1 - the "
        f"energy over {yardstick}'s on the same episodes."
    )
    yield (
        f"Rules keep their settings for {cell.devices} devices, and one that is tuned for another "
        "number may do better there."
        + " The load grows in step with the devices."
        * (cell.load is not None)
    )
    if any(capacity_of(curve).value == max(curve) for curve in curves.values()):
        yield "+ after a capacity: No larger number was tried, so it may be higher."
    each = min(point.frames_each for point in curves[yardstick].values())
    if cell.duration_s < LEAST_S or each <= ENOUGH_FRAMES:
        yield (
            f"Warning: a device has only about {each:.0f} frames in {cell.duration_s:g} s. The "
            f"measure needs {LEAST_S:g} s and over {ENOUGH_FRAMES} frames: raise duration_s."
        )
    yield from _said_of(sweep, curves)
