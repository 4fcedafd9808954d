"""Things to time. Each function prepares a trial: a callable that measures once.

Actions are legal, random, and chosen beforehand, for CartPole and for us alike. Resets, masks and
fresh observation arrays are inside the timing.
"""

import copy
import subprocess
import sys
import time
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from baselines import get_policy
from baselines.policy import Player
from eadra_env.core.arrays import Array
from eadra_env.interface.problems import AnyScenario

Trial = Callable[[], float]
BATCH = 256
DOWNLINK = "eadra/Downlink-v0"
ONLINE = "eadra/DownlinkOnline-v0"
SLEEP = "eadra/DownlinkSleep-v0"
TIMERS = "eadra/DownlinkTimers-v0"
_LEAD_IN = 100  # untimed steps, while a copy's memory and threads settle


class Row(NamedTuple):
    """A measurement's samples."""

    name: str
    samples: Array | list[float] | None
    unit: str


def random_actions(envs: Any, info: dict[str, Any], rng: np.random.Generator) -> Any:
    """One for each episode of a batch, among the legal ones if there is a mask."""
    if "action_mask" not in info:
        return envs.action_space.sample()
    counts = info["action_mask"].cumsum(axis=1, dtype=np.int32)
    return (counts <= rng.integers(counts[:, -1])[:, None]).sum(axis=1)


def batched(env_id: str, steps: int, warm_up: int, **options: Any) -> Trial:
    """Steps per second. The warm-up lets the episodes drift apart, as they do in training."""
    envs, rng = gym.make_vec(env_id, BATCH, **options), np.random.default_rng(0)
    info = envs.reset(seed=0)[1]
    for _ in range(warm_up):
        info = envs.step(random_actions(envs, info, rng))[4]
    start, script = copy.deepcopy(envs), []
    for _ in range(_LEAD_IN + steps):
        script.append(random_actions(envs, info, rng))
        last, *_, info = envs.step(script[-1])

    envs.close()

    def trial() -> float:
        replay = copy.deepcopy(start)
        for actions in script[:_LEAD_IN]:
            replay.step(actions)
        began = time.perf_counter()
        for actions in script[_LEAD_IN:]:
            observations = replay.step(actions)[0]
        seconds = time.perf_counter() - began
        replay.close()
        if not np.array_equal(observations, last):
            raise AssertionError(f"{env_id} did not repeat the recorded episodes")
        return BATCH * steps / seconds

    return trial


def batched_episodes(env_id: str, rule: Player | None = None, **options: Any) -> Trial:
    """Steps per second over one whole, long episode of each environment, and its reset.

    The actions are a ``rule``'s, if one is given that needs no memory and no clock.
    """
    return _recorded(env_id, rule, options)[1]


def with_and_without_station(rule: Player | None, **options: Any) -> dict[str, Trial]:
    """`batched_episodes` of commanded sleep. One batch serves both, as memory sways time."""
    batch, trial = _recorded(SLEEP, rule, options)

    def under(is_on: bool) -> float:
        batch.engine = batch.engine._replace(meter=batch.engine.meter._replace(is_on=is_on))
        return trial()

    return {"with": partial(under, True), "without": partial(under, False)}


def _recorded(env_id: str, rule: Player | None, options: dict[str, Any]) -> tuple[Any, Trial]:
    options |= rule.env_options() if rule else {}
    envs, rng, script = gym.make_vec(env_id, BATCH, **options), np.random.default_rng(0), []
    (observations, info), ended = envs.reset(seed=0), 0
    act = rule and rule.stepper(vars(envs)["batch"].template)
    while ended < BATCH / 2:
        if act:
            seen = zip(observations, info["action_mask"], strict=True)
            script.append(np.array([act(one, mask, 0) for one, mask in seen]))
        else:
            script.append(random_actions(envs, info, rng))
        observations, _, terminated, truncated, info = envs.step(script[-1])
        ended += (terminated | truncated).sum()

    def trial() -> float:
        began = time.perf_counter()
        envs.reset(seed=0)
        for actions in script:
            envs.step(actions)
        return BATCH * len(script) / (time.perf_counter() - began)

    return vars(envs)["batch"], trial


def single(env_id: str, steps: int, **options: Any) -> Trial:
    """Steps per second of ``gym.make``, with its usual wrappers."""
    env, script = gym.make(env_id, **options), []
    info = env.reset(seed=0)[1]
    for _ in range(steps):
        mask = {"mask": info["action_mask"]} if "action_mask" in info else {}
        script.append(env.action_space.sample(**mask))
        *_, terminated, truncated, info = env.step(script[-1])
        info = env.reset()[1] if terminated or truncated else info

    def trial() -> float:
        began = time.perf_counter()
        env.reset(seed=0)
        for action in script:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return steps / (time.perf_counter() - began)

    return trial


def policy_seconds(
    policy: str | Callable[[Any], object], scenario: AnyScenario, count: int
) -> Trial:
    """A policy's time from an instance to allocation, on ``count`` different instances."""
    instances = [scenario.instance(0, index, "train") for index in range(count)]
    solve = get_policy(policy, scenario, tune=False).solve if isinstance(policy, str) else policy

    def trial() -> float:
        began = time.perf_counter()
        for instance in instances:
            solve(instance)
        return (time.perf_counter() - began) / count

    return trial


def write_log(path: Path, rows: int) -> Path:
    """A log in 5G-LENA's layout. Ten devices in two cells report at irregular times."""
    rng = np.random.default_rng(0)
    time_s = np.cumsum(rng.integers(0, 3, rows)) * 5e-4
    columns = [time_s, rng.integers(1, 3, rows), rng.integers(1, 6, rows), rng.normal(15, 6, rows)]
    header = "Time\tCellId\tRNTI\tBWPId\tSINR(dB)"
    np.savetxt(path, np.transpose(columns), "%.4f\t%d\t%d\t0\t%.4f", header=header, comments="")
    return path


def seconds(function: Callable[[], object]) -> Trial:
    """The time of one call."""
    return lambda: timeit.timeit(function, number=1)


def peak_bytes(function: Callable[[], object]) -> int:
    """The most that Python and NumPy have allocated at once during a call."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def process_seconds(*arguments: str, **options: Any) -> Trial:
    """The wall time of a whole Python process."""

    def trial() -> float:
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-P", *arguments], check=True, capture_output=True, **options
        )
        return time.perf_counter() - began

    return trial


def side_by_side(trials: dict[str, Trial], rounds: int) -> dict[str, Array]:
    """Run the trials in turn, so that a busy moment slows them alike. Drop the first round."""
    samples = [[trial() for trial in trials.values()] for _ in range(rounds + 1)]
    return dict(zip(trials, np.transpose(samples[1:]), strict=True))
