"""What a batch of episodes is to the adapters, whichever problem it plays."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Generic

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from eadra_env.core import validation
from eadra_env.core.allocation import Allocation
from eadra_env.core.arrays import Array
from eadra_env.core.envs.arguments import Start, listed_instances, read_start, split_keywords
from eadra_env.core.envs.options import CommonOptions
from eadra_env.core.envs.supply import Supply
from eadra_env.core.envs.threads import Threads
from eadra_env.core.envs.viewer import Pictures
from eadra_env.core.errors import InputError, described
from eadra_env.core.instance import DrawT, InstanceSource, InstanceT

RUNNING, DONE, LOADED = range(3)  # a step begins a LOADED episode: Gymnasium's next-step reset
Info = dict[str, Any]
Observations = Array | dict[str, Array]
"""Flat or a dictionary, as the options say. The adapters get them untyped, to pass them on."""


class IllegalActionError(ValueError):
    """A masked action was taken under ``on_invalid="raise"``. The episode is unchanged."""


class Episodes(ABC, Generic[InstanceT, DrawT]):
    """``size`` episodes that are stepped together. A problem supplies the abstract methods.

    This class adds what does not depend on the problem: the arguments, which `DownlinkEnv`
    describes, the order of instances, threads, the checking of actions, and the user's constraint.
    """

    options_type: type[CommonOptions]
    scenario_type: type[InstanceSource[InstanceT, DrawT]]
    drawn_fields: tuple[str, ...]  # those of an instance that differ from episode to episode
    pictures: Pictures[InstanceT]
    ends_by_time = False  # if so, an episode that is done is truncated, and has not terminated
    has_masks = True  # if not, every action is legal, and ``info`` has no mask
    # `_allocate` sets these.
    observation_space: spaces.Space[Any]
    station_fields: int  # how many end a flat observation, after the devices' rows
    added_fields = (0, 0)  # or else so many more follow those: of each device, and of the station
    actions: int  # the last one closes the slot
    _records: Array  # (B,) with each episode's ``status`` and its ``slot``

    def __init__(
        self, size: int, scenario: object = None, instance: object = None, **keywords: object
    ) -> None:
        self.size = size = validation.whole("num_envs", size)
        self.options, fields = split_keywords(keywords, self.options_type, self.scenario_type)
        given = listed_instances(instance, scenario is not None or bool(fields))
        self.scenario = None if given else self._as_scenario(scenario, fields)
        self.template = self.scenario.template if self.scenario else self._as_instance(given[0])
        self._threads = Threads(self.options.threads, size)
        self._allocate()  # it refuses a size that is too large for what follows
        self.everyone = np.arange(size)
        instances = [self._accept(one) for one in given]
        self._supply = Supply(self.scenario, instances, self.options.stream, size)
        # A draw, or the way to draw it again, until its instance is asked for.
        self._playing: list[InstanceT | DrawT | Callable[[], DrawT] | None] = [None] * size
        self._allowed: dict[int, Array] = {}  # the constraint's answers, until the next step

    @classmethod
    def shared_fields(cls, instance: InstanceT) -> dict[str, object]:
        """Equal for instances that can share a batch: all but the devices' own numbers."""
        rest = {k: getattr(instance, k) for k in instance.flat_fields if k not in cls.drawn_fields}
        return {"devices": instance.devices, "subchannels": instance.subchannels, **rest}

    def action_space(self) -> spaces.Space[Any]:
        """A new one, of one environment."""
        return spaces.Discrete(self.actions)

    def seed(self, e: int, seed: int) -> None:
        """Make episode ``e`` go through the instances of ``seed``, from the first."""
        self._supply.seed(e, validation.whole("a seed", seed, least=0))

    def start_of(self, options: object) -> Start[InstanceT]:
        """Check the ``options`` of a reset, before anything changes."""
        return read_start(options, self._accept)

    def begin(self, e: int, start: Start[InstanceT] | None = None) -> None:
        """Start episode ``e`` on its next instance, or where ``start`` says."""
        self._take(e, start)
        self._begin(e)

    def begin_instance(self, e: int, instance: object) -> None:
        """Start episode ``e`` on an instance that is shaped like this batch's."""
        self.begin(e, Start(self._accept(instance)))

    def step(
        self, actions: ArrayLike, restart: Sequence[int] = ()
    ) -> tuple[Any, Array, Array, Array]:
        """Return fresh (observations, int8 masks, rewards, done).

        A finished episode waits, unless it is in ``restart``: then this step begins its next one.
        """
        chosen = self.checked(actions)
        for e in restart:
            self._take(e)
        observations, masks, rewards, done = self._step(chosen)
        if self.options.constraint:
            self._allowed.clear()
            allowed = self._constraint(self.everyone)
            self._hide(observations, ~allowed)
            masks = masks & allowed
        return observations, masks, rewards, done

    def step_alone(self, action: Any) -> tuple[Observations, float, bool, Info]:
        """Step a batch of one, and return (observation, reward, done, info)."""
        observations, masks, rewards, done = self.step([action])
        return pick(observations, 0), float(rewards[0]), bool(done[0]), self.info(0, masks[0])

    def restart(self, finished: Array, observations: Observations, masks: Array) -> None:
        """Begin the next episodes of ``finished``, and write them into a step's arrays."""
        for e in finished.tolist():
            self.begin(e)
        first, masks[finished] = self.observations(finished), self.masks(finished)
        if isinstance(observations, dict):
            for key, value in first.items():
                observations[key][finished] = value
        else:
            observations[finished] = first

    def checked(self, actions: ArrayLike) -> Array:
        """Return the actions as the kernel takes them, or raise before anything changes."""
        chosen = np.asarray(actions)
        if chosen.shape != (self.size,) or chosen.dtype.kind not in "iu":
            raise InputError(
                f"actions must be {self.size} integer(s), "
                f"not {chosen.dtype} of shape {chosen.shape}"
            )
        chosen = np.ascontiguousarray(chosen, np.int64)
        if self.options.on_invalid == "close" and not self.options.constraint:
            return chosen
        known = (chosen >= 0) & (chosen < self.actions)
        legal = known & self.masks()[self.everyone, chosen * known]
        is_refused = ~legal & (self._records["status"] == RUNNING)
        if self.options.on_invalid == "raise" and is_refused.any():
            e = is_refused.argmax()
            raise IllegalActionError(
                f"action {chosen[e]} is not legal in environment {e}; see action_masks()"
            )
        return np.where(legal, chosen, -1)

    def observations(self, episodes: Array | None = None) -> Any:
        """Fresh observations of some episodes, or of all."""
        episodes = self.everyone if episodes is None else episodes
        observations = self._observations(episodes)
        if self.options.constraint:
            self._hide(observations, ~self._constraint(episodes))
        return observations

    def masks(self, episodes: Array | None = None) -> Array:
        """Fresh boolean masks of some episodes, or of all."""
        episodes = self.everyone if episodes is None else episodes
        masks = self._masks(episodes)
        return masks & self._constraint(episodes) if self.options.constraint else masks

    def info(self, e: int, mask: Array) -> Info:
        """Episode ``e``'s ``info``, without its `outcome`."""
        masks = {"action_mask": mask} if self.has_masks else {}
        return masks | {key: column[e].item() for key, column in self.progress().items()}

    def outcome(self, e: int) -> Info:
        """What ``info`` adds at the last step of an episode."""
        return {key: column[e].item() for key, column in self.outcomes().items()}

    def instance(self, e: int) -> InstanceT:
        """The instance that episode ``e`` is playing."""
        if (playing := self._playing[e]) is None:
            raise InputError("there is no instance before the first reset()")
        if callable(playing):
            playing = playing()
        if isinstance(playing, tuple):
            assert self.scenario
            playing = self._playing[e] = self.scenario.instance_of(playing)
        return playing

    def set_late_penalty_j(self, e: int, late_penalty_j: float, shown: bool) -> None:
        """From environment ``e``'s next episode on."""
        raise InputError("one window has no late frames, and so no penalty for them")

    def answer(self, e: int) -> Any:
        """What the checker takes of episode ``e``: its allocation, unless a problem needs more."""
        return self.allocation(e)

    def slot(self, e: int) -> int:
        """The slot that episode ``e`` is filling."""
        return int(self._records["slot"][e])

    def has_begun(self) -> Array:
        """Which environments have been reset at least once."""
        return np.array([playing is not None for playing in self._playing])

    def close(self) -> None:
        """End the threads."""
        self._threads.close()

    def _accept(self, given: object) -> InstanceT:
        """Load an instance if need be, and refuse one that this batch cannot play."""
        instance = self._as_instance(given)
        expected, found = self.shared_fields(self.template), self.shared_fields(instance)
        if name := next((name for name in expected if expected[name] != found[name]), None):
            source = given if isinstance(given, str | os.PathLike) else "an instance"
            raise InputError(
                f"{source} has {name} = {found[name]}, but the environment has {expected[name]}. "
                "Only the devices' gains, needs and energies may differ: make another environment "
                "for it"
            )
        return instance

    def _take(self, e: int, start: Start[InstanceT] | None = None) -> None:
        given, index = (start.instance, start.index) if start else (None, None)
        playing = self._playing[e] = self._supply.take(e, index) if given is None else given
        self._allowed.pop(e, None)
        self._load(e, playing)

    def _outputs(self, observed: int, masked: int) -> tuple[Array, Array, Array, Array]:
        return (
            np.empty((self.size, observed), np.float32),
            np.empty((self.size, masked), np.int8),
            np.empty(self.size),
            np.empty(self.size, np.bool_),
        )

    def _constraint(self, episodes: Array) -> Array:
        """Shape (len(episodes), actions): what the user's constraint allows."""
        allowed = np.ones((len(episodes), self.actions), np.bool_)
        for row, e in zip(allowed, episodes.tolist(), strict=True):
            if self._playing[e] is not None:
                if e not in self._allowed:
                    self._allowed[e] = self._ask_constraint(e)
                row[:-1] = self._allowed[e]
        return allowed

    def _ask_constraint(self, e: int) -> Array:
        assert self.options.constraint
        answer = self.options.constraint(self.instance(e), self.allocation(e), self.slot(e))
        allowed, shapes = np.asarray(answer), self._constraint_shapes()
        if allowed.dtype != np.bool_ or allowed.shape not in shapes:
            raise InputError(
                f"a constraint must return booleans of shape {' or '.join(map(str, shapes))}, "
                f"not {described(answer)}"
            )
        return np.broadcast_to(allowed.reshape(shapes[allowed.shape]), max(shapes.values())).ravel()

    @abstractmethod
    def allocation(self, e: int) -> Allocation:
        """A copy of episode ``e``'s rows so far."""

    @abstractmethod
    def advance(self, actions: Array) -> Array:
        """Step without observing, and return which episodes are done."""

    @abstractmethod
    def rank(self, e: int) -> tuple[float, ...]:
        """Of an episode that has ended: the lower, the better."""

    @abstractmethod
    def progress(self) -> dict[str, Array]:
        """What every ``info`` holds beside the mask, as a column for each key."""

    @abstractmethod
    def outcomes(self) -> dict[str, Array]:
        """What the last ``info`` adds, as a column for each key."""

    @abstractmethod
    def _as_scenario(
        self, given: object, changes: dict[str, object]
    ) -> InstanceSource[InstanceT, DrawT]:
        """Load a scenario of this problem, or for None the default one."""

    @abstractmethod
    def _as_instance(self, given: object) -> InstanceT:
        """Accept an instance of this problem, or its file."""

    @abstractmethod
    def _allocate(self) -> None:
        """Make the state of ``size`` episodes that are shaped like ``template``."""

    @abstractmethod
    def _load(self, e: int, draw: InstanceT | DrawT) -> None:
        """Put a draw or an instance into the state, so that `_begin` or `_step` starts it."""

    @abstractmethod
    def _begin(self, e: int) -> None:
        """Start a loaded episode."""

    @abstractmethod
    def _step(self, actions: Array) -> tuple[Observations, Array, Array, Array]:
        """`step`, for checked actions and without the constraint."""

    @abstractmethod
    def _observations(self, episodes: Array) -> Observations:
        """`observations` without the constraint."""

    @abstractmethod
    def _masks(self, episodes: Array) -> Array:
        """`masks` without the constraint."""

    @abstractmethod
    def _constraint_shapes(self) -> dict[tuple[int, ...], tuple[int, ...]]:
        """Each shape that a constraint may return, and how it lines up with the actions' axes."""

    @abstractmethod
    def _hide(self, observations: Observations, forbidden: Array) -> None:
        """Show the forbidden actions as unusable, in place."""


def pick(observations: Observations, index: int) -> Observations:
    """A copy of one observation out of a stack, flat or a dictionary."""
    if isinstance(observations, dict):
        return {key: value[index].copy() for key, value in observations.items()}
    return observations[index].copy()
