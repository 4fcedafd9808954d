"""The built-in policies of the sleep problem."""

from baselines.online.rulebook import Rulebook
from baselines.policy import Policy
from baselines.sleep.policies import tuned
from baselines.sleep.policies.named import timed_rule
from baselines.sleep.policies.rules import SleepRule
from baselines.sleep.policies.tuning import tune_rule
from eadra_env.io.fingerprint import fingerprint
from eadra_env.online.standard import shown


def with_timers(name: str, settings: str, scenario: object, always_on: Policy) -> Policy:
    """A DRX rule with the user's timers, which nobody claims to be tuned."""
    rule = timed_rule(name, settings, scenario, always_on.settings["scheduler"])
    return Policy(name, rule, identity=_in_words(rule), settings=tuned.settings_of(rule))


def _in_words(rule: SleepRule) -> str:
    """All that sets it apart."""
    grants = fingerprint(rule.numbers).digest if rule.skipping == "planned" else rule.scheduler
    if not (drx := rule.drx):
        return grants + (f", a slack of {rule.numbers[0]:g} s" if len(rule.numbers) == 1 else "")
    timers = " / ".join(map(shown, (drx.cycle_ms, drx.on_ms, drx.inactivity_ms)))
    offsets = f"aligned at {drx.align_ms:g} ms" if drx.offsets == "aligned" else drx.offsets
    return f"{grants}, {timers} ms, {offsets}" + ", with the DRX command" * drx.command


RULES = Rulebook(
    problem="sleep",
    names=tuned.NAMES,
    untuned={},
    simple=[name for name in tuned.NAMES if name != "planner"],
    tuning_for=tuned.tuning_for,
    tune=tune_rule,
    settings_of=tuned.settings_of,
    rule_of=tuned.rule_of,
    in_words=lambda rule: f": {_in_words(rule)}",
)
