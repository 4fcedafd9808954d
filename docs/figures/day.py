"""Draws the picture of a phone's day for docs/sleep.md: python docs/figures/day.py"""

from pathlib import Path

import numpy as np

import eadra_env
from baselines.policy import play_steps

cell = eadra_env.load_scenario("sleep-live", devices=1, duration_s=0.15, report_slots=1)
cell = cell.replace(skip_slots=[30, 50])
snr_db = np.where(np.arange(150) == 65, -5, 25)  # one deep fade
gains = 10 ** (snr_db / 10) * cell.noise_w / cell.template.cell.rb_power_w
instance = cell.template.replace(
    gains=np.broadcast_to(gains[:, None, None], cell.template.gains.shape),
    frames=[[0, arrival, min(arrival + 100, 150), 30_000] for arrival in (10, 43, 77, 110)],
    rx_energy_j=[0.001],
    video_clocks=[[100 / 3, 10, 100]],
)


def skipping(observation: np.ndarray, mask: np.ndarray, slot: int) -> int:
    """Send what there is. Once the queue is empty, skip 50 ms."""
    return 0 if mask[0] else 2 if slot > 10 and not observation[0] else 4


def sending(observation: np.ndarray, mask: np.ndarray, slot: int) -> int:
    """Send what there is."""
    return 0 if mask[0] else 4


timers = eadra_env.Drx(cycle_ms=40, on_ms=8, inactivity_ms=10, offsets=[8])
logs = {
    "With skip commands": play_steps(skipping, instance)[0],
    "With DRX timers of 40 / 8 / 10 ms": play_steps(sending, instance, drx=timers)[0],
}
notes = [
    {
        6: "nobody has\nsent it to sleep",
        13: "it gets a frame,\nand a skip of 50 ms",
        53: "the next frame\nmust wait",
        72.5: "a block that failed\nwakes it early",
        124: "it gets two frames\nin one burst",
    },
    {
        10: "a cycle starts",
        21: "it listens on\nafter each block",
        84: "the frame waits\nfor the next cycle",
    },
]
figure = eadra_env.draw_timeline(instance, logs)
for axes, texts in zip(figure.axes, notes, strict=True):
    axes.set(ylim=(1.5, -0.5), yticks=[], ylabel="")
    for ms, text in texts.items():
        place = {"xytext": (ms + (4 if ms in (13, 21) else 1), 0.85), "va": "top", "fontsize": 9}
        side = "left" if ms in (13, 21) else "center"
        axes.annotate(text, (ms, 0.5), arrowprops={"arrowstyle": "->"}, ha=side, **place)
figure.set_figheight(4.9)
figure.savefig(Path(__file__).with_suffix(".png"))
