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
    OnlineScenario,
    Scenario,
)
from eadra_env.online.observation.sleep import (
    ADDED_FIELDS,
    HERD_FIELDS,
    PLAN_FIELDS,
    RADIO_FIELDS,
    SKIP_FIELDS,
)
from eadra_env.online.presets import MIXED_PRESETS
from eadra_env.sleep.timers.options import OWN_OPTIONS
from eadra_env.window.options import Options
from tests.manual import PAGES, examples_in, run_examples
from tests.support import ROOT

# `make test-ns3` runs the examples of ns3.md.
WITH_EXAMPLES = [page for page in PAGES if page.name != "ns3.md" and examples_in(page)]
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
    run = next(evaluate(["ea"], "small", episodes=1).runs())
    for page, names in {
        "observations": [
            *(*fields, *grid, *ONLINE_LAYOUT.device, *ONLINE_LAYOUT.station, *physical("Sleep")),
            *(*RADIO_FIELDS, *PLAN_FIELDS, *SKIP_FIELDS, *TIMERS_LAYOUT.device[:13]),
            *(re.sub(r"skip\d_", "", name) for name in (*ADDED_FIELDS, *HERD_FIELDS)),
        ],
        "scenarios": PRESETS,
        "compatibility": [*run, *set(EVALUATION.run_fields) - set(online.EVALUATION.run_fields)],
        "online": ONLINE_PRESETS,
        "sleep": [*SLEEP_PRESETS.keys() - MIXED_PRESETS, *NAMES],
        "services": MIXED_PRESETS,
    }.items():
        text = (ROOT / "docs" / f"{page}.md").read_text()
        assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize(
    ("thing", "names"),
    [
        (Scenario, Scenario.accepted_names()),
        (OnlineScenario, OnlineScenario.flat_fields),
        (eadra_env.DownlinkEnv, Options.model_fields),
        (eadra_env.DownlinkTimersEnv, OWN_OPTIONS),
    ],
)
def test_a_docstring_is_the_reference_of_its_keywords(thing, names):
    assert [name for name in names if not re.search(rf"\b{name}\b", thing.__doc__)] == []
