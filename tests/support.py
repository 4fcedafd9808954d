"""Instances, plain reference implementations and helpers that several test files use."""

import contextlib
import functools
import itertools
import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from eadra_env import Instance, load_instance

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
ENV_IDS = ["eadra/Downlink-v0", "eadra/DownlinkGrid-v0"]
VARIANTS = [(ENV_IDS[0], "compact"), (ENV_IDS[0], "lookahead"), (ENV_IDS[1], "grid")]


def case(name):
    return load_instance(CASES / f"{name}.json")


def sample_data(pattern):
    """Public channel files, which the project may not redistribute."""
    folder = os.environ.get("EADRA_SAMPLE_DATA")
    if not folder:
        pytest.skip("EADRA_SAMPLE_DATA names no folder of real channel files")
    files = sorted(Path(folder).glob(pattern))
    assert files, pattern
    return files


def python(*args, **options):
    return subprocess.run(
        [sys.executable, *map(str, args)], capture_output=True, text=True, timeout=240, **options
    )


def random_instance(seed, devices=6, slots=6, subchannels=7, power_levels=24, schemes=4):
    """Sizes are upper limits. Gains are coarse, so ties and dead subchannels are common."""
    rng = np.random.default_rng(seed)
    n, s, c, levels, m = (
        int(rng.integers(1 + (most > 2), most + 1))
        for most in (devices, slots, subchannels, power_levels, schemes)
    )
    rates = np.cumsum(rng.integers(1, 4, m))
    return Instance(
        slots=s,
        power_levels=levels,
        power_step_w=float(rng.choice([0.5, 1.0])),
        noise_w=1.0,
        snr_model=str(rng.choice(["paper", "physical"], p=[0.8, 0.2])),
        mcs=list(zip(np.cumsum(rng.integers(2, 6, m)).tolist(), rates.tolist(), strict=True)),
        demand_bps=rng.integers(0, max(2, int(1.3 * rates[-1] * c * s / n)), n),
        rx_energy_j=rng.choice([310e-6, 700e-6], n),
        gains=rng.exponential(1.0, (n, c)).round(1),
    )


def plain_levels(instance, n, c, m):
    """Eq. (1), by counting up."""
    tenth = instance.mcs[m].snr_db / 10
    ratio = 2**tenth - 1 if instance.snr_model == "paper" else 10**tenth
    for level in range(1, instance.power_levels + 1):
        if level * instance.power_step_w * instance.gains[n, c] >= ratio * instance.noise_w * (
            1 - 1e-9
        ):
            return level
    return math.inf


def plain_algorithm_1(instance, n):
    """FILL-TABLE and BACK-TRACE line by line, counting from 1. Returns {subchannel: mcs} from 0."""
    C, M, L = instance.subchannels, len(instance.mcs), instance.power_levels
    p = functools.cache(lambda c, m: plain_levels(instance, n, c - 1, m - 1))
    f = {}
    for c, m, level in itertools.product(range(C + 1), range(M + 1), range(L + 1)):
        if c == 0 or m == 0:
            f[c, m, level] = 0
        elif level - p(c, m) < 0:
            f[c, m, level] = max(f[c, m - 1, level], f[c - 1, M, level])
        else:
            applied = f[c - 1, M, level - p(c, m)] + instance.mcs[m - 1].rate_bps
            f[c, m, level] = max(applied, f[c, m - 1, level], f[c - 1, M, level])
    chosen, c, m, level = {}, C, M, L
    while c > 0:
        if f[c, m, level] == f[c - 1, M, level]:
            c, m = c - 1, M
        elif f[c, m, level] == f[c, m - 1, level]:
            m -= 1
        else:
            chosen[c - 1] = m - 1
            c, m, level = c - 1, M, level - p(c, m)
    return chosen


def plain_algorithm_2(instance):
    rows, slot, power = [], 0, instance.power_levels
    for n in range(instance.devices):
        mcs = {c: 0 for c in range(instance.subchannels)} | plain_algorithm_1(instance, n)
        remaining = int(instance.demand_bps[n])
        while remaining > 0 and slot < instance.slots:
            free = [c for c in mcs if all(row[:2] != [slot, c] for row in rows)]
            options = [(-mcs[c], plain_levels(instance, n, c, mcs[c]), c) for c in free]
            _, levels, c = min(options, default=(0, 0, None))
            power -= levels
            if power >= 0 and c is not None:
                remaining -= instance.mcs[mcs[c]].rate_bps
                rows.append([slot, c, n, mcs[c]])
            else:
                slot, power = slot + 1, instance.power_levels
    return rows


def slot_outcomes(instance):
    """Every vector of rates that one slot can deliver, by trying everything."""
    choices = [None, *itertools.product(range(instance.devices), range(len(instance.mcs)))]
    levels = functools.cache(functools.partial(plain_levels, instance))
    outcomes = set()
    for owners in itertools.product(choices, repeat=instance.subchannels):
        blocks = [(owner[0], c, owner[1]) for c, owner in enumerate(owners) if owner]
        if sum(levels(*block) for block in blocks) <= instance.power_levels:
            rates = [0] * instance.devices
            for n, _, m in blocks:
                rates[n] += instance.mcs[m].rate_bps
            outcomes.add(tuple(rates))
    return outcomes


def exhaustive_optimum(instance):
    """The least device energy, or None if the instance is infeasible."""
    outcomes = [
        (rates, sum(j for j, rate in zip(instance.rx_energy_j, rates, strict=True) if rate))
        for rates in slot_outcomes(instance)
    ]
    reached = {tuple(instance.demand_bps.tolist()): 0.0}
    for _ in range(instance.slots):
        after = {}
        for (due, energy), (rates, cost) in itertools.product(reached.items(), outcomes):
            left = tuple(max(0, d - r) for d, r in zip(due, rates, strict=True))
            after[left] = min(after.get(left, math.inf), energy + cost)
        reached = after
    return reached.get((0,) * instance.devices)


def legal_action(mask, rng):
    return int(rng.choice(np.flatnonzero(mask)))


def play(env, actions):
    """Play a whole episode. Returns (the return, the last info)."""
    env.reset()
    total, ended = 0.0, False
    for action in actions:
        assert not ended
        _, reward, ended, _, info = env.step(action)
        total += reward
    assert ended
    return total, info


@contextlib.contextmanager
def started(*args, **options):
    """A Python process that does not outlive the test."""
    command = [sys.executable, *map(str, args)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def untimed(results):
    return [{k: v for k, v in run.items() if k != "time_s"} for run in results.runs()]
