"""Reference policies, and evaluation against them."""

from baselines.evaluation.comparison import evaluate
from baselines.evaluation.loading import load_results, load_sweep
from baselines.evaluation.over import evaluate_over
from baselines.evaluation.registry import get_policy
from baselines.evaluation.report import write_report
from baselines.evaluation.results import Results
from baselines.evaluation.sweep import Sweep
from baselines.online.policies.hindsight import hindsight
from baselines.policy import Answer, Policy, StepPolicy, declare
from baselines.stepping import Stepped
from baselines.tuning import tune_policy
from baselines.window.policies.ea import ea
from baselines.window.policies.exact import exact
from baselines.window.policies.ma import ma
from baselines.window.policies.ma_discrete import ma_discrete
from baselines.window.policies.opt_lb import opt_lb, theorem3_holds
from baselines.window.policies.pack import pack
from baselines.window.policies.ra import ra
from baselines.window.policies.ra_discrete import ra_discrete
from baselines.window.policies.random_actions import random_actions

__all__ = [
    "Answer",
    "Policy",
    "Results",
    "StepPolicy",
    "Stepped",
    "Sweep",
    "declare",
    "ea",
    "evaluate",
    "evaluate_over",
    "exact",
    "get_policy",
    "hindsight",
    "load_results",
    "load_sweep",
    "ma",
    "ma_discrete",
    "opt_lb",
    "pack",
    "ra",
    "ra_discrete",
    "random_actions",
    "theorem3_holds",
    "tune_policy",
    "write_report",
]
