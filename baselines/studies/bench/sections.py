"""The speed of the environments, the policies and the readers."""

import os
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import cast

import gymnasium as gym
import numpy as np

from baselines import get_policy, hindsight
from baselines.online.in_ns3 import Bridged
from baselines.policy import Player, StepPolicy
from baselines.studies.bench.trials import (
    DOWNLINK,
    ONLINE,
    SLEEP,
    TIMERS,
    Row,
    batched,
    batched_episodes,
    peak_bytes,
    policy_seconds,
    seconds,
    side_by_side,
    single,
    with_and_without_station,
    write_log,
)
from eadra_env import DownlinkEnv, OnlineScenario, Scenario, check, read_channels
from eadra_env.core.errors import has_extra
from eadra_env.interface.problems import load_online
from eadra_env.ns3.simulation import run_stock
from eadra_env.online.instance import BITS


def vector(rounds: int) -> Iterator[Row]:
    """Batches of 256."""
    found = side_by_side(
        {
            "cartpole": batched("CartPole-v1", 2000, 100),
            "one": batched(DOWNLINK, 1000, 3000),
            "lookahead": batched(DOWNLINK, 200, 300, observation="lookahead"),
            "two": batched(DOWNLINK, 200, 300, observation="lookahead", threads=2),
        },
        rounds,
    )
    yield Row("CartPole, 256 envs", found["cartpole"], "steps/s")
    yield Row("Downlink, 256 envs", found["one"], "steps/s")
    yield Row("  to CartPole", found["one"] / found["cartpole"], "x")
    yield Row("Downlink with lookahead, 256 envs", found["lookahead"], "steps/s")
    yield Row("  to CartPole", found["lookahead"] / found["cartpole"], "x")
    yield Row("  2 threads to one", found["two"] / found["lookahead"], "x")


def one_env(rounds: int) -> Iterator[Row]:
    """Single environments, and EA measured in CartPole's steps."""
    trials = {
        "cartpole": single("CartPole-v1", 20_000),
        "ours": single(DOWNLINK, 20_000),
        "grid": single("eadra/DownlinkGrid-v0", 1000),
        "ea": policy_seconds("ea", Scenario(devices=50), 1000),
    }
    if find_spec("mobile_env"):
        trials["mobile"] = single("mobile_env:mobile-small-central-v0", 200)
    found = side_by_side(trials, rounds)
    yield Row("CartPole, one env", found["cartpole"], "steps/s")
    yield Row("Downlink, one env", found["ours"], "steps/s")
    yield Row("  to CartPole", found["ours"] / found["cartpole"], "x")
    yield Row("DownlinkGrid, one env", found["grid"], "steps/s")
    yield Row("mobile-env small, one env", found.get("mobile"), "steps/s")
    yield Row("EA, 50 devices", found["ea"] * 1e3, "ms")
    yield Row("  in CartPole steps", found["ea"] * found["cartpole"], "steps")


def scaling(rounds: int) -> Iterator[Row]:
    """Ten times the devices and slots."""
    base, tenfold = Scenario(), Scenario(devices=400, slots=400)
    trials = {
        "ea": policy_seconds("ea", base, 500),
        "ea x10": policy_seconds("ea", tenfold, 50),
        "step": single(DOWNLINK, 10_000, scenario=base),
        "step x10": single(DOWNLINK, 10_000, scenario=tenfold),
    }
    found = side_by_side(trials, rounds)
    small, large = (sum(a.nbytes for a in DownlinkEnv(s).batch.state) for s in (base, tenfold))
    yield Row("10 x devices and slots: EA's time", found["ea x10"] / found["ea"], "x")
    yield Row("  a step's time", found["step"] / found["step x10"], "x")
    yield Row("  an env's state in memory", [large / small], "x")


def online(rounds: int) -> Iterator[Row]:
    """``online-live``."""
    return _through_time(rounds, "DownlinkOnline", ONLINE, "index", load_online("online-live"))


def twin(rounds: int) -> Iterator[Row]:
    """The same on the lte link."""
    cell = load_online("online-live", link="lte")
    return _through_time(rounds, "DownlinkOnline on lte", ONLINE, "index", cell)


def sleep(rounds: int) -> Iterator[Row]:
    """``sleep-live``."""
    return _through_time(rounds, "DownlinkSleep", SLEEP, "planner", load_online("sleep-live"))


def station(rounds: int) -> Iterator[Row]:
    """Batches of ``sleep-live`` with the station's accounts, and without."""
    solve = cast(Player, get_policy("planner", cell := load_online("sleep-live")).solve)
    for name, rule in (("at random", None), ("by planner", solve)):
        found = side_by_side(with_and_without_station(rule, scenario=cell), rounds)
        yield Row(f"the station's accounts: time, {name}", found["without"] / found["with"], "x")


def timers(rounds: int) -> Iterator[Row]:
    """One environment of ``sleep-mixed`` in which random actions set timers, resets included."""
    trials = {"cartpole": single("CartPole-v1", 20_000), "ours": single(TIMERS, 2000)}
    found = side_by_side(trials, rounds)
    yield Row("DownlinkTimers, one env", found["ours"], "steps/s")
    yield Row("  to CartPole", found["ours"] / found["cartpole"], "x")


def xr(rounds: int) -> Iterator[Row]:
    """``planner`` on ``sleep-xr``, with the cell's numbers at both sizes."""
    solve = get_policy("planner", cell := load_online("sleep-xr")).solve
    more = cell.replace(devices=10 * cell.devices)
    trials = {
        "rule": policy_seconds(solve, cell, 4),
        "agent": policy_seconds("agent", cell, 4),
        "shared": policy_seconds(
            solve, more.replace(rates_bps=np.divide(cell.rates_bps or (), 10).tolist()), 1
        ),
        "more": policy_seconds(solve, more, 1),
    }
    found = side_by_side(trials, rounds)
    yield Row("planner on sleep-xr, to real time", cell.duration_s / found["rule"], "x")
    yield Row("  the agent's time, to planner's", found["agent"] / found["rule"], "x")
    yield Row("  planner's with 10 x the devices", found["shared"] / found["rule"], "x")
    yield Row("  and 10 x the load too", found["more"] / found["rule"], "x")


def services(rounds: int) -> Iterator[Row]:
    """``planner`` on long episodes in which most devices sleep."""
    for cell in map(load_online, ("sleep-voice", "sleep-mixed")):
        found = side_by_side({"rule": policy_seconds("planner", cell, 10)}, rounds)
        yield Row(f"planner on {cell.name}, to real time", cell.duration_s / found["rule"], "x")


def mixed(rounds: int) -> Iterator[Row]:
    """200 s of ``sleep-mixed`` beside 20 s: drawing, playing and checking an episode."""
    solve = get_policy("planner", cell := load_online("sleep-mixed")).solve

    def scored(cell: OnlineScenario) -> None:
        check(instance := cell.instance(0, 0, "train"), solve(instance))

    def bounded(cell: OnlineScenario) -> None:
        hindsight(cell.instance(0, 0, "train"))

    for name, work in (("planner on sleep-mixed, checked", scored), ("hindsight there", bounded)):
        runs = {f"{s} s": partial(work, cell.replace(duration_s=s)) for s in (20, 200)}
        found = side_by_side({key: seconds(run) for key, run in runs.items()}, rounds)
        short, long = map(peak_bytes, runs.values())
        yield Row(f"{name}, 20 s", found["20 s"], "s")
        yield Row("  the time for 200 s, to that", found["200 s"] / found["20 s"], "x")
        yield Row("  and the memory", [long / short], "x")
    bits = [cell.replace(duration_s=s).instance(0, 0, "train").frames[:, BITS] for s in (20, 200)]
    yield Row("the traffic of those 200 s, to that of the 20 s", [sum(bits[1]) / sum(bits[0])], "x")


def _through_time(
    rounds: int, name: str, env_id: str, rule: str, cell: OnlineScenario
) -> Iterator[Row]:
    """A batch, and how a rule's time for an episode grows. Every size has the cell's numbers."""
    solve = cast(Player, get_policy(rule, cell).solve)
    trials = {
        "cartpole": batched("CartPole-v1", 2000, 100),
        "ours": batched_episodes(env_id, scenario=cell),
        "ruled": batched_episodes(env_id, solve, scenario=cell),
        "rule": policy_seconds(solve, cell, 20),
        "agent": policy_seconds("agent", cell, 10),
        "longer": policy_seconds(solve, cell.replace(duration_s=20), 2),
        "more": policy_seconds(solve, cell.replace(devices=160), 2),
    }
    found = side_by_side(trials, rounds)
    peak = peak_bytes(lambda: gym.make_vec(env_id, 256, scenario=cell).reset())
    yield Row(f"{name}, 256 envs", found["ours"], "steps/s")
    yield Row("  to CartPole", found["ours"] / found["cartpole"], "x")
    yield Row(f"  the same with {rule}'s actions", found["ruled"] / found["cartpole"], "x")
    yield Row("  its memory", [peak / 1e6], "MB")
    yield Row(f"{rule}, an episode of {cell.name}", found["rule"] * 1e3, "ms")
    yield Row("  the agent's time, to that", found["agent"] / found["rule"], "x")
    yield Row("  with 10 x the duration", found["longer"] / found["rule"], "x")
    yield Row("  with 10 x the devices", found["more"] / found["rule"], "x")


def ns3(rounds: int) -> Iterator[Row]:
    """An episode with a trivial policy behind the bridge, against ns-3 alone and the twin."""
    speed = twins = None
    if has_extra("ns3") or "EADRA_NS3" in os.environ:
        instance = load_online("online-live", duration_s=1).instance(0)
        real = (cell := load_online("online-live", link="lte")).instance(0)
        rule = cast(Player, get_policy("index", cell).solve)
        first_legal = Bridged(StepPolicy(lambda observation, mask: mask.argmax()))
        trials = {
            "alone": seconds(partial(run_stock, instance, "ns3-pf")),
            "bridged": seconds(partial(first_legal, instance)),
            "real": seconds(partial(Bridged(rule), real)),
            "twin": seconds(partial(rule, real)),
        }
        found = side_by_side(trials, rounds)
        speed, twins = found["alone"] / found["bridged"], found["real"] / found["twin"]
    yield Row("the ns-3 bridge's speed, to ns-3 alone", speed, "x")
    yield Row("index's speed on the twin, to ns-3", twins, "x")


def logs(rounds: int) -> Iterator[Row]:
    """Reading a simulator's log into channels, against parsing it with pandas and no more."""
    import pandas as pd

    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for rows in (100_000, 1_000_000):
            path = write_log(Path(folder, f"{rows}.txt"), rows)
            ours = partial(read_channels, path, "snr-db", reference_power_w=1)
            trials = {
                "ours": seconds(ours),
                "pandas": seconds(partial(pd.read_csv, path, sep="\t")),
            }
            times = side_by_side(trials, rounds)
            found[rows] = times["ours"], peak_bytes(ours)
            yield Row(f"reading a log of {rows:,} rows", times["ours"], "s")
            yield Row("  to pandas.read_csv", times["ours"] / times["pandas"], "x")
    (short_s, short_bytes), (long_s, long_bytes) = found.values()
    yield Row("10 x the rows: time", long_s / short_s, "x")
    yield Row("  memory", [long_bytes / short_bytes], "x")
