"""The command that remakes the manual's tables."""

import os
from pathlib import Path

import pytest

import docs.remake.__main__ as remake
from docs.remake import pages
from docs.remake.lab import Lab, MissingDataError
from docs.remake.layout import from_markdown
from tests.manual import NAMES, SMALLER, without_minutes
from tests.support import ROOT

TABLES = {name: page for page in pages.pages().values() for name in pages.tables_in(page)}
TINY = {module: SMALLER.get(name, "") for module, name in NAMES.items()} | {
    "baselines.eval": "--episodes 2 --time-limit 0.1",
    "baselines.studies.fidelity": "--episodes 1 --scenario online-live --set duration_s=0.3",
    "baselines.studies.bench": "--rounds 1 --only scaling",
}


def shown(name):
    return from_markdown(
        TABLES[name].read_text().partition(f"table: {name} ")[2].partition("<!--")[0]
    )


def test_every_table_of_a_results_page_is_generated():
    results = (ROOT / "docs/index.md").read_text().partition("## Results")[2].partition("\n## ")[0]
    for page in pages.pages().values():
        if f"({page.name})" in results:
            assert page.read_text().count("\n| --- |") == len(pages.tables_in(page)), page.name
    assert results.count("\n- ") + 1 == len(pages.pages())  # two others, less the leaderboard
    assert all(callable(pages.maker(name)) and shown(name)[1:] for name in TABLES)


def test_only_the_marked_tables_change(command, refused, tmp_path, monkeypatch):
    marked = "<!-- table: {} -->\nold\n<!-- end -->".format
    page = tmp_path / "page.md"
    page.write_text(f"above\n{marked('sleep.timers')}\nbetween\n{marked('window.traces')}\n")
    monkeypatch.setattr(remake, "pages", lambda: {"page": page})
    monkeypatch.delenv("EADRA_SAMPLE_DATA", raising=False)
    status, _, errors = command(remake, "docs/page.md", "--work", "work")
    above, below = page.read_text().split("between")
    assert above.startswith("above\n") and from_markdown(above) == shown("sleep.timers")
    assert below == f"\n{marked('window.traces')}\n"
    assert status == 1 and "window.traces stays as it was" in errors
    assert "Did you mean 'page'" in refused(remake, "pages")


class TinyLab(Lab):
    def run(self, command):
        return super().run(without_minutes(command))


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    data = os.environ.get("EADRA_SAMPLE_DATA")
    return TinyLab(tmp_path_factory.mktemp("lab"), data and Path(data), TINY)


@pytest.mark.remake
@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_made_with_the_rows_and_columns_of_its_page(name, lab, monkeypatch):
    monkeypatch.setattr("docs.remake.agent._CELLS", 4)
    try:
        made = from_markdown(pages.as_markdown(pages.maker(name)(lab)))
    except MissingDataError as error:
        pytest.skip(str(error))
    assert made[0] == shown(name)[0] and {len(row) for row in made} == {len(made[0])}
    if name not in ("online.fidelity", "online.speed"):  # cut short here
        assert [row[0] for row in made] == [row[0] for row in shown(name)]
