"""The built-in policies of the online problem."""

from baselines.online.policies import rules, tuned
from baselines.online.policies.tuning import tune_rule
from baselines.online.rulebook import Rulebook

RULES = Rulebook(
    problem="online",
    names=list(rules.RULES),
    untuned={name: rule() for name, rule in rules.RULES.items() if name not in rules.TUNED},
    simple=("pf", "edf", *rules.TUNED),
    tuning_for=tuned.tuning_for,
    tune=tune_rule,
    rule_of=tuned.rule_of,
)
