"""The later suites: sleep, the held-out track, stated training, and entries of a few cells."""

import base64
import bz2
import hashlib
import io
import json
import shutil
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import baselines.studies.leaderboard
import baselines.suite.__main__ as suite
from baselines import get_policy
from baselines.suite import aggregates, cells, episodes, training
from baselines.suite.entries import Entry, Run, load_entries
from baselines.suite.packing import pack_log, unpack_log
from baselines.suite.tables import tables
from eadra_env import SLEEP_PRESETS, InputError, check, load_scenario
from eadra_env.online.log import as_log
from tests.support import ROOT

EVERYTHING = episodes.definition()
KEPT = ("small", "narrowband", "window-heavy", "online-game", "online-irregular")
KEPT += ("sleep-game", "sleep-irregular")
OWN = """import baselines

@baselines.declare(observation="compact", devices=10)
def ten(observation, mask):
    return mask.argmax()

def undeclared(observation, mask):
    return mask.reshape(10 * 6 + 1).argmax()
"""


@pytest.fixture
def short(monkeypatch):
    """One episode of a few cells."""
    kept = {p: {c: by[c][:1] for c in by if c in KEPT} for p, by in EVERYTHING.items()}
    monkeypatch.setitem(episodes._definitions(), episodes.NEWEST, kept)


def assert_unchanged(count):
    for problem, listed in EVERYTHING.items():
        for cell in listed.keys() - episodes.definition("suite-1").get(problem, {}).keys():
            bound = get_policy(
                "opt-lb" if problem == "window" else "hindsight", episodes.scenario_of(cell)
            )
            for _, episode in zip(range(count), episodes.episodes(problem, cell), strict=False):
                assert bound.solve(episode.instance).bound_j == pytest.approx(episode.bound_j)


@pytest.mark.slow
def test_it_has_suite_1_every_preset_and_both_tracks():
    stored = (ROOT / "baselines/suite/suite-2.json").read_bytes()
    assert hashlib.sha256(stored).hexdigest()[:16] == "b1c87601a0bf8a5f"
    for problem, presets in episodes.definition("suite-1").items():
        assert presets.items() <= EVERYTHING[problem].items()
    assert SLEEP_PRESETS.keys() < set(EVERYTHING["sleep"])
    assert all(set(map(cells.track_of, by)) == set(cells.TRACKS) for by in EVERYTHING.values())
    assert_unchanged(1)


@pytest.mark.slow
def test_no_episode_and_no_bound_has_changed():
    assert_unchanged(100)


def test_no_recipe_and_no_tuning_has_met_a_held_out_kind():
    met = [tomllib.loads(path.read_text()) for path in (ROOT / "train/recipes").glob("*.toml")]
    tables_ = [table for recipe in met for key in ("mix", "vary") for table in recipe.get(key, ())]
    for path in (ROOT / "baselines").glob("*/policies/tuned*.json"):
        tables_ += json.loads(path.read_text()).get("cells", {}).values()
    assert len(tables_) > 50
    for table in tables_:
        assert not table.keys() & {"channels", "traffic", "demands_bps", "demand_weights"}
        assert "none" not in np.ravel(table.get("fading", ""))
    mixes = [mix for table in tables_ for mix in table.get("services", ()) if isinstance(mix, list)]
    assert mixes and all(len({one["kind"] for one in mix}) == len(mix) for mix in mixes)
    assert not any(table.get("station_category", 1) != 1 for table in tables_)
    usual, others = load_scenario("lte-epa").demands_bps, dict(cells.held_out())
    assert [one.kind for one in others.pop("sleep-new-mix").services].count("video") == 2
    assert others.pop("sleep-new-station").station_category == 2
    for cell in others.values():
        is_generated = cell.channels or getattr(cell, "traffic", None)
        assert is_generated or cell.fading == "none" or not set(cell.demands_bps) & set(usual)


@pytest.mark.parametrize(
    ("scenario", "policy"),
    [
        ("small", "ea"),
        ("online-game", "index"),
        ("sleep-game", "planner"),
        ("sleep-game", "cdrx-command"),
        ("sleep-game", "cdrx:40/2/2,short_cycle_ms=10,short_cycles=2"),
        ("sleep-xr", "skip"),
    ],
)
def test_a_log_survives_packing(scenario, policy):
    cell = load_scenario(scenario, **({} if scenario == "small" else {"duration_s": 0.2}))
    instance = cell.instance()
    log = get_policy(policy, cell, tune=False).solve(instance)
    again = unpack_log(instance, pack_log(instance, log))
    for part in ("allocation", "commands", "drx"):
        before, after = (getattr(as_log(one), part) for one in (log, again))
        assert before is None or sorted(before.tolist()) == sorted(after.tolist())
    assert check(instance, again).device_energy_j == check(instance, log).device_energy_j


@pytest.mark.parametrize(
    "columns",
    [
        [],
        {"steps": [0], "mcs": [0]},
        {"steps": [0], "mcs": [0, 0], "groups": [1]},
        {"steps": [0], "mcs": [0], "groups": [1 << 12]},
        {"steps": [1 << 70], "mcs": [0], "groups": [1]},
        {"steps": [-1], "mcs": [0], "groups": [1]},
        {"steps": [], "mcs": [], "groups": [], "drx": [[1, 2], [3]]},
    ],
)
def test_a_damaged_log_is_refused(columns):
    packed = base64.b64encode(bz2.compress(json.dumps(columns).encode())).decode()
    with pytest.raises(InputError, match="damaged"):
        unpack_log(load_scenario("sleep-game", duration_s=0.1).instance(), packed)


def test_sleep_is_scored_checked_and_ranked(short, command, refused):
    odd = "odd=cdrx:48/12/4,standard_only=false"
    assert command(suite, "always-on", "planner", odd, "--training", "odd", 0, 0)[0] == 0
    always_on, planner, timed = load_entries("scores-1.json")
    assert aggregates.headline(always_on).value < 30 < aggregates.headline(planner).value < 100
    assert planner.training.searched and planner.is_standard and not timed.is_standard
    assert command(baselines.studies.leaderboard, "scores-1.json", "--out", "page.md")[0] == 0
    rows = [line.split() for line in Path("page.md").read_text().splitlines() if line[:1] == "|"]
    assert {row[1]: row[-2] for row in rows[2:]} == {
        "planner": "-",
        "odd&#33;": "1",
        "always-on": "-",
    }

    def edited(index, edit):
        document = json.loads(Path("scores-1.json").read_text())
        edit(document["entries"][index])
        Path("edited.json").write_text(json.dumps(document))
        return refused(suite, "--check", "edited.json")

    def always_awake(entry):
        instance = next(episodes.episodes("sleep", "sleep-game")).instance
        logs = entry["runs"][0]["allocations"]["sleep-game"]
        rows = unpack_log(instance, logs[0]).allocation
        logs[0] = pack_log(instance, {"allocation": rows, "commands": []})

    assert "episode 0 of sleep-game: the file has the score" in edited(1, always_awake)
    assert "no such timers" in edited(2, lambda entry: entry.update(is_standard=True))
    assert "the log has skips" in edited(1, lambda entry: entry.update(sets_timers=True))
    assert "exactly these" in edited(0, lambda e: e["runs"][0]["scores"].update({"small": [1]}))
    assert "steps is -1" in edited(0, lambda entry: entry.update(training={"steps": -1}))


def test_the_sleep_scores_of_suite_2_are_withdrawn_and_its_others_stand(command, refused):
    status, output, _ = command(suite, "--check", ROOT / "tests/released/suite-2/suite.json")
    assert status == 0 and "The sleep problem of suite-2 (withdrawn)" in output
    assert "The window problem of suite-3\n" in output and "every other score" in output
    assert "suite-2 is withdrawn" in refused(suite, "planner", "--suite", "suite-2")
    assert command(suite, "ea", "--suite", "suite-2", "--only", "window-heavy")[0] == 0


def test_a_policy_of_one_size_enters_what_it_fits_and_gets_no_headline(short, command, refused):
    Path("own.py").write_text(OWN)
    assert "devices=N" in refused(suite, "own:undeclared")
    for policy in (["ten=own:ten"], ["ten=own:undeclared", "--only", "small"]):
        status, output, _ = command(suite, *policy, "--out", "ten.json", "--overwrite")
        [entry] = load_entries("ten.json")
        assert status == 0 and entry.cells == ["small"]
        assert output.splitlines()[2].split()[:4] == ["ten", "-", "-", "-"]
    assert "only 10 devices" in refused(suite, "own:ten", "--only", "narrowband")
    assert "does not state" in refused(
        baselines.studies.leaderboard, "ten.json", "--out", "page.md"
    )


def test_a_run_states_its_own_training(short, command, refused):
    shutil.copytree(ROOT / "tests/released/online-1/run", "from-index")
    shutil.copytree(ROOT / "tests/released/light-1/run", "light")
    assert command(suite, "a=agent:from-index", "b=agent:light/last.safetensors")[0] == 0
    light, from_index = (entry.training for entry in load_entries("scores-1.json"))
    record = json.loads(Path("light/run.json").read_text())
    assert (light.steps, light.is_in_class) == (record["steps"], True)
    assert light.cpu_minutes == pytest.approx(record["seconds"] / 60, abs=0.01)
    assert from_index.searched and not from_index.is_in_class
    assert "on record" in refused(suite, "b=agent:light", "--training", "b", 1, 1)


def test_an_entry_with_two_sets_of_weights_counts_both():
    by_cell = [get_policy(f"agent:online-{name}", "online-live") for name in ("v2", "v2", "lte-v1")]
    recipes = [ROOT / f"train/recipes/{name}.toml" for name in ("online", "online-lte")]
    steps = sum(tomllib.loads(path.read_text())["steps"] for path in recipes)
    assert training.recorded("agent", "online", by_cell).steps == steps


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("ea --training mine 1 1", "unknown method 'mine'"),
        ("ea --training ea 1.5 1", "steps is 1.5"),
        ("ea --training ea 5M 1", "steps is '5M'"),
        ("ea --training ea 1 nan", "cpu_minutes"),
        ("ea --training ea 1 1 --training ea 2 2", "twice"),
        ("ea --only smal", "Did you mean 'small'"),
        ("ea --suite suite-1", "invalid choice"),
    ],
)
def test_bad_flags_are_refused(refused, arguments, said):
    assert said in refused(suite, *arguments.split())


def test_each_track_is_half_of_the_headline_and_the_class_has_an_exact_edge():
    def entry(steps):
        scores = {c: [90.0 if c in cells.held_out() else 50.0] * 2 for c in EVERYTHING["window"]}
        run = Run(policy="p", identity="", scores=scores, allocations={})
        had = training.stated([("p", steps, "1")], ["p"])["p"]
        fields = {"problem": "window", "suite": "suite-2", "clairvoyant": False}
        return Entry(name=steps, training=had, runs=[run], **fields)

    assert aggregates.headline(entry("1")) == pytest.approx((70, 70, 70))
    [(_, (_, *rows))] = tables([entry("10,000,001"), entry("1e7")], for_page=True)
    assert [(row[4], row[-1]) for row in rows] == [("10.01 million", "-"), ("10 million", "1")]


def test_timer_policies_have_a_track_that_a_policy_of_slots_is_not_in(monkeypatch, command):
    kept = {cell: EVERYTHING["sleep"][cell][:1] for cell in (*cells.TIMER_CELLS, "sleep-game")}
    monkeypatch.setitem(episodes._definitions(), episodes.NEWEST, {"sleep": kept})
    status, output, _ = command(suite, "best-fixed", "cdrx-command", "planner", "--timers")
    entries = load_entries("scores-1.json")
    assert status == 0 and [entry.sets_timers for entry in entries] == [True, True, False]
    assert all(entry.cells == [*cells.TIMER_CELLS] for entry in entries)
    whole, _, timed = output.partition("The sleep problem: timer policies\n")
    assert "best-fixed" not in whole and "\nplanner " not in timed
    mixed, *unmet = (entries[0].runs[0].scores[cell][0] for cell in cells.TIMER_CELLS)
    assert f" {(mixed + np.mean(unmet)) / 2:.1f} [" in timed


@pytest.mark.slow
def test_five_seeds_of_a_good_sleep_policy_fit_in_5_mb(command):
    assert command(suite, "planner")[0] == 0
    assert 5 * Path("scores-1.json").stat().st_size < 5e6


def test_a_name_is_escaped_where_the_terminal_lacks_its_letters(command, monkeypatch):
    sample = (ROOT / "tests/released/suite-2/suite.json").read_text()
    Path("s.json").write_text(sample.replace('"pack"', '"Zo\\u00eb"'))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii"))
        assert command(suite, "--check", "s.json")[0] == 0
    assert b"Zo\\xeb" in terminal.buffer.getvalue()


def test_a_name_can_neither_move_the_cursor_nor_forge_a_row(command):
    sample = (ROOT / "tests/released/suite-2/suite.json").read_text()
    Path("s.json").write_text(sample.replace('"pack"', '"a\\u001b[2J\\nforged"'))
    status, output, errors = command(suite, "--check", "s.json")
    assert status == 0 and r"a\x1b[2J\nforged" in output
    assert "\x1b" not in output + errors and "\nforged" not in output + errors
