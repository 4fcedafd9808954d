import json
from pathlib import Path

import pytest
import torch
from safetensors.torch import load_file
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import baselines.eval
import train.__main__ as train
from agents import load_agent
from baselines import evaluate
from eadra_env import InputError, load_scenario
from eadra_env.core import errors
from tests.support import sample_data
from train.methods import RECIPES, load_settings, settings_for
from train.record import Record
from train.settings import Settings

QUICK = ["--envs=8", "--rollout-steps=16", "--batch-size=64"]
QUICK += ["--validation-episodes=3", "--final-episodes=3"]
SMALL = ["--scenario", "small", *QUICK]


def record(folder):
    return json.loads((Path(folder) / "run.json").read_text())


@pytest.mark.parametrize("network", ["light", "shared"])
@pytest.mark.slow
def test_a_short_run_from_nothing_beats_ea(command, network):
    settings = "--scenario small --steps 60000 --envs 64 --batch-size 256 --final-episodes 0"
    assert command(train, *settings.split(), "--network", network, "--out", "run")[0] == 0
    agent = evaluate(["agent:run"], "small", episodes=200)["agent:run"]
    assert agent["ratio_to_ea"]["high"] < 0.95 and agent["feasible_share"] > 0.8


def test_a_run_records_itself_and_ends_with_the_comparison(command):
    status, output, _ = command(train, *SMALL, "--steps", 256, "--validate-every", 128, "--seed", 5)
    assert status == 0 and "agent:runs/small-1" in output and "x EA" in output
    saved = record("runs/small-1")
    assert (saved["format"], saved["steps"], saved["settings"]["seed"]) == ("eadra-run/3", 256, 5)
    assert torch.__version__.startswith(saved["versions"]["torch"])
    assert [row["steps"] for row in saved["metrics"]] == [128, 256]
    logs = EventAccumulator("runs/small-1/tensorboard").Reload()
    assert [event.step for event in logs.Scalars("validation/small/score")] == [128, 256]


@pytest.mark.parametrize(
    "variant",
    [
        "--network light",
        "--observation compact",
        "--observation grid --imitation-steps 128",
        "--network mlp --observation compact",
        "--imitation-steps 128",
    ],
)
def test_one_seed_with_steps_gives_one_result(command, variant):
    for out, seed in (("a", 1), ("b", 1), ("c", 2)):
        options = [*variant.split(), "--steps", 384, "--seed", seed, "--out", out]
        assert command(train, *SMALL, *options)[0] == 0
    a, b, c = (Path(out, "last.safetensors").read_bytes() for out in "abc")
    assert a == b != c


@pytest.mark.slow
def test_imitation_alone_learns_to_beat_ea(command):
    settings = "--steps 25000 --imitation-steps 30000 --envs 64 --batch-size 128 --final-episodes 0"
    command(train, "--scenario", "small", *settings.split(), "--out", "run")
    assert record("run")["metrics"][-1]["validation"]["small"]["ratio_to_ea"] < 0.9


@pytest.mark.parametrize("network", ["light", "shared"])
def test_resuming_keeps_the_optimisers_state_and_the_step_count(command, network):
    command(train, *SMALL, "--network", network, "--epochs", 2, "--steps", 256, "--out", "run")
    assert load_file("run/last.safetensors")["optimiser.0.step"] == 8  # 2 rollouts, epochs, batches
    assert command(train, "--resume", "--out", "run", "--steps", 384)[0] == 0
    assert load_file("run/last.safetensors")["optimiser.0.step"] == 12
    assert [row["steps"] for row in record("run")["metrics"]] == [256, 384]


def test_the_best_weights_are_kept_apart_from_the_last(command, monkeypatch):
    scores, digests = iter([0.2, 0.9, 0.5]), []

    def scripted(self, agent):
        digests.append(agent.digest())
        return {
            "score": next(scores),
            "ratio_to_ea": 1,
            "feasible_share": 1,
            "ea_feasible_share": 1,
        }

    monkeypatch.setattr("train.validation.WindowValidation.__call__", scripted)
    command(train, *SMALL, "--steps", 384, "--validate-every", 128, "--out", "run")
    assert len(set(digests)) == 3
    assert [load_agent(path).digest() for path in ("run", "run/last.safetensors")] == digests[1:]


def test_a_run_is_never_overwritten_or_quietly_changed(command, refused):
    command(train, *SMALL, "--steps", 128, "--out", "run")
    before = Path("run/last.safetensors").read_bytes()
    assert "--resume" in refused(train, *SMALL, "--steps", 128, "--out", "run")
    assert "width = 16" in refused(train, "--resume", "--out", "run", "--width", 8)
    assert "devices = 10" in refused(train, "--resume", "--out", "run", "--scenario", "paper")
    assert Path("run/last.safetensors").read_bytes() == before


def test_flags_override_a_settings_file(command):
    Path("a.toml").write_text(
        'format = "eadra-training/1"\nscenario = "small"\nminutes = 9\nwidth = 8\nepochs = 3\n'
        "mix = [{devices = 4}, {devices = 6, slots = 3}]\n"
    )
    options = ["--steps", 256, "--epochs", 1, "--imitation-steps", 128, "--out", "run"]
    assert command(train, "--config", "a.toml", *QUICK, *options)[0] == 0
    saved = record("run")
    assert [saved["settings"][key] for key in ("minutes", "width", "epochs")] == [None, 8, 1]
    assert saved["scenario"]["name"] == "small"


@pytest.mark.parametrize("recipe", sorted(path.stem for path in RECIPES.glob("*.toml")))
def test_a_recipe_is_repeatable_and_never_sees_large_or_channel_files(recipe):
    asked, name = load_settings(recipe)
    settings = settings_for(scenario := load_scenario(name or "paper"), asked)
    scenarios = settings.training_scenarios(scenario) + settings.validation_scenarios(scenario)
    assert settings.steps and all(
        part.devices <= 60 and part.channels is None for part in scenarios
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--minutes 1 --steps 5", "not both"),
        ("--minutes 0", "minutes is '0'"),
        ("--device gpu7", "device 'gpu7' cannot be used"),
        ("--network mlp --observation grid", "flat observation"),
        ("--config nowhere.toml", "cannot be read"),
        ("--resume", "needs --out"),
        ("--resume --out .", "not a training run"),
        ("--learning-rat 1", "Did you mean '--learning-rate'"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(refused, tmp_path, arguments, message):
    assert message in refused(train, *arguments.split())
    assert not list(tmp_path.iterdir())


def test_without_the_extra_training_gives_the_install_command(refused, monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda name: None)
    assert 'pip install ".[train]"' in refused(train)


def test_real_cqi_traces_serve_training_resuming_and_the_comparison(command):
    source = ["--channels", *sample_data("cqi/*.log"), "--channel-kind", "cqi"]
    assert command(train, *source, *QUICK, "--steps", 128, "--out", "run")[0] == 0
    assert command(train, "--resume", "--out", "run", "--steps", 256)[0] == 0
    status, _, read = command(baselines.eval, *source, "--episodes", 5, "--json", "out.json")
    assert status == 0 and "8 trace(s) x 512 subchannels, 3,800 moment(s)" in read
    assert baselines.load_results("out.json")["ea"]["feasible_share"] == 1


class Listed:
    def __init__(self, gains):
        self.gains = gains

    def draw_gains(self, scenario, rng, stream):
        return [self.gains]


def test_a_run_does_not_resume_with_a_generator_whose_settings_differ(capsys):
    def scenario(*gains):
        return load_scenario(devices=1, subchannels=2, channels=Listed(list(gains)))

    record = Record(Settings(), scenario(1, 2).describe())
    record.check_scenario(scenario(1, 2))
    with pytest.raises(InputError, match="was trained with channels"):
        record.check_scenario(scenario(1, 3))
    with pytest.raises(InputError, match="cannot tell"):
        record.check_scenario(scenario(1, (gain for gain in [2])))
    channels = record.scenario["channels"]
    channels["fingerprint"] = channels.pop("digest")[::-1]  # as 0.2.0 wrote it
    record.check_scenario(scenario(1, 2))
    assert "Only the numbers and texts" in capsys.readouterr().err
