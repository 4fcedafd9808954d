"""The built-in policies of the online problem."""

from baselines.online.policies.hindsight import hindsight
from baselines.online.policies.random_grants import RandomGrants
from baselines.online.policies.rules import NAMES, Rule
from baselines.online.policies.tuned import Tuning, tuning_for
from baselines.policy import Answer, Policy
from eadra_env import InputError, OnlineInstance
from eadra_env.io.fingerprint import fingerprint

NOT_TUNED = (
    "not tuned for this cell, as far as the numbers' file tells, so weaker than it could be. "
    "Run python -m baselines.tune on the cell before you claim to beat it."
)


def policies(time_limit_s: float | None = None, scenario: object = None) -> dict[str, Policy]:
    """Each by its name. A rule has the numbers that were tuned for the scenario, if any were."""
    tuning, fits = tuning_for(scenario)
    return {name: _policy(name, tuning, fits) for name in NAMES} | RULELESS


def from_file(name: str, path: str, scenario: object) -> Policy:
    """A rule with the numbers of a file that ``baselines.tune`` wrote."""
    tuning, fits = tuning_for(scenario, path)
    if name not in tuning.rules:
        raise InputError(f"{path}: has no numbers for {name}")
    return _policy(name, tuning, fits)


def defaults() -> list[str]:
    """All of them."""
    return [*NAMES, "random", "agent", "hindsight"]


def _policy(name: str, tuning: Tuning, fits: bool) -> Policy:
    if (rule := tuning.rules.get(name)) is None:
        return Policy(name, Rule(name))
    identity = f"tuned on {tuning.name}, {fingerprint(rule.numbers).digest}"
    return Policy(name, rule, identity=identity, caveat="" if fits else NOT_TUNED)


def _bound(instance: OnlineInstance) -> Answer:
    return Answer(bound_j=hindsight(instance))


RULELESS = {
    "random": Policy("random", RandomGrants()),
    "hindsight": Policy("hindsight", _bound, kind="bound", is_proven=True),
}
"""Those that have nothing to tune."""
