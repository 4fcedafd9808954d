"""From what a user hands over to a `Policy`. What declares nothing is told by its signature."""

import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeGuard

from agents.versions import IDEAL_ONLY, VERSIONS, version_of
from baselines.policy import Player, Policy, Stepper, StepPolicy, accepts, declaration_of, layers
from baselines.saved_models import model_policy
from eadra_env.core.errors import InputError, described
from eadra_env.interface.problems import AnyInstance
from eadra_env.online.drx import Timers
from eadra_env.sleep.timers.options import MADE_WITH

if TYPE_CHECKING:
    from agents import Agent

_NEEDED = "must be a function of (instance), or of (observation, mask)"
_FOR_MODELS = (
    ". Give lambda observation, mask: model.predict(observation, action_masks=mask, "
    "deterministic=True)[0]"
)


def adapt(name: str, candidate: Any) -> Policy:
    """Accept a function, a `Policy`, an agent, or a class to call, perhaps as a `partial`."""
    if isinstance(candidate.func if isinstance(candidate, partial) else candidate, type):
        try:
            candidate = candidate()
        except Exception as error:
            given = getattr(candidate, "keywords", "no arguments")
            raise InputError(f"{name}: making one with {given} failed: {error}") from None
    if _is_agent(candidate):
        return agent_policy(name, candidate)
    policy = _as_policy(name, candidate)
    solve = policy.solve.act if isinstance(policy.solve, StepPolicy) else policy.solve
    for layer in layers(solve.agent if isinstance(solve, _GreedySteps) else solve):
        if _is_agent(layer) and not policy.caveat_on:  # it keeps the marks of its weights
            marked = agent_policy(name, layer)
            return replace(policy, version=marked.version, caveat_on=marked.caveat_on)
    return policy


def _as_policy(name: str, candidate: object) -> Policy:
    if isinstance(candidate, Policy):
        return replace(candidate, name=name, solve=_as_declared(name, candidate.solve))
    if hasattr(getattr(candidate, "observation_space", None), MADE_WITH) and hasattr(
        candidate, "policy"
    ):
        return model_policy(name, candidate.policy)
    if not callable(candidate):
        hint = _FOR_MODELS * hasattr(candidate, "predict")
        raise InputError(f"{name} {_NEEDED}, not {described(candidate)}{hint}")
    if isinstance(candidate, Player) or declaration_of(candidate):
        return Policy(name, _as_declared(name, candidate))
    if _is_agent(agent := getattr(candidate, "__self__", None)):
        steps = _GreedySteps(agent, agent.description.env_observation)
        return Policy(name, steps if candidate == agent.act else candidate)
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
    """What to say of a shipped agent on a link, or with a phone, that it has never met."""
    link = getattr(cell, "link", None)
    if version and VERSIONS[version].is_outdated:
        return "trained for an earlier model of the phone, which was not the standard's."
    is_mixed = getattr(cell, "services", None) or getattr(cell, "service", None)
    if version and is_mixed and not VERSIONS[version].knows_services:
        return "trained on video alone, and not on mixed services."
    if not (version and link) or link in (met := VERSIONS[version].links):
        return ""
    if met == IDEAL_ONLY:
        return "trained on the ideal link, which drops late frames, and not on this one."
    return f"not trained on the {link} link."


@dataclass(frozen=True)
class _GreedySteps(Player):
    """One rollout sees only observations. Choosing the best of several looks ahead."""

    agent: "Agent"
    observation: str
    drx: Timers = None

    def on(self, instance: AnyInstance) -> Self:
        return replace(self, drx=self.agent.timers(instance))

    def stepper(self, instance: AnyInstance) -> Stepper:
        return lambda observation, mask, slot: self.agent.act(observation, mask)


class _GreedyPlay(_GreedySteps):
    """The same, with no environment where none is needed."""

    def play(self, instance: AnyInstance) -> tuple[object, None]:
        return self.agent.solve(instance), None


def _is_agent(candidate: object) -> TypeGuard["Agent"]:
    module = sys.modules.get("agents.agent")  # if it was never imported, no agent exists
    return module is not None and isinstance(candidate, module.Agent)


def _as_declared(name: str, function: Callable[..., Any]) -> Callable[..., object]:
    if (declared := declaration_of(function)) is None:
        return function
    needed = ["instance"] if declared.observation == "instance" else ["observation", "mask"]
    if declared.observation == "timers" and not (declared.clock or accepts(function, 2)):
        needed = ["observation"]
    if not accepts(function, len(needed := needed + ["slot"] * declared.clock)):
        raise InputError(f"{name}, as it is declared, must be a function of ({', '.join(needed)})")
    return function if needed == ["instance"] else StepPolicy(function, *declared[:2])


def _plays_steps(name: str, function: Callable[..., object]) -> bool:
    takes_one, takes_two = accepts(function, 1), accepts(function, 2)
    if not (takes_one or takes_two):
        parameters = ", ".join(inspect.signature(function).parameters)
        raise InputError(f"{name} {_NEEDED}, not of ({parameters})")
    if takes_one and takes_two and not _has_setting(function):
        raise InputError(
            f"{name}: its parameters leave open whether it is a function of (instance) or of "
            "(observation, mask). Say so with @baselines.declare(observation=...), or wrap it: "
            "baselines.StepPolicy(function) plays steps, and baselines.Policy(name, function) "
            "takes an instance"
        )
    return not takes_one


def _has_setting(function: Callable[..., object]) -> bool:
    """Whether its second parameter has a default that no mask would have, as in ``moves=100``."""
    with suppress(ValueError, IndexError):
        second = list(inspect.signature(function).parameters.values())[1]
        return second.default is not None and second.default is not second.empty
    return False
