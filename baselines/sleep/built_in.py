"""The built-in policies of the sleep problem."""

from baselines.online.rulebook import Rulebook
from baselines.policy import Policy
from baselines.sleep.policies import rules, tuned
from baselines.sleep.policies.named import timed_rule
from baselines.sleep.policies.tuning import tune_rule

RULES = Rulebook(
    problem="sleep",
    names=rules.NAMES,
    untuned={},
    simple=[name for name in rules.RULES if name != "planner"],
    tuning_for=tuned.tuning_for,
    tune=tune_rule,
    rule_of=tuned.rule_of,
)


def with_timers(name: str, settings: str, scenario: object, always_on: Policy) -> Policy:
    """A DRX rule with the user's timers, which nobody claims to be tuned."""
    rule = timed_rule(name, settings, scenario, always_on.settings["scheduler"])
    return Policy(name, rule, identity=rule.in_words(), settings=rule.settings())
