"""Measuring an agent against a reference as it trains, on the validation stream."""

from typing import Any, NamedTuple

import numpy as np

from agents.agent import Agent
from baselines import ea, get_policy, opt_lb
from eadra_env import InputError, OnlineScenario, Scenario, check
from eadra_env.core.arrays import Array
from eadra_env.online.scenario import NO_FRAMES

Row = dict[str, Any]
"""One validation, as ``run.json`` holds it. The weights with the highest ``score`` are kept."""


class Panel(NamedTuple):
    """A plot of one key of the validations, with the reference's level: a number, or its key."""

    key: str
    label: str
    reference: float | str
    is_share: bool = False


class WindowValidation:
    """A fixed set of instances, with EA's and OPT-LB's energies worked out once."""

    reference = "EA"

    def __init__(self, scenario: Scenario, episodes: int) -> None:
        self._instances = [scenario.instance(0, k, "validation") for k in range(episodes)]
        self._ea_j = self._energies_j(list(map(ea, self._instances)))
        self._bound_j = np.array(list(map(opt_lb, self._instances)), dtype=float)

    def __call__(self, agent: Agent) -> Row:
        """Feasibility, ratios, and one ``score``: the mean of OPT-LB / energy, 0 if infeasible."""
        agent_j = self._energies_j(agent.solve_many(self._instances))
        with np.errstate(invalid="ignore"):
            score = np.nan_to_num(self._bound_j / agent_j).mean()
        return {
            "feasible_share": float(np.isfinite(agent_j).mean()),
            "ea_feasible_share": float(np.isfinite(self._ea_j).mean()),
            "ratio_to_ea": _ratio(agent_j, self._ea_j),
            "ratio_to_opt_lb": _ratio(agent_j, self._bound_j),
            "score": float(score),
        }

    def status(self, row: Row) -> str:
        """A validation in a few words."""
        text = f"{row['feasible_share']:.0%} feasible (EA {row['ea_feasible_share']:.0%})"
        ratio = row["ratio_to_ea"]
        return text if ratio is None else f"{ratio:.3f} x EA's energy, {text}"

    @classmethod
    def panels(cls) -> tuple[Panel, ...]:
        """What `train.curves` draws."""
        return (
            Panel("ratio_to_ea", "device energy / EA's,\nwhere both are feasible", 1),
            Panel("feasible_share", "feasible", "ea_feasible_share", is_share=True),
        )

    def _energies_j(self, allocations: list[Any]) -> Array:
        scores = map(check, self._instances, allocations)
        return np.array([score.device_energy_j if score.feasible else np.nan for score in scores])


class OnlineValidation:
    """A fixed set of episodes, with the cost of a rule worked out once."""

    reference = "index"

    def __init__(self, scenario: OnlineScenario, episodes: int) -> None:
        drawn = (scenario.instance(0, k, "validation") for k in range(episodes))
        self._instances = [instance for instance in drawn if len(instance.frames)]
        if not self._instances:
            raise InputError(f"{scenario.name}: the validation episodes have {NO_FRAMES}")
        solve = get_policy(self.reference, scenario).solve
        self._rule_j, self._rule_late = self._totals(list(map(solve, self._instances)))

    def __call__(self, agent: Agent) -> Row:
        """The ratio of costs, the late shares, and the ``score``, which is that ratio's inverse."""
        cost_j, late = self._totals(agent.solve_many(self._instances))
        return {
            f"ratio_to_{self.reference}": cost_j / self._rule_j,
            "late_share": late,
            f"{self.reference}_late_share": self._rule_late,
            "score": self._rule_j / cost_j,
        }

    def status(self, row: Row) -> str:
        """A validation in a few words."""
        ratio = row[f"ratio_to_{self.reference}"]
        return f"{ratio:.3f} x {self.reference}'s cost, {row['late_share']:.2%} late"

    @classmethod
    def panels(cls) -> tuple[Panel, ...]:
        """What `train.curves` draws."""
        return (
            Panel(f"ratio_to_{cls.reference}", f"cost / {cls.reference}'s", 1),
            Panel("late_share", "late frames", f"{cls.reference}_late_share", is_share=True),
        )

    def _totals(self, answers: list[Any]) -> tuple[float, float]:
        scores = list(map(check, self._instances, answers))
        late_share = sum(s.late_frames for s in scores) / sum(s.frames for s in scores)
        return max(sum(s.cost_j for s in scores), 1e-12), late_share


class SleepValidation(OnlineValidation):
    """The same, with commanded sleep."""

    reference = "planner"


VALIDATIONS: dict[str, Any] = {
    "window": WindowValidation,
    "online": OnlineValidation,
    "sleep": SleepValidation,
}


def _ratio(agent_j: Array, reference_j: Array) -> float | None:
    both = np.isfinite(agent_j + reference_j)
    return float(agent_j[both].sum() / reference_j[both].sum()) if reference_j[both].any() else None
