import csv
import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import baselines.eval
from baselines import evaluate, reproduce
from baselines.window.reproduction import claims, sweeps
from eadra_env import load_scenario
from tests.support import CASES


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_names_stay_text(command):
    name = '<script>alert("$x^$").json'
    shutil.copy(CASES / "worked-example.json", name)
    policies = ["--policies", "ea", "ra", "opt-lb", "exact"]
    assert command(baselines.eval, "--instance", name, *policies, "--report", "a.html")[0] == 0
    page = Page(Path("a.html").read_text())
    assert "script" not in page.tags and name in page.text and "50.00%" in page.text
    assert len(page.sources) == 5  # who won, the gaps, and three allocations
    assert all(source.startswith("data:image/png") for source in page.sources)


@pytest.mark.slow
def test_reproduce_writes_every_panel_and_averages_only_where_ea_is_feasible(command):
    status, output, _ = command(reproduce, "--runs", 4, "--out", "out")
    assert status == 0 and max(map(len, output.splitlines())) <= 100
    for figure, panels in {4: "abc", 5: "abc", 6: "ab", 7: "ab", 8: "a", 9: "a"}.items():
        assert Path(f"out/fig{figure}.png").read_bytes().startswith(b"\x89PNG")
        assert Path(f"out/fig{figure}.pdf").read_bytes().startswith(b"%PDF")
        rows = list(csv.DictReader(Path(f"out/fig{figure}.csv").read_text().splitlines()))
        assert {row["panel"] for row in rows if row["policy"] == "pack"} == set(panels)

    rows = csv.DictReader(Path("out/fig4.csv").read_text().splitlines())
    mixed = next(row for row in rows if row["runs_averaged"] in "123")
    own = evaluate(["ra"], load_scenario(power_w=int(mixed["power_w"])), episodes=4).columns
    assert float(mixed["plotted"]) == np.mean(own["ra"]["device_energy_j"][own["ea"].solved])


@pytest.mark.parametrize(
    ("at_10_w", "elsewhere", "verdict"),
    [(14, 27, "holds"), (13, 20, "partly, 10/11"), (13, 28, "no")],
)
def test_a_verdict_follows_the_figures(at_10_w, elsewhere, verdict):
    keys = ["device_energy_j", "median_station_energy_j", "median_total_energy_j"]
    ones = dict.fromkeys([*keys, "time_s", "feasible_share", "unallocated_share"], 1.0)
    points = {*sweeps.POWER_SWEEP, *sweeps.FEASIBILITY_SWEEP}
    averages = {(point, name): dict(ones) for point in points for name in sweeps.POLICIES}
    for point in points:
        averages[point, "ra"]["device_energy_j"] = at_10_w if point[0] == 10 else elsewhere
    assert claims.check_claims(averages)[0].verdict == verdict
