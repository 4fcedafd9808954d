"""Online instances and plain references that several test files use."""

import itertools
import json

import numpy as np

from eadra_env import Drx, OnlineInstance, check, load_instance
from eadra_env.online.cell import cqi_table
from tests.support import CASES

ONLINE_ID = "eadra/DownlinkOnline-v0"
SLEEP_ID = "eadra/DownlinkSleep-v0"
ONLINE_EXPECTED = json.loads((CASES / "online" / "expected.json").read_text())
SHORT = {"scenario": "online-live", "devices": 4, "duration_s": 0.15, "deadline_s": 0.03}
SHORT_SLEEP = SHORT | {"scenario": "sleep-live", "skip_slots": (2, 8, 20)}


def online_case(name):
    return load_instance(CASES / "online" / f"{name}.json")


def random_online(seed, devices=3, slots=30, subchannels=4):
    """Sizes are upper limits. Tails, least gaps and dead reports are common."""
    rng = np.random.default_rng(seed)
    n, c = rng.integers(1, devices + 1), rng.integers(1, subchannels + 1)
    slots, step = int(rng.integers(slots // 2, slots + 1)), int(rng.integers(1, 4))
    frames = []
    for device in range(n):
        arrivals = np.sort(rng.integers(slots, size=rng.integers(0, 2 + slots // 3)))
        deadlines = np.maximum.accumulate(arrivals + rng.integers(1, 7, len(arrivals)))
        pairs = zip(arrivals, np.minimum(deadlines, slots), strict=True)
        frames += [[device, *pair, rng.integers(1, 6 * c)] for pair in pairs]
    sleep = [(rng.random(), rng.choice([0, 0, 1.5]), 0)]
    sleep += [(rng.random() / 4, rng.random(), rng.integers(1, 6)) for _ in range(rng.integers(3))]
    return OnlineInstance(
        slots=slots,
        power_levels=int(rng.integers(1, 9)),
        power_step_w=1.0,
        noise_w=1.0,
        mcs=[(0, 2), (3, 3), (8, 5)],
        rx_energy_j=rng.choice([620e-6, 1400e-6], n),
        tail_slots=int(rng.integers(4)),
        tail_power=float(rng.choice([0, 1 / 3, 1])),
        sleep=sleep,
        late_penalty_j=float(rng.choice([0, 0.001, 0.004, 0.02])),
        report_slots=step,
        gains=rng.exponential(1.5, (-(-slots // step), n, c)).round(1),
        frames=sorted(frames, key=lambda frame: frame[1]),
    )


def random_lte(seed, slots=90, **fields):
    """Gains jump between reports, so that blocks fail, wait for room, and are lost for good."""
    rng = np.random.default_rng([seed, 1])
    n, c = int(rng.integers(1, 5)), int(rng.choice([6, 6, 11, 15, 28, 65]))
    slots, step = int(rng.integers(slots // 2, slots + 1)), int(rng.choice([1, 3, 5, 12]))
    frames = []
    for device in range(n):
        arrivals = np.sort(rng.integers(slots, size=rng.integers(0, 2 + slots // 6)))
        deadlines = np.maximum.accumulate(arrivals + rng.integers(1, 45, len(arrivals)))
        sizes = rng.choice([1, 20, 8 * 1401, *rng.integers(1, 400 * c, 9)], len(arrivals))
        columns = zip(arrivals, np.minimum(deadlines, slots), sizes, strict=True)
        frames += [[device, *frame] for frame in columns]
    reports = -(-slots // step)
    snr_db = rng.normal(12, rng.choice([1, 8]), (reports, n, 1)) + rng.normal(0, 2, (reports, n, c))
    chosen = {
        **{"slots": slots, "report_slots": step, "power_levels": c, "gains": 10 ** (snr_db / 10)},
        **{"frames": frames, "rx_energy_j": rng.choice([620e-6, 1400e-6], n), "link": "lte"},
        **{"mcs": cqi_table(180), "error_seed": seed, "drop_late": bool(rng.integers(2))},
        **{"harq_slots": int(rng.choice([3, 7, 7])), "harq_tries": int(rng.choice([1, 2, 4, 4]))},
        "tdd_pattern": str(rng.choice(["D", "D", "DDDU", "DUU"])),
    }
    return random_online(seed).replace(**chosen | fields)


def random_nr(seed, **fields):
    """Like `random_lte`, with layers and short slots."""
    rng, instance = np.random.default_rng([seed, 3]), random_lte(seed)
    rbs, layers = int(rng.choice([11, 24, 38, 79, 162])), int(rng.integers(1, 5))
    frames = instance.frames * [1, 1, 1, -(-layers * rbs // instance.subchannels)]
    chosen = {
        **{"link": "nr", "layers": layers, "backoff_db": rng.choice([-2, 0, 1]), "frames": frames},
        "gains": layers * instance.gains[..., np.arange(rbs) * instance.subchannels // rbs],
        **{"power_levels": rbs, "slot_duration_s": rng.choice([0.001, 0.0005])},
        "tdd_pattern": str(rng.choice(["D", "DS", "DDDSU", "DSU"])),
    }
    return instance.replace(**chosen | fields)


def random_sleep(seed, **fields):
    """A cell with commanded sleep on either link, and timers for it or None."""
    rng = np.random.default_rng([seed, 2])
    lengths = tuple(rng.choice([1, 2, 5, 9, 20, 30], rng.choice([0, 2, 3, 3]), False).tolist())
    chosen = {"tail_slots": 0, "sleep_control": "commanded", "skip_slots": lengths} | fields
    if rng.random() < 0.75:
        instance = random_lte(seed).replace(**chosen)
    else:
        pattern, slot_s = rng.choice(["D", "DDDSU"]), rng.choice([0.001, 0.0005])
        ideal = random_online(seed, slots=60).replace(tdd_pattern=pattern, slot_duration_s=slot_s)
        instance = ideal.replace(**chosen)
    offsets = ["staggered", "aligned", tuple(rng.uniform(-30, 30, instance.devices))][seed % 3]
    cycle, short = [("25/3", "25/6"), ("10", "2"), ("50/3", "25/3"), ("32", "4")][rng.integers(4)]
    shorts = {"short_cycle_ms": short, "short_cycles": 1 + seed % 5} if seed % 4 > 1 else {}
    drx = Drx(
        cycle_ms=cycle,
        **shorts,
        on_ms=rng.choice([1, 3, 10]),
        inactivity_ms=rng.choice([0, 2, 8]),
        offsets=offsets,
        command=bool(rng.integers(2)),
    )
    return instance, drx if rng.random() < 0.6 else None


def played(env, seed, closing=0.2):
    """Random legal actions, from a reset. Returns each step's (slot, observation, reward, info)."""
    rng, (observation, info), steps = np.random.default_rng(seed), env.reset(), []
    done = False
    while not done:
        slot, legal = env.slot, np.flatnonzero(info["action_mask"])
        action = legal[-1] if rng.random() < closing else rng.choice(legal)
        following, reward, terminated, truncated, info = env.step(action)
        assert following in env.observation_space
        steps.append((slot, observation, reward, info))
        observation, done = following, terminated or truncated
    return steps


def least_cost(instance):
    """For one device: every choice of slots, each with the most bits that any MCSs can carry."""
    best = []
    for slot in range(instance.slots):
        choices = itertools.product([None, *range(len(instance.mcs))], repeat=instance.subchannels)
        rows = [[[slot, c, 0, m] for c, m in enumerate(own) if m is not None] for own in choices]
        legal = [own for own in rows if check(instance, own).feasible]
        best.append(max(legal, key=lambda own: sum(instance.mcs[row[3]].bits for row in own)))
    subsets = itertools.product((0, 1), repeat=instance.slots)
    chosen = (itertools.chain(*itertools.compress(best, subset)) for subset in subsets)
    return min(check(instance, list(rows)).cost_j for rows in chosen)


def with_another_future(instance, slot):
    """The same up to and including ``slot``, which must end a report, and then quite different."""
    gains, frames = instance.gains.copy(), instance.frames.copy()
    gains[slot // instance.report_slots + 1 :] *= 0.1
    later = frames[:, 1] > slot
    frames[later, 3] *= 3
    return instance.replace(gains=gains, frames=frames[~later | (np.arange(len(frames)) % 2 == 0)])
