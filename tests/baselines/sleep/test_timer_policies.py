"""Policies that set timers, in the same table as those that play slots."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import baselines.eval
from baselines import Stepped, declare, evaluate, get_policy, load_results
from baselines.online.policies.trials import Effort, Trials
from baselines.sleep.built_in import RULES
from baselines.suite.packing import pack_log, unpack_log
from eadra_env import Drx, InputError, check, load_scenario

ID = "eadra/DownlinkTimers-v0"
FIELDS = {"services": {"voice": 2, "video": 1}, "duration_s": 1}
CELL, ALONE = load_scenario("sleep-mixed", **FIELDS), {"references": False, "tune": False}
MENU = [Drx(cycle_ms=ms, on_ms=2, inactivity_ms=4) for ms in (20, 32)]
FLAGS = ["--services", "voice=2", "video=1", "--set", "duration_s=1", "--episodes=1"]


@declare(observation="timers", control="cell", menu=MENU, control_period_s=0.2)
class Alternating:
    def reset(self):
        self.entry = 0

    def __call__(self, observation):
        self.entry = 1 - self.entry
        return self.entry


def test_a_timer_policy_is_scored_from_a_log_that_files_keep(tmp_path):
    named = {"mine": Alternating, "cdrx-report": "cdrx-report"}
    evaluate(named, CELL, episodes=1, allocations=True, **ALONE).write_json(tmp_path / "a.json")
    results, instance = load_results(tmp_path / "a.json"), CELL.instance()
    [run] = results.runs(["mine"])
    assert run["changes_sent"] == len(run["timer_changes"]) == 3 * 4 and not run["clairvoyant"]
    for log in (run, unpack_log(instance, pack_log(instance, run))):
        assert check(instance, log).cost_j == run["cost_j"]
    assert check(instance, run | {"timer_changes": None}).violations
    assert "changes of timers" in str(results) and results["cdrx-report"]["changes_sent"] == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"observation": "timers", "drx": MENU[0]}, "leave drx out"),
        ({"observation": "compact", "menu": MENU}, 'menu needs observation="timers"'),
        ({"observation": "timers", "menus": MENU}, "Did you mean 'menu'"),
        ({"observation": "timers", "control": "all"}, "control"),
    ],
)
def test_a_wrong_declaration_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        declare(**options)


def test_it_needs_commanded_sleep_and_an_action_of_the_space():
    with pytest.raises(InputError, match="reads the timers observation"):
        evaluate({"mine": Alternating}, "online-live", episodes=1)
    wrong = declare(observation="timers")(lambda observation, mask: 0)
    assert "MultiDiscrete" in evaluate({"a": wrong}, CELL, episodes=1, **ALONE).errors()[0]


def test_where_lateness_is_cheap_adaptive_lets_idle_devices_sleep_longer():
    calls = [{"kind": "voice", "devices": 4, "active_s": 1, "idle_s": 2}]
    cell = load_scenario("sleep-mixed", services=calls, duration_s=4, late_penalty_j=0.01)
    trials = Trials(cell, Effort(episodes=6, slots=4000))
    fixed, adaptive = (RULES.tune(name, trials) for name in ("best-fixed", "adaptive"))
    assert RULES.rule_of("adaptive", json.loads(json.dumps(adaptive.settings()))) == adaptive
    scores = [
        [check(one, rule(one)) for one in map(trials.episode, range(6))]
        for rule in (fixed, adaptive)
    ]
    costs_j = np.array([[score.cost_j for score in own] for own in scores])
    assert trials.costs_j([fixed, adaptive], range(6)) == pytest.approx(costs_j)
    assert costs_j[1].sum() < costs_j[0].sum() and not any(len(s.timer_changes) for s in scores[0])


def test_a_rule_can_be_stepped_and_its_file_is_checked():
    rule, env = Stepped("adaptive", "sleep-mixed"), gym.make(ID)
    assert rule(env.reset(seed=0)[0]) in env.action_space
    with pytest.raises(InputError, match="voice: entries go from 0"):
        RULES.rule_of("adaptive", {"habits": {"voice": {"busy": 99}}})
    assert not get_policy("best-fixed", "sleep-mixed").caveat


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "control"), [("PPO", "device"), ("DQN", "cell")])
def test_stock_learners_take_it_and_a_saved_one_plays_as_it_trained(
    algorithm, control, command, refused
):
    import stable_baselines3
    from stable_baselines3.common.env_checker import check_env

    env = gym.make(ID, control=control, menu=MENU, control_period_s=0.25, **FIELDS)
    check_env(env)
    short = {"n_steps": 64} if algorithm == "PPO" else {}
    model = getattr(stable_baselines3, algorithm)("MlpPolicy", env, seed=0, **short).learn(128)
    model.save("model")
    observation, _ = env.reset(options={"instance": CELL.instance()})
    for _ in range(4):
        observation, *_, info = env.step(model.predict(observation, deterministic=True)[0])
    results = evaluate({"saved": "sb3:model.zip", "live": model}, CELL, episodes=1, **ALONE)
    assert [entry["cost_j"] for entry in results.summary] == pytest.approx([info["cost_j"]] * 2)
    assert "give sb3:model.zip" in refused(baselines.eval, *FLAGS, "--policies", "model.zip")
    other = ["--scenario=sleep-mixed", "--policies=sb3:model"]
    assert "another number of devices" in refused(baselines.eval, *other)
    Path("cut.zip").write_bytes(Path("model.zip").read_bytes()[:999])
    assert "damaged" in refused(baselines.eval, *FLAGS, "--policies=sb3:cut.zip")
