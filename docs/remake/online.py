"""The tables of the online problem, and of its links."""

import re

import numpy as np

from baselines import Results
from baselines.evaluation import formats
from baselines.evaluation.table import markdown
from baselines.online.scores import NS3_RIVALS
from docs.remake.lab import Lab
from docs.remake.layout import (
    COST,
    LATE,
    Rows,
    from_markdown,
    over,
    span,
)
from eadra_env import ONLINE_PRESETS

_AGENT, _LTE_AGENT = "agent:online-v2", "agent:online-lte-v1"  # a version is never refused
VIDEOS = {
    "foreman": "video/foreman_H264_440k.dat",
    "highway": "video/st_highway_cif.st",
    "vp": "video/vp_10mbps_30fps.csv",
}


def presets(lab: Lab) -> Rows:
    """Every policy's cost over that of ``index``, and its late share."""
    played = [lab.evaluate(f"--scenario {name} --episodes 200") for name in ONLINE_PRESETS]
    columns = over("index"), LATE
    rows = [["Policy", *(f"`{name}`" for name in ONLINE_PRESETS)]]
    for policy in played[0].policies:
        each = (
            [text(r[policy]).split()[0] for c in columns for text in c.values()] for r in played
        )
        rows.append([f"`{policy}`", *(", ".join(pair).removesuffix(", -") for pair in each)])
    return rows


def stress(lab: Lab) -> Rows:
    """The agent in changed cells, against a rule that is tuned anew."""
    videos = " ".join(map(lab.files, VIDEOS.values()))
    output = lab.output(f"baselines.studies.stress --videos {videos}")
    return [row[:4] for row in from_markdown(output)]


def elsewhere(lab: Lab) -> Rows:
    """The agent in more cells, against ``index`` as a comparison has it there."""
    live = "--scenario online-live"
    cases = {
        "`tail_slots=10`": f"{live} --set tail_slots=10",
        "the CQI traces": f"{live} {cqi_options(lab)}",
    }
    for name, path in VIDEOS.items():
        cases[f"{name} at its own sizes"] = f"{live} --traffic {lab.files(path)}"
    for name in ONLINE_PRESETS:
        cases[f"`link=lte`, on `{name}`"] = f"--scenario {name} --set link=lte"
    rows = [["With", "`index`: mJ, late", "`agent`", "x `index` [95%]"]]
    for case, options in cases.items():
        agent = _LTE_AGENT if "link=lte" in options else _AGENT
        results = lab.evaluate(f"{options} --policies index {agent} --episodes 50")
        ratio = formats.ratio("ratio_to_index", 3)(results[agent])
        rows.append([case, *(cost_and_late(results, n) for n in ("index", agent)), ratio])
    return rows


def cqi_options(lab: Lab) -> str:
    """Those that play the public CQI traces."""
    return f"--channels {lab.files('cqi/ue*.log')} --channel-kind cqi --channel-period-s 0.04"


def cost_and_late(results: Results, name: str) -> str:
    """Both in one entry."""
    return f"{COST['Cost mJ'](results[name])}, {formats.percent(results[name]['late_share'], 2)}"


def in_ns3(lab: Lab) -> Rows:
    """``index`` against the cheapest of ns-3's own schedulers."""
    rows = [["Preset", *COST, *LATE, "The rival", "x its cost [95%]"]]
    for name in ONLINE_PRESETS:
        policies = f"--policies index {' '.join(NS3_RIVALS)}"
        results = lab.evaluate(f"--scenario {name} --set link=lte --simulator ns3 {policies}")
        rival = min(NS3_RIVALS, key=lambda policy: results[policy]["cost_j"])
        *own, ratio = (text(results["index"]) for text in (COST | LATE | over(rival)).values())
        rows.append([f"`{name}`", *own, f"`{rival}`", ratio])
    return rows


def fidelity(lab: Lab) -> str:
    """The twin against ns-3."""
    return summarised(
        (lab.run("baselines.studies.fidelity --presets online --out .") / "table.md").read_text()
    )


def summarised(written: str) -> str:
    """The table of the fidelity study with one row for each cell, and then its episodes."""
    cells: dict[str, Rows] = {}
    for name, _, _, energy, *shares in from_markdown(written)[1:]:
        cells.setdefault(name or [*cells][-1], []).append([energy.split()[0], *shares])
    rows = [["Cell", "Policies", "Energy, twin / ns-3", "Late frames", "Failed blocks"]]
    for name, played in cells.items():
        percents = np.array([[float(share.rstrip("%")) for share in row[1:]] for row in played])
        apart = abs(percents[:, ::2] - percents[:, 1::2]).max(axis=0)
        ratios = span(row[0] for row in played)
        rows.append([name, str(len(played)), ratios, *(f"{points:.1f}" for points in apart)])
    return markdown(rows) + "\n\n" + written.rpartition("|")[2].strip().partition("\n")[0]


def speed(lab: Lab) -> Rows:
    """The benchmark. An indented row refers to the one above it."""
    rows = [["What", "Median", "Least to most"]]
    output = lab.output("baselines.studies.bench --rounds 3 --only vector sleep timers ns3")
    for line in output.splitlines()[3:]:
        name, median, *spread = re.split(r"  +", line.strip())
        rows.append(["... " * line.startswith(" ") + name, median, "".join(spread)])
    return rows
