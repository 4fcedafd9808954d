"""Draws the timelines of sleep, and of setting timers: python docs/figures/timelines.py"""

from pathlib import Path

import baselines
import eadra_env

cell = eadra_env.load_scenario("sleep-live")
instance, names = cell.instance(0), ("cdrx", "cdrx-command", "planner")
logs = {name: baselines.get_policy(name, cell).solve(instance) for name in names}
eadra_env.draw_timeline(instance, logs).savefig(Path(__file__).with_name("timeline-sleep.png"))

cell = eadra_env.load_scenario("sleep-mixed", late_penalty_j=0.025, duration_s=6)
instance = cell.instance(0)
log = baselines.get_policy("adaptive", cell).solve(instance)
start_s = log.timer_changes[len(log.timer_changes) // 2, 0] * cell.slot_duration_s - 0.3
eadra_env.draw_timeline(instance, {"adaptive": log}, start_s, 0.6).savefig(
    Path(__file__).with_name("timeline-timers.png")
)
