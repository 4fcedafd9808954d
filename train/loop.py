"""The training loop."""

import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from pkgutil import resolve_name
from statistics import fmean

import torch
from stable_baselines3.common.logger import Logger

from agents.agent import Agent
from agents.weights import BEST_FILE, load_agent, save_weights
from eadra_env import InputError
from eadra_env.interface.problems import AnyScenario, problem_of
from eadra_env.io.files import PathLike, claimed
from train import checkpoint, monitor
from train.learner import Learner
from train.limit import LateLimit
from train.methods import settings_for
from train.record import RECORD_FILE, Record
from train.settings import Settings
from train.validation import VALIDATIONS, Row

SAVE_EVERY_S = 5.0  # of training, and after each validation
_PUSH_SHARE = 0.01  # of the steps, in each of `LateLimit.finish`'s spells of training


def train(
    settings: Mapping[str, object] | Settings,
    scenario: AnyScenario,
    folder: PathLike,
    resume: bool = False,
    progress: bool = True,
) -> int:
    """Train an agent until the budget is used, as ``eadra train`` does.

    Args:
        settings: The command's flags by name, such as ``{"minutes": 2, "width": 32}``. The first
            learner that takes them all is used, with its defaults for the rest.
        scenario: What to train on.
        folder: The run's. It must be new or empty, unless ``resume``.
        resume: Whether to go on from the folder's last checkpoint, with these settings.
        progress: Whether to show a progress bar.

    Returns:
        0, or the number of the signal that stopped it.
    """
    settings, folder = settings_for(scenario, settings), Path(folder)
    torch.set_num_threads(settings.threads)
    _check_device(settings.device)
    is_limited = bool(getattr(settings, "max_late_share", None))
    if is_limited and not scenario.late_penalty_j:
        raise InputError("max_late_share starts from late_penalty_j, which must be above 0")
    learner: Learner = resolve_name(settings.builder)(settings, scenario)
    validations = {
        part.name: VALIDATIONS[problem_of(scenario).name](part, settings.validation_episodes)
        for part in settings.validation_scenarios(scenario)
    }
    with _noting_signals() as signals, ExitStack() as claims:
        if was_there := folder.is_dir():
            claims.enter_context(claimed(folder / RECORD_FILE))
        if resume:
            record = Record.load(folder)
            record.check_scenario(scenario)
            record.settings = settings
            checkpoint.restore(folder, learner, record)
            if _used(record) >= 1:
                print(
                    f"{folder} has used its budget, at {record.steps:,} steps. "
                    "To train on, give --minutes, or more --steps.",
                    file=sys.stderr,
                )
        else:
            record = Record(settings, scenario.describe())
            checkpoint.create(folder, learner, record)
        if not was_there:
            claims.enter_context(claimed(folder / RECORD_FILE))
        best = _best_score(folder, validations)
        limit = LateLimit(scenario, learner, record) if is_limited else None  # type: ignore[arg-type]
        started, saved_s = time.monotonic() - record.seconds, record.seconds

        with (
            monitor.tensorboard(folder) as logger,
            closing(monitor.bar(_used(record), progress)) as bar,
        ):
            learner.start(record.steps, logger)
            while _used(record) < 1 and not signals:
                before, used = record.steps // settings.validate_every, _used(record)
                _update(learner, record, used)
                record.steps, record.seconds = learner.steps, time.monotonic() - started
                if limit:
                    _hold(limit, learner, record, used)
                    best = -math.inf  # the latest weights are kept, since the limit decides
                if _used(record) >= 1:
                    learner.finish()
                    record.seconds = time.monotonic() - started
                is_due = record.steps // settings.validate_every > before or _used(record) >= 1
                if is_due:
                    rows = {name: measure(learner.agent) for name, measure in validations.items()}
                    best = _keep_validation(learner.agent, rows, best, record, folder, logger)
                    first = next(iter(rows))
                    bar.set_postfix_str(validations[first].status(rows[first]), refresh=False)
                if is_due or record.seconds - saved_s >= SAVE_EVERY_S:
                    checkpoint.save(folder, learner, record)
                    saved_s = record.seconds
                logger.dump(record.steps)
                bar.update(100 * min(_used(record), 1) - bar.n)
        checkpoint.save(folder, learner, record)
        return signals[0] if signals else 0


def _check_device(name: str) -> None:
    try:
        torch.zeros(1, device=name).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).splitlines()[0][:120]
        raise InputError(f"device {name!r} cannot be used here: {cause}") from None


def _used(record: Record) -> float:
    """The share of the budget that is spent."""
    if record.settings.minutes is not None:
        return record.seconds / 60 / record.settings.minutes
    return record.steps / (record.settings.steps or math.inf)


def _update(learner: Learner, record: Record, used: float) -> None:
    """Learn from one rollout. Record its time, and the part of it that the environments took."""
    began = time.perf_counter()
    learner.update(used)
    spent_s = {"updates": time.perf_counter() - began, "environment": learner.environment_s}
    for key, seconds in spent_s.items():
        record.profile_s[key] = record.profile_s.get(key, 0.0) + seconds


def _hold(limit: LateLimit, learner: Learner, record: Record, before: float) -> None:
    """Adjust the price or, once the budget is used, bring the agent to the limit."""
    if (used := _used(record)) < 1:
        limit.adjust(before, used)
        return

    def push(at: float) -> None:
        enough = learner.steps + _PUSH_SHARE * record.steps
        while learner.steps < enough:
            _update(learner, record, at)

    limit.finish(push)
    record.steps = learner.steps


def _best_score(folder: Path, validations: Mapping[str, Callable[[Agent], Row]]) -> float:
    """It is measured again, because the rule that it is held against may have changed."""
    if not (path := folder / BEST_FILE).exists():
        return -math.inf
    return fmean(measure(load_agent(path))["score"] for measure in validations.values())


def _keep_validation(
    agent: Agent, rows: dict[str, Row], best: float, record: Record, folder: Path, logger: Logger
) -> float:
    """Add to the metrics, and keep the weights apart if they match the ``best``. Returns that."""
    score = fmean(row["score"] for row in rows.values())
    if score >= best:
        save_weights(agent, folder / BEST_FILE, {"steps": record.steps, "score": score})
    moment = {"steps": record.steps, "seconds": round(record.seconds, 1)}
    record.metrics.append({**moment, "score": score, "validation": rows})
    for name, row in rows.items():
        for key, value in row.items():
            if value is not None:
                logger.record(f"validation/{name}/{key}", value)
    return max(best, score)


@contextmanager
def _noting_signals() -> Iterator[list[int]]:
    """Turn Ctrl-C and SIGTERM into a request to stop after this update. A second one acts now."""
    received: list[int] = []
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()

    def note(number: int, frame: object) -> None:
        if received:
            raise KeyboardInterrupt
        received.append(number)

    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
