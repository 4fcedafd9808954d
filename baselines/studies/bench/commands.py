"""The speed and the memory of what users run: comparisons and training."""

import json
import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from baselines import evaluate
from baselines.studies.bench.trials import (
    Row,
    policy_seconds,
    process_seconds,
    seconds,
    side_by_side,
)
from eadra_env import load_scenario
from eadra_env.core.errors import has_extra


def comparisons(rounds: int) -> Iterator[Row]:
    """Checked comparisons, over the time that ``planner`` plays."""
    for name, episodes in (("sleep-live", 30), ("sleep-xr", 10)):
        yield from _comparisons_on(name, episodes, rounds)


def _comparisons_on(name: str, episodes: int, rounds: int) -> Iterator[Row]:
    """A comparison remembers nothing if its seed is one that no run has had."""
    seed = 0

    def timed(policies: list[str] | None, is_new: bool, **options: Any) -> float:
        nonlocal seed
        seed = secrets.randbits(31) if is_new else seed
        options |= {"episodes": episodes, "seed": seed, "stream": "train"}
        return seconds(partial(evaluate, policies, name, **options))() / episodes

    trials = {
        "play": policy_seconds("planner", load_scenario(name), episodes),
        "first": lambda: timed(["planner"], True),
        "again": lambda: timed(["planner"], False),
        "alone": lambda: timed(["planner"], True, references=False),
        "default": lambda: timed(None, True),
    }
    found = side_by_side(trials, rounds)
    yield Row(f"eval of planner on {name}, to its play", found["first"] / found["play"], "x")
    yield Row("  when run again", found["again"] / found["play"], "x")
    yield Row("  without the references", found["alone"] / found["play"], "x")
    yield Row("  the default comparison, to that play", found["default"] / found["play"], "x")


def window_agent(rounds: int) -> Iterator[Row]:
    """Its time over ``pack``'s, as a comparison reports them, and for an instance on its own."""

    def compared() -> float:
        columns = evaluate(["agent", "pack"], episodes=512, stream="train").columns
        return float(columns["agent"]["time_s"].sum() / columns["pack"]["time_s"].sum())

    alone = {name: policy_seconds(name, load_scenario("paper"), 100) for name in ("agent", "pack")}
    found = side_by_side({"compared": compared, **alone}, rounds)
    yield Row("the window's agent's time, to pack's", found["compared"], "x")
    yield Row("  given one instance at a time", found["agent"] / found["pack"], "x")


def start_up(rounds: int) -> Iterator[Row]:
    """A whole evaluation process, against the imports that it cannot avoid."""
    command = ["-m", "baselines.eval", "--policies", "ea", "opt-lb", "--episodes", "1000"]
    imports = process_seconds("-c", "import numba, gymnasium, scipy.stats")
    found = side_by_side({"eval": process_seconds(*command), "imports": imports}, rounds)
    yield Row("eval of ea and opt-lb, 1,000 episodes", found["eval"], "s")
    yield Row(
        "  to importing numba, gymnasium, scipy.stats",
        found["eval"] / found["imports"],
        "x",
    )


def training(rounds: int) -> Iterator[Row]:
    """Where the time of a default training run goes, leaving out start-up and validation."""
    for scenario, steps in (("paper", 30_000), ("online-live", 150_000)):
        share = speed = None
        if has_extra("train"):
            with tempfile.TemporaryDirectory() as folder:
                command = ["-m", "train", "--scenario", scenario, "--final-episodes", "0"]
                process_seconds(*command, "--steps", str(steps * rounds), "--out", folder)()
                record = json.loads((Path(folder) / "run.json").read_text())
            profile = record["profile_s"]
            share = [100 * profile["environment"] / profile["updates"]]
            speed = [record["steps"] / profile["updates"]]
        yield Row(f"training on {scenario}", speed, "steps/s")
        yield Row("  the environments' share", share, "%")


def cold_start(rounds: int) -> Iterator[Row]:
    """The default comparison with an empty cache, less the same with a full one."""
    for name in ("paper", "sleep-live"):
        with tempfile.TemporaryDirectory() as folder:
            command = ["-m", "baselines.eval", "--scenario", name, "--episodes", "1"]
            trial = process_seconds(*command, env={**os.environ, "NUMBA_CACHE_DIR": folder})
            yield Row(f"compiling, on the first run of {name}", [trial() - trial()], "s")


def memory(rounds: int) -> Iterator[Row]:
    """The peak memory of a long evaluation of the default policies that writes its results."""
    peak_mb = None
    if hasattr(os, "wait4"):
        evaluate = ["-m", "baselines.eval", "--episodes"]
        # The compiler's own memory is not counted. Only a crowded cell soon needs pack's search.
        process_seconds(*evaluate, "200", "--scenario", "overloaded")()
        with tempfile.TemporaryDirectory() as folder:
            command = [*evaluate, "100000", "--json", f"{folder}/a.json"]
            process = subprocess.Popen([sys.executable, "-P", *command], stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise subprocess.CalledProcessError(status, command)
        peak_mb = np.array([usage.ru_maxrss]) * (1 if sys.platform == "darwin" else 1024) / 1e6
    yield Row("eval, 100,000 episodes, warm cache", peak_mb, "MB")
