"""What would make a comparison wrong without any error: it is prevented, refused or said."""

import json
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import baselines.eval
from baselines import Answer, Policy, StepPolicy, ea, evaluate, get_policy, load_results, tune
from baselines.suite.entries import points
from eadra_env import InputError, channels_from_array, check, load_scenario
from tests.online_support import ONLINE_ID

TINY = {"devices": 3, "duration_s": 0.2}
TINY_FLAGS = ["--set", "devices=3", "duration_s=0.2"]


def said(results):
    return " ".join(str(results).split())


def numbers(scenario, name="index"):
    return get_policy(name, scenario).solve.numbers


def test_tuned_numbers_follow_the_fields_and_not_the_name(tmp_path):
    (tmp_path / "same.toml").write_text('format = "eadra-scenario/1"\nbase = "online-game"\n')
    live, crowded = load_scenario("online-live"), load_scenario("online-crowded")
    assert numbers(load_scenario(tmp_path / "same.toml")) == numbers("online-game")
    assert numbers(live.replace(load=0.8, duration_s=9)) == numbers(crowded) != numbers(live)
    assert numbers(live.replace(mcs=list(live.template.mcs), name="x")) == numbers(live)
    assert "tuned on this cell" in get_policy("index", live.replace(tail_slots=4)).identity


def test_the_table_says_when_a_rule_was_not_tuned_for_the_cell(tmp_path):
    run = partial(evaluate, ["pf", "lazy"], "online-live", episodes=1, duration_s=0.2)
    assert "not tuned" not in said(run())
    assert "not tuned" not in said(run(devices=3))
    run(devices=3, tune=False).write_json(tmp_path / "a.json")
    assert "lazy, index: not tuned for this cell" in said(load_results(tmp_path / "a.json"))


def test_a_file_of_numbers_knows_the_cell_that_it_was_tuned_for(command):
    assert command(tune, *TINY_FLAGS, "--generations=1", "--out=a.json")[0] == 0
    cell = load_scenario("online-live", devices=3, name="other")
    assert not get_policy("index:a.json", cell).caveat
    assert "not tuned" in get_policy("index:a.json", cell.replace(load=0.5)).caveat


class Remembers:
    def __init__(self):
        self.episodes = []

    def reset(self):
        self.episodes.append(0)

    def __call__(self, observation, mask):
        self.episodes[-1] += 1
        return mask.argmax()

    def solve(self, instance):
        self.episodes[-1] += 1
        return []


@pytest.mark.parametrize("scenario", ["small", load_scenario("online-live", **TINY)])
@pytest.mark.parametrize(
    "form",
    [
        lambda own: own,
        lambda own: own.__call__,
        lambda own: StepPolicy(partial(own)),
        lambda own: own.solve,
        lambda own: Policy("own", own.solve),
    ],
)
def test_a_policy_is_told_once_that_each_episode_begins(scenario, form):
    own = Remembers()
    assert not evaluate({"own": form(own)}, scenario, episodes=3, references=False).errors()
    assert len(own.episodes) == 3 and all(own.episodes)


def test_an_episode_without_frames_is_left_out_with_a_note():
    full = load_scenario("online-live", **TINY).instance()
    never = {"never": lambda observation, mask: len(mask) - 1}
    alone, both = (
        evaluate(never, instances=listed) for listed in ([full], [full, full.replace(frames=[])])
    )
    for key in ("cost_j", "worst_late_share", "ratio_to_pf"):
        assert both["never"][key] == alone["never"][key]
    assert "1 of the 2 episodes are left out" in said(both) and "left out" not in said(alone)


def test_a_stray_time_stamp_is_never_passed_over(command, refused):
    rows = "".join(f"{10**12 + 40 * k},900\n" for k in range(200))
    Path("stray.csv").write_text(f"time_ms,bytes\n0,900\n{rows}")
    source = ["--scenario=online-live", *TINY_FLAGS, "load=0.5", "--traffic=stray.csv"]
    assert "no frames" in refused(tune, *source, "--out=a.json")
    assert "not the load of 0.5" in command(baselines.eval, *source, "--episodes=1")[2]
    with pytest.warns(UserWarning, match="no frames"):
        gym.make(ONLINE_ID, traffic="stray.csv", **TINY).reset(seed=0)


@pytest.mark.parametrize(
    ("fields", "note"),
    [
        ({"channels": channels_from_array(np.zeros((16, 25)))}, "100% of the devices are unreach"),
        ({"load": 1e-9}, "load of 1e-09 is not met"),
        ({"load": 1.5}, "overloaded"),
        ({}, None),
    ],
)
def test_a_load_that_is_not_met_is_said(fields, note):
    results = evaluate(["pf"], "online-live", episodes=2, references=False, **fields)
    assert note in said(results) if note else "Warning" not in said(results)


@pytest.mark.parametrize(
    ("module", "bound", "policy", "scenario"),
    [
        ("window.built_in", "opt_lb", "pack", "small"),
        ("online.rulebook", "hindsight", "pf", load_scenario("online-live", **TINY)),
    ],
)
def test_an_allocation_below_our_bound_is_an_error(monkeypatch, module, bound, policy, scenario):
    assert not evaluate([policy], scenario, episodes=2, seed=1).errors()
    monkeypatch.setattr(f"baselines.{module}.{bound}", lambda instance: 1e3)
    results = evaluate([policy], scenario, episodes=2)
    assert "no allocation can beat" in results.errors()[0]
    assert results[policy]["feasible_share"] == 0


def test_a_users_bound_above_an_allocation_is_withdrawn():
    wrong = Policy("own", lambda instance: Answer(bound_j=1e3), kind="bound")
    results = evaluate({"own": wrong, "ea": "ea"}, "small", episodes=2)
    assert [error.split()[0] for error in results.errors()] == ["own"]
    assert results["own"]["device_energy_j"] is None and results["ea"]["feasible_share"] == 1


def test_the_suite_gives_no_score_above_its_bound():
    instance = load_scenario("small").instance()
    with pytest.raises(InputError, match="no allocation can beat"):
        points(1e3, check(instance, ea(instance)).device_energy_j)


def test_every_run_counts_its_blocks(command):
    flags = ["--scenario=online-live", *TINY_FLAGS, "--episodes=1", "--policies=pf"]
    command(baselines.eval, *flags, "--json=a.json", "--allocations")
    run = json.loads(Path("a.json").read_text())["runs"][0]
    receptions = {(slot, device) for slot, _, device, _ in run["allocation"]}
    assert (run["blocks"], run["failed_blocks"]) == (len(receptions), 0)
