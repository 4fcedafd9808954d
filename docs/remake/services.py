"""The tables of mixed services."""

from statistics import fmean

from baselines import Results, get_policy
from baselines.evaluation import formats
from baselines.evaluation.metrics import by_service, metric
from baselines.sleep.policies.rules import NAMES
from docs.remake.lab import Lab
from docs.remake.layout import COST, GAIN, Rows, by_policy, from_aligned, millijoules, over, stacked
from eadra_env import load_scenario
from eadra_env.online.presets import MIXED_PRESETS

_POLICIES = f"{' '.join(NAMES)} cdrx-report agent hindsight"
_STATION = {
    "Network gain": formats.share("network_saving_gain", with_interval=False),
    "Station mJ": millijoules("station_cost_j"),
}


def least_satisfied(entry: dict) -> str:
    """The service with the least satisfied share, and that."""
    shares = {n: own["satisfied_share"] for n, own in entry.get("services", {}).items()}
    name = min(shares, key=lambda n: shares[n] or 0, default=None)
    return f"{name}, {formats.percent(shares[name] or 0)}" if name else "-"


def presets(lab: Lab) -> Rows:
    """Every policy's cost, and the least satisfied share among the services."""
    columns = COST | over("cdrx-command") | GAIN | _STATION | {"Least satisfied": least_satisfied}
    return stacked("Preset", {f"`{n}`": by_policy(on(lab, n), columns) for n in MIXED_PRESETS})


def services(lab: Lab) -> Rows:
    """Of ``sleep-mixed``, under the report's timers and the two best rules."""
    keys = ("late_share", "satisfied_share", "median_delay_s", "p99_delay_s", "throughput_bps")
    shown, names = list(map(metric, keys)), ("cdrx-command", "planner", "cdrx-report")
    headings = ["Policy", *(one.heading.capitalize().replace("mbit", "Mbit") for one in shown)]
    tables = {name: [headings] for name in by_service(on(lab, "sleep-mixed").summary)}
    for name, entries in by_service(on(lab, "sleep-mixed").summary).items():
        for entry in (entry for entry in entries if entry["policy"] in names):
            tables[name].append([f"`{entry['policy']}`", *(one.text(entry) for one in shown)])
    return stacked("Service", tables)


def giving_up(lab: Lab) -> Rows:
    """For each service: the penalties for all its frames, and what else `planner` spends."""
    tables = {}
    for name in MIXED_PRESETS:
        runs, entry = list(on(lab, name).runs(["planner"])), on(lab, name)["planner"]
        tables[f"`{name}`"] = rows = [["Service", "Its penalties, J", "The most to save, J"]]
        for terms in load_scenario(name).template.service_terms or ():
            frames = fmean(run["services"][terms.name]["frames"] for run in runs)
            others_j = entry["device_energy_j"] - entry["services"][terms.name]["device_energy_j"]
            figures = frames * terms.late_penalty_j, entry["cost_j"] - others_j
            rows.append([terms.name, *(f"{figure:,.0f}" for figure in figures)])
    return stacked("Preset", tables)


def report(lab: Lab) -> Rows:
    """Rows of TR 38.864."""
    rows = from_aligned(lab.output("baselines.studies.reproduce_nes"))
    return [[entry.strip("`") for entry in row] for row in rows]


def timers(lab: Lab) -> Rows:
    """Those of ``cdrx-command``."""
    found = {name: get_policy("cdrx-command", name).identity for name in MIXED_PRESETS}
    words = (
        text.partition(": ")[2].replace(", with the DRX command", "") for text in found.values()
    )
    return [["Preset", "Timers"], *([f"`{n}`", text] for n, text in zip(found, words, strict=True))]


def on(lab: Lab, preset: str) -> Results:
    """Every policy on a preset."""
    return lab.evaluate(f"--scenario {preset} --episodes 60 --jobs 2 --policies {_POLICIES}")
