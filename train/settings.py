"""Each learner's settings. Each is a flag, and a key of an ``eadra-training/2`` file."""

from collections.abc import Sized
from itertools import cycle, islice
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field
from pydantic.fields import FieldInfo

from agents.description import Network
from eadra_env import InputError, load_scenario
from eadra_env.core.errors import located
from eadra_env.core.validation import Model, fold_keys, listed
from eadra_env.interface.problems import ScenarioT, problem_of
from eadra_env.window.engine.rewards import NAMES, Reward
from eadra_env.window.options import Observation
from train.variants import check_values, checked_table, variant_of

MAX_ENVS = 4096
_Clip = Annotated[float, Field(gt=0, description="PPO's clip range")]
_Discount = Annotated[float, Field(gt=0, le=1, description="for each slot, or for PPO's step")]
_Unmet = Annotated[float, Field(ge=0, description="the shaped price of an infeasible window")]
_Limit = Annotated[
    float | None,
    Field(gt=0, lt=1, description="adjust the penalty so as to end at this late share"),
]


class Settings(Model):
    """What every learner has. `train.methods.settings_for` chooses one, and fills in the rest."""

    builder: ClassVar[str] = ""  # the learner's class, by name, since importing it needs torch
    shares_envs: ClassVar[bool] = True  # among the mix. Else each episode is drawn from it

    minutes: float | None = Field(None, gt=0, description="train for this long")
    steps: int | None = Field(
        None, ge=1, description="train to this many steps; one seed then gives one result"
    )
    seed: int = Field(0, ge=0, lt=2**20, description="seeds the weights and the episodes")
    device: str = Field("cpu", description="torch's device, such as cuda or mps")
    threads: int = Field(1, ge=1, le=256, description="the CPU threads to train on")

    learner: Literal["own", "maskable-ppo", "ppo"] = Field(
        "own", description="own, maskable-ppo or, for timers, ppo"
    )
    network: Network = Field("light", description="light, or MaskablePPO's shared or mlp")
    width: int = Field(
        48, ge=1, le=1024, description="the hidden size, but for an mlp that plays slots"
    )
    mix: tuple[dict[str, Any], ...] = Field(
        (), description="scenarios to train on, each as changes to the run's or to a base"
    )
    envs: int = Field(128, ge=2, le=MAX_ENVS, description="episodes played side by side")
    rollout_steps: int = Field(32, ge=1, le=4096, description="steps of each between updates")
    batch_size: int = Field(512, ge=2, description="steps in one gradient step")
    epochs: int = Field(2, ge=1, description="passes over each rollout")
    learning_rate: float = Field(2e-3, gt=0, description="at the start; it falls linearly to zero")
    gae_lambda: float = Field(0.9, ge=0, le=1, description="GAE's lambda")
    entropy_weight: float = Field(0.003, ge=0, description="falls to zero with the learning rate")

    validate_every: int = Field(100_000, ge=1, description="steps between validations")
    validation_episodes: int = Field(100, ge=1, description="instances in one validation")
    validate_on: Annotated[tuple[str, ...], BeforeValidator(listed)] = Field(
        (), description="presets to validate on in place of the run's scenario, such as paper,small"
    )
    final_episodes: int = Field(1000, ge=0, description="instances in the closing comparison")

    def model_post_init(self, context: object) -> None:
        if self.minutes is not None and self.steps is not None:
            raise InputError("give minutes or steps, not both")
        is_flat = getattr(self, "observation", None) != "grid"
        if self.network == "mlp" and (self.mix or self.validate_on or not is_flat):
            raise InputError("the mlp network takes one scenario, and a flat observation")
        if len(self.mix) > self.envs and self.shares_envs:
            raise InputError(f"envs is {self.envs}, fewer than the {len(self.mix)} mixed scenarios")

    @property
    def method(self) -> str:
        """The learner and the network, in words."""
        learner = {"own": "eadra's own learner", "maskable-ppo": "MaskablePPO", "ppo": "PPO"}
        return f"{learner[self.learner]} with the {self.network} network"

    def replace(self, **changes: Any) -> Self:
        """A validated copy. A new budget, in minutes or in steps, replaces the old one."""
        if "minutes" in changes or "steps" in changes:
            changes = {"minutes": None, "steps": None, **changes}
        return super().replace(**changes)

    def first_episode_seed(self, steps: int) -> int:
        """From here on, every environment has a seed that no other run or earlier part has."""
        part = steps // (self.envs * self.rollout_steps)
        return ((part << 20) + self.seed) * MAX_ENVS

    def shares(self, scenarios: Sized) -> list[int]:
        """How many of the environments each of these scenarios gets."""
        return [len(range(k, self.envs, len(scenarios))) for k in range(len(scenarios))]

    def training_scenarios(self, scenario: ScenarioT) -> list[ScenarioT]:
        """The scenarios that episodes are drawn from, in equal numbers."""
        with located("mix"):
            parts = map(fold_keys, self.mix)
            mixed = [load_scenario(part.pop("base", scenario), **part) for part in parts]
            return _alike(mixed, scenario)

    def validation_scenarios(self, scenario: ScenarioT) -> list[ScenarioT]:
        """The scenarios whose validation streams choose the best weights."""
        with located("validate_on"):
            return _alike([load_scenario(name) for name in self.validate_on], scenario)


class WindowSettings(Settings):
    """eadra's own learner in a window."""

    builder: ClassVar = "train.window.learner:WindowLearner"
    unmet_penalty_mj: _Unmet = 1.0
    waste_price_mj: float = Field(0.0, ge=0, description="for a slot's worth of waste")
    tight_price_mj: float = Field(0.0, ge=0, description="more, in a tight window")
    clip_range: _Clip = 0.2


class SlotSettings(Settings):
    """eadra's own learner on the online and the sleep problem."""

    builder: ClassVar = "train.slots.learner:SlotLearner"
    shares_envs: ClassVar = False
    observation: Literal["compact", "extended"] = Field(
        "compact", description="compact or, with commanded sleep, extended. That sets timers too"
    )
    discount: _Discount | None = Field(
        None, description="for each slot. Without one, it follows from deadlines and frame times"
    )
    late_weight: float = Field(
        1.0, gt=0, description="of the penalties, as learnt at a deadline of 0.1 s. More if looser"
    )
    timer_trials: int = Field(
        0, ge=0, description="after the budget, learn the choice of timers anew from so many"
    )
    spread_order: float = Field(
        2.0, ge=1, le=2, description="the lower, the more say for cells with rare, large losses"
    )
    max_late_share: _Limit = None
    others_weight: float = Field(0.7, ge=0, description="of a device's harm to the others")
    vary: tuple[Annotated[dict[str, Any], AfterValidator(checked_table)], ...] = Field(
        (), description="tables of a chance, and lists of values to draw changes to the mix from"
    )
    variants: int = Field(200, ge=1, le=2000, description="the scenarios that vary draws")
    varied_share: float = Field(0.6, ge=0, le=1, description="of the episodes, from those")

    def varied_scenarios(self, mixed: list[ScenarioT]) -> list[ScenarioT]:
        """Those of `training_scenarios` in turn, with changes that ``vary`` and the seed draw."""
        if not self.vary:
            return []
        check_values(mixed, self.vary)
        rng, bases = np.random.default_rng(self.seed), islice(cycle(mixed), self.variants)
        varied = [variant_of(base, self.vary, rng) for base in bases]
        with located("vary"):
            return _alike(varied, mixed[0])


class PpoSettings(Settings):
    """MaskablePPO on any problem."""

    reward: Reward = Field("shaped", description=" or ".join(NAMES))
    clip_range: _Clip = 0.2
    value_weight: float = Field(0.5, gt=0, description="that of the critic's loss")


class WindowPpoSettings(PpoSettings):
    """MaskablePPO in a window."""

    builder: ClassVar = "train.window.imitation:ImitatingLearner"
    observation: Observation = Field(
        "lookahead", description="compact or lookahead (Downlink-v0), or grid (DownlinkGrid-v0)"
    )
    unmet_penalty_mj: _Unmet = 1.0
    imitation_steps: int = Field(0, ge=0, description="first imitate pack for this many steps")


class SlotPpoSettings(PpoSettings):
    """MaskablePPO on the online and the sleep problem."""

    builder: ClassVar = "train.masked_ppo:MaskedPpoLearner"
    discount: _Discount = 0.995
    max_late_share: _Limit = None


class TimerSettings(PpoSettings):
    """Stock PPO that sets timers."""

    builder: ClassVar = "train.masked_ppo:MaskedPpoLearner"
    control: Literal["slots", "timers"] = Field(
        "slots", description="slots, or timers to set those ten times a second"
    )
    discount: _Discount = 0.995


KINDS = (
    Settings,
    WindowSettings,
    SlotSettings,
    PpoSettings,
    WindowPpoSettings,
    SlotPpoSettings,
    TimerSettings,
)
FIELDS = {name: field for kind in KINDS for name, field in kind.model_fields.items()}
_OBSERVATIONS: Any = Literal[Observation, "extended"]  # of all learners together
FIELDS["observation"] = FieldInfo.from_annotation(_OBSERVATIONS)


def _alike(others: list[Any], scenario: ScenarioT) -> list[ScenarioT]:
    for other in others:
        if problem_of(other) is not problem_of(scenario):
            raise InputError(f"{other.name} is of another problem than {scenario.name}")
    return others or [scenario]
