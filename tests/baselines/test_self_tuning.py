"""On a cell that is no preset, the references fit themselves, or are refused."""

import json
from pathlib import Path

import pytest

import baselines.eval
from baselines import evaluate, get_policy
from baselines.online.policies import quick
from baselines.online.policies.trials import Effort, Trials
from baselines.online.policies.tuning import tune_rule
from baselines.sleep.policies.rules import NAMES
from eadra_env import InputError, Log, OnlineScenario, load_scenario

SLOW = pytest.mark.slow
TIGHT = {"devices": 4, "deadline_s": 0.012, "duration_s": 0.3}


def costs(names, scenario, **options):
    results = evaluate(names, scenario, references=False, **options)
    return {entry["policy"]: entry["cost_j"] for entry in results.summary}


@pytest.mark.parametrize(
    ("preset", "fields"),
    [
        ("sleep-live", TIGHT),
        pytest.param("sleep-live", {**TIGHT, "link": "ideal", "frames_per_s": 5}, marks=SLOW),
        pytest.param(
            "sleep-xr", {"devices": 3, "deadline_s": 0.03, "duration_s": 0.15}, marks=SLOW
        ),
    ],
)
def test_no_sleep_rule_costs_more_than_staying_awake(monkeypatch, preset, fields):
    episodes = 16 if preset == "sleep-xr" else 2  # there one late frame outweighs an episode
    monkeypatch.setattr(quick, "FOR_SCENARIO", quick.FOR_SCENARIO._replace(episodes=episodes))
    found = costs(NAMES, preset, episodes=6, **fields)
    assert max(found.values()) <= 1.05 * found["always-on"]
    assert found["planner"] <= 1.15 * min(found.values())


def test_online_rules_keep_up_with_sending_at_once():
    found = costs(["pf", "drx", "lazy", "index"], "online-live", episodes=6, **TIGHT)
    assert max(found.values()) <= 1.1 * found["pf"]


def test_a_planner_whose_skips_are_all_too_long_sets_timers():
    planner = get_policy("planner", load_scenario("sleep-live", **TIGHT, frames_per_s=60))
    assert planner.solve.drx and planner.settings["drx"]["cycle_ms"] < 20
    assert get_policy("planner", "sleep-live").solve.drx is None


def test_a_search_never_ends_above_its_best_start():
    trials = Trials(load_scenario("online-live", **TIGHT), Effort(generations=2, episodes=3))
    rules = [tune_rule("index", trials), get_policy("index", trials.cell, tune=False).solve]
    after_j, before_j = trials.costs_j(rules, range(3)).sum(axis=1)
    assert after_j < before_j


def test_it_is_seeded_cached_and_trains_on_its_own_stream(own_cache, capsys, monkeypatch):
    streams, instance = set(), OnlineScenario.instance
    monkeypatch.setattr(
        OnlineScenario, "instance", lambda *given: streams.add(given[3]) or instance(*given)
    )
    cell = load_scenario("sleep-live", **TIGHT)
    first = get_policy("cdrx", cell)
    assert streams == {"train"} and "Fitting cdrx" in capsys.readouterr().err
    assert get_policy("cdrx", cell.replace(name="other")) == first and not capsys.readouterr().err
    [kept] = own_cache.glob("tuned-*.json")
    kept.write_text(kept.read_text().replace('"on_ms": ', '"on_ms": 1'))
    quick.trials_on.cache_clear()
    assert get_policy("cdrx", cell) == first and "Fitting cdrx" in capsys.readouterr().err
    get_policy("cdrx", cell.replace(load=0.2))
    assert len(list(own_cache.glob("tuned-*.json"))) == 2


def test_recorded_settings_play_again_from_a_file(command):
    flags = ["--scenario=sleep-live", "--set", *(f"{k}={v}" for k, v in TIGHT.items())]
    assert command(baselines.eval, *flags, "--episodes=2", "--policies", *NAMES, "--json=a")[0] == 0
    stored = json.loads(Path("a").read_text())
    rules = {"format": "eadra-sleep-rules/2", "rules": {"mine": stored["tuned_settings"]}}
    Path("r.json").write_text(json.dumps(rules))
    again = costs([f"{name}:r.json" for name in NAMES], "sleep-live", episodes=2, **TIGHT)
    assert list(again.values()) == [entry["cost_j"] for entry in stored["summary"]]
    assert "caveats" not in stored


def test_a_wrong_request_is_refused_before_any_tuning(refused, monkeypatch):
    monkeypatch.delattr(quick, "remembered")
    flags = ["--scenario=sleep-live", "--set", "devices=5"]
    assert "planer" in refused(baselines.eval, *flags, "--policies", "cdrx", "planer")
    Path("a.json").write_text("kept")
    assert "exists" in refused(baselines.eval, *flags, "--json=a.json")


def test_one_long_deadline_does_not_set_everyones_timers(monkeypatch):
    monkeypatch.setattr(quick, "FOR_INSTANCE", quick.FOR_INSTANCE._replace(episodes=4, slots=1000))
    cell = load_scenario("sleep-live", devices=3, duration_s=1).instance()
    frames = [[n, t, t + 30, 320] for t in range(0, 950, 20) for n in (0, 1)] + [[2, 0, 900, 320]]
    results = evaluate(["cdrx-command"], instances=[cell.replace(frames=frames)], references=False)
    assert results["cdrx-command"]["late_share"] < 0.05
    assert "shuffled copies" in results.setup["caveats"][0]


@pytest.mark.slow
def test_each_instance_gets_its_own_settings_in_any_order(monkeypatch):
    monkeypatch.setattr(quick, "FOR_INSTANCE", quick.FOR_INSTANCE._replace(episodes=4, slots=400))
    presets = ("sleep-live", "sleep-xr")
    listed = [load_scenario(name, duration_s=0.2).instance() for name in presets]
    forth, back = (
        evaluate(["agent", "cdrx"], instances=order, references=False)
        for order in (listed, listed[::-1])
    )
    for name in ("agent", "cdrx"):
        assert list(forth.columns[name]["cost_j"]) == list(back.columns[name]["cost_j"][::-1])
    assert len(forth.setup["tuned_settings"]["cdrx"]["by_instance"]) == 2


def never_granting(agent, instances, best_of=1):
    return [
        Log(allocation=[], commands=[] if agent.description.problem == "sleep" else None)
        for _ in instances
    ]


@pytest.mark.parametrize("problem", ["sleep", "online"])
def test_an_agent_that_a_rule_beats_is_refused_and_left_out(problem, monkeypatch):
    monkeypatch.setattr("agents.Agent.solve_many", never_granting)
    cell = load_scenario(f"{problem}-live", duration_s=0.3, devices=4, late_penalty_j=0.2)
    with pytest.raises(InputError, match=r"agent: no shipped agent serves .* eadra train"):
        evaluate(["agent"], cell, episodes=1)
    results = evaluate(None, cell, episodes=1)
    assert "agent" not in results.policies and "Left out: agent: no shipped" in str(results)
    named = f"agent:{problem}-v1"
    assert evaluate([named], cell, episodes=1, references=False)[named]["feasible_share"] == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fields", "most"), [({"deadline_s": 0.02}, 1), ({"link": "nr", "devices": 6}, 1.02)]
)
def test_the_full_quick_search_keeps_up_with_the_presets_settings(monkeypatch, fields, most):
    monkeypatch.undo()  # the hasty tuning
    options = {"episodes": 20, "duration_s": 1, **fields}
    tuned, shipped = (costs(NAMES, "sleep-live", tune=tune, **options) for tune in (True, False))
    assert all(tuned[name] <= 1.05 * shipped[name] for name in NAMES)
    assert sum(tuned.values()) < most * sum(shipped.values())
