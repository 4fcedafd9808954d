"""From a policy's name to the policy."""

import re
from functools import partial
from pathlib import Path
from typing import Any

from baselines.forms import adapt, agent_policy
from baselines.policies.ea import ea
from baselines.policies.exact import TIME_LIMIT_S, exact
from baselines.policies.ma import ma
from baselines.policies.ma_discrete import ma_discrete
from baselines.policies.opt_lb import opt_lb
from baselines.policies.pack import pack
from baselines.policies.ra import ra
from baselines.policies.ra_discrete import ra_discrete
from baselines.policies.random_actions import random_actions
from baselines.policy import Answer, Policy
from eadra_env import PRESETS, InputError, Instance
from eadra_env.errors import has_extra, require_extra, unknown
from eadra_env.plugins import load_object
from eadra_env.problem import values


def _bound(instance: Instance) -> Answer:
    return Answer(bound_j=opt_lb(instance))


def exact_policy(time_limit_s: float) -> Policy:
    """``exact`` with a time limit for each instance."""
    solve = partial(exact, time_limit_s=values.positive("the time limit", time_limit_s))
    return Policy("exact", solve, compiled=True, identity=f"time limit {time_limit_s:g} s")


BUILT_IN = {
    policy.name: policy
    for policy in (
        Policy("ea", ea),
        Policy("ra", ra, kind="relaxation"),
        Policy("ma", ma, kind="relaxation"),
        Policy("opt-lb", _bound, kind="bound"),
        Policy("ra-discrete", ra_discrete),
        Policy("ma-discrete", ma_discrete),
        Policy("random", random_actions),
        Policy("pack", pack),
        exact_policy(TIME_LIMIT_S),
    )
}
NAMES = (*BUILT_IN, "agent", "agent:PATH", "agent-best-of-K", "agent-best-of-K:PATH", "module:name")
_AGENT = re.compile(r"agent(?:-best-of-([1-9]\d{0,3}))?(?::(.+))?", re.IGNORECASE | re.DOTALL)


def default_policies() -> list[str]:
    """The policies that are compared when none is named."""
    names = [name for name in BUILT_IN if name != "exact"]
    return [*names, "agent"] if has_extra("train") else names


def get_policy(name: str) -> Policy:
    """Look up a built-in policy, load an agent, or import ``module:name``."""
    if agent := _AGENT.fullmatch(name):
        return _agent_policy(name, agent[2], int(agent[1] or 1))
    if ":" in name:
        return adapt(name, load_object(name, Path.cwd()))
    if name.lower() in PRESETS:
        raise InputError(f"{name!r} is a scenario, not a policy. The policies come first")
    if name.endswith(".py"):
        raise InputError(f"{name} needs the name of the function in it, such as {name}:solve")
    if Path(name, "agent.json").exists() and name.lower() not in BUILT_IN:
        raise InputError(f"{name} is a training run: give agent:{name}")
    if name.lower() not in BUILT_IN:
        raise unknown("policy", name, NAMES)
    return BUILT_IN[name.lower()]


def as_policy(name: str, policy: Any) -> Policy:
    """Give a name to a policy that is itself a name, a function or a `Policy`."""
    return adapt(name, get_policy(policy) if isinstance(policy, str) else policy)


def is_module_reference(name: str) -> bool:
    """Whether `get_policy` takes ``name`` for ``module:name``."""
    return ":" in name and not _AGENT.fullmatch(name)


def _agent_policy(name: str, path: str | None, rollouts: int) -> Policy:
    if path and path.isidentifier() and Path("agent.py").exists() and not Path(path).exists():
        raise InputError(f"{name} names a training run. For your own file, give agent.py:{path}")
    require_extra("train", f"the policy {name!r}")
    from agents import load_agent

    return agent_policy(name, load_agent(path), rollouts)
