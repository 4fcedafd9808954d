"""Training on the sleep problem, with MaskablePPO and its stock network."""

from dataclasses import replace
from functools import partial

from agents.description import NO_SHARED_SLEEP
from eadra_env import InputError, OnlineScenario
from train import online
from train.masked_ppo import MaskedPpoLearner
from train.online.validation import Validation, panels, status
from train.settings import Settings
from train.spec import Learner

_RULE = "planner"


def _learner(settings: Settings, scenario: OnlineScenario) -> Learner:
    if settings.network != "mlp":
        raise InputError(f"network is {settings.network}, but {NO_SHARED_SLEEP}")
    return MaskedPpoLearner(settings, scenario, "sleep", settings.discount)


TRAINING = replace(
    online.TRAINING,
    learner=_learner,
    defaults={**online.TRAINING.defaults, "network": "mlp"},
    validation=partial(Validation, rule=_RULE),
    status=partial(status, rule=_RULE),
    reference=_RULE,
    panels=panels(_RULE),
)
