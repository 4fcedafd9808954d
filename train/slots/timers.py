"""Learning which timers suit a cell, by playing one episode under several of them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator

from agents.online import menu
from agents.online.light import LOGIT_SCALE
from agents.online.light_network import Scorer
from agents.online.play import Scorers, play_greedy
from eadra_env import OnlineInstance
from eadra_env.core.arrays import Array
from eadra_env.online import cost
from eadra_env.online.drx import DrxEach
from eadra_env.online.engine.parts import Engine

_TRIED = 5  # entries in a trial, the present choice among them
_NEAR = 0.04  # an entry that is expected to cost so much more is tried e times less often
_MOST_GAP = 2.0
_STEPS, _BATCH, _RATE = 12, 128, 0.002


class Trial(NamedTuple):
    """Some entries' inputs, and by what share each cost more than the first."""

    inputs: Array
    gaps: Array


class TimerTeacher:
    """Chooses the timers of training episodes, and trains the network that scores them."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer, self._trials = scorer, list[Trial]()
        self._adam = torch.optim.Adam([p for p in scorer.parameters() if p.requires_grad])

    def drawn(
        self, weights: Mapping[str, Array], instance: OnlineInstance, used: float, rng: Generator
    ) -> DrxEach:
        """Mostly near the best. Early on, video often gets none, since skips take long to learn."""
        groups, picks = menu.groups_of(instance), {}
        for group in dict.fromkeys(groups):
            odds = _odds(
                menu.costs_of(weights, group), _NEAR * (1 - used) + 0.005, 0.1 * (1 - used)
            )
            is_bare = menu.menu_of(group).entries[0] is None and rng.random() < 0.5 * (1 - used)
            picks[group] = 0 if is_bare else int(rng.choice(len(odds), p=odds))
        return menu.timers_of(groups, picks)

    def try_on(
        self,
        weights: Mapping[str, Array],
        scorers: Scorers,
        instance: OnlineInstance,
        engine: Engine,
        rng: Generator,
    ) -> None:
        """One group's timers are varied, and the others keep the present choice."""
        groups = menu.groups_of(instance)
        expected = {group: menu.costs_of(weights, group) for group in groups}
        picks = {group: int(costs.argmin()) for group, costs in expected.items()}
        group = list(picks)[rng.integers(len(picks))]
        odds = _odds(expected[group], _NEAR, 0.2)
        tried = rng.choice(len(odds), min(_TRIED, len(odds)), replace=False, p=odds).tolist()
        tried, costs_j = list(dict.fromkeys([picks[group], *tried]))[:_TRIED], []
        for pick in tried:
            drx = menu.timers_of(groups, picks | {group: pick})
            engine.sleep.set_timers(engine.state, 0, [drx], [None])  # type: ignore[attr-defined]
            play_greedy(engine, scorers)
            costs_j.append(engine.state.episode["spent"][0] @ cost.PRICES_J + 1e-9)
        gaps = (np.array(costs_j) - costs_j[0]) / np.minimum(costs_j, costs_j[0])
        full = np.arange(_TRIED) % len(tried)
        inputs = menu.menu_of(group).inputs[tried]
        self._trials.append(Trial(inputs[full], gaps[full].clip(-_MOST_GAP, _MOST_GAP)))

    def learn(self, used: float, rng: Generator) -> None:
        """From the later half of the trials. An entry that is far from the best counts for less."""
        recent = self._trials[len(self._trials) // 2 :]
        if not recent:
            return
        device = self._scorer.score.weight.device
        inputs, gaps = (
            torch.tensor(np.array(part, np.float32), device=device)
            for part in zip(*recent, strict=True)
        )
        self._adam.param_groups[0]["lr"] = _RATE * (1.05 - used)
        for _ in range(_STEPS):
            batch = rng.integers(len(recent), size=_BATCH)
            expected = LOGIT_SCALE * self._scorer(inputs[batch])[..., 0]
            above = (expected - expected.min(dim=1, keepdim=True).values).detach()
            weights, errors = (1 + above / 0.15) ** -2, expected - gaps[batch]
            shift = (weights * errors).sum(1, keepdim=True) / weights.sum(1, keepdim=True)
            self._adam.zero_grad()
            (weights * (errors - shift).square()).mean().backward()
            self._adam.step()


def _odds(costs: Array, near: float, at_random: float) -> Array:
    odds = np.exp((costs.min() - costs.astype(float)) / near)
    return np.asarray((1 - at_random) * odds / odds.sum() + at_random / len(odds))
