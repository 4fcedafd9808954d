"""eadra under libraries that it does not depend on."""

import os

import gymnasium as gym
import pytest

from eadra_env import MaskInObservation
from tests.manual import run_examples
from tests.support import ENV_IDS, ROOT

pytestmark = pytest.mark.learners


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_torchrl_makes_each_id_and_rolls_out_legal_actions_alone(env_id):
    import torch
    from torchrl.data import Binary
    from torchrl.envs import (
        ActionMask,
        DTypeCastTransform,
        GymEnv,
        GymWrapper,
        TransformedEnv,
        check_env_specs,
    )
    from torchrl.envs.gym_like import default_info_dict_reader

    options = {"scenario": "small", "on_invalid": "raise"}
    named = GymEnv(env_id, categorical_action_encoding=True, **options)
    spec = [Binary(named.action_spec.n, dtype=torch.int8)]
    named.set_info_dict_reader(default_info_dict_reader(["action_mask"], spec=spec))
    named = TransformedEnv(named, DTypeCastTransform(torch.int8, torch.bool, ["action_mask"]))
    wrapped = MaskInObservation(gym.make(env_id, **options))
    for base in (named, GymWrapper(wrapped, categorical_action_encoding=True)):
        env = TransformedEnv(base, ActionMask())
        env.set_seed(0)
        check_env_specs(env)
        steps = env.rollout(200, break_when_any_done=False)
        assert steps["next", "terminated"].any() and not steps["action_mask"].all()


def test_the_manuals_recipes_run(command, monkeypatch):
    run_examples(ROOT / "docs" / "learners.md", command, monkeypatch, others=True)


@pytest.mark.parametrize("mode", ["SameStep", "Disabled"])
def test_torchrl_drives_the_native_vector_env(mode):
    from torchrl.envs import GymWrapper

    envs = gym.make_vec(ENV_IDS[0], 3, scenario="small", autoreset_mode=mode)
    steps = GymWrapper(envs, categorical_action_encoding=True).rollout(
        60, break_when_any_done=False
    )
    assert steps.shape == (3, 60) and steps["next", "terminated"].any(dim=1).all()


def test_a_figure_shows_in_a_fresh_notebook(monkeypatch, tmp_path):
    import nbclient
    from nbformat import v4

    monkeypatch.delenv("MPLBACKEND", raising=False)
    cell = v4.new_code_cell(
        "import eadra_env\n"
        "eadra_env.draw_allocations(eadra_env.load_scenario('small').instance(), {'none': []})"
    )
    monkeypatch.chdir(tmp_path)
    nbclient.NotebookClient(v4.new_notebook(cells=[cell]), timeout=200).execute(env=os.environ)
    assert "image/png" in cell.outputs[-1]["data"]


def test_the_tour_runs_and_shows_its_pictures(monkeypatch, tmp_path):
    import nbclient
    import nbformat

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    tour = nbformat.read(ROOT / "notebooks" / "tour.ipynb", 4)
    monkeypatch.chdir(tmp_path)
    nbclient.NotebookClient(tour, timeout=600).execute(env=os.environ)
    outputs = [output for cell in tour.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 3
    assert "Wrote" in outputs[-1].text and "mine" in outputs[-1].text
