import re

import pytest
import torch

from baselines import evaluate
from eadra_env import load_scenario
from tests.support import ROOT
from train import single_file


def cell(tmp_path, base):
    path = tmp_path / "cell.toml"
    path.write_text(
        f'format = "eadra-scenario/1"\nbase = "{base}"\ndevices = 4\nduration_s = 0.3\n'
    )
    return str(path)


@pytest.mark.parametrize(("base", "rule"), [("online-live", "index"), ("sleep-live", "planner")])
def test_it_repeats_and_ends_with_its_score_against_the_rule(command, tmp_path, base, rule):
    arguments = ["--scenario", cell(tmp_path, base), "--steps", 512, "--envs", 4, "--episodes", 1]
    ends = [command(single_file, *arguments, "--seed", s)[1].splitlines()[-1] for s in (0, 0, 1)]
    assert re.fullmatch(rf"ppo costs [\d.]+ x {rule}", ends[0])
    assert ends[0] == ends[1] != ends[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("base", "steps", "rule", "ratio"),
    [("online-live", 1_200_000, "index", 1.02), ("sleep-live", 600_000, "always-on", 0.8)],
)
def test_it_learns_from_nothing(tmp_path, base, steps, rule, ratio):
    args = single_file.Args(cell(tmp_path, base), steps=steps, envs=64)
    agent = single_file.train(args, sleeps=base == "sleep-live")
    results = evaluate({"ppo": agent.act, rule: rule}, load_scenario(args.scenario), episodes=10)
    assert results["ppo"]["cost_j"] < ratio * results[rule]["cost_j"]


@pytest.mark.parametrize("base", ["online-live", "sleep-live"])
def test_its_weights_play_as_they_did_and_are_never_overwritten(command, tmp_path, base):
    arguments = ["--scenario", cell(tmp_path, base), "--steps", 512, "--envs", 4, "--episodes", 1]
    output = command(single_file, *arguments, "--width", 8, "--out", "w.safetensors")[1]
    assert "Trained for 768 steps" in output
    results = evaluate({"ppo": single_file.load("w.safetensors")}, arguments[1], episodes=1)
    [ratio], rule = re.findall(r"costs (\S+) x (?:index|planner)", output), output.split()[-1]
    assert f"{results['ppo'][f'ratio_to_{rule}']['value']:.3f}" == ratio
    with pytest.raises(SystemExit):
        command(single_file, *arguments, "--out", "w.safetensors")


def test_illegal_actions_have_no_probability():
    agent = single_file.Agent(sleeps=True, width=4)
    size = 2 * len(agent.layout.device) + len(agent.layout.station)
    masks = torch.tensor([[0, 0, 0, 0, 1, 0, 1, 0, 1], [0] * 8 + [1]], dtype=torch.bool)
    odds = agent.log_probs(torch.ones(2, size), masks).exp()
    assert torch.allclose(odds, masks / masks.sum(1, keepdim=True))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--scenario paper", "is one window"),
        ("--minutes 0", "cannot be 0"),
        ("--scenario x", "'x'"),
    ],
)
def test_bad_input_is_refused(capsys, arguments, message):
    with pytest.raises(SystemExit):
        single_file.main(arguments.split())
    assert message in capsys.readouterr().err


def test_it_is_short_and_needs_nothing_else_of_the_training_code():
    text = (ROOT / "train" / "single_file.py").read_text()
    assert len(text.splitlines()) < 250
    assert not re.search(r"^\s*(from|import) (train|agents|eadra_env\.)", text, re.MULTILINE)
