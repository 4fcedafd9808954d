"""Measuring an agent against a rule as it trains, on the validation stream."""

from agents.agent import Agent
from baselines import get_policy
from eadra_env import InputError, OnlineScenario, OnlineScore, check
from eadra_env.online.scenario import NO_FRAMES
from train.spec import Panel, Row


class Validation:
    """A fixed set of episodes, with the cost of the ``rule`` worked out once."""

    def __init__(self, scenario: OnlineScenario, episodes: int, rule: str = "index") -> None:
        drawn = (scenario.instance(0, k, "validation") for k in range(episodes))
        self._instances = [instance for instance in drawn if len(instance.frames)]
        if not self._instances:
            raise InputError(f"{scenario.name}: the validation episodes have {NO_FRAMES}")
        solve, self._rule = get_policy(rule, scenario).solve, rule
        scores = [check(instance, solve(instance)) for instance in self._instances]
        self._rule_j, self._rule_late = _totals(scores)

    def __call__(self, agent: Agent) -> Row:
        """The ratio of costs, the late shares, and the ``score``, which is that ratio's inverse."""
        cost_j, late = _totals(list(map(check, self._instances, agent.solve_many(self._instances))))
        return {
            f"ratio_to_{self._rule}": cost_j / self._rule_j,
            "late_share": late,
            f"{self._rule}_late_share": self._rule_late,
            "score": self._rule_j / cost_j,
        }


def status(validation: Row, rule: str = "index") -> str:
    """A validation in a few words."""
    ratio, late = validation[f"ratio_to_{rule}"], validation["late_share"]
    return f"{ratio:.3f} x {rule}'s cost, {late:.2%} late"


def panels(rule: str) -> tuple[Panel, ...]:
    """What `train.curves` draws of the validations."""
    return (
        Panel(f"ratio_to_{rule}", f"cost / {rule}'s", 1),
        Panel("late_share", "late frames", f"{rule}_late_share", is_share=True),
    )


def _totals(scores: list[OnlineScore]) -> tuple[float, float]:
    late_share = sum(s.late_frames for s in scores) / sum(s.frames for s in scores)
    return max(sum(s.cost_j for s in scores), 1e-12), late_share
