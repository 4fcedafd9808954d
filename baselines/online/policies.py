"""The built-in policies of the online problem."""

from typing import Any

from baselines.online.hindsight import hindsight
from baselines.online.random_grants import RandomGrants
from baselines.online.rules import NAMES, Rule
from baselines.online.tuned import GENERAL, load_rules, shipped_rules
from baselines.policy import Answer, Policy
from eadra_env import InputError, OnlineInstance
from eadra_env.fingerprint import fingerprint


def built_in(time_limit_s: float | None = None, scenario: Any = None) -> dict[str, Policy]:
    """Each by its name. A rule has the numbers that were tuned for the scenario, if any were."""
    cell, tuned = shipped_rules(scenario)
    return {
        **{name: _policy(tuned.get(name, Rule(name)), cell) for name in NAMES},
        "random": Policy("random", RandomGrants()),
        "hindsight": Policy("hindsight", _bound, kind="bound"),
    }


def from_file(name: str, path: str, scenario: Any) -> Policy:
    """A rule with the numbers of a file that ``baselines.tune`` wrote."""
    rules = load_rules(path)
    cell = scenario.name if getattr(scenario, "name", None) in rules else GENERAL
    if name not in rules.get(cell, {}):
        raise InputError(f"{path}: has no numbers for {name}")
    return _policy(rules[cell][name], cell)


def defaults() -> list[str]:
    """All of them."""
    return [*NAMES, "random", "agent", "hindsight"]


def _policy(rule: Rule, cell: str) -> Policy:
    identity = f"tuned on {cell}, {fingerprint(rule.numbers).digest}" if rule.numbers else ""
    return Policy(rule.name, rule, identity=identity)


def _bound(instance: OnlineInstance) -> Answer:
    return Answer(bound_j=hindsight(instance))
