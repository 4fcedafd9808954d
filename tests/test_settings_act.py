"""A setting acts or is refused, and two runs cannot lose each other's work."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import baselines.eval
import baselines.suite.__main__ as suite
import eadra_env
import train.__main__ as train
from baselines import evaluate
from eadra_env import Drx, InputError, OnlineScenario, channels_from_array, load_scenario
from eadra_env.io.files import claimed, unused_path
from tests.support import ROOT

VIDEO = eadra_env.read_traffic(ROOT / "tests/released/online-1/video.csv")
GAINS = channels_from_array(np.ones((3, 8)))


def test_the_noise_follows_the_width_unless_it_is_given():
    usual = load_scenario("online-live")
    assert usual.replace(subchannel_hz=360e3).noise_w == pytest.approx(2 * usual.noise_w, abs=0)
    assert OnlineScenario(subchannel_hz=90e3).noise_w == pytest.approx(usual.noise_w / 2, abs=0)
    assert usual.replace(noise_w=1e-13).replace(subchannel_hz=360e3).noise_w == 1e-13


@pytest.mark.parametrize(
    ("preset", "others", "idle"),
    [
        ("online-live", {}, {"skip_slots": 5}),
        ("online-live", {}, {"standard_only": False}),
        ("online-live", {}, {"tail_power": 0.5}),
        ("online-live", {"fading": "none"}, {"doppler_hz": 70}),
        ("online-live", {"frame_rates_per_s": [15, 60]}, {"frames_per_s": 24}),
        ("sleep-game", {"traffic": VIDEO}, {"jitter_s": 0.01}),
        ("sleep-game", {"traffic": VIDEO}, {"frames_per_s": 24}),
        ("online-game", {"channels": GAINS}, {"max_distance_m": 90}),
        ("paper", {"channels": GAINS}, {"shadowing_db": 3}),
    ],
)
def test_a_field_that_would_do_nothing_is_refused(preset, others, idle):
    cell = load_scenario(preset, **others)
    for make in (cell.replace, lambda **fields: type(cell)(**others, **fields)):
        with pytest.raises(InputError, match=f"{next(iter(idle))} would have no effect"):
            make(**idle)


def test_an_alignment_needs_aligned_offsets():
    timers = Drx(cycle_ms=20, on_ms=4, inactivity_ms=2, offsets="aligned", align_ms=1)
    with pytest.raises(InputError, match="align_ms would have no effect"):
        timers.replace(offsets="staggered").replace(align_ms=2)


@pytest.mark.parametrize("name", ["drx", "reward", "deadline_s", "scenario"])
def test_a_made_environment_takes_no_setting(name):
    env = gym.make("eadra/DownlinkSleep-v0", devices=2, duration_s=0.2)
    for assign in (env.set_wrapper_attr, env.unwrapped.__setattr__):
        with pytest.raises(InputError, match=f"{name} cannot be set"):
            assign(name, None)
    env.set_wrapper_attr("mine", 3)
    assert env.get_wrapper_attr("mine") == 3
    with pytest.raises(InputError, match="pad_to is"):
        eadra_env.DeviceSet(env, pad_to=10**15)


def test_an_output_in_use_is_refused_and_a_default_name_moves_on(command, refused):
    with claimed("scores-1.json"), claimed("a.checkpoint"):
        assert "another run" in refused(suite, "ea", "--out=scores-1.json", "--overwrite")
        assert "another run" in refused(baselines.eval, "--episodes=1", "--csv=scores-1.json")
        assert unused_path(Path(), "scores", ".json") == Path("scores-2.json")
        with pytest.raises(InputError, match="another run"):
            evaluate(["ea"], "small", episodes=1, checkpoint="a.checkpoint")
    assert not list(Path().iterdir())


def test_a_run_in_use_is_not_resumed(command, refused):
    short = ["--envs=2", "--validation-episodes=1", "--final-episodes=0", "--out=run"]
    assert command(train, "--scenario=small", "--steps=64", *short)[0] == 0
    before = Path("run/run.json").read_text()
    with claimed("run/run.json"):
        assert "another run" in refused(train, "--resume", "--steps=9999", "--out=run")
    assert Path("run/run.json").read_text() == before
