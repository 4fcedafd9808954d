"""Tuning a user's policy."""

from pathlib import Path

import pytest

from baselines import evaluate, tune, tune_policy
from baselines.online.policies import quick
from eadra_env import InputError, OnlineScenario
from tests.baselines.test_for_papers import MINE

CELL = {"devices": 3, "duration_s": 0.3, "load": 0.3, "deadline_s": 0.05}


@pytest.fixture(autouse=True)
def mine(command):
    Path("mine.py").write_text(MINE)


def on_fresh_episodes(episodes, **policies):
    return evaluate(policies, "online-live", episodes=episodes, references=False, **CELL)


def test_it_finds_a_good_value_on_training_episodes_alone(monkeypatch):
    streams, draw = set(), OnlineScenario.draw
    with monkeypatch.context() as patch:
        patch.setattr(OnlineScenario, "draw", lambda *a: streams.add(a[2]) or draw(*a))
        tuned = tune_policy("mine:Rule", {"v": (0, 0.9), "eager": [False]}, **CELL)
    results = on_fresh_episodes(3, tuned=tuned, hasty="mine:Rule", slow="mine:Rule,v=0.9")
    assert results.winner().startswith("tuned") and streams == {"train"}
    assert results.setup["tuned_settings"]["tuned"] == tuned.settings


@pytest.mark.slow
def test_a_limit_holds_on_fresh_episodes_and_a_looser_one_saves_energy(monkeypatch, command):
    monkeypatch.setattr(quick, "FOR_SCENARIO", quick.FOR_SCENARIO._replace(episodes=16))
    tuned = {
        f"{limit}": tune_policy("mine:Rule", {"v": (0, 0.9)}, max_late_share=limit, **CELL)
        for limit in (0.05, 0.2)
    }
    tight, loose = on_fresh_episodes(300, **tuned).summary
    assert 0.025 < tight["late_share"] < 0.06 and 0.1 < loose["late_share"] < 0.24
    assert loose["device_energy_j"] < tight["device_energy_j"]
    with pytest.raises(InputError, match=r"The least is 100\.00%"):
        tune_policy("mine:Rule", {"v": (0.8, 0.9)}, max_late_share=0.01, **CELL)
    flags = ["--set", "devices=2", "duration_s=0.2", "--policy=mine:Rule,eager=false"]
    status, output, _ = command(tune, *flags, "--range", "v=0,1", "--generations=1")
    assert status == 0 and output.startswith("mine:Rule,eager=False,v=0.")


@pytest.mark.parametrize(
    ("ranges", "options", "said"),
    [
        ({"w": (0, 1)}, {}, "unknown argument 'w'"),
        ({"v": (1, 0)}, {}, "from its least"),
        ({"v": 1}, {}, "needs a pair"),
        ({}, {}, "give a range"),
        ({"v": (0, 1)}, {"max_late_share": 2}, "from 0 to below 1"),
        ({"v": ["a", "b"]}, CELL, "the policy failed with {'v': "),
    ],
)
def test_bad_requests(ranges, options, said):
    with pytest.raises(InputError, match=said):
        tune_policy("mine:Rule", ranges, **options)
