"""The report's picture of how far each policy is from the optimum."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines.evaluation import drawing, marks
from baselines.evaluation.spec import Entry, Everyone, Figure
from baselines.window.scores import proven_optimal


def _gaps(everyone: Everyone, summary: Sequence[Entry]) -> Any:
    """For each policy, the share of instances that it solves within a given gap."""
    if exact := everyone.get("exact"):
        best_j = np.where(proven_optimal(exact), exact["device_energy_j"], np.nan)
    elif "opt-lb" in everyone:
        best_j = everyone["opt-lb"]["device_energy_j"]
    else:
        return None
    known = best_j > 0
    gaps = {
        marks.marked(entry): np.sort(
            100 * (runs["device_energy_j"] / np.where(known, best_j, 1) - 1)[runs.solved & known]
        )
        for entry in summary
        if (runs := everyone[entry["policy"]]).kind != "bound"
    }
    end = 1.5 * max([10, *(gap.max(initial=0) for gap in gaps.values())])
    (figure, axes), lines = drawing.column(), []
    for index, gap in enumerate(gaps.values()):
        shares = 100 * np.arange(len(gap) + 1) / max(known.sum(), 1)
        style = ("-", "--", "-.", ":")[index % 4]
        steps = [gap.min(initial=0), *gap, end], [*shares, shares[-1]]
        lines += axes.step(*steps, style, where="post")
    drawing.logarithmic(axes, "x", linear_below=1)
    axes.set(ylim=(-2, 102), ylabel="solved within that gap (%)")
    axes.set_xlabel(f"energy above {'the optimum' if exact else 'OPT-LB'} (%)")
    figure.name_lines(lines, gaps)
    return figure


FIGURES = {
    "gaps": Figure(
        "Gaps to the least energy",
        "Higher and further left is better. A curve ends below 100% by the share of instances "
        "that the policy leaves infeasible.",
        _gaps,
    )
}
