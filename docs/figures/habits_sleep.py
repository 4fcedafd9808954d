"""Draws what the agent does and the rules do not: python docs/figures/habits_sleep.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import baselines
import eadra_env
from eadra_env.online.lanes import queued

EPISODES, PARTS, SIZES = 20, ("receiving", "listening", "sleeping"), np.arange(2, 25, 2)
cell = eadra_env.load_scenario("sleep-buffered")
instances = [cell.instance(0, k) for k in range(EPISODES)]
figure = Figure(figsize=(12, 3.6), layout="constrained")
fill, kept, energy = figure.subplots(1, 3)
for side, name in enumerate(("cdrx-command", "planner", "agent"), -1):
    policy, blocks, skips, parts_mj = baselines.get_policy(name, cell), [], [], []
    for instance in instances:
        log = policy.solve(instance)
        score, (slot, device, length) = eadra_env.check(instance, log), log.commands.T
        blocks += np.unique(log.allocation[:, [0, 2]], axis=0, return_counts=True)[1].tolist()
        skips += length[queued(instance, score)[device, slot] > 0].tolist()
        parts_mj.append([1e3 * getattr(score, f"{part}_j") for part in PARTS])
    with_data = [skips.count(length) / EPISODES for length in cell.skip_slots]
    fill.bar(SIZES + 0.55 * side, np.bincount(blocks)[SIZES] / EPISODES, 0.55, label=name)
    for axes, heights in ((kept, with_data), (energy, np.mean(parts_mj, axis=0))):
        bars = axes.bar(np.arange(3) + 0.3 * side, heights, 0.3)
        axes.bar_label(bars, fmt="{:,.0f}", fontsize=8)
fill.set(title="New blocks", xlabel="RBs in the block", ylabel="in an episode", xticks=SIZES)
fill.legend()
kept.set(title="Skips that leave data in the queue", ylabel="in an episode", ymargin=0.1)
kept.set_xticks(range(3), [f"{length} ms" for length in cell.skip_slots])
energy.set(title="Energy", ylabel="mJ in an episode", ymargin=0.1)
energy.set_xticks(range(3), PARTS)
figure.savefig(Path(__file__).parent / "habits-sleep.png", dpi=100)
