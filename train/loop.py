"""The training loop."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import fmean
from typing import Any

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger

from agents.agent import Agent
from agents.weights import BEST_FILE, save_weights
from eadra_env import Scenario
from train import checkpoint, learner, monitor
from train.imitation import Imitation
from train.record import Record
from train.settings import DEFAULT_MINUTES, Settings
from train.validation import Validation


def train(
    settings: Settings,
    scenario: Scenario,
    folder: Path,
    resume: bool = False,
    progress: bool = True,
) -> int:
    """Train into ``folder`` until the budget is used. Returns 0, or the signal that stopped it."""
    torch.set_num_threads(settings.threads)
    model, agent = learner.build(settings, scenario)
    validations = [
        Validation(part, settings.validation_episodes)
        for part in settings.validation_scenarios(scenario)
    ]
    optimiser = model.policy.optimizer
    with _noting_signals() as signals:
        if resume:
            record = Record.load(folder)
            record.check_scenario(scenario)
            record.settings = settings
            checkpoint.restore(folder, agent, optimiser, record)
            if _used(record) >= 1:
                print(
                    f"{folder} has used its budget, at {record.steps:,} steps. "
                    "To train on, give --minutes, or more --steps.",
                    file=sys.stderr,
                )
        else:
            record = Record(settings, scenario.describe())
            checkpoint.create(folder, agent, optimiser, record)
        learner.seed_episodes(model, settings, record.steps)
        model.num_timesteps = record.steps
        imitation = Imitation(model, settings)
        started = time.monotonic() - record.seconds

        with (
            monitor.tensorboard(folder) as logger,
            closing(monitor.bar(_used(record), progress)) as bar,
        ):
            model.set_logger(logger)
            while _used(record) < 1 and not signals:
                with _profiled(model, record):
                    _update(model, imitation, settings, _used(record))
                is_due = model.num_timesteps // settings.validate_every > (
                    record.steps // settings.validate_every
                )
                record.steps, record.seconds = model.num_timesteps, time.monotonic() - started
                if is_due or _used(record) >= 1:
                    rows = _validate(agent, validations, record, folder, logger)
                    bar.set_postfix_str(monitor.status(rows[0]), refresh=False)
                    checkpoint.save(folder, agent, optimiser, record)
                logger.dump(record.steps)
                bar.update(100 * min(_used(record), 1) - bar.n)
        checkpoint.save(folder, agent, optimiser, record)
        return signals[0] if signals else 0


def _used(record: Record) -> float:
    """The share of the budget that is spent."""
    if record.settings.steps is not None:
        return record.steps / record.settings.steps
    return record.seconds / 60 / (record.settings.minutes or DEFAULT_MINUTES)


def _update(model: MaskablePPO, imitation: Imitation, settings: Settings, used: float) -> None:
    """Collect one rollout, and learn from it."""
    rate = settings.learning_rate * (1 - used)
    if model.num_timesteps < settings.imitation_steps:
        imitation.update(rate)
        return
    model.lr_schedule = lambda _: rate
    model.ent_coef = settings.entropy_weight * (1 - used)
    model.learn(1, reset_num_timesteps=False, log_interval=None)  # type: ignore[arg-type]
    if model.ep_info_buffer:
        model.logger.record("rollout/ep_rew_mean", fmean(e["r"] for e in model.ep_info_buffer))


@contextmanager
def _profiled(model: MaskablePPO, record: Record) -> Iterator[None]:
    """Add the time of an update to the record, and the part of it that the environments took."""
    env: Any = model.env
    began, env.busy_s = time.perf_counter(), 0.0
    yield
    for key, seconds in (("updates", time.perf_counter() - began), ("environment", env.busy_s)):
        record.profile_s[key] = record.profile_s.get(key, 0.0) + seconds


def _validate(
    agent: Agent, validations: list[Validation], record: Record, folder: Path, logger: Logger
) -> list[dict[str, Any]]:
    """Add to the metrics, and keep the weights apart if they are the best so far."""
    rows = {validation.name: validation(agent) for validation in validations}
    score = fmean(row["score"] for row in rows.values())
    if all(score >= earlier["score"] for earlier in record.metrics):
        save_weights(agent, folder / BEST_FILE, {"steps": record.steps, "score": score})
    moment = {"steps": record.steps, "seconds": round(record.seconds, 1)}
    record.metrics.append({**moment, "score": score, "validation": rows})
    for name, row in rows.items():
        for key, value in row.items():
            if value is not None:
                logger.record(f"validation/{name}/{key}", value)
    return list(rows.values())


@contextmanager
def _noting_signals() -> Iterator[list[int]]:
    """Turn Ctrl-C and SIGTERM into a request to stop after this update. A second one acts now."""
    received: list[int] = []
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()

    def note(number: int, frame: Any) -> None:
        if received:
            raise KeyboardInterrupt
        received.append(number)

    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
