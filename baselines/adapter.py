"""From what a user hands over to a `Policy`. What declares nothing is told by its parameters."""

import inspect
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeGuard

from agents.versions import version_of
from baselines.policy import Player, Policy, Stepper, StepPolicy, accepts, declaration_of, layers
from eadra_env.core.errors import InputError, described
from eadra_env.interface.problems import AnyInstance

if TYPE_CHECKING:
    from agents import Agent

_INSTANCE_NAMES = re.compile(r"i|inst.*|.*_instance|problem")
_STEP_NAMES = re.compile(r"obs|obs(ervations?|_.*)|seen|.*masks?")
_NEEDED = "must be a function of (instance), or of (observation, mask)"
_FOR_MODELS = (
    ". Give lambda observation, mask: model.predict(observation, action_masks=mask, "
    "deterministic=True)[0]"
)


def adapt(name: str, candidate: object) -> Policy:
    """Accept a function, a class to call with no arguments, a `Policy` or an agent."""
    if isinstance(candidate, type):
        try:
            candidate = candidate()
        except Exception as error:
            raise InputError(f"{name}: making one with no arguments failed: {error}") from None
    if _is_agent(candidate):
        return agent_policy(name, candidate)
    policy = _as_policy(name, candidate)
    solve = policy.solve.act if isinstance(policy.solve, StepPolicy) else policy.solve
    for layer in layers(solve.agent if isinstance(solve, _GreedyPlay) else solve):
        if _is_agent(layer) and not policy.caveat_on:  # it keeps the marks of its weights
            marked = agent_policy(name, layer)
            return replace(policy, version=marked.version, caveat_on=marked.caveat_on)
    return policy


def _as_policy(name: str, candidate: object) -> Policy:
    if isinstance(candidate, Policy):
        return replace(candidate, name=name, solve=_as_declared(name, candidate.solve))
    if not callable(candidate):
        hint = _FOR_MODELS * hasattr(candidate, "predict")
        raise InputError(f"{name} {_NEEDED}, not {described(candidate)}{hint}")
    if isinstance(candidate, Player) or declaration_of(candidate):
        return Policy(name, _as_declared(name, candidate))
    if _is_agent(agent := getattr(candidate, "__self__", None)) and candidate == agent.act:
        return Policy(name, StepPolicy(agent.act, agent.description.env_observation))
    return Policy(name, StepPolicy(candidate) if _plays_steps(name, candidate) else candidate)


def agent_policy(name: str, agent: "Agent", rollouts: int = 1) -> Policy:
    """An agent that takes the best of some rollouts."""
    version = version_of(digest := agent.digest())
    return Policy(
        name,
        _GreedyPlay(agent, agent.description.env_observation)
        if rollouts == 1
        else partial(agent.solve, best_of=rollouts),
        solve_many=partial(agent.solve_many, best_of=rollouts),
        check_serves=agent.check_serves,
        identity=digest,
        version=version,
        caveat_on=partial(_if_astray, version),
    )


def _if_astray(version: str, cell: object) -> str:
    """What to say of a shipped agent on a link that it has never met."""
    link = getattr(cell, "link", "")
    if version == "online-v1" and link in ("lte", "nr"):
        return "trained on the ideal link, which drops late frames, and not on this one."
    is_astray = version and link and version.startswith("sleep-xr") != (link == "nr")
    return f"not trained on the {link} link." if is_astray else ""


@dataclass(frozen=True)
class _GreedyPlay(Player):
    """One rollout sees only observations. Choosing the best of several looks ahead."""

    agent: "Agent"
    observation: str

    def play(self, instance: AnyInstance) -> tuple[object, None]:
        return self.agent.solve(instance), None

    def stepper(self, instance: AnyInstance) -> Stepper:
        return lambda observation, mask, slot: self.agent.act(observation, mask)


def _is_agent(candidate: object) -> TypeGuard["Agent"]:
    module = sys.modules.get("agents.agent")  # if it was never imported, no agent exists
    return module is not None and isinstance(candidate, module.Agent)


def _as_declared(name: str, function: Callable[..., Any]) -> Callable[..., object]:
    if (declared := declaration_of(function)) is None:
        return function
    needed = ["instance"] if declared.observation == "instance" else ["observation", "mask"]
    if not accepts(function, len(needed)):
        raise InputError(f"{name}, as it is declared, must be a function of ({', '.join(needed)})")
    return StepPolicy(function, *declared[:2]) if needed[1:] else function


def _plays_steps(name: str, function: Callable[..., object]) -> bool:
    """The number of parameters decides, if it can and if their names do not say otherwise."""
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:
        parameters = inspect.signature(lambda *args: None).parameters
    takes_one, takes_two = accepts(function, 1), accepts(function, 2)
    if not (takes_one or takes_two):
        raise InputError(f"{name} {_NEEDED}, not of ({', '.join(parameters)})")
    first, *others = parameters.values()
    for_steps = any(_STEP_NAMES.fullmatch(p.name) for p in (first, *others[:1]))
    for_instances = _INSTANCE_NAMES.fullmatch(first.name) or "Instance" in str(first.annotation)
    if takes_one and takes_two:
        has_setting = others and others[0].default is not None and "*" not in str(others[0])
        is_clear = (for_instances or has_setting) and not for_steps
    else:
        is_clear = not (for_instances or "mask" in first.name) if takes_two else not for_steps
    if not is_clear:
        raise InputError(
            f"{name}: its parameters ({', '.join(map(str, parameters.values()))}) leave open "
            "whether it is a function of (instance) or of (observation, mask). Say so with "
            "@baselines.declare(observation=...), or wrap it: baselines.StepPolicy(function) plays "
            "steps, and baselines.Policy(name, function) takes an instance"
        )
    return not takes_one
