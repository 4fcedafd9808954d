"""The tables of what training reaches. Each row gives the least and the most over its seeds."""

import re
import shlex
from collections.abc import Iterator
from typing import NamedTuple

from baselines.evaluation.formats import percent
from baselines.evaluation.spec import Entry
from docs.remake.lab import Lab
from docs.remake.layout import Rows, span
from train.record import Record

_PPO = "--steps 600000 --validate-every 50000"
_SINGLE_FILE = "the single file"


class Training(NamedTuple):
    """A row: what it is called, its flags of ``eadra train``, and its number of seeds."""

    name: str
    flags: str
    seeds: int = 3


_WINDOW = (
    Training("the default: one minute", "", 10),
    Training("the default, with `--minutes 0.5`", "--minutes 0.5", 5),
    Training("MaskablePPO, `lookahead`", f"{_PPO} --network shared"),
    Training("the same, after imitation", f"{_PPO} --imitation-steps 100000"),
    Training("MaskablePPO, `compact`", f"{_PPO} --observation compact"),
    Training(
        "`MlpPolicy`, `compact`", f"{_PPO} --observation compact --network mlp --learning-rate 3e-4"
    ),
    Training("MaskablePPO, `grid`, on `small`", f"{_PPO} --observation grid"),
)


def window(lab: Lab) -> Rows:
    """On ``paper``, but for the grid."""
    rows = [["Learner", "Seeds", "x OPT-LB", "Feasible"]]
    for training in _WINDOW:
        entries = [
            e for _, e in _trained(lab, "small" if "grid" in training.flags else "paper", training)
        ]
        energy = span(
            f"{e['ratio_to_opt_lb']['value']:.3f}" if e["ratio_to_opt_lb"] else "-" for e in entries
        )
        feasible = span(percent(entry["feasible_share"]) for entry in entries)
        rows.append([training.name, str(len(entries)), energy, feasible])
    return rows


def online(lab: Lab) -> Rows:
    """On ``online-live``."""
    return _open(lab, "online-live", "index", 3)


def sleep(lab: Lab) -> Rows:
    """On ``sleep-live``."""
    return _open(lab, "sleep-live", "planner", 1)


def _open(lab: Lab, preset: str, rule: str, seeds: int) -> Rows:
    """The learners that users start from."""
    budget, found = "--minutes 3", {}
    for training in (
        Training("MaskablePPO with `SharedPolicy`", f"{budget} --learner maskable-ppo", seeds),
        Training("MaskablePPO with `MlpPolicy`", f"{budget} --network mlp", 1),
    ):
        runs = _trained(lab, preset, training)
        found[training.name] = [(steps, e[f"ratio_to_{rule}"]["value"]) for steps, e in runs]
    found[_SINGLE_FILE] = []
    for seed in range(seeds):
        text = lab.output(
            f"train.single_file --scenario {preset} {budget} --seed {seed} --episodes 100"
        )
        [steps], [cost] = (
            re.findall(r"Trained for (\S+)", text),
            re.findall(rf"(\S+) x {rule}$", text, re.M),
        )
        found[_SINGLE_FILE].append((int(steps.replace(",", "")), float(cost)))
    rows = [["Learner", "Seeds", "Million steps", f"Cost x `{rule}`"]]
    for name, ends in found.items():
        figures = span(f"{s / 1e6:.0f}" for s, _ in ends), span(f"{c:.3f}" for _, c in ends)
        rows.append([name, str(len(ends)), *figures])
    return rows


def _trained(lab: Lab, preset: str, training: Training) -> Iterator[tuple[int, Entry]]:
    """Each seed's steps, and its summary on the evaluation stream."""
    for seed in range(training.seeds):
        flags = f"--scenario {preset} {training.flags} --seed {seed} --final-episodes 0"
        folder = lab.run(f"train {flags} --out run") / "run"
        results = lab.evaluate(f"--scenario {preset} --policies {shlex.quote(f'agent:{folder}')}")
        yield Record.load(folder).steps, results.summary[0]
