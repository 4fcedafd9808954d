"""One self-contained web page: the tables, pictures of all runs, and one instance's allocations."""

import base64
import io
from pathlib import Path
from typing import Any

from baselines.evaluation import drawing
from baselines.evaluation.results import Results
from baselines.evaluation.sweep import Sweep, in_words
from eadra_env.io.files import PathLike, write_text


def write_report(results: Results | Sweep, path: PathLike) -> None:
    """Write ``results`` to ``path`` as one HTML page. It has no script, and names are escaped."""
    import jinja2

    source = (Path(__file__).parent / "report.html").read_text(encoding="utf-8")
    parts = _of_sweep(results) if isinstance(results, Sweep) else _of_results(results)
    page = jinja2.Template(source, autoescape=True).render(**results.tables()._asdict(), **parts)
    write_text(path, page)


def _of_results(results: Results) -> dict[str, object]:
    drawn = (
        (one, one.draw(results.columns, results.summary)) for one in results.figures().values()
    )
    examples = {name: results.columns[name].example for name in results.policies}
    return {
        "winners": [results.winner()],
        "figures": [(one.heading, one.caption, _data_url(f, 200)) for one, f in drawn if f],
        "instance": results.instance_names[0],
        "example_caption": results.spec.example_caption,
        "pictures": {
            name: _data_url(results.problem.draw(results.first_instance, {name: allocation}), 120)
            for name, allocation in examples.items()
            if allocation is not None and results.first_instance
        },
        "version": results.setup["version"],
    }


def _of_sweep(sweep: Sweep) -> dict[str, object]:
    first, figures = sweep.points[0].results, []
    for metric in first.metrics():
        figure, axes = drawing.column()
        if lines := sweep.draw_on(axes, metric.key):
            figure.name_lines(list(lines.values()), lines)
            figures.append((metric.heading, "Bars are 95% intervals.", _data_url(figure, 200)))
    winners = [f"At {in_words(at)}, {results.winner()}" for at, results in sweep.points]
    return {"figures": figures, "winners": winners, "version": first.setup["version"]}


def _data_url(figure: Any, dpi: int) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=dpi)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
