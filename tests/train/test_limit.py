"""Training to a limit on late frames."""

import pytest

from baselines import evaluate
from eadra_env import InputError, load_scenario
from train.loop import train
from train.record import Record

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


def test_where_it_cannot_be(tmp_path):
    for cell in (load_scenario("small"), CELL.replace(late_penalty_j=0)):
        with pytest.raises(InputError, match="max_late_share"):
            train({"max_late_share": 0.01}, cell, tmp_path / "a")
