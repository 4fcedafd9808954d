"""Learning which timers suit a cell, by playing one episode under several of them."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator

from agents.forward import Weights
from agents.online import menu
from agents.online.light import LOGIT_SCALE
from agents.online.light_network import Scorer
from agents.online.play import play_greedy
from agents.online.scoring import Scorers
from eadra_env import OnlineInstance
from eadra_env.core.arrays import Array
from eadra_env.online import cost
from eadra_env.online.drx import DrxEach
from eadra_env.online.engine.parts import Engine

_MOST_GAP = 2.0
_STEPS, _BATCH, _RATE = 12, 128, 0.002
_LAST_STEPS, _DECAY = 1500, 1.0


class Breadth(NamedTuple):
    """Which entries a trial plays."""

    tried: int  # the present choice among them
    near: float  # one that is expected to cost so much more is tried e times less often
    at_random: float


NARROW, WIDE = Breadth(5, 0.04, 0.2), Breadth(7, 0.1, 0.3)


class Trial(NamedTuple):
    """Some entries' inputs, and by what share each cost more than the first."""

    inputs: Array
    gaps: Array


class TimerTeacher:
    """Chooses the timers of training episodes, and trains the network that scores them."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer, self.trials = scorer, list[Trial]()
        self._adam = torch.optim.Adam([p for p in scorer.parameters() if p.requires_grad])

    def drawn(
        self, weights: Weights[Array], instance: OnlineInstance, used: float, rng: Generator
    ) -> DrxEach:
        """Mostly near the best. Early on, video often gets none, since skips take long to learn."""
        groups, picks = menu.groups_of(instance), {}
        for group in dict.fromkeys(groups):
            odds = _odds(
                menu.costs_of(weights, group), NARROW.near * (1 - used) + 0.005, 0.1 * (1 - used)
            )
            is_bare = menu.menu_of(group).entries[0] is None and rng.random() < 0.5 * (1 - used)
            picks[group] = 0 if is_bare else int(rng.choice(len(odds), p=odds))
        return menu.timers_of(groups, picks)

    def learn(self, used: float, rng: Generator) -> None:
        """From the later half of its `trials`."""
        if recent := self.trials[len(self.trials) // 2 :]:
            self._fit(self._adam, recent, [_RATE * (1.05 - used)] * _STEPS, rng)

    def learn_anew(self, trials: list[Trial], seed: int) -> None:
        """From these alone. Its weights are kept small, so that like cells get like timers."""
        torch.manual_seed(seed)
        self._scorer.load_state_dict(
            Scorer(menu.INPUTS, self._scorer.score.in_features).state_dict()
        )
        adam = torch.optim.AdamW(self._adam.param_groups[0]["params"], weight_decay=_DECAY)
        rates = np.linspace(_RATE, 0, _LAST_STEPS).tolist()
        self._fit(adam, trials, rates, np.random.default_rng(seed))

    def _fit(
        self, adam: torch.optim.Optimizer, trials: list[Trial], rates: list[float], rng: Generator
    ) -> None:
        """An entry that is expected to be far from the best counts for less."""
        device = self._scorer.score.weight.device
        inputs, gaps = (
            torch.tensor(np.array(part, np.float32), device=device)
            for part in zip(*trials, strict=True)
        )
        for rate in rates:
            adam.param_groups[0]["lr"], batch = rate, rng.integers(len(trials), size=_BATCH)
            expected = LOGIT_SCALE * self._scorer(inputs[batch])[..., 0]
            above = (expected - expected.min(dim=1, keepdim=True).values).detach()
            weights, errors = (1 + above / 0.15) ** -2, expected - gaps[batch]
            shift = (weights * errors).sum(1, keepdim=True) / weights.sum(1, keepdim=True)
            adam.zero_grad()
            (weights * (errors - shift).square()).mean().backward()
            adam.step()


class Plan(NamedTuple):
    """A trial to play. One group's timers are varied, and the others keep the present choice."""

    timers: list[DrxEach]
    inputs: Array
    size: int  # of the `Trial`, which repeats entries if the menu is short

    @classmethod
    def drawn(
        cls, weights: Weights[Array], instance: OnlineInstance, rng: Generator, breadth: Breadth
    ) -> "Plan":
        """The present choice comes first."""
        groups = menu.groups_of(instance)
        expected = {group: menu.costs_of(weights, group) for group in groups}
        picks = {group: int(costs.argmin()) for group, costs in expected.items()}
        group = list(picks)[rng.integers(len(picks))]
        odds = _odds(expected[group], breadth.near, breadth.at_random)
        tried = rng.choice(len(odds), min(breadth.tried, len(odds)), replace=False, p=odds).tolist()
        bare = [0] * (breadth == WIDE and menu.menu_of(group).entries[0] is None)
        tried = list(dict.fromkeys([picks[group], *bare, *tried]))[: breadth.tried]
        timers = [menu.timers_of(groups, picks | {group: pick}) for pick in tried]
        return cls(timers, menu.menu_of(group).inputs[tried], breadth.tried)

    def play(self, engine: Engine, scorers: Scorers) -> Trial:
        """Play its episode under each of the timers."""
        costs_j = []
        for drx in self.timers:
            engine.sleep.set_timers(engine.state, 0, [drx], [None])  # type: ignore[attr-defined]
            play_greedy(engine, scorers)
            costs_j.append(engine.state.episode["spent"][0] @ cost.PRICES_J + 1e-9)
        gaps = (np.array(costs_j) - costs_j[0]) / np.minimum(costs_j, costs_j[0])
        full = np.arange(self.size) % len(costs_j)
        return Trial(self.inputs[full], gaps[full].clip(-_MOST_GAP, _MOST_GAP))


def _odds(costs: Array, near: float, at_random: float) -> Array:
    odds = np.exp((costs.min() - costs.astype(float)) / near)
    return np.asarray((1 - at_random) * odds / odds.sum() + at_random / len(odds))
