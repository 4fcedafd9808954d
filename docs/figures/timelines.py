"""Draws the timelines of the sleep and XR results: python docs/figures/timelines.py"""

from pathlib import Path

import baselines
import eadra_env

for picture, cell, names in (
    ("sleep", eadra_env.load_scenario("sleep-live"), ("cdrx", "cdrx-command", "planner")),
    (
        "xr",
        eadra_env.load_scenario("sleep-xr", duration_s=0.5),
        ("cdrx-command", "planner", "agent"),
    ),
):
    instance = cell.instance(0)
    logs = {name: baselines.get_policy(name, cell).solve(instance) for name in names}
    eadra_env.draw_timeline(instance, logs).savefig(
        Path(__file__).with_name(f"timeline-{picture}.png")
    )
