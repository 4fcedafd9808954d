"""Users' policies and generators: the right one is loaded, run and resumed."""

import sys
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch

import baselines.eval
from baselines import Answer, Policy, StepPolicy, ea, evaluate, load_results, pack
from eadra_env import InputError, Scenario, channels_from_array, load_scenario
from tests.support import python


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def energies(policies, **options):
    results = evaluate(policies, "small", episodes=5, **options)
    assert not results.errors()
    return [entry["device_energy_j"] for entry in results.summary]


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.slow
def test_files_of_one_name_and_their_neighbours_stay_apart(jobs):
    names = []
    for folder, policy in (("a", "ea"), ("b", "pack")):
        direct = f"import baselines\ndef solve(instance): return baselines.{policy}(instance)\n"
        indirect = "import helper\ndef solve(instance): return helper.solve(instance)\n"
        files = {"helper": direct, "mine": indirect, "random": direct, "v1.2": direct}
        write({f"{folder}/{name}.py": text for name, text in files.items()})
        names += [f"{folder}/{name}.py:solve" for name in ("mine", "random", "v1.2")]
    *own, by_ea, by_pack = energies([*names, "ea", "pack"], jobs=jobs)
    assert own == [by_ea] * 3 + [by_pack] * 3 and by_ea != by_pack
    assert hasattr(sys.modules["random"], "shuffle")


def test_a_module_in_the_folder_comes_before_an_installed_one_and_packages_work():
    write(
        {
            "json.py": "from baselines import pack as solve",
            "mypackage/__init__.py": "",
            "mypackage/inner.py": "from baselines import pack",
            "mypackage/outer.py": "from .inner import pack as solve",
        }
    )
    assert (
        len(set(energies(["json:solve", "mypackage.outer:solve", "baselines:pack", "pack"]))) == 1
    )


def test_a_late_import_that_would_find_anothers_file_is_refused():
    late = "def solve(instance):\n    import tool\n    return tool.solve(instance)\n"
    for folder in "ab":
        write({f"{folder}/tool.py": "from baselines import ea as solve", f"{folder}/late.py": late})
    assert energies(["a/late.py:solve"]) == energies(["ea"])
    with pytest.raises(InputError, match="a function imports tool"):
        energies(["b/late.py:solve"])


def test_an_edited_file_is_loaded_anew():
    write({"edited.py": "from inner_part import solve"})
    for policy in ("ea  ", "pack"):
        write({"inner_part.py": f"from baselines import {policy} as solve"})
        assert energies(["edited:solve"]) == energies([policy.strip()])


@pytest.mark.slow
def test_each_scenario_file_gets_its_own_generator_in_workers_too():
    scenario = 'format = "eadra-scenario/1"\nbase = "small"\n[channels]\ngenerator = "model:Flat"'
    model = "class Flat:\n    def draw_gains(self, s, rng, stream): return [[{}] * 12] * 10"
    for folder, gain in (("weak", 1e-9), ("strong", 9)):
        write({f"{folder}/s.toml": scenario, f"{folder}/model.py": model.format(gain)})
    loaded = [load_scenario(f"{folder}/s.toml") for folder in ("weak", "strong")]
    assert loaded[0] != loaded[1]
    found = evaluate(["ea"], loaded[1], episodes=1, jobs=2)
    assert found["ea"]["feasible_share"] == 1 and "model:Flat" in str(found)


class Flat:
    def __init__(self, *gains):
        self.gains, self.lock = list(gains), threading.Lock()

    def draw_gains(self, scenario, rng, stream):
        return np.full((scenario.devices, scenario.subchannels), self.gains[0])


def test_a_checkpoint_knows_a_generator_by_what_it_draws():
    run = partial(evaluate, ["ea"], devices=3, episodes=2, checkpoint="c")
    assert run(Scenario(channels=Flat(1))).summary == run(Scenario(channels=Flat(1))).summary
    with pytest.raises(InputError, match=r"other settings \(instances\)"):
        run(Scenario(channels=Flat(50)))


class Scaled:
    def __init__(self, setting):
        self.setting = setting

    def __call__(self, instance):
        return ea(instance)


def layer(weight):
    network = torch.nn.Linear(1, 1, bias=False)
    torch.nn.init.constant_(network.weight, weight)
    return network


@pytest.mark.parametrize(
    "make",
    [
        lambda k: ["ea", "pack"][k],
        lambda k: [ea, pack][k],
        lambda k: [lambda instance: ea(instance), lambda instance: pack(instance)][k],
        lambda k: lambda instance: pack(instance, k),
        lambda k: partial(pack, moves=k),
        lambda k: Scaled({"weights": np.full(3, k)}),
        lambda k: Scaled(layer(k)),
        lambda k: StepPolicy(lambda seen, mask: mask.argmax(), ["compact", "grid"][k]),
        lambda k: Policy("own", Scaled(threading.Lock()), identity=f"v{k}"),
    ],
)
def test_a_checkpoint_serves_the_same_policy_and_no_other(make):
    run = partial(evaluate, scenario="small", episodes=1, checkpoint="c")
    assert run({"own": make(0)}).summary == run({"own": make(0)}).summary  # times included
    with pytest.raises(InputError, match=r"other settings \((polic|tuned).*own"):
        run({"own": make(1)})


def test_a_policy_that_cannot_be_inspected_runs_but_does_not_resume():
    run = partial(evaluate, {"own": Scaled(threading.Lock())}, "small", episodes=1, checkpoint="c")
    assert not run().errors()
    with pytest.raises(InputError, match="cannot tell whether own"):
        run()


def test_another_process_resumes_unless_the_code_or_the_loaded_weights_changed():
    code = (
        "import baselines, numpy\nweights, names = numpy.load('w.npy'), {'a', 'b', 'c'}\n"
        "def solve(instance): return baselines.pack(instance, len(names) + int(weights[0]))\n"
    )
    write({"stored.py": code})
    np.save("w.npy", [1])
    call = "evaluate(['stored:solve'], 'small', episodes=1, checkpoint='c')"
    assert python("-c", f"from baselines import evaluate; {call}").returncode == 0
    assert not eval(call).errors()
    for change in (
        lambda: write({"stored.py": code.replace("+", "-")}),
        lambda: np.save("w.npy", [2]),
    ):
        change()
        with pytest.raises(InputError, match="other settings"):
            eval(call)
        write({"stored.py": code})


def test_instances_that_share_their_gains_do_not_share_a_seed():
    drawn = load_scenario("small").instance()
    still = {"fading": "none", "shadowing_db": 0, "max_distance_m": 100}
    for fields in ({"channels": channels_from_array(drawn.gains)}, still):
        scenario = load_scenario("small", **fields)
        assert len({scenario.instance(0, index).seed for index in range(20)}) == 20
    changed = [drawn.replace(slots=9), drawn.replace(noise_w=2), drawn.replace(demand_bps=[1] * 10)]
    assert len({instance.seed for instance in (drawn, *changed)}) == 4
    assert drawn.seed == 226467973  # as released


@pytest.mark.parametrize(
    ("policy", "why"),
    [
        (lambda seen, mask: 9999, "illegal actions"),
        (lambda seen, mask: len(mask) - 1, "left a demand unmet, as in (3): device 0"),
        (lambda seen, mask: (0, None), "one integer, not a tuple"),
        (lambda instance: ea(instance) * [0, 1, 1, 1], "assigned an RB twice"),
        (lambda instance: None, "returned no allocation"),
        (lambda instance: Answer(bound_j=0.0), "returned no allocation"),
        (lambda instance: 3, "whole numbers, [slot, subchannel, device, mcs], not 3"),
    ],
)
def test_a_policy_that_solves_nothing_is_told_why_in_the_table_and_the_files(policy, why):
    results = evaluate({"own": policy}, "small", episodes=3)
    results.write_json("a.json"), results.write_csv("a.csv")
    assert why in " ".join(str(results).split()) and why in Path("a.json").read_text()
    assert why in load_results("a.json")["own"]["why_unsolved"]
    run = next(results.runs())
    assert run["violation"] or run["error"]
    assert (run["invalid_actions"] == 10) == ("illegal" in why)


@pytest.mark.parametrize(
    "policy",
    [
        lambda observation, mask=None: 0,
        lambda x, y=None: 0,
        lambda *args: 0,
        lambda instance, rng=None: 0,
    ],
)
def test_an_ambiguous_form_is_not_guessed_at(policy):
    with pytest.raises(InputError, match="StepPolicy"):
        evaluate({"own": policy}, "small", episodes=1)


def test_a_function_of_the_instance_may_have_settings():
    forms = {
        "a": lambda x, moves=4000: pack(x, moves),
        "b": lambda observation: pack(observation),
    }
    assert len(set(energies({**forms, "pack": "pack"}))) == 1


def test_a_missing_file_is_not_replaced_by_a_module_of_its_name(refused):
    assert "there is no file" in refused(baselines.eval, "--policies", "a/baselines.py:ea")
