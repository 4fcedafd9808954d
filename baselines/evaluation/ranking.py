"""Who won a comparison, in a sentence and in a picture.

The references count even if they were not asked for. Bounds, relaxations and clairvoyant policies
are shown, but cannot win. Whoever serves more comes first, whatever it spends.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines.evaluation import drawing, formats, marks, metrics
from baselines.evaluation.columns import Columns
from baselines.evaluation.spec import Entry, Everyone
from baselines.evaluation.statistics import ratio

_WIDEST = 4  # of the ratios on a linear scale


def sentence(everyone: Everyone, summary: Sequence[Entry], objective: str) -> str:
    """The best against the next best, and its worst service. Everyone is in the ``summary``."""
    names = _contestants(everyone, summary, objective)
    services: Entry = next((e.get("services", {}) for e in summary if e["policy"] in names[:1]), {})
    late = {name: own["late_share"] or 0 for name, own in services.items()}
    if not any(late.values()):
        return _verdict(everyone, names, objective)
    worst = max(late, key=late.__getitem__)
    said = f"Under {names[0]}, {worst} is late most often: {formats.percent(late[worst], 2)}."
    return f"{_verdict(everyone, names, objective)} {said}"


def _verdict(everyone: Everyone, names: list[str], objective: str) -> str:
    if len(names) < 2:
        return f"Only {names[0]} could win, so it has no rival." if names else "Nobody won."
    (best, second), what = names[:2], metrics.metric(objective).label
    found = {"ratio_to_": ratio(everyone[best], everyone[second], objective)}
    times = f"{metrics.metric('ratio_to_').text(found)} times that of {second}"
    if (most := _served(everyone[best])) > (fewer := _served(everyone[second])):
        whole = "devices" if np.isfinite(everyone[best]["admitted_share"]).any() else "instances"
        spends = f" Where both are feasible, its {what} is {times}." * bool(found["ratio_to_"])
        shares = f"{formats.percent(most)}, against {formats.percent(fewer)} for {second}"
        return f"{best} serves the most {whole}: {shares}.{spends}"
    if metrics.estimate(found, "ratio_to_").high < 1:
        return f"{best} wins: its {what} is {times}, the next best."
    return f"{best} and {second} lead, and these runs cannot part them: {best}'s {what} is {times}."


def draw(everyone: Everyone, summary: Sequence[Entry], objective: str) -> Any:
    """Each one's paired ratio to the best."""
    if not (names := _contestants(everyone, summary, objective)):
        return None
    rows = []
    for entry in summary:
        runs = everyone[name := entry["policy"]]
        if found := ratio(runs, everyone[names[0]], objective):
            said = f"{found['value']:.3f}" + ", a bound" * (runs.kind == "bound")
            said += f", serves {formats.percent(_served(runs))}" * (_served(runs) < 1)
            rows.append((metrics.estimate({"": found}, ""), marks.marked(entry), said, name))
    rows.sort(key=lambda row: row[0].value)
    figure, axes = drawing.column(0.75 + 0.26 * len(rows))
    for place, ((value, low, high), _, _, name) in enumerate(rows):
        colour = "C3" if name == names[0] else "C0" if name in names else "grey"
        bar = [[abs(value - low)], [abs(high - value)]]
        axes.errorbar(value, place, xerr=bar, fmt="o", color=colour)
    axes.axvline(1, color="C3", linewidth=0.8)
    drawing.name_rows(axes, [row[1] for row in rows])
    axes.secondary_yaxis("right").set_yticks(range(len(rows)), [row[2] for row in rows], fontsize=9)
    if rows and rows[-1][0].value > _WIDEST * rows[0][0].value > 0:
        drawing.logarithmic(axes, "x")
    axes.set_xlabel(f"{metrics.metric(objective).label} over the best")
    return figure


def _contestants(everyone: Everyone, summary: Sequence[Entry], objective: str) -> list[str]:
    """The best first."""
    fair = {e["policy"]: everyone[e["policy"]] for e in summary if not e.get("clairvoyant")}
    runs = {
        name: own for name, own in fair.items() if own.kind == "allocation" and own.counted.any()
    }
    spent = {name: np.nanmean(own[objective][own.counted]) for name, own in runs.items()}
    return sorted(runs, key=lambda name: (-_served(runs[name]), spent[name]))


def _served(runs: Columns) -> float:
    """The share of instances that are solved or, where devices may be refused, of the devices."""
    return float((runs.solved * np.nan_to_num(runs["admitted_share"], nan=1)).mean())
