"""The manual's examples run, on a smaller scale, and its reference tables are complete."""

import inspect
import pkgutil
import re
from typing import Any

import gymnasium as gym
import pytest

import agents
import baselines
import eadra_env
from baselines import evaluate, online
from baselines.sleep import EVALUATION, NAMES
from eadra_env import (
    LAYOUTS,
    ONLINE_LAYOUT,
    ONLINE_PRESETS,
    PRESETS,
    SLEEP_PRESETS,
    TIMERS_LAYOUT,
    Drx,
    OnlineScenario,
    Scenario,
)
from eadra_env.io.channels.options import ChannelOptions
from eadra_env.online.base_station import BaseStation
from eadra_env.online.observation.sleep import PLAN_FIELDS, RADIO_FIELDS, SKIP_FIELDS
from eadra_env.sleep.timers.options import OWN_OPTIONS
from eadra_env.window.options import Options
from tests.manual import PAGES, examples_in, run_examples
from tests.support import ROOT

# `make test-ns3` runs the examples of ns3.md.
WITH_EXAMPLES = [page for page in PAGES if page.name != "ns3.md" and examples_in(page)]
HERDING = {"transmits", "next_beacon_s", "skip_company", "skip_off_beacon_s", "station_weight_w"}
_CONSTANT = r"\.([A-Z_]+|Allocation)$"
API = re.findall(r"`(\w+\.[\w.]+)`", (ROOT / "docs/api.md").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_run(page, command, monkeypatch):
    assert run_examples(page, command, monkeypatch) > 0


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.+)", page.read_text().lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    text = page.read_text()
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_menu_has_every_page():
    listed = re.findall(r"^- \[.+\]\((.+)\)", (ROOT / "docs/index.md").read_text(), re.MULTILINE)
    assert sorted([*listed, "index.md"]) == sorted(path.name for path in ROOT.glob("docs/*.md"))


def test_the_api_page_has_every_public_name():
    text = (ROOT / "docs/api.md").read_text()
    names = [f"{m.__name__}.{name}" for m in (eadra_env, baselines, agents) for name in m.__all__]
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("name", [name for name in API if not re.search(_CONSTANT, name)])
def test_a_public_name_explains_its_arguments_and_names_its_result(name):
    thing = pkgutil.resolve_name(name)
    methods = vars(thing).items() if inspect.isclass(thing) else ()
    shown = [key for key, m in methods if inspect.isfunction(m) and not key.startswith("_")]
    for function in (thing, *(getattr(thing, key) for key in shown)):
        assert inspect.getdoc(function), function
        if inspect.isfunction(function):
            assert function.__annotations__["return"] not in (Any, "Any", object), function
    if not name.endswith(("Error", "FallingEntropy")):  # their arguments are other libraries'
        text = " ".join(part.__doc__ or "" for part in getattr(thing, "__mro__", [thing])[:2])
        named = inspect.signature(thing).parameters.values()
        single = [p.name for p in named if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        assert [word for word in single if not re.search(rf"\b{word}\b", text)] == []


def test_the_workflow_and_the_ci_script_call_the_same_targets():
    [targets] = re.findall(
        r"target:\s+\[(.+)\]", (ROOT / ".github/workflows/checks.yml").read_text()
    )
    called = re.findall(r"^make (\S+)", (ROOT / ".ci/run").read_text(), re.MULTILINE)
    assert targets.split(", ") == called


def physical(problem):
    return set(gym.make(f"eadra/Downlink{problem}-v0", observation="physical").observation_space)


def test_the_reference_tables_name_everything():
    grid = gym.make("eadra/DownlinkGrid-v0", scenario="small").observation_space
    fields = [name for layout in LAYOUTS.values() for part in layout for name in part]
    flags = [f"--channel-{name}".replace("_", "-") for name in ChannelOptions.model_fields]
    run = next(evaluate(["ea"], "small", episodes=1).runs())
    for page, names in {
        "environments": [*fields, *grid, *Options.model_fields],
        "scenarios": [*Scenario.accepted_names(), *PRESETS],
        "channels": flags[1:],
        "evaluation": run,
        "online": [
            *(set(OnlineScenario.flat_fields) - {*Scenario.flat_fields, *BaseStation.model_fields}),
            *(*ONLINE_LAYOUT.device, *ONLINE_LAYOUT.station, *ONLINE_PRESETS),
        ],
        "link": ["link", "harq_slots", "harq_tries", "drop_late", "tdd_pattern", "error_seed"],
        "xr": ["layers", "backoff_db", "sleep-xr"],
        "station": [*BaseStation.model_fields, *HERDING],
        "timers": [*OWN_OPTIONS, *TIMERS_LAYOUT.device[:13], *TIMERS_LAYOUT.station[:3]],
        "sleep": [
            *(*SLEEP_PRESETS, *RADIO_FIELDS, *PLAN_FIELDS, *SKIP_FIELDS, *NAMES),
            *Drx.model_fields.keys() - {"standard_only"},
            *set(EVALUATION.run_fields) - set(online.EVALUATION.run_fields),
            *physical("Sleep") - physical("Online") - HERDING,
        ],
    }.items():
        text = (ROOT / "docs" / f"{page}.md").read_text()
        assert [name for name in names if f"`{name}`" not in text] == []
