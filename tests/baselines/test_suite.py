import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import baselines.studies.leaderboard
import baselines.suite.__main__ as suite
from baselines import get_policy
from baselines.suite import aggregates, episodes, running
from baselines.suite.entries import load_entries
from baselines.suite.packing import pack_log
from eadra_env import ONLINE_PRESETS, PRESETS, InputError, load_scenario
from tests.support import ROOT

NOTHING = pack_log(load_scenario("small").instance(), [])


@pytest.fixture
def short(monkeypatch):
    """Two episodes of a few cells."""
    for presets in episodes.definition().values():
        for name in list(presets):
            monkeypatch.setitem(presets, name, presets[name][:2])
            if name not in ("small", "window-heavy", "online-game", "online-irregular"):
                monkeypatch.delitem(presets, name)


def test_the_instances_and_their_bounds_have_not_changed():
    stored = (ROOT / "baselines/suite/suite-1.json").read_bytes()
    assert hashlib.sha256(stored).hexdigest()[:16] == "15b3e35bfa320cfd"
    for problem, presets, bound in (
        ("window", PRESETS, "opt-lb"),
        ("online", ONLINE_PRESETS, "hindsight"),
    ):
        assert set(episodes.definition("suite-1")[problem]) <= set(presets)
        for preset in episodes.definition("suite-1")[problem]:
            *_, last = episodes.episodes(problem, preset)  # which compares every signature
            found = get_policy(bound, preset).solve(last.instance).bound_j
            assert found == pytest.approx(last.bound_j)


@pytest.mark.parametrize(
    "change", [{"deadline_s": 0.099}, {"late_penalty_j": 0.021}, {"doppler_hz": 5.001}]
)
def test_a_changed_preset_is_noticed(change, monkeypatch):
    monkeypatch.setattr(episodes, "load_scenario", lambda name: load_scenario(name, **change))
    with pytest.raises(InputError, match="not that of suite-3"):
        next(episodes.episodes("online", "online-live"))


def test_scores_are_written_checked_and_ranked(short, command, refused):
    Path("mine.py").write_text("def nothing(instance):\n    return []\n")
    assert command(suite, "ea", "pack", "index", "--out", "a.json")[0] == 0
    seeds = ["<b>|x=pf", "<b>|x=edf", "seer=mine:nothing", "lazy"]
    stated = [word for name in ("<b>|x", "seer") for word in ("--training", name, 0, 0)]
    status, output, _ = command(suite, *seeds, *stated)
    assert status == 0 and "IQM" in output and "clairvoyant" in output
    ea, packed, index = map(aggregates.headline, load_entries("a.json"))
    assert 60 < ea.value < packed.value <= 100 and 75 < index.value < 95
    assert (
        command(baselines.studies.leaderboard, "a.json", "scores-1.json", "--out", "page.md")[0]
        == 0
    )
    honest, _, apart = Path("page.md").read_text().partition("clairvoyant policies\n")
    assert "| seer |" in apart and "| seer |" not in honest and "<b>" not in honest
    assert honest.index("| index |") < honest.index("| lazy |")
    assert "named 'ea'" in refused(
        baselines.studies.leaderboard, "a.json", "a.json", "--out", "b.md"
    )


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (lambda run: run["scores"]["small"].__setitem__(1, 99.5), "episode 1 of small"),
        (lambda run: run["allocations"]["small"].__setitem__(0, NOTHING), "checker finds 0"),
        (lambda run: run["allocations"]["small"].__setitem__(0, "AAAA"), "damaged"),
        (lambda run: run["scores"].pop("small"), "exactly these episodes"),
    ],
)
def test_an_edited_file_is_refused(short, command, refused, edit, said):
    assert command(suite, "ea")[0] == command(suite, "--check", "scores-1.json")[0] == 0
    document = json.loads(Path("scores-1.json").read_text())
    edit(document["entries"][0]["runs"][0])
    Path("edited.json").write_text(json.dumps(document))
    assert said in refused(suite, "--check", "edited.json")


def test_what_has_no_score_is_refused(short, refused):
    assert "relaxation" in refused(suite, "ra")
    assert "bound" in refused(suite, "hindsight")
    assert "twice" in refused(suite, "a=ea", "a=ea")
    assert "online problem" in refused(suite, "pf", "--problem", "window")


def test_a_folder_of_seeds_is_one_method(tmp_path):
    for seed in "01":
        (tmp_path / f"seed-{seed}").mkdir()
        (tmp_path / f"seed-{seed}" / "agent.json").touch()
    expected = [f"agent:{tmp_path}/seed-{seed}" for seed in "01"]
    assert running.methods_of([f"a=agent:{tmp_path}", "ea"]) == {"a": expected, "ea": ["ea"]}


def test_the_aggregates_on_a_worked_example():
    ours, theirs = np.array([[1, 10], [2, 20], [3, 30], [4, 900.0]]), np.array([[2, 5.0]])
    iqm = aggregates.interquartile_mean(ours)
    assert iqm.value == (3 + 4 + 10 + 20) / 4 and iqm.low < iqm.value < iqm.high
    assert aggregates.improvement(ours, theirs).value == (2.5 / 4 + 1) / 2
    # Seeds are resampled within a preset, so presets that differ add no width.
    assert aggregates.interquartile_mean(np.array([[1, 9.0]] * 4)) == (5, 5, 5)
