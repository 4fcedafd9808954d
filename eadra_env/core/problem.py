"""What the commands need from a scheduling problem, so that each of them is written once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from eadra_env.core.envs.batch import Episodes
from eadra_env.core.envs.gym_env import SingleEnv
from eadra_env.core.instance import InstanceT
from eadra_env.core.validation import Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ScenarioT = TypeVar("ScenarioT", bound=Model)
ScoreT = TypeVar("ScoreT")


@dataclass(frozen=True, repr=False)
class Problem(Generic[InstanceT, ScenarioT, ScoreT]):
    """A problem's instances, and how to draw, play, check and show them.

    Attributes:
        name: Also the name of its subpackage in ``baselines`` and in ``train``.
        presets: Each named scenario, as the fields that it sets.
        env_ids: The Gymnasium id that has each observation. The first is the default.
        to_actions: ``(env, allocation)``: the actions that play it on the environment's instance.
        check: ``(instance, allocation)``: the referee's score, which has ``violations``.
        draw: ``(instance, allocations by name)``: a matplotlib figure.
        summarise: What a scenario's files hold, in words. Empty if it has none.
        file_options: For each field beside ``channels`` that names files, how to read them. The
            commands get a flag for each.
        other_envs: For an observation that ``env_type`` has not, the class that has it.
        marks: The fields that set it apart from an earlier problem with the same types.
    """

    name: str
    presets: Mapping[str, Mapping[str, object]]
    scenario_type: type[ScenarioT]
    instance_type: type[InstanceT]
    batch_type: type[Episodes[InstanceT, Any]]
    env_type: Callable[..., SingleEnv[InstanceT, Any]]
    env_ids: Mapping[str, str]
    to_actions: Callable[[SingleEnv[InstanceT, Any], object], list[int]]
    check: Callable[[InstanceT, object], ScoreT]
    draw: Callable[[InstanceT, Mapping[str, object]], "Figure"]
    summarise: Callable[[ScenarioT], str]
    file_options: Mapping[str, type[Model]] = field(default_factory=dict)
    other_envs: Mapping[str, Any] = field(default_factory=dict)
    marks: Mapping[str, object] = field(default_factory=dict)

    def env_for(self, observation: object) -> Any:
        """The class of the environment that has it."""
        return self.other_envs.get(str(observation).strip().lower(), self.env_type)

    def __repr__(self) -> str:
        return f"the {self.name} problem"
