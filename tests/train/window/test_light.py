import numpy as np
import pytest

import train.__main__ as train
from agents import load_agent
from eadra_env.window.batch import Batch
from train.window.waste import Waste


def play(seed):
    """A random policy's waste at each step of one instance, and its batch."""
    batch, rng = Batch(1, "small", slots=40), np.random.default_rng(seed)
    batch.seed(0, 0)
    batch.begin(0)
    waste, steps, done = Waste(batch), [], False
    waste.begin(batch.everyone)
    while not done:
        done = batch.step([rng.choice(batch.masks()[0].nonzero()[0])])[3][0]
        steps.append(waste.of_last_step()[0])
    assert batch.outcome(0)["feasible"]
    return np.array(steps), batch


def test_waste_is_never_negative_and_sums_to_the_slots_used_less_a_constant():
    constants, used = [], []
    for seed in range(4):
        steps, batch = play(seed)
        rows, instance = batch.allocation(0), batch.instance(0)
        power = 1 - batch.state.episode["levels_left"][0] / instance.power_levels
        blocks = (rows[:, 0] == rows[-1, 0]).sum() / instance.subchannels
        used.append(rows[-1, 0] + (power + blocks) / 2)
        constants.append(used[-1] - steps.sum())
        assert steps.min() > -1e-9
    assert np.ptp(used) > 1 and constants == pytest.approx([constants[0]] * 4) and constants[0] > 0


def test_it_mixes_tables_of_any_size_and_each_price_has_an_effect(command, tmp_path):
    (tmp_path / "mix.toml").write_text(
        'format = "eadra-training/2"\nscenario = "small"\nsteps = 512\nenvs = 5\n'
        "validation_episodes = 1\nfinal_episodes = 0\n"
        'mix = [{}, {base = "lte-epa", devices = 9, slots = 4}]\n'
    )
    prices = {"a": [], "b": ["--tight-price-mj", 5], "c": ["--waste-price-mj", 0]}
    for out, price in prices.items():
        assert command(train, "--config", "mix.toml", *price, "--out", out)[0] == 0
    assert len({load_agent(out).digest() for out in prices}) == 3
