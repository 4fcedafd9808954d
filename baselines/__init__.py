"""Reference policies, and evaluation against them."""

from baselines.evaluation.comparison import evaluate
from baselines.evaluation.report import write_report
from baselines.evaluation.results import Results, load_results
from baselines.online.hindsight import hindsight
from baselines.policies.ea import ea
from baselines.policies.exact import exact
from baselines.policies.ma import ma
from baselines.policies.ma_discrete import ma_discrete
from baselines.policies.opt_lb import opt_lb, theorem3_holds
from baselines.policies.pack import pack
from baselines.policies.ra import ra
from baselines.policies.ra_discrete import ra_discrete
from baselines.policies.random_actions import random_actions
from baselines.policy import Answer, Policy, StepPolicy
from baselines.registry import get_policy

__all__ = [
    "Answer",
    "Policy",
    "Results",
    "StepPolicy",
    "ea",
    "evaluate",
    "exact",
    "get_policy",
    "hindsight",
    "load_results",
    "ma",
    "ma_discrete",
    "opt_lb",
    "pack",
    "ra",
    "ra_discrete",
    "random_actions",
    "theorem3_holds",
    "write_report",
]
