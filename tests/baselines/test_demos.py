import minari
import numpy as np
import pytest

from baselines import demos, pack
from eadra_env import check, load_scenario, read_channels


@pytest.fixture(autouse=True)
def datasets(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))


@pytest.mark.parametrize("observation", ["compact", "grid"])
def test_a_dataset_replays_in_the_environment_that_minari_recovers(command, observation):
    options = ["--scenario=small", "--episodes=3", "--seed=4", f"--observation={observation}"]
    assert command(demos, *options, "--dataset=eadra/pack-v0")[0] == 0
    dataset = minari.load_dataset("eadra/pack-v0")
    env = dataset.recover_environment()
    assert dataset.total_episodes == 3
    for index, episode in enumerate(dataset):
        env.reset(seed=None if index else 4)
        steps = [env.step(action) for action in episode.actions]
        masks = [step[4]["action_mask"] for step in steps]
        assert np.array_equal(episode.infos["action_mask"][1:], masks) and episode.terminations[-1]
        stored, seen = episode.observations, steps[0][0]
        assert np.array_equal(
            *((stored["free"][1], seen["free"]) if observation == "grid" else (stored[1], seen))
        )
        instance = load_scenario("small").instance(4, index, "train")
        assert episode.rewards.sum() == pytest.approx(
            -1e3 * check(instance, pack(instance)).device_energy_j
        )


def test_a_step_policys_own_actions_are_exported():
    demos.export_demos(lambda seen, mask: mask.argmax(), load_scenario("small"), "first-v0", 1)
    episode = minari.load_dataset("first-v0")[0]
    assert np.array_equal(episode.actions, episode.infos["action_mask"][:-1].argmax(axis=1))


def test_what_cannot_be_exported_and_what_exists_are_refused(command, refused):
    assert "cannot be played" in refused(demos, "--policy=ra", "--dataset=a-v0")
    assert "must look like" in refused(demos, "--dataset=../a")
    command(demos, "--episodes=1", "--dataset=a-v0")
    assert "exists" in refused(demos, "--episodes=1", "--dataset=a-v0")


def test_each_episode_replays_alone_from_what_it_carries_even_with_channel_files(
    monkeypatch, tmp_path
):
    def choosy(instance):  # so that the dataset has gaps
        return pack(instance) if instance.demand_bps[0] > 30_000 else None

    np.savetxt(
        tmp_path / "gains.csv", np.random.default_rng(0).uniform(1, 9, (4, 6)), delimiter=","
    )
    monkeypatch.chdir(tmp_path)
    scenario = load_scenario("small", channels=read_channels("gains.csv", "gain"))
    assert 1 < demos.export_demos(choosy, scenario, "own-v0", 8, seed=3)[1] < 8
    monkeypatch.chdir("datasets")
    dataset = minari.load_dataset("own-v0")
    env = dataset.recover_environment()
    for index in reversed(range(dataset.total_episodes)):
        [start], episode = dataset.storage.get_episode_metadata([index]), dataset[index]
        seen = [env.reset(seed=start["seed"], options=start["options"])[0]]
        seen += [env.step(action)[0] for action in episode.actions]
        assert np.array_equal(seen, episode.observations)
