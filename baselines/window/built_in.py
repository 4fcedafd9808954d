"""The built-in policies of the one-window problem."""

from functools import partial

import numpy as np

from baselines.policy import Answer, Policy
from baselines.window.policies.ea import ea
from baselines.window.policies.exact import TIME_LIMIT_S, exact
from baselines.window.policies.ma import ma
from baselines.window.policies.ma_discrete import ma_discrete
from baselines.window.policies.opt_lb import opt_lb
from baselines.window.policies.pack import pack
from baselines.window.policies.ra import ra
from baselines.window.policies.ra_discrete import ra_discrete
from baselines.window.policies.random_actions import random_actions
from eadra_env import Instance, Mcs
from eadra_env.core import validation

WARM_UP = Instance(
    slots=2,
    power_levels=3,
    power_step_w=1,
    noise_w=1,
    mcs=(Mcs(10, 1),),
    demand_bps=np.full(3, 2),
    rx_energy_j=np.ones(3),
    gains=np.ones((3, 3)),
)
"""Three demands of 2 RBs in two slots of 3: best fit misses OPT-LB, so every kernel gets to run."""


def policies(time_limit_s: float | None = None, scenario: object = None) -> dict[str, Policy]:
    """Each by its name. ``exact`` may spend ``time_limit_s`` on an instance."""
    limit_s = validation.positive(
        "the time limit", TIME_LIMIT_S if time_limit_s is None else time_limit_s
    )
    limited = partial(exact, time_limit_s=limit_s)
    listed = (
        Policy("ea", ea),
        Policy("ra", ra, kind="relaxation"),
        Policy("ma", ma, kind="relaxation"),
        Policy("opt-lb", _bound, kind="bound", is_proven=True),
        Policy("ra-discrete", ra_discrete),
        Policy("ma-discrete", ma_discrete),
        Policy("random", random_actions),
        Policy("pack", pack),
        Policy("exact", limited, compiled=True, identity=f"time limit {limit_s:g} s"),
    )
    return {policy.name: policy for policy in listed}


def defaults(cell: object = None) -> list[str]:
    """All but ``exact``, which is slow."""
    return [*(name for name in policies() if name != "exact"), "agent"]


def _bound(instance: Instance) -> Answer:
    return Answer(bound_j=opt_lb(instance))
