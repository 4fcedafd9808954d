"""A spreadsheet's sheet as text."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path

from eadra_env.core.errors import InputError, blamed, unknown
from eadra_env.core.limits import MAX_TABLE_BYTES, MAX_TABLE_ENTRIES
from eadra_env.io.tables.options import Hints


def sheet_as_text(path: Path, wanted: str | None, hints: Hints) -> tuple[str, str]:
    """A sheet's title, and its rows with tabs between the entries."""
    import openpyxl

    with blamed(f"is not a readable {path.suffix.lower()} file ({{}})", Exception):
        with zipfile.ZipFile(path) as archive:
            if (size := sum(member.file_size for member in archive.infolist())) > MAX_TABLE_BYTES:
                raise InputError(f"unpacks to {size:,} bytes; the limit is {MAX_TABLE_BYTES:,}")
        with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            pages = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
            for page in pages:
                page.reset_dimensions()  # some writers record a wrong size
            used = {p.title: p for p in pages if any(v is not None for r in p.values for v in r)}
            title = _chosen_sheet(list(used), wanted, hints)
            return title, _tabbed(used[title].values)


def _chosen_sheet(titles: list[str], wanted: str | None, hints: Hints) -> str:
    if not titles:
        raise InputError("holds no numbers")
    if len(titles) == 1:
        return titles[0]
    if wanted is None:
        raise InputError(
            f"holds several sheets. Choose one with {hints.flag}variable: {', '.join(titles)}"
        )
    for title in titles:
        if title.lower() == wanted.lower():
            return title
    raise unknown("sheet", wanted, titles)


def _tabbed(rows: Iterator[tuple[object, ...]]) -> str:
    lines, width = [], 0
    for row in rows:
        lines.append(["" if v is None else re.sub(r'[\t\r\n"]', " ", str(v)) for v in row])
        width = max(width, len(row))
        if width * len(lines) > MAX_TABLE_ENTRIES // 10:
            raise InputError(f"row {len(lines):,}: the sheet is too large. Save its data as CSV")
    return "\n".join("\t".join(line + [""] * (width - len(line))) for line in lines)
