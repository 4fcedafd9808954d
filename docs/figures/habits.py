"""Draws how the online agent differs from index: python docs/figures/habits.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import baselines
import eadra_env

scenario = eadra_env.load_scenario("online-crowded")
figure = Figure(figsize=(10, 3.2), layout="constrained")
fill, length = figure.subplots(1, 2)
for name in ("index", "agent"):
    policy, blocks, bursts = baselines.get_policy(name, scenario), [], []
    for instance in (scenario.instance(0, k) for k in range(10)):
        rows = policy.solve(instance)
        blocks += np.unique(rows[:, [0, 2]], axis=0, return_counts=True)[1].tolist()
        awake = np.pad(eadra_env.check(instance, rows).awake, [(0, 0), (1, 1)])
        bursts += np.diff(np.flatnonzero(np.diff(awake.ravel())))[::2].tolist()
    style = {"histtype": "step", "linewidth": 2, "label": name}
    fill.hist(blocks, np.arange(0.5, 26), log=True, **style)
    length.hist(bursts, np.arange(0.5, 16), **style)
fill.set(xlabel="RBs that a device gets in a slot", ylabel="slots")
length.set(xlabel="slots in a burst", ylabel="bursts")
length.legend()
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
