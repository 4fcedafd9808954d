"""The tables of the shipped sleep agent, each against the cheapest rule of its cell."""

from statistics import fmean

import numpy as np

from agents.versions import newest
from baselines import Results
from baselines.evaluation import formats
from baselines.evaluation.statistics import ratio
from baselines.sleep.policies import adaptive
from baselines.sleep.policies.rules import NAMES
from docs.remake import online, sleep
from docs.remake.lab import Lab
from docs.remake.layout import Rows, least_satisfied, with_ends
from eadra_env import SLEEP_PRESETS
from eadra_env.io.files import write_text
from train.record import Record

AGENT = f"agent:{newest('sleep')}"  # by its version, which is never refused
_TIMERS = " ".join(adaptive.NAMES)
_CELLS, _SEED, _CELL_SEED = 30, 2027, 2028
_MOST_LOAD = {"ideal": 0.7, "lte": 0.45, "nr": 0.45}
_RATIO = ["The best rule", "Cost x its [95%]"]


def lead(lab: Lab) -> Rows:
    """On every preset, with the satisfied share of each service."""
    rows, ratios = [["Preset", *_RATIO, "Service", "Satisfied", "The rule's"]], []
    for name in SLEEP_PRESETS:
        results = sleep.on(lab, name)
        flags = f"--scenario {name} --episodes {len(results.columns['agent'].solved)}"
        timers = lab.evaluate(f"{flags} --no-references --policies {_TIMERS}")
        rule, found = _against_best("agent", results, timers)
        ratios.append(found["value"])
        pair = [results["agent"], (timers if rule in adaptive.NAMES else results)[rule]]
        if name in sleep.ON_LTE:  # only longer episodes can tell who is satisfied
            longer = f"--scenario {name} --set duration_s=10 --episodes 50 --no-references"
            pair = lab.evaluate(f"{longer} --policies agent {rule}").summary
        ours, theirs = (entry.get("services") or {"video": entry} for entry in pair)
        first = [f"`{name}`", f"`{rule}`", with_ends(found)]
        for service in ours:
            shares = (
                formats.percent(one[service]["satisfied_share"] or 0) for one in (ours, theirs)
            )
            rows.append([*first, service, *shares])
            first = [""] * len(first)
    return [*rows, ["The mean", "", f"{fmean(ratios):.3f}", "", "", ""]]


def random_cell(index: int) -> tuple[str, str, str]:
    """Its sort, its options and its words. An episode is at least five deadlines long."""
    rng = np.random.default_rng([_CELL_SEED, index])
    weight = {"station_weight_w": round(rng.choice([0, np.exp(rng.uniform(-1, 3))]), 1)}
    if index >= _CELLS - max(_CELLS // 5, 1):
        counts = zip(("voice", "video", "messages"), rng.integers(1, [20, 8, 8]), strict=True)
        mix = " ".join(f"{kind}={count}" for kind, count in counts) + " files=1" * (index % 2)
        more = _pairs(weight | {"load": round(rng.uniform(0.05, 0.35), 2)})
        options = f"--scenario sleep-mixed --services {mix} --set duration_s=10 {more}"
        return "mixed services", f"{options} --policies cdrx-command planner", f"{mix}, {more}"
    link = [*_MOST_LOAD][index % 3]
    devices, deadline_ms = np.exp(rng.uniform(np.log([2, 10]), np.log([48, 1000]))).round()
    cell = {"link": link, "devices": int(devices), "deadline_s": deadline_ms / 1e3}
    cell |= {"load": round(rng.uniform(0.05, _MOST_LOAD[link]), 2)}
    cell |= {"frames_per_s": rng.choice([15, 30, 60])}
    if index % 2:
        skips = np.sort(rng.choice([4, 8, 12, 16, 20, 30, 40, 50, 60, 80, 100], 3, replace=False))
        penalty = {"late_penalty_j": round(np.exp(rng.uniform(-4.5, -2)), 3)}
        cell |= weight | penalty | {"skip_slots": ",".join(map(str, skips))}
    options = f"--scenario sleep-live --set {_pairs(cell)} duration_s={max(2, deadline_ms / 200)}"
    return f"video, {link} link", f"{options} --policies cdrx-command skip planner", _pairs(cell)


def random_cells(lab: Lab) -> Rows:
    """The least, the median and the most of each sort."""
    sorts: dict[str, dict[str, float]] = {}
    for sort, options, words in map(random_cell, range(_CELLS)):
        found = _against_best(
            AGENT, lab.evaluate(f"{options} {AGENT} --episodes 30 --no-references")
        )
        sorts.setdefault(sort, {})[words] = found[1]["value"]
    rows = [["Cells", "Over 1.05", "Least", "Median", "Most", "The cell with the most"]]
    for sort, ratios in sorts.items():
        figures = (f"{one:.3f}" for one in np.quantile([*ratios.values()], [0, 0.5, 1]))
        behind = f"{sum(one > 1.05 for one in ratios.values())} of {len(ratios)}"
        rows.append([sort, behind, *figures, f"`{max(ratios, key=ratios.__getitem__)}`"])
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
        rows.append([case, f"`{rule}`", with_ends(found), *late])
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
        found = with_ends(ratio(results.columns[name], results.columns["planner"], "cost_j"))
        steps = f"{Record.load(run).steps / 1e6:.0f}"
        rows.append([str(seed), steps, found, least_satisfied(results[name])])
    return rows


def _against_best(agent: str, *played: Results) -> tuple[str, dict]:
    """The cheapest rule, and the agent's ratio to it."""
    runs = {name: columns for results in played for name, columns in results.columns.items()}
    rules = (name for name in runs if name not in (agent, "hindsight"))
    rule = min(rules, key=lambda name: runs[name]["cost_j"].sum())
    return rule, ratio(runs[agent], runs[rule], "cost_j") or {}


def _pairs(fields: dict[str, object]) -> str:
    return " ".join(f"{name}={value}" for name, value in fields.items())
