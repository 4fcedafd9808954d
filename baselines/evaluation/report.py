"""One self-contained web page: the tables, pictures of all runs, and one instance's allocations."""

import base64
import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from baselines.evaluation.results import Results
from eadra_env.io.files import PathLike, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_report(results: Results, path: PathLike) -> None:
    """Write ``results`` to ``path`` as one HTML page. It has no script, and names are escaped."""
    import jinja2

    source = (Path(__file__).parent / "report.html").read_text(encoding="utf-8")
    examples = {name: results.columns[name].example for name in results.policies}
    figures = results.spec.figures(results.columns, results.policies)
    page = jinja2.Template(source, autoescape=True).render(
        **results.tables()._asdict(),
        figures=[{**figure._asdict(), "drawing": _data_url(figure.drawing)} for figure in figures],
        instance=results.instance_names[0],
        example_caption=results.spec.example_caption,
        pictures={
            name: _data_url(results.problem.draw(results.first_instance, {name: allocation}))
            for name, allocation in examples.items()
            if allocation is not None and results.first_instance
        },
        version=results.setup["version"],
    )
    write_text(path, page)


def _data_url(figure: "Figure") -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the page's own text has the name in full
        figure.savefig(image, format="png", dpi=120)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
