"""Online instances and plain references that several test files use."""

import itertools
import json

import numpy as np

from eadra_env import OnlineInstance, check, load_instance
from tests.support import CASES

ONLINE_ID = "eadra/DownlinkOnline-v0"
ONLINE_EXPECTED = json.loads((CASES / "online" / "expected.json").read_text())
SHORT = {"scenario": "online-live", "devices": 4, "duration_s": 0.15, "deadline_s": 0.03}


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
