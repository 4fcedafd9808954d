"""A summary as cells of text, for the terminal and the report."""

from __future__ import annotations

import textwrap
from collections import Counter
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from baselines.evaluation.results import Results

WIDTH = 100
_NAME_WIDTH = 17
_NONE = "-"


def title(results: Results) -> str:
    """What was evaluated."""
    count, scenario = len(results.instance_names), results.setup["scenario"]
    if scenario is None:
        return f"{count:,} given instance(s)"
    changes = results.setup["scenario_changes"]
    source = f"{scenario['name']} ({changes})" if changes else scenario["name"]
    seed = results.setup["seed"]
    seeds = f"seeds {' '.join(map(str, seed))}" if isinstance(seed, list) else f"seed {seed}"
    return (
        f"{count:,} instances of {source}, {seeds}: {scenario['devices']} "
        f"devices, {scenario['slots']} slots, {scenario['subchannels']} subchannels, "
        f"{scenario['power_levels'] * scenario['power_step_w']:g} W"
    )


def blocks(results: Results) -> list[list[list[str]]]:
    """The tables, each a header row and then a row for each policy."""
    columns: list[dict[str, Any]] = [
        {
            "feasible [95%]": lambda entry: _share(entry, "feasible_share"),
            "device mJ": lambda entry: _scaled(entry["device_energy_j"], 1e3),
            "x EA [95%]": lambda entry: _ratio(entry["ratio_to_ea"]),
            "x OPT-LB [95%]": lambda entry: _ratio(entry["ratio_to_opt_lb"]),
        },
        {
            "station mJ": lambda entry: _scaled(entry["station_energy_j"], 1e3),
            "total mJ": lambda entry: _scaled(entry["total_energy_j"], 1e3),
            "free RBs": lambda entry: _percent(entry["unallocated_share"]),
            "Mbit/s": lambda entry: _scaled(entry["total_rate_bps"], 1e-6),
            "median ms": lambda entry: _scaled(entry["median_time_s"], 1e3),
            "mean ms": lambda entry: _scaled(entry["mean_time_s"], 1e3),
            "95th pct ms": lambda entry: _scaled(entry["p95_time_s"], 1e3),
        },
    ]
    if "exact" in results.columns:
        columns.append(
            {
                "gap to optimum [95%]": lambda entry: _gap(entry["ratio_to_optimum"]),
                "at the optimum [95%]": lambda entry: _share(entry, "optimal_share"),
                "solves, of solvable [95%]": lambda e: _share(e, "solved_share_of_solvable"),
            }
        )
    return [
        [["policy", *block]]
        + [[_label(entry), *(cell(entry) for cell in block.values())] for entry in results.summary]
        for block in columns
    ]


def notes(results: Results) -> list[str]:
    """How to read the tables."""
    holds = results.columns["opt-lb"]["theorem3_holds"].astype(bool)
    lines = [
        "Means are over the instances that a policy solves. Ratios of device energy are over those "
        "that both solve, with paired bootstrap intervals; shares have Wilson intervals. Times "
        "are for one instance.",
        f"Theorem 3's condition, under which EA is within 2 x the optimum, holds on "
        f"{holds.sum():,} of {len(holds):,}.",
    ]
    if any(entry["kind"] == "relaxation" for entry in results.summary):
        lines.append(
            "* A relaxation, with continuous rate and power in place of an MCS. It counts as "
            "feasible if it meets the demands and the power limit on those terms."
        )
    if "exact" in results.columns:
        status = Counter(results.columns["exact"]["status"])
        lines.append(
            f"exact proved {status['optimal']:,} optimal and {status['infeasible']:,} infeasible, "
            f"and left {status['time_limit']:,} open. Gaps are over the proven optima; an instance "
            "is solvable if some policy solved it."
        )
    return lines + _warnings(results) + results.errors()


def _warnings(results: Results) -> list[str]:
    """Why a policy solves less than half, and whether any of its actions were illegal."""
    lines = []
    for entry in results.summary:
        name = entry["policy"]
        if entry["why_unsolved"] and entry["feasible_share"] < 0.5:
            lines.append(
                f"{name} solves {_percent(entry['feasible_share'])}: {entry['why_unsolved']}."
            )
        if entry["invalid_actions"]:
            lines.append(
                f"{name} played {entry['invalid_actions']:,} illegal action(s). "
                "Choose only among the actions that the mask marks."
            )
    return lines


def as_text(results: Results) -> str:
    """Everything, within `WIDTH` columns. A long name gets a line of its own."""
    parts = [textwrap.fill(title(results), WIDTH)]
    for rows in blocks(results):
        widths = [max(len(row[i]) for row in rows) for i in range(len(rows[0]))]
        name_width = min(widths[0], _NAME_WIDTH)
        lines = []
        for name, *cells in rows:
            if len(name) > name_width:
                lines += textwrap.wrap(name, WIDTH)
                name = ""
            aligned = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
            lines.append("  ".join([name.ljust(name_width), *aligned]))
        parts.append("\n".join(lines))
    parts.append("\n".join(textwrap.fill(note, WIDTH) for note in notes(results)))
    return "\n\n".join(parts)


def _label(entry: dict[str, Any]) -> str:
    return str(entry["policy"]) + ("*" if entry["kind"] == "relaxation" else "")


def _percent(share: float | None) -> str:
    if share is None:
        return _NONE
    return f"{min(share, 0.999) if share < 1 else share:.1%}"  # 100.0% only if it is all of them


def _share(entry: dict[str, Any], key: str) -> str:
    if entry[key] is None:
        return _NONE
    low, high = (_percent(entry[f"{key}_interval"][end])[:-1] for end in ("low", "high"))
    return f"{_percent(entry[key])} [{low},{high}]"


def _scaled(value: float | None, factor: float) -> str:
    if value is None:
        return _NONE
    value *= factor
    return f"{value:.2f}" if 0.1 <= value < 1e5 else f"{value:.3g}"


def _ratio(ratio: dict[str, Any] | None) -> str:
    if ratio is None:
        return _NONE
    digits = 4 if ratio["value"] < 1.1 else 3 if ratio["value"] < 9 else 1
    return _with_interval(ratio, lambda value: f"{value:.{digits}f}", "")


def _gap(ratio: dict[str, Any] | None) -> str:
    return _with_interval(ratio, lambda value: f"{100 * (value - 1):.2f}", "%") if ratio else _NONE


def _with_interval(ratio: dict[str, Any], shown: Any, unit: str) -> str:
    interval = "" if ratio["low"] is None else f" [{shown(ratio['low'])},{shown(ratio['high'])}]"
    return f"{shown(ratio['value'])}{unit}{interval}"
