"""From a scenario to samples to learn from: play an episode, value its rows, and thin them out."""

import time
from typing import NamedTuple

import numpy as np
import torch

from agents.online.light import GRANT_INPUTS
from agents.online.light_network import Scorer
from agents.online.sampling import play_sampled
from agents.online.scoring import Scorers, Trace
from eadra_env import OnlineInstance, OnlineScenario
from eadra_env.core.arrays import Array
from eadra_env.online.assembly import loaded
from eadra_env.online.drx import Timers
from eadra_env.online.engine.parts import Engine
from eadra_env.online.power import MOST_SKIPS
from train.settings import SlotSettings
from train.slots import credit
from train.slots.outlook import Outlook, feature_count

VALUE_SCALE = 5.0  # a usual value, in the largest J, so that the critic's weights can stay small
_MOST_ROWS = 200_000  # of one episode, which is cut short there
_VALUED_AT_ONCE = 2048  # rows; more would leave the processor's cache
_VALUED_SHARE = 0.8  # the critic learns from so many rows for each step
_USUAL_DEADLINE_S = 0.1
_OTHERS_LAMBDA = 0.6  # their later luck is mostly noise to a device
_LEAST_SPREAD = 0.2  # in the largest J. Else a nearly idle cell would outweigh all others
_SURE = 0.3  # a row with less pull and doubt than this is learnt from only now and then


class Lessons(NamedTuple):
    """For one scorer. Its loss is ``weights`` x half the square of a move, less ``pulls`` x it.

    A move is how far an output is from its target. The critic has no pulls, and a policy's targets
    are its scores as it played.
    """

    inputs: Array
    targets: Array
    weights: Array
    pulls: Array


class Played(NamedTuple):
    """An episode, with all the luck that its lessons need, so that any thread may make them."""

    engine: Engine
    trace: Trace
    valued: Array  # the rows that the critic learns from
    uniforms: Array  # one for each row, to thin them out


class Teacher:
    """Makes `Lessons` for the critic, the grants and the skips. It counts its steps and time."""

    def __init__(self, settings: SlotSettings, observation: str) -> None:
        self._settings, self._observation = settings, observation
        self._trace = Trace.new(_MOST_ROWS, observation)
        self._shown = GRANT_INPUTS[observation] + self._trace.skips[0].size
        self.critic_inputs = self._shown + feature_count(observation)
        self._spreads: dict[int, float] = {}
        self.steps, self.environment_s, self.penalty_factor = 0, 0.0, 1.0

    def start(self, steps: int) -> None:
        """Go on with episodes that the run has not seen."""
        self.steps, self.rng = steps, np.random.default_rng([self._settings.seed, steps])

    def loaded(self, instance: OnlineInstance, drx: Timers) -> Engine:
        """With late frames at the price that the agent is to learn.

        The looser a deadline, the rarer a late frame, and the more weight it needs to be learnt.
        """
        engine, (owners, arrivals, deadlines, _) = loaded(instance, drx), instance.frames.T
        slots = np.zeros(instance.devices)
        np.maximum.at(slots, owners, deadlines - arrivals)
        power = ((slots * instance.slot_duration_s / _USUAL_DEADLINE_S) ** 0.85).clip(0.7, 2.5)
        weights = self._settings.late_weight**power
        engine.state.device["late_penalty_j"] *= self.penalty_factor * weights
        return engine

    def play(self, engine: Engine, policy: Scorers) -> Played:
        """One `loaded` episode."""
        began = time.perf_counter()
        count, steps = play_sampled(engine, policy, self._trace, self.rng, True)
        self.steps += steps
        self.environment_s += time.perf_counter() - began
        trace = Trace(*(part[:count].copy() for part in self._trace))
        valued = self.rng.integers(count, size=round(_VALUED_SHARE * steps) if count else 0)
        return Played(engine, trace, valued, self.rng.random(count))

    def lessons(
        self, scenario: OnlineScenario, played: Played, critic: Scorer, entropy: float
    ) -> list[Lessons]:
        """Of an episode of the scenario. ``entropy`` is the weight of that bonus."""
        engine, trace, valued, uniforms = played
        if not len(trace.rows):
            return []
        seen, values, both = self._estimate(engine, trace, critic)
        advantages = both[:, credit.OWN] + self._settings.others_weight * both[:, credit.OTHERS]
        apart, order = abs(advantages - advantages.mean()), self._settings.spread_order
        usual, size = (float((apart**k).mean() ** (1 / k)) + _LEAST_SPREAD for k in (1, order))
        spread = self._spread(scenario, size)
        entropy *= usual / size  # so that rare, large losses do not drown the small gains

        weights = np.full((len(valued), 1), spread**-2, np.float32)
        of_values = Lessons(seen[valued], values[valued] + both[valued], weights, 0 * weights)
        pulls = credit.pulls_of(trace.rows, trace.chances, advantages / spread, entropy)
        of_policy = self._thinned(trace, pulls, uniforms)
        return [of_values, *of_policy[: 1 + scenario.power.is_commanded]]

    @torch.no_grad()
    def _estimate(self, engine: Engine, trace: Trace, critic: Scorer) -> tuple[Array, Array, Array]:
        """What the critic sees of each row, its two values, and the two advantages."""
        rows, outlook, episode = trace.rows, Outlook(engine), engine.state.episode[0]
        seen = np.empty((len(rows), self.critic_inputs), np.float32)
        shown = (trace.inputs, trace.skips.reshape(len(rows), -1))
        np.concatenate(shown, axis=1, out=seen[:, : self._shown])
        outlook.features(rows, self._observation, seen[:, self._shown :])
        parts = torch.from_numpy(seen).to(self._settings.device).split(_VALUED_AT_ONCE)
        values = VALUE_SCALE * torch.cat(list(map(critic, parts))).cpu().numpy()

        added_j, last_added_j = credit.added_costs_j(engine, rows, outlook.budgets)
        cost_j = rows["cost_j"] + added_j
        excess = outlook.excess(rows["owner"], rows["slot"], cost_j, rows["queued_bits"])
        ending = (
            outlook.last_excess(last_added_j),
            episode["slot"] if episode["slot"] == episode["slots"] else -1,
        )
        discounts = credit.discounts_of(engine, outlook.budgets)
        discounts[:] = self._settings.discount or discounts
        fading = discounts, np.array([self._settings.gae_lambda, _OTHERS_LAMBDA])
        return (
            seen,
            values,
            credit.advantages_of(
                rows, values, credit.retries_of(engine, rows), excess, *ending, *fading
            ),
        )

    def _spread(self, scenario: OnlineScenario, found: float) -> float:
        """The usual size of a scenario's advantages, by which each scenario gets an equal say.

        It is that of earlier episodes, unless this one is far beyond them. Else an episode's rare
        losses would lose their weight.
        """
        usual = self._spreads.get(id(scenario), found)
        self._spreads[id(scenario)] = usual + (found - usual) / 5
        return max(usual, found / 3)

    def _thinned(self, trace: Trace, pulls: Array, uniforms: Array) -> tuple[Lessons, Lessons]:
        """For the grants and the skips, weighted so that the gradient stays unbiased.

        A choice that was all but certain has next to no gradient, and most choices are.
        """
        doubts = trace.chances * (1 - trace.chances)
        odds = np.clip((abs(pulls) + doubts) @ np.full(MOST_SKIPS, 1 / _SURE, np.float32), 1e-3, 1)
        kept = np.flatnonzero(uniforms < odds)
        is_skip = trace.rows["is_skip"][kept] > 0
        grants, skips = kept[~is_skip], kept[is_skip]
        parts = (trace.scores, doubts / odds[:, None], pulls / odds[:, None])
        common = trace.inputs[skips, None].repeat(MOST_SKIPS, axis=1)
        return (
            Lessons(trace.inputs[grants], *(part[grants, :1] for part in parts)),
            Lessons(
                np.concatenate([common, trace.skips[skips]], axis=2),
                *(part[skips, :, None] for part in parts),
            ),
        )
