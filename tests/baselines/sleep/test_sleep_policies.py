"""The sleep problem's rules, their tuning, and the commands."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import baselines.eval
import baselines.tradeoff
import baselines.tune
import train.__main__ as train
from agents import load_agent
from baselines import declare, evaluate, get_policy, hindsight, load_results
from baselines.adapter import adapt
from baselines.online.policies.trials import Effort, Trials
from baselines.online.policies.tuned import cell_of
from baselines.policy import Player, play_steps
from baselines.sleep.policies import timer_search, tuned
from baselines.sleep.policies.rules import NAMES
from baselines.studies import tuned_grants
from eadra_env import SLEEP_PRESETS, Drx, InputError, Log, check, check_sleep, load_scenario
from eadra_env.online.presets import MIXED_PRESETS
from tests.online_support import random_sleep
from tests.support import untimed

SMALL = {"devices": 3, "duration_s": 0.3}
SOURCE = ["--scenario", "sleep-live", "--set", "devices=3", "duration_s=0.3"]


@pytest.mark.parametrize("name", NAMES)
def test_a_rule_is_legal_plays_the_same_step_by_step_and_never_beats_hindsight(name):
    instances = [
        load_scenario("sleep-live", **SMALL).instance(),
        *(random_sleep(s)[0] for s in range(12)),
    ]
    for instance in instances:
        rule = get_policy(name, instance).solve
        stepped, illegal = Player.play(rule, instance)
        score = check(instance, rule(instance))
        np.testing.assert_equal(vars(stepped), vars(rule(instance)))
        assert not illegal and score.feasible and score.is_standard
        assert hindsight(instance) <= score.cost_j * (1 + 1e-9)


@pytest.mark.parametrize("preset", SLEEP_PRESETS)
def test_the_shipped_rules_are_for_the_presets_and_rank_as_they_should(preset):
    assert tuned.tuning_for(load_scenario(preset))[0].cell == cell_of(load_scenario(preset))
    # On these the two best are level, or an episode is too short to tell.
    timed = {"sleep-xr": ["cdrx-aligned"]} | dict.fromkeys(MIXED_PRESETS, ("cdrx-report",))
    names = ["always-on", *timed.get(preset, ["cdrx", "cdrx-command"]), "planner"]
    results = evaluate(
        names, preset, episodes=4, stream="validation", references=False, duration_s=2
    )
    costs = [entry["cost_j"] for entry in results.summary]
    assert costs == sorted(costs, reverse=True) and "caveats" not in results.setup


@pytest.mark.parametrize("name", ["random", "agent"])
@pytest.mark.parametrize("preset", ["online-live", "sleep-live"])
def test_compiled_play_sees_what_the_environment_shows(name, preset):
    instance = load_scenario(preset, duration_s=0.3).instance(0)
    solve = get_policy(name, instance).solve
    if name == "random":
        stepped = play_steps(solve.stepper(instance), instance)[0]
    else:
        stepped = adapt("steps", load_agent(problem=preset[:-5]).act).solve(instance)
    one, other = check(instance, stepped), check(instance, solve(instance))
    assert np.array_equal(one.receptions, other.receptions) and one.cost_j == other.cost_j


@pytest.mark.slow
def test_the_command_and_its_files(command, tmp_path):
    arguments = [*SOURCE, "--episodes", 2, "--allocations"]
    status, output, _ = command(
        baselines.eval, *arguments, "--json", "a.json", "--csv", "a.csv", "--report", "a.html"
    )
    assert status == 0 and max(map(len, output.splitlines())) <= 100
    said = " ".join(output.split())
    assert all(
        part in said for part in ("power saving gain", "listening", "too few frames", "compute:")
    )
    assert (tmp_path / "a.html").read_text().count("<img") == 5 + 8
    assert "commands" not in (tmp_path / "a.csv").read_text()
    cell, stored = (
        load_scenario("sleep-live", **SMALL),
        json.loads((tmp_path / "a.json").read_text()),
    )
    for run in (run for run in stored["runs"] if run["kind"] != "bound"):
        instance = cell.instance(0, int(run["instance"][-1]))
        is_free = run["policy"] in ("planner", "agent")
        assert is_free or bool(run["drx"]) == run["policy"].startswith("cdrx")
        assert check(instance, run).feasible and check(instance, run).cost_j == run["cost_j"]
        parts = [run[f"{part}_j"] for part in ("receiving", "listening", "sleeping")]
        assert check_sleep(instance, run).parts_j.sum(axis=0) == pytest.approx(parts)
    results = load_results("a.json")
    assert [run["drx"] for run in results.runs()] == [run["drx"] for run in stored["runs"]]
    energies = [results[name]["device_energy_j"] for name in ("planner", "always-on")]
    assert results["planner"]["power_saving_gain"] == pytest.approx(1 - energies[0] / energies[1])
    assert command(baselines.eval, *arguments, "--json", "b.json", "--jobs", 2)[0] == 0
    assert untimed(results) == untimed(load_results("b.json"))


def test_a_users_policy_sets_timers_and_one_outside_the_standard_is_marked():
    def under(**timers):
        @declare(observation="compact", drx={"cycle_ms": 20, "inactivity_ms": 4} | timers)
        def grant(observation, mask):
            return 4 * np.append(mask[:-1:4], True).argmax()

        return grant

    policies = {"usual": under(on_ms=8), "odd": under(on_ms=7, standard_only=False)}
    policies |= {"wrong": lambda observation, mask: 99}
    results = evaluate(policies, "sleep-live", episodes=1, **SMALL)
    assert "odd!" in str(results) and "usual!" not in str(results) and "illegal" in str(results)
    assert results["usual"]["sleeping_j"] > 0 == results["wrong"]["sleeping_j"]
    with pytest.raises(InputError, match="DRX timers"):
        evaluate({"usual": policies["usual"]}, "online-live")


def test_a_log_that_breaks_a_rule_is_not_scored():
    def cheat(instance):
        log = get_policy("always-on", instance).solve(instance)
        return Log(log.allocation, commands=[[2, n, instance.skip_slots[-1]] for n in range(3)])

    results = evaluate({"cheat": cheat}, "sleep-live", episodes=1, references=False, **SMALL)
    assert results["cheat"]["cost_j"] is None and "is asleep in slot" in " ".join(
        str(results).split()
    )


def test_the_search_finds_what_trying_everything_does(monkeypatch):
    timers = {"cycle_ms": (20, 40, 80, 160), "on_ms": (1, 4, 10), "inactivity_ms": (0, 4)}
    monkeypatch.setattr(timer_search, "_TIMERS", timers)
    monkeypatch.setattr(timer_search, "WAITS", [None])
    monkeypatch.setattr(timer_search, "_with_short_cycles", lambda *_: [])
    monkeypatch.setattr(timer_search, "_suited", lambda *_: [])
    monkeypatch.setattr(timer_search, "_AWAKE", (20, 10, 4))
    cell = load_scenario("sleep-live", devices=4, duration_s=0.5)
    found = timer_search.best_timers(Trials(cell, Effort(threads=2, episodes=3)), "staggered", True)
    instances = [cell.instance(0, k, "train") for k in range(3)]
    costs = {}
    for scheduler, *times in product(("pf", "edf"), *timers.values()):
        drx = Drx(**dict(zip(timers, times, strict=True)), command=True)
        rule = timer_search.Cdrx(scheduler=scheduler, drx=drx)
        costs[rule] = sum(check(instance, rule(instance)).cost_j for instance in instances)
    assert costs[found] == pytest.approx(min(costs.values()))


def test_the_search_finds_short_cycles_and_patience_where_only_those_help():
    class Judge:
        times_s, effort, counts_station = (0.1, 1 / 30), Effort(timers=0), False

        def best(self, rules, champion=None):
            def cost(rule):
                drx = rule.drx
                wrong = (drx.cycle_ms != 80, drx.short_cycle_ms != 20, drx.short_cycles != 2)
                return 9 * wrong[0] + sum(wrong) + (rule.wait_from_slots != 4)

            return min([*filter(None, [champion]), *rules], key=cost)

    found = timer_search.best_timers(Judge(), "staggered", False)
    assert (found.drx.short_cycle_ms, found.drx.short_cycles, found.wait_from_slots) == (20, 2, 4)
    assert tuned.rule_of("cdrx", json.loads(json.dumps(found.settings()))) == found


@pytest.mark.parametrize(("kept", "twin"), [(50 / 3, 1001 / 60), (1001 / 60, 50 / 3)])
def test_the_search_leaves_out_a_cycle_that_would_drift_in_a_longer_episode(kept, twin):
    cycles = timer_search._without_twins(timer_search._TIMERS["cycle_ms"], 2 * kept)
    assert kept in cycles and twin not in cycles


def test_tuning_writes_a_file_that_evaluation_reads(command, refused, tmp_path):
    hasty = ["--generations", 1, "--timers", 2]
    assert command(baselines.tune, *SOURCE, *hasty, "--out", "t.json")[0] == 0
    names = [f"{name}:t.json" for name in NAMES]
    results = evaluate(names, "sleep-live", episodes=1, references=False, **SMALL)
    assert not results.errors() and "caveats" not in results.setup
    stored = json.loads((tmp_path / "t.json").read_text())
    stored["rules"]["sleep-live"]["cdrx"]["drx"]["on_ms"] = 9
    (tmp_path / "t.json").write_text(json.dumps(stored))
    said = refused(baselines.eval, *SOURCE, "--policies", "cdrx:t.json")
    assert "t.json: sleep-live.cdrx: on_ms is 9" in said and "8 and 10" in said
    arguments = ["--episodes", 1, "--penalties-mj", 2, 50, "--out", "p.png"]
    status, output, _ = command(baselines.tradeoff, *SOURCE, *hasty, *arguments)
    assert (
        status == 0
        and output.split("\n\n")[1].count("planner") == 2
        and (tmp_path / "p.png").exists()
    )


def test_tuned_grants_keep_the_best_timers_and_never_skip(command, refused, monkeypatch):
    compared = {}
    monkeypatch.setattr(tuned_grants, "evaluate", lambda named, *_, **__: compared.update(named))
    assert command(tuned_grants, *SOURCE, "--generations", 1)[0] == 0
    instance = (cell := load_scenario("sleep-live", **SMALL)).instance()
    score = check(instance, compared["tuned grants"](instance))
    timers = check(instance, get_policy("cdrx-command", cell).solve(instance)).drx
    assert not score.violations and np.array_equal(score.drx, timers)
    assert set(score.commands[:, 2]) == {0}
    assert "commanded sleep" in refused(tuned_grants, "--scenario", "online-live")


@pytest.mark.parametrize("network", ["shared", "mlp"])
def test_a_network_trains_resumes_and_is_evaluated(command, network):
    short = ["--steps", 64, "--envs", 2, "--rollout-steps", 16, "--validation-episodes", 1]
    short += ["--network", network, "--final-episodes", 0]
    assert command(train, *SOURCE, *short, "--out", "run")[0] == 0
    assert command(train, "--resume", "--out", "run", "--steps", 96)[0] == 0
    results = evaluate(["agent:run"], "sleep-live", episodes=1, references=False, **SMALL)
    assert results["agent:run"]["feasible_share"] == 1


@pytest.mark.parametrize(
    "fields", [{"devices": 1}, {"devices": 40}, {"skip_slots": (80, 3, 17)}, {"skip_slots": (40,)}]
)
def test_the_shipped_agent_serves_any_devices_and_skips(fields):
    names = ["agent:sleep-v3", "skip"]
    agent, skip = evaluate(names, "sleep-live", episodes=2, duration_s=0.6, **fields).summary
    most = 1.1 if fields == {"devices": 1} else 1  # a lone device leaves nothing to plan
    assert agent["invalid_actions"] == 0 and agent["cost_j"] < most * skip["cost_j"]


@pytest.mark.parametrize(
    ("preset", "link", "control"),
    [("sleep-game", "ideal", "foreseen"), ("online-game", "lte", "commanded")],
)
def test_a_title_says_that_a_preset_was_given_the_other_kind_of_sleep(preset, link, control):
    cell = load_scenario(preset, link=link, sleep_control=control, duration_s=0.2)
    title = f"{preset} (duration_s=0.2 link={link} sleep_control={control})"
    assert title in str(evaluate(["random"], cell, episodes=1, references=False))


def test_planner_leaves_the_end_of_a_queue_for_the_next_cycle():
    resting = get_policy("planner", "sleep-buffered").solve
    instances = [load_scenario("sleep-buffered").instance(0, k, "train") for k in range(3)]
    rested, eager = (
        [check(one, rule(one)) for one in instances]
        for rule in (resting, replace(resting, rest_below_slots=None))
    )
    assert all(score.feasible for score in rested)
    assert sum(s.receiving_j for s in rested) < 0.97 * sum(s.receiving_j for s in eager)
