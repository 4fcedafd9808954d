"""A policy gradient from nothing, in which a device is judged by its own cost and its own harm."""

import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait

import numpy as np
import torch
from pytorch_optimizer import SOAP
from stable_baselines3.common.logger import Logger
from threadpoolctl import ThreadpoolController
from torch import Tensor

from agents.agent import Agent
from agents.description import Observed, describe
from agents.online.light import LOGIT_SCALE
from agents.online.light_network import Scorer, StagedNetwork
from agents.online.scoring import Scorers
from eadra_env import InputError, OnlineInstance, OnlineScenario
from train.learner import Learner
from train.settings import SlotSettings
from train.slots.lessons import VALUE_SCALE, Lessons, Teacher
from train.slots.timers import NARROW, WIDE, Plan, TimerTeacher, Trial
from train.variants import variant_of

_CRITIC_WIDTHS = {"online": 48, "sleep": 96}  # online has six times the rows to value
_TRIAL_SHARE = 0.15  # of the episodes, which are played again under other timers
_UNTRUSTED_SHARE, _VARIED_TRIALS = 0.25, 0.75
_STEPS_FOR_TRIAL = 30_000  # at least, so that a short run does not end with a long wait
_WARM_UP_UPDATES = 10  # the optimiser's statistics start anew with each start
_WHITEN_AT_STEPS = (0, 200_000, 1_000_000, 4_000_000)  # what a policy meets changes as it learns
_RESTRAINT = 0.3  # the weight of the policy's move away from how it played
_LARGEST_GRADIENT = 0.1  # nearly always met: an overloaded episode must not swamp the optimiser
_LAST_ENTROPY = -0.25
"""Of its first weight. A policy that skips in one slot of five does well enough in training, but
never skips when it is greedy. So towards the end it is made to decide."""


class SlotLearner(Learner):
    """Over the budget, the learning rate falls to zero, and the entropy's weight to below that."""

    def __init__(self, settings: SlotSettings, scenario: OnlineScenario) -> None:
        problem: Observed = "sleep" if scenario.power.is_commanded else "online"
        if settings.observation == "extended" and problem == "online":
            raise InputError("only commanded sleep has the extended observation")
        seen: Observed = "extended" if settings.observation == "extended" else problem
        self._settings, self._mixed = settings, settings.training_scenarios(scenario)
        self._varied = settings.varied_scenarios(self._mixed)
        self._teacher = Teacher(settings, seen)
        torch.manual_seed(settings.seed)
        torch.set_num_threads(max(settings.threads - 1, 1))  # the other is the helper's
        network = StagedNetwork(seen, settings.width).to(settings.device)
        self.agent = Agent(describe("light", seen, settings.width, self._mixed), network)
        self.critic: Scorer = Scorer(self._teacher.critic_inputs, _CRITIC_WIDTHS[problem], 2)
        self.critic.to(settings.device)
        self._policy = [part for part in (network.grant, network.skip) if part is not None]
        self._timers = TimerTeacher(network.timers) if network.timers else None
        parts = (*self._policy, self.critic)
        parameters = [p for part in parts for p in part.parameters() if p.requires_grad]
        self._soap = SOAP(parameters, betas=(0.9, 0.99), weight_decay=0, precondition_frequency=20)
        self.optimiser = None  # its statistics last 100 steps, which is not worth a checkpoint
        self.steps, self.environment_s, self._blas = 0, 0.0, ThreadpoolController()

        self._teacher.start(0)  # so that the first compilation is not taken out of the budget
        engine = self._teacher.loaded(self._mixed[0].instance(settings.seed, 0, "train"), None)
        played = self._teacher.play(engine, Scorers.of(self.agent.weights()))
        self._teacher.lessons(scenario, played, self.critic, 0.0)

    def start(self, steps: int, logger: Logger) -> None:
        self.steps, self._updates = steps, 0
        self._teacher.start(steps)

    def update(self, used: float) -> None:
        settings, teacher = self._settings, self._teacher
        teacher.environment_s, teacher.penalty_factor = 0.0, self.penalty_factor
        with self._blas.limit(limits=1, user_api="blas"), ThreadPoolExecutor(1) as helper:
            episodes, trials = self._play(used, helper)
        if self._timers:
            self._timers.trials += [trial.result() for trial in trials]
            self._timers.learn(used, teacher.rng)
        before, self.steps = self.steps, teacher.steps
        self.environment_s, self._updates = teacher.environment_s, self._updates + 1
        rate = settings.learning_rate * min(1 - used, self._updates / _WARM_UP_UPDATES)
        self._soap.param_groups[0]["lr"] = rate
        taught = filter(None, (episode.result() for episode in episodes))
        lessons = [self._joined(each) for each in zip(*taught, strict=True)]
        if any(before <= steps < self.steps for steps in _WHITEN_AT_STEPS):
            for scorer, (inputs, *_) in zip([self.critic, *self._policy], lessons, strict=False):
                if len(inputs) > 1:
                    scorer.whiten(inputs)
        for _ in range(settings.epochs if lessons else 0):
            self._learn(lessons, self.steps - before)

    def finish(self) -> None:
        """The choice of timers has learnt the variants' luck by now, so it is made again."""
        count = min(self._settings.timer_trials, self.steps // _STEPS_FOR_TRIAL)
        if self._timers and count:
            pool = ThreadPoolExecutor(self._settings.threads)
            with self._blas.limit(limits=1, user_api="blas"), pool:
                trials = list(pool.map(self._closing_trial, range(count)))
            self._timers.learn_anew(trials, self._settings.seed)

    def _play(
        self, used: float, helper: Executor
    ) -> tuple[list[Future[list[Lessons]]], list[Future[Trial]]]:
        """The helper values an episode, and tries timers on it, while the next one is played.

        It draws nothing at random, so the weights do not depend on whether it is waited for.
        """
        settings, teacher, timers = self._settings, self._teacher, self._timers
        entropy = settings.entropy_weight * (1 - used + _LAST_ENTROPY * used)
        weights, rng = self.agent.weights(), teacher.rng
        scorers, helpers_scorers = Scorers.of(weights), Scorers.of(weights)
        episodes: list[Future[list[Lessons]]] = []
        trials: list[Future[Trial]] = []
        enough = self.steps + settings.envs * settings.rollout_steps
        while len(episodes) < settings.envs or teacher.steps < enough:
            began = time.perf_counter()
            scenario, instance = self._drawn()
            drx = timers.drawn(weights, instance, used, rng) if timers else None
            engine = teacher.loaded(instance, drx)
            teacher.environment_s += time.perf_counter() - began
            played = teacher.play(engine, scorers)
            episodes.append(helper.submit(teacher.lessons, scenario, played, self.critic, entropy))
            if timers and rng.random() < _TRIAL_SHARE:
                plan = Plan.drawn(weights, instance, rng, NARROW)
                trials.append(helper.submit(plan.play, engine, helpers_scorers))
            if settings.threads == 1:
                wait(episodes)
                wait(trials)
        return episodes, trials

    def _closing_trial(self, index: int) -> Trial:
        """On one of the mix, or on a variant that is drawn for this trial alone."""
        settings, weights = self._settings, self.agent.weights()
        rng = np.random.default_rng([settings.seed, self.steps, index])
        scenario, is_varied = self._mixed[index % len(self._mixed)], rng.random() < _VARIED_TRIALS
        scenario = variant_of(scenario, settings.vary * is_varied, rng)
        instance = self._episode(scenario, self.steps + index, is_varied, rng)
        plan = Plan.drawn(weights, instance, rng, WIDE)
        return plan.play(self._teacher.loaded(instance, None), Scorers.of(weights))

    def _drawn(self) -> tuple[OnlineScenario, OnlineInstance]:
        rng = self._teacher.rng
        is_varied = bool(self._varied) and rng.random() < self._settings.varied_share
        scenarios = self._varied if is_varied else self._mixed
        scenario = scenarios[rng.integers(len(scenarios))]
        return scenario, self._episode(scenario, self._teacher.steps, is_varied, rng)

    def _episode(
        self, scenario: OnlineScenario, index: int, is_varied: bool, rng: np.random.Generator
    ) -> OnlineInstance:
        """In some variants the station cannot trust the videos' clocks, as with a recording."""
        instance = scenario.instance(self._settings.seed, index, "train")
        is_untrusted = is_varied and self._timers and rng.random() < _UNTRUSTED_SHARE
        return instance.replace(clocks_hold=False) if is_untrusted else instance

    def _joined(self, lessons: tuple[Lessons, ...]) -> list[Tensor]:
        arrays = map(np.concatenate, zip(*lessons, strict=True))
        return [torch.from_numpy(array).to(self._settings.device) for array in arrays]

    def _learn(self, lessons: list[list[Tensor]], steps: int) -> None:
        """One pass over the critic's lessons and the policy's, side by side."""
        batches = max(1, round(steps / self._settings.batch_size))
        orders = [torch.randperm(len(lesson[0])).tensor_split(batches) for lesson in lessons]
        scorers = [(self.critic, VALUE_SCALE, 1.0)]
        scorers += [(part, LOGIT_SCALE, _RESTRAINT) for part in self._policy]
        for picks in zip(*orders, strict=True):
            self._soap.zero_grad()
            for (scorer, scale, restraint), lesson, pick in zip(
                scorers, lessons, picks, strict=True
            ):
                inputs, targets, weights, pulls = (part[pick] for part in lesson)
                moves = scale * scorer(inputs) - targets
                loss = (restraint * weights * moves.square() / 2 - pulls * moves).sum()
                (loss * batches / steps).backward()
                torch.nn.utils.clip_grad_norm_(scorer.parameters(), _LARGEST_GRADIENT)
            self._soap.step()
