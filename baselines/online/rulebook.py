"""A problem's rules as policies: with a preset's settings, a file's, or those that fit a cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from agents.versions import newest, newest_folder
from baselines.online.policies import quick
from baselines.online.policies.hindsight import hindsight
from baselines.online.policies.random_grants import RandomGrants
from baselines.online.policies.trials import Cell, Trials
from baselines.online.policies.tuned import RuleReader, Tuning, cell_of, preset_cells
from baselines.policy import Answer, Policy
from eadra_env import InputError, OnlineInstance, OnlineScenario, check
from eadra_env.core.errors import UnservedError
from eadra_env.io.files import PathLike

NOT_TUNED = (
    "not tuned for this cell, so weaker than it could be. Give the rule's plain name, or run "
    "eadra tune on the cell, before you claim to beat it."
)
_ON_COPIES = (
    "an instance has no training episodes, so each one's settings were tuned on shuffled copies "
    "of it. These have its devices and channels, but another future."
)
_MOST_OVER_RULE, _MOST_ON_INSTANCE = 1.05, 1.15  # an instance's trial is shorter, and less sure


@dataclass(frozen=True)
class Rulebook:
    """The rules of the online problem, or of the sleep problem.

    Attributes:
        untuned: The rules that have no settings.
        for_mixed: Those that only a mixed cell compares, with settings for when none are stored.
        simple: Those that a shipped agent must keep up with.
        tuning_for: The stored rules that suit a cell best, and whether they were tuned for it.
        rule_of: From a rule's name and its settings as a file has them.
    """

    problem: str
    names: Sequence[str]
    untuned: dict[str, Any]
    simple: Sequence[str]
    tuning_for: Callable[[object, PathLike | None], tuple[Tuning, bool]]
    tune: Callable[[str, Trials], Any]
    rule_of: RuleReader
    for_mixed: dict[str, Any] = field(default_factory=dict)

    def names_on(self, cell: object) -> list[str]:
        """The rules that are compared on a scenario or an instance."""
        is_mixed = getattr(cell, "services", None) or getattr(cell, "service", None)
        return [*self.names, *(self.for_mixed if is_mixed else ())]

    def defaults(self, cell: object = None) -> list[str]:
        """All the built-in policies."""
        return [*self.names_on(cell), "random", "agent", "hindsight"]

    def policies(self, time_limit_s: float | None = None, cell: Any = None) -> dict[str, Policy]:
        """Each by its name, with the shipped settings that suit the cell best."""
        shipped, names = self.tuning_for(cell, None), [*self.names, *self.for_mixed]
        return {name: self._stored(name, cell, *shipped) for name in names} | {
            "random": Policy("random", RandomGrants()),
            "hindsight": Policy("hindsight", _bound, kind="bound", is_proven=True),
        }

    def from_file(self, name: str, path: str, cell: Any) -> Policy:
        """A rule with the settings of a file, such as ``eadra tune`` writes."""
        tuning, fits = self.tuning_for(cell, path)
        if name not in tuning.rules:
            raise InputError(f"{path}: has no settings for {name}")
        return self._stored(name, cell, tuning, fits)

    def fitted(self, policy: Policy, cell: Cell) -> Policy:
        """One of `policies`, tuned now unless its settings are for this cell already."""
        name = policy.name
        if policy.caveat != NOT_TUNED or (trials := quick.trials_on(cell)).sample is None:
            return policy
        found = quick.remembered(name, trials, lambda: self.tune(name, trials).settings())
        tuned = self.policy(name, self.rule_of(name, found), "this cell", cell)
        return replace(tuned, caveat=_ON_COPIES) if isinstance(cell, OnlineInstance) else tuned

    def policy(self, name: str, rule: Any, tuned_on: str, cell: Cell | None) -> Policy:
        """A rule that was tuned for ``cell``, or else for none that is known."""
        key = None if cell is None else quick.cell_key(cell)
        mark = ":" if self.problem == "sleep" else ","
        return Policy(
            name,
            rule,
            identity=f"tuned on {tuned_on}{mark} {rule.in_words()}",
            settings=rule.settings(),
            caveat=NOT_TUNED if cell is None else "",
            caveat_on=_Elsewhere(key),
        )

    def check_agent(self, cell: Cell) -> None:
        """Refuse a cell on whose training episodes the shipped agent is far behind a rule."""
        is_preset = isinstance(cell, OnlineScenario) and cell_of(cell) in preset_cells().values()
        if is_preset or (trials := quick.trials_on(cell)).sample is None:
            return
        stored = self.policies(None, cell)
        rules = {name: self.fitted(stored[name], cell).solve for name in self.simple}
        costs_j = quick.remembered("agent", trials, lambda: self._trial(trials, rules))
        rule = min(rules, key=costs_j.__getitem__)
        most = _MOST_ON_INSTANCE if isinstance(cell, OnlineInstance) else _MOST_OVER_RULE
        if costs_j["agent"] > most * costs_j[rule]:
            raise UnservedError(
                f"no shipped agent serves this cell: agent:{newest(self.problem, cell)} costs "
                f"{costs_j['agent'] / costs_j[rule]:.2f} x {rule} in a trial. Train one with "
                "eadra train on this scenario, and give agent:FOLDER"
            )

    def _trial(self, trials: Trials, rules: dict[str, Any]) -> dict[str, float]:
        """On other training episodes than those that decided between the rules' last candidates."""
        from agents import load_agent

        indices = range(trials.effort.episodes, 2 * trials.effort.episodes)
        episodes = list(map(trials.episode, indices))
        of_rules = trials.costs_j(list(rules.values()), indices).sum(axis=1)
        costs_j = dict(zip(rules, of_rules.tolist(), strict=True))
        logs = load_agent(newest_folder(self.problem, trials.cell)).solve_many(episodes)
        return costs_j | {"agent": sum(s.cost_j for s in map(check, episodes, logs))}

    def _stored(self, name: str, cell: Any, tuning: Tuning, fits: bool) -> Policy:
        if name in self.untuned:
            return Policy(name, self.untuned[name])
        if name not in tuning.rules:
            return self.policy(name, self.for_mixed[name], "no cell", None)
        return self.policy(name, tuning.rules[name], tuning.name, cell if fits else None)


@dataclass(frozen=True)
class _Elsewhere:
    """The caveat of a rule that is taken to another cell."""

    key: str | None

    def __call__(self, cell: object) -> str:
        is_there = self.key and isinstance(cell, Cell) and self.key == quick.cell_key(cell)
        return "" if is_there else NOT_TUNED


def _bound(instance: OnlineInstance) -> Answer:
    return Answer(bound_j=hindsight(instance))
