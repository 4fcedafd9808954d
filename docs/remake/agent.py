"""The tables of the shipped sleep agent, each against the cheapest rule of its cell."""

from statistics import fmean

import numpy as np

from agents.versions import newest
from baselines import Results
from baselines.evaluation import formats
from baselines.evaluation.statistics import ratio
from baselines.sleep.policies import adaptive
from baselines.sleep.policies.rules import NAMES
from docs.remake import online, services, sleep, tuning
from docs.remake.lab import Lab
from docs.remake.layout import Rows
from eadra_env import SLEEP_PRESETS
from eadra_env.io.files import write_text
from eadra_env.online.presets import MIXED_PRESETS
from train.record import Record

AGENT = f"agent:{newest('sleep')}"  # by its version, which is never refused
_TIMERS = " ".join(adaptive.NAMES)
_CELLS, _SEED = 30, 2027
_RATIO = ["The best rule", "Cost x its [95%]"]


def lead(lab: Lab) -> Rows:
    """On every preset, with the satisfied share of each service."""
    rows, ratios = [["Preset", *_RATIO, "Service", "Satisfied", "The rule's"]], []
    for name in SLEEP_PRESETS:
        results = services.on(lab, name) if name in MIXED_PRESETS else sleep.on(lab, name)
        flags = f"--scenario {name} --episodes {len(results.columns['agent'].solved)}"
        timers = lab.evaluate(f"{flags} --no-references --policies {_TIMERS}")
        rule, found = _against_best("agent", results, timers)
        ratios.append(found["value"])
        long = sleep.at_length(lab, name) if name in sleep.ON_LTE else results
        pair = long["agent"], (timers if rule in adaptive.NAMES else long)[rule]
        ours, theirs = (entry.get("services") or {"video": entry} for entry in pair)
        first = [f"`{name}`", f"`{rule}`", _text(found)]
        for service in ours:
            shares = (
                formats.percent(one[service]["satisfied_share"] or 0) for one in (ours, theirs)
            )
            rows.append([*first, service, *shares])
            first = [""] * len(first)
    return [*rows, ["The mean", "", f"{fmean(ratios):.3f}", "", "", ""]]


def random_cell(index: int) -> tuple[str, str, str]:
    """Its sort, its options and its words. The first are those on which the rules are tried."""
    rng = np.random.default_rng([_SEED, index])
    weight = {"station_weight_w": round(rng.choice([0, np.exp(rng.uniform(-1, 3))]), 1)}
    if index >= _CELLS - max(_CELLS // 5, 1):
        counts = zip(("voice", "video", "messages"), rng.integers(1, [20, 8, 8]), strict=True)
        mix = " ".join(f"{kind}={count}" for kind, count in counts) + " files=1" * (index % 2)
        more = _pairs(weight | {"load": round(rng.uniform(0.05, 0.35), 2)})
        options = f"--scenario sleep-mixed --services {mix} --set duration_s=10 {more}"
        return "mixed services", f"{options} --policies cdrx-command planner", f"{mix}, {more}"
    cell, more = tuning.Cell.drawn(tuning.SEED, index), ""
    if index >= tuning.CELLS:
        skips = np.sort(rng.choice([4, 8, 12, 16, 20, 30, 40, 50, 60, 80, 100], 3, replace=False))
        penalty = {"late_penalty_j": round(np.exp(rng.uniform(-4.5, -2)), 3)}
        more = _pairs(weight | penalty | {"skip_slots": ",".join(map(str, skips))})
    options = f"{cell.options()} {more} --policies cdrx-command skip planner"
    return f"video, {cell.link} link", options, f"{cell}, {more}".strip(", ")


def random_cells(lab: Lab) -> Rows:
    """The least, the median and the most of each sort."""
    sorts: dict[str, dict[str, float]] = {}
    for sort, options, words in map(random_cell, range(_CELLS)):
        found = _against_best(
            AGENT, lab.evaluate(f"{options} {AGENT} --episodes 30 --no-references")
        )
        sorts.setdefault(sort, {})[words] = found[1]["value"]
    rows = [["Cells", "How many", "Least", "Median", "Most", "The cell with the most"]]
    for sort, ratios in sorts.items():
        figures = (f"{one:.3f}" for one in np.quantile([*ratios.values()], [0, 0.5, 1]))
        rows.append([sort, str(len(ratios)), *figures, f"`{max(ratios, key=ratios.__getitem__)}`"])
    return rows


def recorded(lab: Lab) -> Rows:
    """On ``sleep-live``. Traffic is scaled to its load."""
    rng, path = np.random.default_rng(_SEED), lab.folder.resolve() / "clockless.csv"
    frames = zip(rng.exponential(1 / 30, 9000).cumsum(), rng.lognormal(8, 0.5, 9000), strict=True)
    write_text(path, "time_s,bytes\n" + "".join(f"{s:.4f},{size:.0f}\n" for s, size in frames))
    traffic = {name: lab.files(file) for name, file in online.VIDEOS.items()}
    traffic["frames at Poisson times"] = str(path)
    cases = {name: f"--traffic {file} --set load=0.35" for name, file in traffic.items()}
    cases["the CQI traces"] = online.cqi_options(lab)
    rows = [["With", *_RATIO, "Late", "The rule's"]]
    for case, options in cases.items():
        policies = f"--policies {' '.join(NAMES[3:])} {AGENT} --no-references"
        results = lab.evaluate(f"--scenario sleep-live {options} --episodes 100 {policies}")
        rule, found = _against_best(AGENT, results)
        late = (formats.percent(results[name]["late_share"], 2) for name in (AGENT, rule))
        rows.append([case, f"`{rule}`", _text(found), *late])
    return rows


def seeds(lab: Lab) -> Rows:
    """The default run on ``sleep-mixed``."""
    flags = "train --scenario sleep-mixed --final-episodes 0 --out run"
    runs = [lab.run(f"{flags} --seed {seed}") / "run" for seed in range(3)]
    agents = [f"agent:{run}" for run in runs]
    policies = f"--policies planner {' '.join(agents)} --no-references"
    results = lab.evaluate(f"--scenario sleep-mixed --episodes 60 {policies}")
    rows = [["Seed", "Million steps", "Cost x `planner` [95%]", "Least satisfied"]]
    for seed, (run, name) in enumerate(zip(runs, agents, strict=True)):
        found = _text(ratio(results.columns[name], results.columns["planner"], "cost_j"))
        steps = f"{Record.load(run).steps / 1e6:.0f}"
        rows.append([str(seed), steps, found, services.least_satisfied(results[name])])
    return rows


def _against_best(agent: str, *played: Results) -> tuple[str, dict]:
    """The cheapest rule, and the agent's ratio to it."""
    runs = {name: columns for results in played for name, columns in results.columns.items()}
    rules = (name for name in runs if name not in (agent, "hindsight"))
    rule = min(rules, key=lambda name: runs[name]["cost_j"].sum())
    return rule, ratio(runs[agent], runs[rule], "cost_j") or {}


def _text(found: dict | None) -> str:
    return formats.ratio("ratio", 3)({"ratio": found})


def _pairs(fields: dict[str, object]) -> str:
    return " ".join(f"{name}={value}" for name, value in fields.items())
