"""What evaluation needs from a policy, and the adapters that give users' code that form."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from eadra_env import Allocation, DownlinkEnv, InputError, Instance


class Answer(NamedTuple):
    """A policy's result. Any part may be missing: OPT-LB has only a bound."""

    allocation: Any = None
    bound_j: float | None = None
    status: str | None = None


@dataclass(frozen=True)
class Policy:
    """A named way to answer instances.

    Attributes:
        solve: Maps an instance to an allocation, None or an `Answer`.
        solve_many: If given, evaluation uses it for a list of instances and shares out the time.
        check_serves: Raises `InputError` for an instance that the policy cannot take.
        kind: ``relaxation`` has continuous rates, and ``bound`` has no allocation.
        compiled: Whether to run it on a tiny instance first, so that compiling cannot use up its
            time limit. numba's compilation is left out of every policy's reported time anyway.
        identity: Whatever else decides its answers, so that a resumed sweep notices a change.
    """

    name: str
    solve: Callable[[Instance], Any]
    solve_many: Callable[[Sequence[Instance]], Sequence[Any]] | None = None
    check_serves: Callable[[Instance], None] | None = None
    kind: Literal["allocation", "relaxation", "bound"] = "allocation"
    compiled: bool = False
    identity: str = ""


@dataclass(frozen=True)
class StepPolicy:
    """Plays an episode with ``act(observation, mask)``, which returns an action.

    ``observation`` is ``compact`` or ``lookahead`` for ``Downlink-v0``, or ``grid``.
    """

    act: Callable[[Any, Any], Any]
    observation: str = "compact"

    def __call__(self, instance: Instance) -> Allocation:
        """Return the allocation that the episode ends with."""
        env = DownlinkEnv(instance=instance, observation=self.observation)
        observation, info = env.reset()
        done = False
        while not done:
            action = self.act(observation, info["action_mask"].view(bool))
            observation, _, done, _, info = env.step(action)
        return env.allocation


def adapt(name: str, candidate: Any) -> Policy:
    """Accept ``f(instance)``, ``f(observation, mask)``, or a class whose objects are either."""
    if isinstance(candidate, type):
        try:
            candidate = candidate()
        except Exception as error:
            raise InputError(f"{name}: making one with no arguments failed: {error}") from None
    if isinstance(candidate, Policy):
        return replace(candidate, name=name)
    if callable(candidate):
        signature = inspect.signature(candidate)
        if _accepts(signature, 1):
            return Policy(name, candidate)
        if _accepts(signature, 2):
            return Policy(name, StepPolicy(candidate))
    raise InputError(f"{name} must be a function of (instance), or of (observation, mask)")


def _accepts(signature: inspect.Signature, arguments: int) -> bool:
    try:
        signature.bind(*range(arguments))
    except TypeError:
        return False
    return True
