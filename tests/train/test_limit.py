"""Training to a limit on late frames."""

from types import SimpleNamespace

import numpy as np
import pytest

from baselines import evaluate
from eadra_env import InputError, load_scenario
from train.limit import LateLimit
from train.loop import train
from train.record import Record
from train.settings import SlotSettings

CELL = load_scenario("online-live", devices=4, duration_s=0.5, deadline_s=0.05)


@pytest.mark.slow
def test_it_ends_within_a_fifth_of_the_limit_on_fresh_episodes(tmp_path):
    factors = []
    for limit in (0.03, 0.15):
        folder = tmp_path / str(limit)
        train({"steps": 1_500_000, "width": 16, "max_late_share": limit}, CELL, folder)
        found = evaluate([f"agent:{folder}"], CELL, episodes=500, references=False).summary[0]
        assert found["late_share"] == pytest.approx(limit, rel=0.2)
        factors.append(Record.load(folder).penalty_factor)
    assert factors[0] > factors[1]


@pytest.mark.slow
def test_maskable_ppo_pays_a_higher_price_and_a_miss_is_told(tmp_path, capsys):
    settings = {"network": "mlp", "steps": 200, "envs": 2, "rollout_steps": 16}
    train(
        settings | {"max_late_share": 1e-4, "validation_episodes": 1},
        CELL.replace(load=3),
        tmp_path,
    )
    assert Record.load(tmp_path).penalty_factor > 2 and "is not met" in capsys.readouterr().err


@pytest.mark.parametrize(("start", "end"), [(1, 0), (0, 1), (0.9, 0.4), (0.45, 1)])
def test_it_keeps_the_weights_between_two_at_which_the_limit_is_met(start, end, monkeypatch):
    weights = {"w": np.array(float(start))}
    agent = SimpleNamespace(network=weights, weights=lambda: weights)
    settings = SlotSettings(max_late_share=0.01)
    record = SimpleNamespace(settings=settings, penalty_factor=1.0)
    monkeypatch.setattr("train.limit.fill", dict.update)
    monkeypatch.setattr(LateLimit, "_late_share", lambda *_: float(0.04 * weights["w"] ** 2))
    limit = LateLimit(CELL, SimpleNamespace(agent=agent), record)
    limit.finish(lambda at: weights.update(w=np.array(float(end))))
    assert weights["w"] == pytest.approx(0.5, rel=0.03)


def test_where_it_cannot_be(tmp_path):
    for cell in (load_scenario("small"), CELL.replace(late_penalty_j=0)):
        with pytest.raises(InputError, match="max_late_share"):
            train({"max_late_share": 0.01}, cell, tmp_path / "a")
