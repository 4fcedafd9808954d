"""Finding a page's tables, and putting new ones in their place."""

import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from baselines.evaluation.table import markdown
from docs.remake.lab import ROOT, Lab
from docs.remake.layout import Rows
from eadra_env.io.files import write_text

_MARKED = re.compile(r"^(<!-- table: (\w+\.\w+) -->\n).*?^<!-- end -->$", re.DOTALL | re.MULTILINE)


def pages() -> dict[str, Path]:
    """Those that have marked tables, by name."""
    paths = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    return {path.stem: path for path in paths if tables_in(path)}


def tables_in(page: Path) -> list[str]:
    """Each is named ``module.function``, after what makes it in this package."""
    return [name for _, name in _MARKED.findall(page.read_text())]


def maker(name: str) -> Callable[[Lab], Rows | str]:
    """The function that measures a table."""
    module, function = name.split(".")
    found: Callable[[Lab], Rows | str] = getattr(import_module(f"docs.remake.{module}"), function)
    return found


def as_markdown(table: Rows | str) -> str:
    """With room in each interval."""
    text = table if isinstance(table, str) else markdown(table)
    return re.sub(r"\[([-\d.]+),(?=\w|-)", r"[\1, ", text)


def replace_table(page: Path, name: str, table: Rows | str) -> None:
    """The rest of the page stays as it is."""

    def filled(marked: re.Match[str]) -> str:
        return (
            f"{marked[1]}\n{as_markdown(table)}\n\n<!-- end -->" if marked[2] == name else marked[0]
        )

    write_text(page, _MARKED.sub(filled, page.read_text()))
