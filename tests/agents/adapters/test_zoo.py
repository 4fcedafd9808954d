import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import BaseCallback

from agents.adapters import zoo
from eadra_env import InputError, load_scenario


class Watch(BaseCallback):
    def _on_training_start(self):
        self.weights = []

    def _on_step(self):
        return True

    def _on_rollout_end(self):
        self.weights.append(self.model.ent_coef)


def test_the_entropy_and_the_rate_fall_and_the_model_loads_again(tmp_path):
    cell = load_scenario("sleep-live", devices=2, duration_s=0.15)
    model, watch = zoo.maskable_ppo(cell, n_envs=2, n_steps=128, batch_size=256, seed=0), Watch()
    start = model.ent_coef
    model.learn(4 * 256, callback=[zoo.FallingEntropy(), watch])
    assert watch.weights == pytest.approx([start * left for left in (0.75, 0.5, 0.25, 0)])
    assert model.ent_coef == start and model.policy.optimizer.param_groups[0]["lr"] == 0

    model.save(tmp_path / "model")
    observed, masks = model.env.reset(), model.env.action_masks()
    ours, loaded = (
        one.predict(observed, action_masks=masks, deterministic=True)[0]
        for one in (model, MaskablePPO.load(tmp_path / "model"))
    )
    assert (ours == loaded).all() and masks[range(2), ours].all()


@pytest.mark.parametrize(
    ("arguments", "message"), [(["slep"], "sleep"), (["window", "MlpPolicy"], "for SharedPolicy")]
)
def test_what_has_no_settings_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        zoo.settings(*arguments)
