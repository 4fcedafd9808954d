"""The comparison of the two sides, as a table and as a picture."""

from collections.abc import Sequence
from itertools import groupby, permutations
from typing import Any

import numpy as np

from baselines.evaluation.columns import Columns
from baselines.evaluation.statistics import ratio
from baselines.studies.fidelity.sides import Pair

HEADINGS = (
    *("Cell", "Policy", "Energy in ns-3, mJ", "Twin / ns-3 [95%]"),
    *("Late: twin", "ns-3", "Failed blocks: twin", "ns-3"),
)


def total(runs: Columns, name: str) -> float:
    """The sum of a field."""
    return float(runs[name].astype(float).sum())


def late_share(runs: Columns) -> float:
    """Of all frames."""
    return total(runs, "late_frames") / max(total(runs, "frames"), 1)


def rows(pairs: Sequence[Pair]) -> list[list[str]]:
    """The table, with its headings."""
    table = [list(HEADINGS)]
    for k, (cell, policy, twin, ns3) in enumerate(pairs):
        energy = ratio(twin, ns3) or {"value": np.nan, "low": None}
        ends = "" if energy["low"] is None else f" [{energy['low']:.3f}, {energy['high']:.3f}]"
        failed = [total(one, "failed_blocks") / max(total(one, "blocks"), 1) for one in (twin, ns3)]
        table.append(
            [
                *("" if k and pairs[k - 1].cell == cell else cell, policy),
                *(f"{1e3 * ns3['device_energy_j'].mean():,.0f}", f"{energy['value']:.3f}{ends}"),
                *(f"{share:.1%}" for share in (late_share(twin), late_share(ns3), *failed)),
            ]
        )
    return table


def orderings(pairs: Sequence[Pair]) -> list[tuple[Pair, Pair, bool]]:
    """Each two policies of a cell, of which ns-3's paired interval shows the first to cost less.

    With them comes whether the first costs less on the twin too.
    """
    return [
        (one, other, total(one.twin, "cost_j") < total(other.twin, "cost_j"))
        for _, cell in groupby(pairs, lambda pair: pair.cell)
        for one, other in permutations(cell, 2)
        if ((ratio(one.ns3, other.ns3, "cost_j") or {}).get("high") or 1) < 1
    ]


def notes(pairs: Sequence[Pair]) -> list[str]:
    """On the order of the policies, on any broken rule, and on the speed."""
    found = orderings(pairs)
    lines = [
        f"ns-3's paired intervals separate {len(found)} pairs of policies by cost. The twin puts "
        f"{sum(agrees for *_, agrees in found)} of them in the same order."
    ]
    lines += [
        f"On {one.cell}, {one.policy} costs less than {other.policy} in ns-3, but not on the twin."
        for one, other, agrees in found
        if not agrees
    ]
    lines += [
        f"On {pair.cell}, {pair.policy} broke a rule in {name}: {violation}."
        for pair in pairs
        for name, runs in (("the twin", pair.twin), ("ns-3", pair.ns3))
        for violation in list(filter(None, runs["violation"]))[:1]
    ]
    return lines


def scatter(pairs: Sequence[Pair]) -> Any:
    """A point for each row of the table, and a faint one for each of its episodes."""
    from matplotlib.ticker import PercentFormatter

    from eadra_env.core.canvas import Picture

    figure = Picture(figsize=(11, 4.6), layout="constrained")
    energy, late = figure.subplots(1, 2)
    names, keys = list(dict.fromkeys(pair.policy for pair in pairs)), {}
    for pair in pairs:
        k, sides = names.index(pair.policy), (pair.ns3, pair.twin)
        colour = "k" if k == 10 else f"C{k % 10}"
        style = {"color": colour, "marker": "osD^vPX"[k % 7], "linestyle": "", "zorder": 3}
        energies = [runs["device_energy_j"] for runs in sides]
        lates = [runs["late_frames"] / np.maximum(runs["frames"], 1) for runs in sides]
        for axes, points in ((energy, energies), (late, lates)):
            axes.plot(*points, ".", color=colour, alpha=0.2, markersize=4)
        [keys[pair.policy]] = energy.plot(*np.mean(energies, axis=1), mec="white", **style)
        late.plot(*map(late_share, sides), mec="white", **style)
    for axes, what in ((energy, "energy of an episode (J)"), (late, "late frames")):
        top = max(axes.get_xlim()[1], axes.get_ylim()[1])
        axes.axline((0, 0), slope=1, color="0.4", linewidth=0.8)
        axes.set(xlim=(-0.02 * top, top), ylim=(-0.02 * top, top))
        axes.set(xlabel=f"in ns-3: {what}", ylabel="on the twin")
        axes.grid(alpha=0.3)
    for axis in (late.xaxis, late.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    figure.name_lines(list(keys.values()), keys)
    return figure
