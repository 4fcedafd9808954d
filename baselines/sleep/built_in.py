"""The built-in policies of the sleep problem."""

from baselines.online.rulebook import Rulebook
from baselines.policy import Policy
from baselines.sleep.policies import adaptive, rules, tuned
from baselines.sleep.policies.named import timed_rule
from baselines.sleep.policies.tuning import tune_rule
from eadra_env.online.drx import as_drx
from eadra_env.sleep.timers.options import REPORTED

RULES = Rulebook(
    problem="sleep",
    names=rules.NAMES,
    untuned={},
    simple=[name for name in rules.NAMES if name != "planner"],
    tuning_for=tuned.tuning_for,
    tune=tune_rule,
    rule_of=tuned.rule_of,
    for_mixed={"cdrx-report": rules.Cdrx(scheduler="edf", drx=as_drx(REPORTED))}
    | dict.fromkeys(adaptive.NAMES, adaptive.Adaptive()),
)


def with_timers(name: str, settings: str, scenario: object, always_on: Policy) -> Policy:
    """A DRX rule with the user's timers, which nobody claims to be tuned."""
    rule = timed_rule(name, settings, scenario, always_on.settings["scheduler"])
    return Policy(name, rule, identity=rule.in_words(), settings=rule.settings())
