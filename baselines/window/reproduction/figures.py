"""Figs. 4 to 9, each as a PNG, a PDF and the CSV of its numbers."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from baselines.window.reproduction.sweeps import (
    DEVICE_SWEEP,
    FEASIBILITY_SWEEP,
    POLICIES,
    POWER_SWEEP,
    Averages,
    Point,
)
from eadra_env import __version__
from eadra_env.io.files import atomic_path, write_csv

FORMAT = "eadra-figure/1"
SUFFIXES = (".png", ".pdf", ".csv")
_STYLES: dict[str, dict[str, Any]] = {
    "ra": {"label": "RA", "color": "#E69F00", "marker": "^"},
    "ma": {"label": "MA", "color": "#CC79A7", "marker": "s"},
    "ea": {"label": "EA", "color": "#0072B2", "marker": "o"},
    "pack": {"label": "pack", "color": "#009E73", "marker": "D"},
    "opt-lb": {"label": "OPT-LB", "color": "black", "marker": "", "linestyle": ":"},
}
_AXES = {  # label, and the factor from the stored unit
    "device_energy_j": ("devices' energy (mJ)", 1e3),
    "station_energy_j": ("station's energy (mJ)", 1e3),
    "total_energy_j": ("total energy (mJ)", 1e3),
    "unallocated_share": ("unallocated RBs (%)", 100),
    "total_rate_bps": ("total rate (Mbit/s)", 1e-6),
    "time_s": ("time per run (ms)", 1e3),
    "feasible_share": ("feasible runs (%)", 100),
}
_ENERGIES = ("device_energy_j", "station_energy_j", "total_energy_j")
_OVER_ALL_RUNS = ("time_s", "feasible_share")


class Panel(NamedTuple):
    """One metric along one sweep."""

    metric: str
    sweep: list[Point]
    policies: tuple[str, ...] = POLICIES[:-1]


FIGURES = {
    "fig4": [Panel(metric, POWER_SWEEP, POLICIES) for metric in _ENERGIES],
    "fig5": [Panel(metric, DEVICE_SWEEP, POLICIES) for metric in _ENERGIES],
    "fig6": [Panel("unallocated_share", sweep) for sweep in (POWER_SWEEP, DEVICE_SWEEP)],
    "fig7": [Panel("total_rate_bps", sweep) for sweep in (POWER_SWEEP, DEVICE_SWEEP)],
    "fig8": [Panel("time_s", DEVICE_SWEEP)],
    "fig9": [Panel("feasible_share", FEASIBILITY_SWEEP, ("ea", "pack"))],
}


def write_figures(averages: Averages, folder: Path, seed: int) -> None:
    """Write all of them."""
    from matplotlib.figure import Figure

    for name, panels in FIGURES.items():
        figure = Figure(figsize=(max(5.6, 4.2 * len(panels)), 3.9), layout="constrained")
        plots = figure.subplots(1, len(panels), squeeze=False)[0]
        hollow = [_draw(axes, panel, averages) for axes, panel in zip(plots, panels, strict=True)]
        for letter, axes in zip("abc", plots, strict=False):
            axes.set_title(f"Fig. {name[3:]}" + (f"({letter})" if len(panels) > 1 else ""))
        note = "hollow: EA is feasible in under half of the runs" if any(hollow) else None
        figure.legend(
            *plots[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=5,
            frameon=False,
            title=note,
        )
        for suffix in SUFFIXES[:2]:
            with atomic_path(folder / f"{name}{suffix}") as scratch:
                figure.savefig(scratch, dpi=110)
        shared = {"seed": seed, "version": __version__, "format": FORMAT}
        write_csv(folder / f"{name}.csv", (row | shared for row in _rows(panels, averages)))


def _plotted(policy: str, metric: str) -> str:
    """A few runs in which MA spends many times its usual power would swamp its mean."""
    return f"median_{metric}" if policy == "ma" and metric in _ENERGIES[1:] else metric


def _draw(axes: Any, panel: Panel, averages: Averages) -> bool:
    """Returns whether any marker is hollow."""
    label, factor = _AXES[panel.metric]
    by_power = panel.sweep is POWER_SWEEP
    x = np.array([point[0 if by_power else 1] for point in panel.sweep])
    few = np.array([averages[point, "ea"]["feasible_share"] < 0.5 for point in panel.sweep])
    few &= panel.metric not in _OVER_ALL_RUNS
    for policy in panel.policies:
        key, style = _plotted(policy, panel.metric), _STYLES[policy]
        y = factor * np.array([averages[point, policy][key] for point in panel.sweep], dtype=float)
        if np.isfinite(y).any():
            axes.plot(x, y, markersize=5, **style)
            hollow = {**style, "label": None, "linestyle": "", "markerfacecolor": "white"}
            axes.plot(x[few], y[few], markersize=5, **hollow)
    if panel.metric in _ENERGIES[1:]:
        label += "; MA: median"
    axes.set(xlabel="power (W), 40 devices" if by_power else "devices, 20 W", ylabel=label)
    if panel.metric == "device_energy_j":
        axes.set_yscale("log")
    elif panel.metric != "feasible_share":
        axes.set_ylim(bottom=-0.03 * axes.get_ylim()[1])
    axes.grid(alpha=0.3)
    return bool(few.any())


def _rows(panels: list[Panel], averages: Averages) -> Iterator[dict[str, Any]]:
    for letter, (metric, sweep, policies) in zip("abc", panels, strict=False):
        for policy in policies:
            for point in sweep:
                row = averages[point, policy]
                yield {
                    "panel": letter,
                    "metric": metric,
                    "policy": policy,
                    "power_w": point[0],
                    "devices": point[1],
                    "plotted": row[_plotted(policy, metric)],
                    "mean": row[metric],
                    "median": row.get(f"median_{metric}"),
                    "mean_of_all_runs": row.get(f"all_runs_{metric}", row[metric]),
                    "runs_averaged": row["runs" if metric in _OVER_ALL_RUNS else "runs_averaged"],
                    "runs": row["runs"],
                    "feasible_share": row["feasible_share"],
                }
