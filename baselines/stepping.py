"""A built-in policy one step at a time, so that a user's policy can wrap it."""

from typing import Any

from baselines.evaluation.registry import get_policy
from baselines.policy import Declaration, Player
from eadra_env import InputError, load_scenario
from eadra_env.interface.problems import as_instance


class Stepped:
    """A built-in rule or agent, as a function from an observation and its mask to an action.

    Args:
        name: As ``eadra eval --policies`` takes it, such as ``planner``.
        scenario: A preset, a scenario file, a scenario or an instance. A rule is tuned for it.
        fields: Of the scenario, to change.

    Attributes:
        observation: The one that it reads.
        drx, cell_dtx: Under which it plays. Declare them, or give them to the environment.

    >>> Stepped("edf", "online-live").observation
    'compact'
    """

    def __init__(self, name: str, scenario: Any = "paper", **fields: object) -> None:
        is_instance = hasattr(scenario, "gains")
        cell = as_instance(scenario) if is_instance else load_scenario(scenario, **fields)
        if not isinstance(player := get_policy(name, cell).solve, Player):
            raise InputError(f"{name} reads the whole instance, so it takes no steps")
        self._name, self._player = name, player
        self._instance = scenario if is_instance else cell.instance(0, 0, "train")
        self.observation = player.observation
        self.drx = player.on(self._instance).env_options().get("drx")
        self.cell_dtx = player.cell_dtx
        self.eadra_declaration = Declaration(
            self.observation,
            player.sees_future,
            self.drx,
            None,
            True,
            self.cell_dtx,
            player.timer_options,
        )
        self.reset()

    def reset(self) -> None:
        """Begin an episode."""
        self._step = self._player.stepper(self._instance)

    def __call__(self, observation: Any, mask: Any = None, slot: int | None = None) -> Any:
        """Its action. Only ``drx`` and ``ea-window`` need the number of the ``slot``."""
        if slot is None and self._player.needs_clock:
            raise InputError(
                f"{self._name} goes by the clock, so give it the slot. That is env.unwrapped.slot, "
                "or the third argument of a policy that is declared with clock=True"
            )
        action = self._step(observation, mask, slot or 0)
        return action if self.observation == "timers" else int(action)
