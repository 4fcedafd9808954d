"""The tables of setting timers."""

from pathlib import Path

import numpy as np

from baselines import Results, declare, load_sweep
from baselines.evaluation import formats
from baselines.evaluation.metrics import metric
from docs.remake.lab import Lab
from docs.remake.layout import COST, LATE, Rows, by_policy, stacked
from docs.remake.services import least_satisfied
from eadra_env import TIMER_MENU, Drx
from train.record import Record

_CELL = "--scenario sleep-mixed --episodes 60"
_COLUMNS = {"Changes": formats.scaled("changes_sent", 1, 0), "Least satisfied": least_satisfied}
_FIXED = dict(zip(TIMER_MENU[1].names, TIMER_MENU[1].each, strict=True))
_SHORT = vars(_FIXED["voice"]) | {"cycle_ms": 160, "short_cycle_ms": 40, "short_cycles": 8}


@declare(observation="timers", control="cell", menu=[_FIXED | {"voice": Drx(**_SHORT)}])
def short_cycles(observation: np.ndarray) -> int:
    """Entry 1, but a call has a cycle of 160 ms, and eight of 40 after each frame."""
    return 0


def learning(lab: Lab) -> Rows:
    """Three seeds, beside the rules."""
    flags = "train --control timers --final-episodes 0 --out run"
    runs = [lab.run(f"{flags} --seed {seed}") / "run" for seed in range(3)]
    rules = "cdrx-report planner best-fixed adaptive"
    results = lab.evaluate(f"{_CELL} --policies {rules} {' '.join(f'agent:{run}' for run in runs)}")
    rows = _against(results, "best-fixed", "adaptive")
    for row, (seed, run) in zip(rows[-3:], enumerate(runs), strict=True):
        row[0] = f"PPO, seed {seed}, {Record.load(run).steps / 1e6:.1f} M steps"
    return rows


def room(lab: Lab) -> Rows:
    """The rules, and short cycles, at three penalties."""
    policies = f"best-fixed adaptive {Path(__file__).resolve()}:short_cycles"
    flags = f"{_CELL} --over late_penalty_j=0.25,0.025,0.0025 --policies {policies}"
    tables = {}
    for at, results in load_sweep(
        lab.run(f"baselines.eval {flags} --json r.json") / "r.json"
    ).points:
        tables[f"{1e3 * at['late_penalty_j']:g}"] = rows = _against(results, "best-fixed")
        rows[-1][0] = "short cycles"
    return stacked("Penalty, mJ", tables)


def _against(results: Results, *rivals: str) -> Rows:
    rows = by_policy(results, COST | LATE | _COLUMNS)
    for rival in reversed(rivals):
        ratios = map(metric("ratio_to_reference").text, results.against(rival).summary)
        for row, text in zip(rows, [f"x `{rival}` [95%]", *ratios], strict=True):
            row.insert(2, text)
    return rows
