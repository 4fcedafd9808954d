"""The report's picture of where each policy's energy goes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines.evaluation.spec import Everyone, Figure
from baselines.online import figures as online
from baselines.online.scores import counted
from baselines.sleep.scores import PARTS

_COLOURS = ("#0d1a4d", "#f2a93b", "#a9cbe8")


def figures(everyone: Everyone, policies: Sequence[str]) -> list[Figure]:
    """That, and the online problem's."""
    parts = {
        name: [1e3 * runs[part][kept].mean() for part in PARTS]
        for name in policies
        if (runs := everyone[name]).kind != "bound" and (kept := counted(runs)).any()
    }
    caption = "Means for an episode. Sleeping includes going to sleep and waking again."
    split = [Figure("Where the energy goes", caption, _draw(parts))] if parts else []
    return split + online.figures(everyone, policies)


def _draw(parts: dict[str, list[float]]) -> Any:
    from eadra_env.core.canvas import Picture

    figure = Picture(figsize=(11, 1.1 + 0.35 * len(parts)), layout="constrained")
    axes, sizes, places = figure.subplots(), np.transpose(list(parts.values())), range(len(parts))
    for part, size, end, colour in zip(PARTS, sizes, sizes.cumsum(axis=0), _COLOURS, strict=True):
        bars = axes.barh(places, size, left=end - size, color=colour, label=part.removesuffix("_j"))
    axes.bar_label(bars, [f"{total:,.0f}" for total in sizes.sum(axis=0)], padding=3)
    axes.set_yticks(places, [name[-30:] for name in parts], parse_math=False)
    axes.set(xlabel="device energy (mJ)", xlim=(0, 1.08 * sizes.sum(axis=0).max()))
    axes.invert_yaxis()
    figure.legend(loc="outside right upper", frameon=False)
    return figure
