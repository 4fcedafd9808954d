"""What a policy is to evaluation, and how one says so."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, NamedTuple, Self, TypeVar

from eadra_env import InputError
from eadra_env.core import validation
from eadra_env.core.arrays import Array
from eadra_env.core.envs.batch import Info
from eadra_env.core.envs.gym_env import SingleEnv
from eadra_env.core.errors import OtherProblemError, UnknownArgumentError, refuse_unknown, unknown
from eadra_env.interface.problems import PROBLEMS, AnyInstance, problem_of
from eadra_env.online.drx import Timers, as_drx
from eadra_env.online.dtx import CellDtx, as_cell_dtx
from eadra_env.sleep.timers.options import OWN_OPTIONS, TimersOptions

Stepper = Callable[[Any, Array, int], Any]
"""From an observation, its mask and the slot to an action. It serves one episode."""

Declared = TypeVar("Declared", bound=Callable[..., object])
OBSERVATIONS = list(dict.fromkeys(name for problem in PROBLEMS for name in problem.env_ids))


class Declaration(NamedTuple):
    """What `declare` has said of a function or a class."""

    observation: str
    sees_future: bool
    drx: Timers = None
    devices: int | None = None
    clock: bool = False
    cell_dtx: CellDtx | None = None
    timer_options: Mapping[str, Any] = {}


def declare(
    *,
    observation: str,
    sees_future: bool | None = None,
    drx: object = None,
    cell_dtx: object = None,
    devices: int | None = None,
    clock: bool = False,
    **timer_options: object,
) -> Callable[[Declared], Declared]:
    """Say what a policy is. It decorates a function, or a class whose objects are called.

    Args:
        observation: What it reads. With ``compact``, ``extended``, ``lookahead``, ``grid`` or
            ``physical`` it is called with (observation, mask), and returns an action. With
            ``instance`` it is called with that, and returns an allocation. With ``timers`` it is
            called with the observation of `DownlinkTimersEnv` alone, and returns an action of that.
        sees_future: Whether tables must mark it as clairvoyant. An instance holds the future.
        drx: With commanded sleep, the `Drx` timers under which it plays its steps: one, or one for
            each service or device.
        cell_dtx: Likewise, the `CellDtx` under which it plays.
        devices: The only number of devices that it serves, if it has one, as a flat network does.
        clock: Whether a step is also given the number of its slot, as a third argument.
        timer_options: With ``timers``: that environment's ``control``, ``control_period_s``,
            ``menu``, ``cell_dtx_menu``, ``scheduler`` and ``wait_from_slots``.
    """
    devices = None if devices is None else validation.whole("devices", devices)
    if observation not in (known := [*OBSERVATIONS, "instance"]):
        raise unknown("observation", observation, known)
    if observation == "instance" and (sees_future is False or clock):
        idle = "clock" if clock else "sees_future"
        raise InputError(f"a policy that reads the instance sees the future: leave {idle} out")
    timers, dtx = as_drx(drx), as_cell_dtx(cell_dtx)
    if (timers or dtx) and observation in ("instance", "timers"):
        way = "gives its timers in its Log" if observation == "instance" else "has a menu of them"
        raise InputError(
            f"a policy that reads the {observation} {way}: leave "
            f"{'drx' if timers else 'cell_dtx'} out"
        )
    refuse_unknown("argument", timer_options, OWN_OPTIONS, UnknownArgumentError)
    if timer_options and observation != "timers":
        raise InputError(f'{next(iter(timer_options))} needs observation="timers"')
    checked = TimersOptions(**timer_options)
    options = {name: getattr(checked, name) for name in timer_options}

    def decorate(policy: Declared) -> Declared:
        sees = bool(sees_future) or observation == "instance"
        declaration = Declaration(observation, sees, timers, devices, clock, dtx, options)
        try:
            policy.eadra_declaration = declaration  # type: ignore[attr-defined]
        except (AttributeError, TypeError):
            raise InputError(
                f"{policy!r} takes no mark: declare a function that calls it"
            ) from None
        return policy

    return decorate


class Answer(NamedTuple):
    """A policy's result. Any part may be missing: OPT-LB has only a bound.

    Attributes:
        allocation: What `eadra_env.check` takes.
        bound_j: A cost that no policy can beat on the instance.
        status: A word for the results file, such as ``optimal``.
    """

    allocation: Any = None
    bound_j: float | None = None
    status: str | None = None


class Player(ABC):
    """A way to solve that takes steps. It is shown one observation at a time."""

    observation = "compact"
    sees_future = False
    needs_clock = False
    drx: Timers = None
    cell_dtx: CellDtx | None = None
    timer_options: Mapping[str, Any] = {}

    @abstractmethod
    def stepper(self, instance: AnyInstance) -> Stepper:
        """For an episode that now begins."""

    def play(self, instance: AnyInstance) -> tuple[Any, int | None]:
        """Return the allocation, and how many of the actions were illegal, if any can be."""
        return play_steps(self.stepper(instance), instance, **self.on(instance).env_options())

    @property
    def sets_timers(self) -> bool:
        """Whether that is all that it does, over a built-in scheduler."""
        return self.observation == "timers"

    def on(self, instance: Any) -> Self:
        """With the timers that it gives this instance's devices."""
        return self

    def env_options(self) -> dict[str, Any]:
        """The keywords of the environment that it plays in."""
        options = {"observation": self.observation, "drx": self.drx, "cell_dtx": self.cell_dtx}
        return {name: value for name, value in options.items() if value} | {**self.timer_options}

    def __call__(self, instance: AnyInstance) -> Any:
        """Return the allocation that the episode ends with."""
        return self.play(instance)[0]


@dataclass(frozen=True)
class StepPolicy(Player):
    """Says what `declare` says, for a function that you cannot decorate.

    Args:
        act: From an observation and its mask to an action.
        observation, sees_future: As for `declare`.
    """

    act: Callable[..., Any]
    observation: str = "compact"
    sees_future: bool = False

    def __post_init__(self) -> None:
        if (observation := str(self.observation).strip().lower()) not in OBSERVATIONS:
            raise unknown("observation", self.observation, OBSERVATIONS)
        object.__setattr__(self, "observation", observation)
        if (declared := declaration_of(self.act)) and declared[:2] != (
            observation,
            self.sees_future,
        ):
            raise InputError("this policy has declared something else. Give it without StepPolicy")
        for name in ("drx", "cell_dtx", "timer_options") if declared else ():
            object.__setattr__(self, name, getattr(declared, name))

    def stepper(self, instance: AnyInstance) -> Stepper:
        begin_episode(self.act)
        if (declared := declaration_of(self.act)) and declared.clock:
            return self.act
        if self.observation == "timers" and accepts(self.act, 1):
            return lambda observation, mask, slot: self.act(observation)
        return lambda observation, mask, slot: self.act(observation, mask)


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
        identity: Whatever decides its answers but lies outside its code and variables, such as a
            file that it opens when called. A sweep does not resume if this has changed.
        is_simulated: Set by evaluation: it answers with the score that another simulator observed.
        is_proven: It is a bound of ours, so an allocation that lies below it is an error.
        caveat: What the tables must say about it.
        version: Of a shipped agent, the name of its weights.
        settings: Of a built-in rule, as its file would have them. Results record them.
        caveat_on: What the tables must say as well, given the scenario or instance that it plays.
    """

    name: str
    solve: Callable[[Any], Any]
    solve_many: Callable[[Sequence[Any]], Sequence[object]] | None = None
    check_serves: Callable[[Any], None] | None = None
    kind: Literal["allocation", "relaxation", "bound"] = "allocation"
    compiled: bool = False
    identity: str = ""
    is_simulated: bool = False
    is_proven: bool = False
    caveat: str = ""
    version: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict, compare=False)
    caveat_on: Callable[[Any], str] | None = None

    @property
    def sees_future(self) -> bool:
        """Whether it says so, or is handed the whole instance."""
        return self.solve.sees_future if isinstance(self.solve, Player) else not self.is_simulated

    def on(self, cell: object) -> "Policy":
        """With the caveat that it has on a scenario or an instance."""
        more = self.caveat_on(cell) if self.caveat_on else ""
        return (
            self if more in self.caveat else replace(self, caveat=f"{more} {self.caveat}".strip())
        )

    def check(self, instance: AnyInstance) -> None:
        """Refuse an instance that it cannot take."""
        if self.check_serves:
            self.check_serves(instance)
        problem, solve = problem_of(instance), self.solve
        if isinstance(solve, Player) and solve.observation not in problem.env_ids:
            raise OtherProblemError(
                f"it reads the {solve.observation} observation, but {problem} has only "
                f"{', '.join(problem.env_ids)}"
            )
        if isinstance(solve, Player) and (solve.drx or solve.cell_dtx or solve.timer_options):
            if problem.name != "sleep":
                raise OtherProblemError(
                    "it sets DRX timers, which need a scenario such as sleep-live"
                )
            problem.env_for(solve.observation)(instance=instance, **solve.env_options())
        declared = declaration_of(solve.act if isinstance(solve, StepPolicy) else solve)
        if declared and declared.devices not in (None, instance.devices):
            raise InputError(f"it serves only {declared.devices} devices, not {instance.devices}")


def declaration_of(policy: object) -> Declaration | None:
    """What it has declared, if anything."""
    marks = (getattr(layer, "eadra_declaration", None) for layer in layers(policy))
    return next((mark for mark in marks if isinstance(mark, Declaration)), None)


def begin_episode(policy: object) -> None:
    """Call its ``reset()``, if it has one. One that needs arguments is there for something else."""
    for layer in layers(policy):
        if callable(reset := getattr(layer, "reset", None)) and accepts(reset, 0):
            reset()
            return


def layers(policy: object) -> Iterator[object]:
    """A policy, and what it wraps: a `partial`'s function, or a method's object."""
    yield policy
    if isinstance(policy, partial):
        yield from layers(policy.func)
    elif inspect.ismethod(policy):
        yield policy.__self__


def accepts(function: Callable[..., object], arguments: int) -> bool:
    """Whether it can be called with so many. A function that cannot be inspected takes any."""
    try:
        inspect.signature(function).bind(*range(arguments))
    except (TypeError, ValueError) as error:
        return isinstance(error, ValueError)
    return True


def play_steps(
    act: Stepper, instance: AnyInstance, observation: str = "compact", **options: object
) -> tuple[Any, int]:
    """Play an episode. Returns its allocation or `Log`, and how many actions were illegal."""
    env_type = problem_of(instance).env_for(observation)
    env = env_type(instance=instance, observation=observation, **options)
    info = play_in(env, act)
    return env.log, info["invalid_actions"]


def play_in(env: SingleEnv, act: Stepper) -> Info:
    """Play an episode in ``env``, and return its last ``info``."""
    (observation, info), done = env.reset(), False
    while not done:
        mask = info["action_mask"].view(bool) if "action_mask" in info else env.action_masks()
        action = act(observation, mask, env.slot)
        observation, _, terminated, truncated, info = env.step(action)
        done = terminated or truncated
    return info
