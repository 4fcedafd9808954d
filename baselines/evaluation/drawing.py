"""What the pictures of results share. Each fits a journal's column."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from baselines.evaluation.metrics import Estimate, Metric
from eadra_env.io.files import PathLike, atomic_path, check_picture_name

_WIDEST = 25  # the span of the values on a linear axis


def column(height_in: float = 2.9) -> tuple[Any, Any]:
    """A figure and its axes."""
    from eadra_env.core.canvas import COLUMN_IN, Picture

    figure = Picture(figsize=(COLUMN_IN, height_in), layout="constrained")
    axes = figure.subplots()
    axes.grid(alpha=0.3)
    axes.set_axisbelow(True)
    axes.locator_params("x", nbins=5)
    return figure, axes


def style(index: int) -> dict[str, Any]:
    """Of the policy in that place of the list. It can be told apart in grey, too."""
    return {"color": f"C{index % 10}", "marker": "osD^vP*X<"[index % 9], "markersize": 5}


def curve(axes: Any, x: Sequence[Estimate], y: Sequence[Estimate], index: int) -> Any:
    """Points with their intervals, joined by the line that it returns.

    An arrow at the top edge stands for a value, or an end, that is infinite.
    """
    across, up = (np.array(points, float).T for points in (x, y))
    endless, edge = across[0, np.isinf(up).any(axis=0)], axes.get_xaxis_transform()
    arrow = {"marker": r"$\uparrow$", "markersize": 10, "linestyle": "", "transform": edge}
    axes.plot(endless, [0.96] * len(endless), **style(index) | arrow)
    across[np.isinf(across)] = up[np.isinf(up)] = np.nan
    bars = {"xerr": abs(across[1:] - across[0]), "yerr": abs(up[1:] - up[0])}
    return axes.errorbar(across[0], up[0], **bars, elinewidth=0.9, **style(index)).lines[0]


def metric_axis(axes: Any, across: Metric) -> None:
    """Good policies have under 1% of late frames, and bad ones nearly all."""
    axes.set_xlabel(across.heading, parse_math=False)
    if across.key.endswith("late_share"):
        logarithmic(axes, "x", linear_below=0.1)
    elif across.key.endswith("delay_s") and axes.dataLim.x1 > _WIDEST * axes.dataLim.x0 > 0:
        logarithmic(axes, "x")


def value_axis(axes: Any, name: str, values: Sequence[Any]) -> None:
    """For numbers in order, or for names, which stand at 0, 1 and so on."""
    axes.set_xlabel(name, parse_math=False)
    if isinstance(values[0], str):
        axes.set_xticks(range(len(values)), values, parse_math=False)
    elif values[-1] > _WIDEST * values[0] > 0:
        logarithmic(axes, "x")
    elif all(isinstance(value, int) for value in values):
        axes.xaxis.get_major_locator().set_params(integer=True)


def name_rows(axes: Any, names: Sequence[str]) -> None:
    """From the top down."""
    from eadra_env.core.canvas import shortened

    axes.set_yticks(range(len(names)), list(map(shortened, names)), parse_math=False)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)


def logarithmic(axes: Any, which: str, linear_below: float | None = None) -> None:
    """Give the ``x`` or the ``y`` axis such a scale, with plain numbers."""
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    axis, set_scale = getattr(axes, f"{which}axis"), getattr(axes, f"set_{which}scale")
    if linear_below:
        set_scale("symlog", linthresh=linear_below, linscale=0.6)
        axes.autoscale_view()
    else:
        set_scale("log")
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 150 * low else (1,)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def saved(figure: Any, path: PathLike | None) -> Any:
    """Write it, if there is a path, and return it."""
    if path is not None:
        check_picture_name(Path(path))
        with atomic_path(path) as scratch:
            figure.savefig(scratch, dpi=200)
    return figure
