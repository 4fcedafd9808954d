"""What the training loop needs from a problem: something that learns, and a way to validate it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, cast

from eadra_env.problems import problem_of
from train.settings import Settings

Row = dict[str, Any]
"""One validation. Its ``score`` chooses the best weights: the higher, the better."""


class Learner(Protocol):
    """Improves ``agent``, one rollout at a time."""

    agent: Any
    optimiser: Any
    steps: int  # taken so far
    environment_s: float  # the part of the last update that the environments took

    def start(self, steps: int, logger: Any) -> None:
        """Go on from ``steps``, with episodes that the run has not seen."""

    def update(self, used: float) -> None:
        """Collect one rollout, and learn from it. ``used`` is the share of the budget spent."""


class Panel(NamedTuple):
    """A plot of one key of the validations, with the reference's level: a number, or its key."""

    key: str
    label: str
    reference: float | str
    is_share: bool = False


@dataclass(frozen=True)
class Course:
    """How agents are trained on one problem. ``train/<its name>`` has it as ``PART``.

    Attributes:
        learner: Builds an untrained learner for a scenario.
        validation: From a scenario and a number of instances, a function that measures an agent.
        status: A validation in a few words.
        reference: The name of the policy that the validations compare with.
        panels: What `train.curves` draws.
    """

    learner: Callable[[Settings, Any], Learner]
    validation: Callable[[Any, int], Callable[[Any], Row]]
    status: Callable[[Row], str]
    reference: str
    panels: tuple[Panel, ...]


def course_of(scenario: Any) -> Course:
    """The course for the scenario's problem."""
    return cast(Course, problem_of(scenario).part("train"))
