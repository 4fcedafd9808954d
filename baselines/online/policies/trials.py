"""Playing rules on a cell's training episodes, to see which costs least."""

import os
from collections.abc import Hashable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from eadra_env import InputError, OnlineInstance, OnlineScenario
from eadra_env.core.arrays import Array
from eadra_env.io.channels.data import ChannelData
from eadra_env.online import cost
from eadra_env.online.assembly import loaded
from eadra_env.online.engine.parts import Engine
from eadra_env.online.instance import ARRIVAL, BITS, DEADLINE, DEVICE, PERIOD, PHASE, serving_order
from eadra_env.online.kinds import AT_RANDOM, ServiceTerms
from eadra_env.online.scenario import NO_FRAMES

Cell = OnlineScenario | OnlineInstance
_LEAST_DEADLINES = 5  # in a training episode
_MOST_TIMES = 2  # as many episodes, for one service of a cell
_AT_ONCE = 100  # rules in one thread's task
_KEPT_GAINS = 2e7  # of the episodes that stay loaded


RuleT = TypeVar("RuleT", bound=Hashable)


class Effort(NamedTuple):
    """How hard a search tries. The defaults are the thorough one's.

    Attributes:
        generations: Of CMA-ES, for ``index`` or ``planner``.
        fresh_episodes: In each generation. They are the same for all its candidates.
        episodes: That decide between the last candidates.
        timers: How many DRX timers are tried beside those that suit the cell. None is all.
        slots: Of an episode, unless the cell's are fewer or its deadlines need more. Devices differ
            more than moments do, so many short episodes tell more than a few long ones.
    """

    generations: int = 150
    seed: int = 0
    threads: int = 1
    fresh_episodes: int = 8
    episodes: int = 96
    timers: int | None = None
    slots: int = 2000

    @classmethod
    def given(
        cls, generations: int, timers: int | None = None, seed: int = 0, threads: int | None = None
    ) -> "Effort":
        """From a command's options. With fewer generations, fewer episodes decide."""
        episodes = min(max(generations, 4), cls().episodes)
        threads = threads or os.cpu_count() or 1
        return cls(generations, seed, threads, episodes=episodes, timers=timers)


class Trials:
    """It remembers what it has played, so the prices can be changed at no cost."""

    def __init__(self, cell: Cell, effort: Effort) -> None:
        if isinstance(cell, OnlineScenario) and isinstance(cell.channels, ChannelData | None):
            longest = max(flow.deadline_slots(cell.cell) for flow in cell.flows)
            slots = _short_slots(cell, longest, effort)  # a generator may need its own
            cell = cell.replace(duration_s=slots * cell.slot_duration_s)
        self.cell, self.effort, self.prices_j = cell, effort, cost.PRICES_J.copy()
        self._outcomes: dict[tuple[Any, int], list[float]] = {}
        self._idle: dict[int, Engine] = {}
        self.first = self.episode(0)
        if any(
            own.kind in AT_RANDOM for own in self.first.device_terms
        ):  # late ones are rare, and dear
            self.effort = effort._replace(episodes=2 * effort.episodes)

    def price_late_frames(self, price_j: float) -> None:
        """From now on each costs so much, whatever the cell's penalties are."""
        self.prices_j[[cost.LATE_FRAMES, cost.PENALTIES]] = price_j, 0

    def weigh_station(self, weight_w: float) -> None:
        """From now on it has this weight, whatever the cell's is."""
        self.prices_j[[cost.STATION_ENERGY, cost.STATION_COST]] = weight_w, 0

    @contextmanager
    def station_ignored(self) -> Iterator[None]:
        """For the while, it has no weight."""
        before_j = self.prices_j.copy()
        self.weigh_station(0)
        try:
            yield
        finally:
            self.prices_j[:] = before_j

    @property
    def counts_station(self) -> bool:
        """Whether its energy is part of the cost."""
        weights_w = self.prices_j[[cost.STATION_ENERGY, cost.STATION_COST]]
        return bool(weights_w @ [1, self.cell.station_weight_w])

    def episode(self, index: int) -> OnlineInstance:
        """Of a scenario's training stream, or a shuffled copy of an instance."""
        if isinstance(self.cell, OnlineScenario):
            return self.cell.instance(self.effort.seed, index, "train")
        longest = np.max(self.cell.frames[:, DEADLINE] - self.cell.frames[:, ARRIVAL], initial=0)
        rng = np.random.default_rng([self.effort.seed, index])
        return _shuffled(self.cell, _short_slots(self.cell, longest, self.effort), rng)

    @cached_property
    def sample(self) -> OnlineInstance | None:
        """An episode that has frames, if one of the first few has."""
        return next((one for one in map(self.episode, range(8)) if len(one.frames)), None)

    @cached_property
    def services(self) -> dict[str, "Trials"]:
        """Of a mixed cell: for each service, trials in which its devices are alone."""
        terms = () if isinstance(self, _Alone) else self.first.service_terms or ()
        return {own.name: _Alone(self, own) for own in terms}

    @cached_property
    def times_s(self) -> tuple[float, float]:
        """The cell's tightest deadline, and the usual time between two frames of a device."""
        if (one := self.sample) is None:
            raise InputError(f"the training episodes have {NO_FRAMES}")
        frames = one.frames[serving_order(one.frames)]
        gaps = np.diff(frames[:, ARRIVAL])[np.diff(frames[:, DEVICE]) == 0]
        if one.video_clocks is not None and one.video_clocks[:, PERIOD].all():
            gaps = one.video_clocks[:, PERIOD]
        period = max(np.median(gaps), 1) if len(gaps) else one.slots
        return deadline_slots(one) * one.slot_duration_s, float(period * one.slot_duration_s)

    def costs_j(self, rules: Sequence[Hashable], episodes: Sequence[int]) -> Array:
        """Shape (rules, episodes)."""
        return np.asarray(self.spent(rules, episodes) @ self.prices_j)

    def spent(self, rules: Sequence[Hashable], episodes: Sequence[int]) -> Array:
        """Shape (rules, episodes, terms of the cost)."""
        tasks = []
        for index in episodes:
            new = [rule for rule in rules if (rule, index) not in self._outcomes]
            tasks += [(new[k : k + _AT_ONCE], index) for k in range(0, len(new), _AT_ONCE)]
        with ThreadPoolExecutor(self.effort.threads) as pool:
            for found in pool.map(self._play, tasks):
                self._outcomes |= found
        return np.array([[self._outcomes[rule, index] for index in episodes] for rule in rules])

    def best(self, rules: Iterable[RuleT], champion: RuleT | None = None) -> RuleT:
        """By successive halving: the fewer are left, the longer they play.

        A ``champion`` goes straight to the last round, and wins a tie.
        """
        left, most = list(dict.fromkeys(rules)), self.effort.episodes
        while len(left) > max(2, most // 12):
            episodes = range(min(most, max(1, round(6 * most / len(left)))))
            order = self.costs_j(left, episodes).sum(axis=1).argsort(kind="stable")
            left = [left[k] for k in order[: max(2, most // 12, len(left) // 4)]]
        left = left if champion is None else [champion, *left]
        return left[self.costs_j(left, range(most)).sum(axis=1).argmin()]

    def _play(self, task: tuple[list[Any], int]) -> dict[tuple[Any, int], list[float]]:
        """Each of some `Compiled` rules on one episode."""
        (rules, index), found = task, {}
        engine = self._idle.pop(index, None) or loaded(self.episode(index))
        for rule in rules:
            rule.on(self.first).run(engine)
            found[rule, index] = engine.state.episode["spent"][0].tolist()
        if index < min(self.effort.episodes, _KEPT_GAINS / self.first.gains.size):
            self._idle[index] = engine
        return found


class _Alone(Trials):
    """Its episodes are another's, cut down. The fewer devices it has, the more it plays.

    A file gives way to the other services, so a part of its deadline is left for that.
    """

    def __init__(self, whole: Trials, terms: ServiceTerms) -> None:
        self._whole, self._terms = whole, terms
        self._devices = np.flatnonzero([own == terms for own in whole.first.device_terms])
        times = min(whole.first.devices // len(self._devices), _MOST_TIMES)
        super().__init__(whole.first, whole.effort)
        self.effort = whole.effort._replace(episodes=times * whole.effort.episodes)
        self.prices_j = whole.prices_j

    def episode(self, index: int) -> OnlineInstance:
        whole, devices = self._whole.episode(index), self._devices
        slots = _short_slots(whole, self._terms.deadline_slots, self.effort)
        frames = whole.frames[np.isin(whole.frames[:, DEVICE], devices)]
        frames[:, DEVICE] = devices.searchsorted(frames[:, DEVICE])
        if self._terms.kind in AT_RANDOM:
            frames[:, DEADLINE] -= self._terms.deadline_slots // 4
        return whole.replace(
            slots=slots,
            gains=whole.gains[: -(-slots // whole.report_slots), devices],
            frames=frames[frames[:, DEADLINE] <= slots],
            rx_energy_j=whole.rx_energy_j[devices],
            video_clocks=None if whole.video_clocks is None else whole.video_clocks[devices],
            service=[self._terms.name] * len(devices),
            service_terms=[self._terms],
        )


def deadline_slots(cell: Cell) -> int:
    """The tightest."""
    if isinstance(cell, OnlineScenario):
        return cell.deadline_slots
    return int(np.min(cell.frames[:, DEADLINE] - cell.frames[:, ARRIVAL], initial=cell.slots))


def _short_slots(cell: Cell, deadline: int, effort: Effort) -> int:
    return min(cell.slots, max(effort.slots, _LEAST_DEADLINES * deadline))


def _shuffled(original: OnlineInstance, slots: int, rng: np.random.Generator) -> OnlineInstance:
    """A stretch of an instance with another future: each video is delayed, and has its sizes in
    another order; the channel starts elsewhere; and other blocks fail."""
    frames, devices = original.frames[serving_order(original.frames)], original.devices
    counts = np.bincount(frames[:, DEVICE], minlength=devices)
    delays = rng.integers(1 + original.slots // np.maximum(counts, 8))
    delays -= rng.integers(1 + original.slots - slots)
    frames[:, ARRIVAL:BITS] += delays[frames[:, DEVICE], None]
    frames[:, BITS] = frames[np.lexsort((rng.random(len(frames)), frames[:, DEVICE])), BITS]
    if (clocks := original.video_clocks) is not None:
        clocks, period = clocks.copy(), clocks[:, PERIOD]
        clocks[:, PHASE] = (clocks[:, PHASE] + delays) % np.where(period > 0, period, slots)
    reports = rng.integers(len(original.gains)) + np.arange(-(-slots // original.report_slots))
    return original.replace(
        slots=slots,
        gains=original.gains.take(reports, axis=0, mode="wrap"),
        frames=frames[(frames[:, ARRIVAL] >= 0) & (frames[:, DEADLINE] <= slots)],
        video_clocks=clocks,
        error_seed=int(rng.integers(2**32)),
    )
