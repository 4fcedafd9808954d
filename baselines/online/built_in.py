"""The built-in policies of the online problem."""

from baselines.online.policies import tuned
from baselines.online.policies.rules import NAMES, NUMBERS, Rule
from baselines.online.policies.tuning import tune_rule
from baselines.online.rulebook import Rulebook
from eadra_env.io.fingerprint import fingerprint

RULES = Rulebook(
    problem="online",
    names=NAMES,
    untuned={name: Rule(name) for name in NAMES if name not in NUMBERS},
    simple=("pf", "edf", *NUMBERS),
    tuning_for=tuned.tuning_for,
    tune=tune_rule,
    settings_of=tuned.settings_of,
    rule_of=tuned.rule_of,
    in_words=lambda rule: f", {fingerprint(rule.numbers).digest}",
)
