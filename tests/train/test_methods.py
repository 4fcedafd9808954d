from pathlib import Path

import pytest

from agents.adapters import zoo
from eadra_env import InputError, load_scenario
from train.masked_ppo import MaskedPpoLearner
from train.methods import load_settings, settings_for
from train.settings import Settings, WindowPpoSettings


def completed(scenario, asked):
    return settings_for(load_scenario(scenario), asked)


@pytest.mark.parametrize(
    ("scenario", "given", "learner", "network", "minutes"),
    [
        ("paper", {}, "own", "light", 1),
        ("paper", {"width": 8, "reward": "shaped", "minutes": 3}, "own", "light", 3),
        ("paper", {"steps": 5}, "own", "light", None),
        ("paper", {"learner": "maskable-ppo"}, "maskable-ppo", "shared", 4),
        ("paper", {"network": "shared"}, "maskable-ppo", "shared", 4),
        ("paper", {"observation": "grid"}, "maskable-ppo", "shared", 4),
        ("paper", {"imitation_steps": 1}, "maskable-ppo", "shared", 4),
        ("paper", {"reward": "energy"}, "maskable-ppo", "shared", 4),
        ("online-live", {}, "own", "light", 4),
        ("online-live", {"reward": "shaped"}, "maskable-ppo", "shared", 4),
        ("online-live", {"network": "mlp"}, "maskable-ppo", "mlp", 4),
        ("sleep-live", {}, "own", "light", 5),
        ("sleep-live", {"clip_range": 0.1}, "maskable-ppo", "shared", 4),
        ("online-live", {"network": "light"}, "own", "light", 4),
    ],
)
def test_the_first_method_that_takes_the_settings_is_used(
    scenario, given, learner, network, minutes
):
    settings = completed(scenario, given)
    assert (settings.learner, settings.network, settings.minutes) == (learner, network, minutes)
    assert all(getattr(settings, name, value) == value for name, value in given.items())


@pytest.mark.parametrize(
    ("scenario", "given", "message"),
    [
        ("paper", {"network": "light", "observation": "compact"}, "observation cannot be set"),
        ("paper", {"tight_price_mj": 1, "imitation_steps": 1}, "imitation_steps .* tight_price"),
        ("online-live", {"learner": "maskable-ppo", "others_weight": 0.3}, "others_weight"),
        ("online-live", {"learner": "own", "network": "shared"}, "It has own with light"),
        ("paper", {"widht": 3}, "Did you mean 'width'"),
        ("online-live", {"network": "light", "learner": "maskable-ppo"}, "It has own with"),
        ("sleep-live", {"learner": "own", "network": "shared"}, "cannot have learner = own"),
    ],
)
def test_settings_that_no_method_takes_are_refused(scenario, given, message):
    with pytest.raises(InputError, match=message):
        completed(scenario, given)


def test_a_file_of_version_1_trains_as_it_did(tmp_path):
    found = {}
    for version in (1, 2):
        path = Path(tmp_path, f"{version}.toml")
        path.write_text(f'format = "eadra-training/{version}"\nsteps = 9\n')
        found[version] = completed("paper", load_settings(str(path))[0])
    assert found[1] == WindowPpoSettings(steps=9, learner="maskable-ppo", network="shared")
    assert found[2].network == "light"


@pytest.mark.parametrize(
    "text",
    ['1"\nenvs = 9', '2"\nenvs = 9\nlearner = "own"\nnetwork = "shared"\nstart_from = "index"'],
)
def test_a_file_for_the_learner_that_is_gone_gets_its_successor(text, tmp_path, capsys):
    (path := tmp_path / "old.toml").write_text(f'format = "eadra-training/{text}\n')
    settings = completed("online-live", load_settings(str(path))[0])
    assert (settings.learner, settings.network, settings.envs) == ("own", "light", 9)
    assert "started from index, which is gone" in capsys.readouterr().err
    named = load_settings(str(path))[0] | {"learner": "maskable-ppo", "network": "shared"}
    assert completed("online-live", named).network == "shared"


def test_the_settings_that_all_learners_share_choose_one_too():
    settings = completed("paper", Settings(steps=9, network="shared"))
    assert (settings.learner, settings.steps, settings.imitation_steps) == ("maskable-ppo", 9, 0)


@pytest.mark.parametrize(
    ("scenario", "network"),
    [
        ("small", "shared"),
        *((f"{p}-live", n) for p in ("online", "sleep") for n in ("shared", "mlp")),
    ],
)
def test_the_command_gives_maskable_ppo_the_published_settings(scenario, network):
    cell = load_scenario(scenario, devices=2)
    settings = settings_for(cell, {"learner": "maskable-ppo", "network": network})
    ours = MaskedPpoLearner(settings, cell)._model
    published = zoo.maskable_ppo(cell, "MlpPolicy" if network == "mlp" else "SharedPolicy")
    for name in [
        "n_envs",
        "n_steps",
        "batch_size",
        "n_epochs",
        "gamma",
        "gae_lambda",
        "vf_coef",
        "max_grad_norm",
    ]:
        assert getattr(ours, name) == getattr(published, name), name
    assert (settings.learning_rate, settings.entropy_weight) == (
        published.lr_schedule(1),
        published.ent_coef,
    )
    assert str(ours.policy) == str(published.policy)
    assert ours.env.batch.options == published.env.batch.options
