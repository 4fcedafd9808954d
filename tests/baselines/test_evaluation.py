import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from numba.core import event
from scipy.stats import binomtest, bootstrap

import baselines.eval
from baselines import StepPolicy, ea, evaluate, load_results
from baselines.evaluation.columns import Columns
from baselines.evaluation.statistics import ratio, wilson
from eadra_env import DownlinkEnv, InputError, __version__, load_scenario
from tests.support import CASES, EXPECTED, untimed


def columns(energies, feasible=None):
    result = Columns("allocation", len(energies))
    feasible = feasible or [True] * len(energies)
    pairs = zip(energies, feasible, strict=True)
    result.store(0, [{"device_energy_j": energy, "feasible": ok} for energy, ok in pairs])
    return result


def test_the_default_comparison_fits_100_columns_and_marks_relaxations(command):
    status, output, _ = command(baselines.eval, "--episodes", 6)
    assert status == 0 and max(map(len, output.splitlines())) <= 100
    names = {line.split()[0] for line in output.splitlines() if line}
    assert {
        "ea",
        "ra*",
        "ma*",
        "opt-lb",
        "ra-discrete",
        "ma-discrete",
        "random",
        "pack",
        "agent",
    } <= names


def test_json_has_the_known_answers(command):
    paths = [str(CASES / f"{name}.json") for name in EXPECTED]
    options = ["--policies", "ea", "opt-lb", "--json", "out.json", "--allocations"]
    assert command(baselines.eval, "--instance", *paths, *options)[0] == 0
    document = json.loads(Path("out.json").read_text())
    assert (document["format"], document["version"]) == ("eadra-results/1", __version__)
    runs = {(run["instance"], run["policy"]): run for run in document["runs"]}
    for path, expected in zip(paths, EXPECTED.values(), strict=True):
        assert runs[path, "ea"]["allocation"] == expected["ea_allocation"]
        assert runs[path, "ea"]["feasible"] is expected["ea_feasible"]
        assert runs[path, "opt-lb"]["device_energy_j"] == expected["opt_lb_j"]
        assert runs[path, "opt-lb"]["station_energy_j"] is None


def test_files_say_where_they_came_from_and_read_back(command, tmp_path):
    source = ["--scenario", "small", "--set", "devices=4", "--seed", 9, "--episodes", 3]
    output = command(
        baselines.eval, *source, "--policies", "ma", "--json", "a.json", "--csv", "a.csv"
    )[1]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "a.json"]
    results = load_results("a.json")
    assert f"{results}\n" == output
    assert (results.setup["seed"], results.setup["scenario"]["devices"]) == (9, 4)
    row = next(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert [row[k] for k in ("seed", "scenario", "scenario_changes")] == ["9", "small", "devices=4"]
    assert float(row["device_energy_j"]) == next(results.runs())["device_energy_j"]


def test_a_name_stays_text_in_a_spreadsheet(command):
    shutil.copy(CASES / "infeasible.json", "=1+1.json")
    command(baselines.eval, "--instance", "=1+1.json", "--policies", "ea", "--csv", "out.csv")
    assert Path("out.csv").read_text().splitlines()[1].startswith("'=1+1.json,")


def test_instance_k_is_the_same_whatever_else_is_asked():
    few = untimed(evaluate(["random"], "small", episodes=3, seed=2))
    many = untimed(evaluate(["ea", "random"], "small", episodes=60, seed=2))
    assert few == [run for run in many if run["policy"] == "random"][:3]
    seen = []
    evaluate({"spy": lambda instance: seen.append(instance)}, "small", episodes=60, seed=2)
    assert seen == [load_scenario("small").instance(2, k, "evaluation") for k in range(60)]


def test_a_policy_gains_nothing_by_cheating_or_by_serving_nobody():
    def crowd(instance):  # everything into slot 0
        return ea(instance) * [0, 1, 1, 1]

    for entry in evaluate({"idle": lambda _: [], "crowd": crowd}, "small", episodes=5).summary:
        assert (entry["feasible_share"], entry["device_energy_j"], entry["ratio_to_ea"]) == (
            0,
            None,
            None,
        )


def test_ratios_use_only_the_instances_that_both_solve():
    own = columns([1, 3, 0.001, 50], [True, True, False, True])
    reference = columns([2, 6, 9, 0.001], [True, True, True, False])
    assert ratio(own, reference) == {"value": 0.5, "low": 0.5, "high": 0.5, "instances": 2}


def test_the_interval_is_paired_and_as_wide_as_theory_says():
    rng = np.random.default_rng(0)
    reference = rng.uniform(1, 100, 400)
    found = ratio(columns(2 * reference + rng.normal(0, 1, 400)), columns(reference))
    assert found["high"] - found["low"] == pytest.approx(2 * 1.96 / 20 / reference.mean(), rel=0.15)


def test_the_interval_is_scipys():
    own, reference = np.random.default_rng(1).uniform(1, 2, (2, 300))
    found = ratio(columns(own), columns(reference))
    expected = bootstrap(
        (own, reference),
        lambda a, b, axis: a.sum(axis) / b.sum(axis),
        paired=True,
        n_resamples=2000,
        method="percentile",
        random_state=np.random.default_rng(0),
    )
    assert (found["low"], found["high"]) == pytest.approx(expected.confidence_interval)


def test_users_policies_act_on_instances_or_step_by_step(command):
    Path("own_policies.py").write_text(
        "from baselines import ea\n"
        "def whole(instance): return ea(instance).tolist()\n"
        "def first(observation, mask): return mask.argmax()\n"
        "class First:\n"
        "    def __call__(self, observation, mask): return mask.argmax()\n"
    )
    names = ["own_policies:whole", "own_policies:first", "own_policies.py:First"]
    options = ["--set", "devices=5", "--episodes", 4, "--json", "out.json"]
    assert command(baselines.eval, "--policies", *names, *options)[0] == 0
    whole, first, from_class = (e["ratio_to_ea"]["value"] for e in load_results("out.json").summary)
    assert whole == 1 and first == from_class != 1


def test_a_step_policy_can_ask_for_the_grid():
    keys = set()
    policy = StepPolicy(lambda seen, mask: keys.update(seen) or mask.argmax(), "grid")
    evaluate({"mine": policy}, "small", episodes=1)
    assert "free" in keys


def test_a_label_cannot_pose_as_a_reference():
    with pytest.raises(InputError, match="built-in"):
        evaluate({"ea": lambda instance: []})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--scenario papr", "Did you mean 'paper'"),
        ("--set devcies=3", "Did you mean 'devices'"),
        ("--set devices", "KEY=VALUE"),
        ("--policies optlb", "Did you mean 'opt-lb'"),
        ("--policies nowhere:f", "importing nowhere failed"),
        ("--policies math:pi", "must be a function"),
        ("--policies agent:nowhere", "no such run folder"),
        ("--instance nowhere.json", "nowhere.json: cannot be read"),
        ("--instance a.json --seed 1", "takes the place of"),
        ("--episodes 0", "episodes is 0"),
        ("--episodes x", "invalid int"),
        ("--epsiodes 3", "Did you mean '--episodes'"),
        ("--devices 5", "give --set devices=VALUE"),
        ("--policy ea", "Did you mean '--policies'"),
        ("--set noise_db=3", "Did you mean 'noise_figure_db'"),
        ("--set rate=3", "'rate'. Choose from"),
        ("--seeds 1 1", "no repeats"),
        ("--seed -1", "the seed (-1)"),
        ("--allocations", "needs --json"),
        ("--channels a.csv", "needs --channel-kind"),
        ("--channel-kind cqi", "needs --channels"),
        ("--policies ea --json .", "not a regular file"),
        ("--policies ea --json a --csv a", "two outputs"),
        ("--jobs 0", "jobs is 0"),
    ],
)
def test_bad_input_gets_one_message(refused, arguments, message):
    assert message in refused(baselines.eval, *arguments.split())


def test_results_are_not_replaced_unasked(command, refused):
    Path("out.json").write_text("precious")
    arguments = ["--policies", "ea", "--episodes", 1, "--json", "out.json"]
    assert "--overwrite" in refused(baselines.eval, *arguments)
    assert Path("out.json").read_text() == "precious"
    assert command(baselines.eval, *arguments, "--overwrite")[0] == 0


def test_compilation_is_left_out_of_the_time(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    monkeypatch.setattr(event, "timer", lambda: now[0])

    def policy(instance):
        with event.trigger_event("numba:compiler_lock"):
            now[0] += 100
        now[0] += 1

    assert evaluate({"own": policy}, "small", episodes=1)["own"]["median_time_s"] == 1


def test_times_have_a_mean_and_a_95th_percentile(monkeypatch):
    now, seconds = [0.0], iter([1] * 90 + [101] * 10)
    monkeypatch.setattr("time.perf_counter", lambda: now[0])

    def policy(instance):
        now[0] += next(seconds)

    entry = evaluate({"own": policy}, "small", episodes=100)["own"]
    assert [entry[f"{name}_time_s"] for name in ("median", "mean", "p95")] == [1, 11, 101]


@pytest.mark.parametrize(("solved", "count"), [(0, 5), (1, 1), (846, 1000), (1000, 1000)])
def test_a_shares_interval_is_wilsons(solved, count):
    found = wilson(solved, count)
    expected = binomtest(solved, count).proportion_ci(method="wilson")
    assert (found["low"], found["high"]) == pytest.approx(expected)


def test_seeds_pool_the_runs_of_each():
    pooled = evaluate(["ea"], "small", devices=4, episodes=3, seeds=[5, 2])
    apart = [
        evaluate(["ea"], load_scenario("small", devices=4), episodes=3, seed=s) for s in (5, 2)
    ]
    assert untimed(pooled) == untimed(apart[0]) + untimed(apart[1])
    assert "100.0% [61.0,100.0]" in str(pooled) and "seeds 5 2" in str(pooled)


@pytest.mark.parametrize(
    ("slip", "fix"),
    [
        (lambda: evaluate(["ea"], DownlinkEnv("small")), "the environment was made with"),
        (lambda: evaluate(["ea"], load_scenario().instance()), "instances="),
        (lambda: evaluate(["ea"], {"devices": 3}), "as keywords"),
        (lambda: evaluate(["ea"], observation="grid"), "StepPolicy"),
        (lambda: evaluate(["ea"], episode=3), "Did you mean 'episodes'"),
        (lambda: evaluate(["ea"], channels="a.csv"), "read_channels"),
        (lambda: evaluate(["ea"], seed=0.5), "whole numbers"),
        (lambda: evaluate(["ea"], jobs="2"), "jobs is '2'"),
        (lambda: evaluate(ea), "a label"),
        (lambda: evaluate("small"), "is a scenario"),
        (lambda: evaluate(["ea"], "small", episodes=1)["pack"], "Choose from: ea"),
        (lambda: ea(load_scenario()), r"scenario.instance\(\)"),
    ],
)
def test_a_slip_in_python_names_its_fix(slip, fix):
    with pytest.raises(InputError, match=fix):
        slip()
