"""A capacity sweep as a table, as rows for a file, and as a picture."""

import math
from collections.abc import Iterator
from typing import Any

from baselines.capacity.search import LEAST_S, SATISFIED_SHARE, Curve, capacity_of, curves_of
from baselines.evaluation import formats, marks
from baselines.evaluation.columns import plain
from baselines.evaluation.metrics import estimate
from baselines.evaluation.sweep import Sweep
from baselines.evaluation.table import Tables
from baselines.evaluation.work import changes_of
from baselines.online.tables import DELAYS
from baselines.sleep.tables import ENOUGH_FRAMES
from eadra_env import OnlineScenario

FORMAT = "eadra-capacity/1"
_SHOWN = ("satisfied_share", "power_saving_gain")


def tables(sweep: Sweep, cell: OnlineScenario) -> Tables:
    """Each policy at its own capacity, and at the yardstick's."""
    curves = {marks.marked(c[max(c)]): c for c in curves_of(sweep.points).values()}
    own = [["policy", "capacity [95%]", "satisfied there [95%]", "its gain there [95%]"]]
    own += [[name, _capacity(curve), *_at(curve)] for name, curve in curves.items()]
    blocks, full = [own], capacity_of(next(iter(curves.values()))).value
    if full and len(curves) > 1:
        blocks.append([[f"with {full} devices", "satisfied [95%]", "gain [95%]"]])
        blocks[1] += [[name, *_at(curve, full)] for name, curve in curves.items()]
    notes = [*_notes(curves, cell), *sweep.notes()]
    return Tables(f"{sweep.title}, at each number of devices", blocks, notes)


def rows(sweep: Sweep, cell: OnlineScenario) -> Iterator[dict[str, object]]:
    """One for each policy and number of devices."""
    setup, curves = sweep.points[0].results.setup, curves_of(sweep.points)
    shared = {"scenario": cell.name, "scenario_changes": changes_of(cell)}
    shared |= {key: setup[key] for key in ("episodes", "seed", "version")} | {"format": FORMAT}
    for name, curve in curves.items():
        for devices, entry in curve.items():
            row: dict[str, object] = {"policy": name, "devices": devices}
            found = {key: estimate(entry, key) for key in (*_SHOWN, "late_share", *DELAYS)}
            for key, ends in (found | {"capacity": capacity_of(curve)}).items():
                row |= zip((key, f"{key}_low", f"{key}_high"), map(plain, ends), strict=True)
            row["invalid_actions"] = entry["invalid_actions"]
            yield row | marks.fields(entry, curves, setup) | shared


def draw(sweep: Sweep) -> Any:
    """The satisfied share and the gain against the devices."""
    from eadra_env.core.canvas import Picture

    figure, curves = Picture(figsize=(11, 4.2), layout="constrained"), curves_of(sweep.points)
    left, right = figure.subplots(1, 2, sharex=True)
    for axes, key in zip((left, right), _SHOWN, strict=True):
        lines = sweep.draw_on(axes, key)
        axes.grid(alpha=0.3)
        for index, curve in enumerate(curves.values()):
            if most := capacity_of(curve).value:
                ring = {"facecolors": "none", "edgecolors": f"C{index % 10}", "linewidths": 2}
                axes.scatter(most, 100 * curve[most][key], 150, **ring)
    figure.name_lines(list(lines.values()), lines)
    left.axhline(100 * SATISFIED_SHARE, color="black", linestyle=":")
    left.set_title("A ring marks a policy's capacity", fontsize=10)
    right.set_ylabel(f"power saving gain over {next(iter(curves))} (%)")
    right.set_title("Beyond the capacity, some of a gain is frames that are lost", fontsize=10)
    return marks.annotated(figure, sweep.notes())


def _capacity(curve: Curve) -> str:
    value, low, high = capacity_of(curve)
    return f"{value}{'+' * (value == max(curve))} [{low},{high if high < math.inf else 'more'}]"


def _at(curve: Curve, devices: int | None = None) -> list[str]:
    entry = curve.get(devices or capacity_of(curve).value)
    return [formats.share(key)(entry) if entry else "-" for key in _SHOWN]


def _notes(curves: dict[str, Curve], cell: OnlineScenario) -> Iterator[str]:
    yardstick = next(iter(curves))
    yield (
        "A device is satisfied if more than 99% of its frames are in time. The capacity is the "
        "most devices, among the numbers tried, at which at least 90% are. The gain is 1 - the "
        f"energy over {yardstick}'s on the same episodes."
    )
    if cell.services:
        yield "That must hold for each service. A call needs only 98% of its frames."
    yield (
        f"Rules keep their settings for {cell.devices} devices, and one that is tuned for another "
        "number may do better there."
    )
    if any(capacity_of(curve).value == max(curve) for curve in curves.values()):
        yield "+ after a capacity: No larger number was tried, so it may be higher."
    each = min(entry["frames"] / devices for devices, entry in curves[yardstick].items())
    if cell.duration_s < LEAST_S or each <= ENOUGH_FRAMES:
        yield (
            f"Warning: a device has only about {each:.0f} frames in {cell.duration_s:g} s. The "
            f"measure needs {LEAST_S:g} s and over {ENOUGH_FRAMES} frames: raise duration_s."
        )
