"""Draws the manual's allocations and timelines: python docs/figures/schedules.py"""

from pathlib import Path
from typing import Any

import baselines
import eadra_env

HERE = Path(__file__).parent


def first_instance(cell: Any, *names: str) -> tuple[Any, dict[str, Any]]:
    """The cell's first instance, and what each policy makes of it."""
    instance = cell.instance(0)
    return instance, {name: baselines.get_policy(name, cell).solve(instance) for name in names}


cell = eadra_env.load_scenario("paper", devices=10, slots=10, subchannels=12, demands_bps=[6000])
window = first_instance(cell, "ra", "ma", "ea", "pack")
eadra_env.draw_allocations(*window, 3, 6).savefig(HERE / "allocations.png")

cell = eadra_env.load_scenario("online-live")
eadra_env.draw_timeline(*first_instance(cell, "pf", "index")).savefig(HERE / "timeline.png")

cell = eadra_env.load_scenario("online-game", link="lte", load=0.35)
eadra_env.draw_timeline(*first_instance(cell, "index"), 0.9, 0.2).savefig(HERE / "timeline-lte.png")

cell = eadra_env.load_scenario("sleep-live")
episode = first_instance(cell, "cdrx", "cdrx-command", "planner")
eadra_env.draw_timeline(*episode).savefig(HERE / "timeline-sleep.png")

cell = eadra_env.load_scenario("sleep-mixed", late_penalty_j=0.025, duration_s=6)
instance, logs = first_instance(cell, "adaptive")
changes = logs["adaptive"].timer_changes
start_s = changes[len(changes) // 2, 0] * cell.slot_duration_s - 0.3
eadra_env.draw_timeline(instance, logs, start_s, 0.6).savefig(HERE / "timeline-timers.png")
