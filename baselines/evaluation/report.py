"""One self-contained web page: the tables, the gaps, and one instance's allocations."""

import base64
import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from baselines.evaluation import table
from baselines.evaluation.results import Results
from baselines.evaluation.statistics import proven_optimal
from eadra_env import draw_allocations
from eadra_env.files import PathLike, write_text


def write_report(results: Results, path: PathLike) -> None:
    """Write the page. It has no script, and all names are escaped."""
    import jinja2

    source = (Path(__file__).parent / "report.html").read_text(encoding="utf-8")
    examples = {name: results.columns[name].example for name in results.policies}
    reference = "the optimum" if "exact" in results.columns else "OPT-LB"
    page = jinja2.Template(source, autoescape=True).render(
        title=table.title(results),
        tables=table.blocks(results),
        notes=table.notes(results),
        reference=reference,
        gaps=_data_url(_draw_gaps(results, reference)),
        instance=results.instance_names[0],
        pictures={
            name: _data_url(draw_allocations(results.first_instance, {name: allocation}))
            for name, allocation in examples.items()
            if allocation is not None and results.first_instance
        },
        version=results.setup["version"],
    )
    write_text(path, page)


def _draw_gaps(results: Results, reference: str) -> Any:
    """For each policy, the share of instances that it solves within a given gap."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter, StrMethodFormatter

    if exact := results.columns.get("exact"):
        best_j = np.where(proven_optimal(exact), exact["device_energy_j"], np.nan)
    else:
        best_j = results.columns["opt-lb"]["device_energy_j"]
    known = best_j > 0
    gaps = {
        name: np.sort(
            100 * (own["device_energy_j"] / np.where(known, best_j, 1) - 1)[own.solved & known]
        )
        for name in results.policies
        if (own := results.columns[name]).kind != "bound"
    }
    end = 1.5 * max([10, *(own.max(initial=0) for own in gaps.values())])
    figure = Figure(figsize=(10, 4), layout="constrained")
    axes = figure.subplots()
    lines = []
    for index, gap in enumerate(gaps.values()):
        shares = np.arange(len(gap) + 1) / max(known.sum(), 1)
        style = ("-", "--", "-.", ":")[index % 4]
        lines += axes.step([0, *gap, end], [*shares, shares[-1]], style, where="post", linewidth=2)
    axes.set_xscale("symlog", linthresh=1)
    axes.set(xlim=(-0.05, end), ylim=(-0.02, 1.02), ylabel="instances solved within that gap")
    axes.set_xlabel(f"device energy above {reference}")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}%"))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.3)
    names = [name if len(name) < 30 else f"...{name[-27:]}" for name in gaps]
    for text in figure.legend(lines, names, loc="outside right upper", frameon=False).get_texts():
        text.set_parse_math(False)
    return figure


def _data_url(figure: Any) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the page's own text has the name in full
        figure.savefig(image, format="png", dpi=120)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
