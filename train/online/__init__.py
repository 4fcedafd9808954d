"""Training on the online problem."""

from eadra_env import OnlineScenario
from train.masked_ppo import MaskedPpoLearner
from train.online.learner import OnlineLearner
from train.online.validation import Validation, panels, status
from train.settings import Settings
from train.spec import Learner, TrainingSpec


def _learner(settings: Settings, scenario: OnlineScenario) -> Learner:
    if settings.network == "mlp":
        return MaskedPpoLearner(settings, scenario, "online", settings.discount)
    return OnlineLearner(settings, scenario)


TRAINING = TrainingSpec(
    learner=_learner,
    defaults={
        **{"observation": "compact", "reward": "energy", "width": 32},
        **{"envs": 128, "rollout_steps": 128, "batch_size": 2048, "epochs": 1},
        **{"learning_rate": 2e-3, "gae_lambda": 0.96, "entropy_weight": 0.004},
        **{"validate_every": 1_500_000, "validation_episodes": 24, "final_episodes": 100},
    },
    minutes=4.0,
    fixed=("observation", "reward", "unmet_penalty_mj", "imitation_steps"),
    validation=Validation,
    status=status,
    reference="index",
    panels=panels("index"),
)
