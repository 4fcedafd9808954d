"""With NUMBA_DISABLE_JIT=1 every kernel is plain Python, and gives what the compiled one gives."""

import json
import os

import numpy as np
import pytest

import baselines
from eadra_env import DownlinkVectorEnv, load_scenario
from tests.online_support import random_lte, random_online, random_sleep
from tests.support import ROOT, case, python, random_instance


def outcomes():
    found = {}
    for observation in ("compact", "lookahead", "grid"):
        options = {"devices": 3, "slots": 3, "reward": "shaped", "observation": observation}
        envs, rng = (
            DownlinkVectorEnv(2, scenario="small", threads=2, **options),
            np.random.default_rng(0),
        )
        masks, found[observation] = envs.reset(seed=0)[1]["action_mask"], []
        for _ in range(25):
            seen, rewards, _, _, info = envs.step((rng.random(masks.shape) * masks).argmax(axis=1))
            masks, parts = info["action_mask"], seen.values() if observation == "grid" else [seen]
            found[observation] += [*rewards, *(float(part.sum()) for part in parts)]
    big = load_scenario("lte-epa", devices=2, subchannels=9, slots=4).instance()
    instances = [*map(random_instance, range(3)), big, case("optimum-above-bound")]
    for name in ("ea", "ra", "ma", "ra-discrete", "ma-discrete", "random", "opt-lb"):
        results = baselines.evaluate([name], instances=instances)
        assert not results.errors(), results.errors()
        found[name] = np.nan_to_num(results.columns[name]["device_energy_j"]).tolist()
    online = baselines.evaluate(
        instances=[random_online(seed, slots=14) for seed in (1, 2)], tune=False
    )
    assert not online.errors(), online.errors()
    found["online"] = [entry["cost_j"] for entry in online.summary]
    for name, few in (
        ("lte", [random_lte(4, 30)]),
        ("sleep", [random_sleep(s)[0] for s in (0, 3)]),
    ):
        results = baselines.evaluate(
            ["edf" if name == "lte" else "planner"], instances=few, references=False, tune=False
        )
        assert not results.errors(), results.errors()
        found[name] = results.summary[0]["cost_j"]
    found["drawn"] = [
        load_scenario("online-live", devices=1, subchannels=3, duration_s=0.11)
        .instance()
        .gains.sum()
    ]
    found["pack"] = [int(baselines.pack(instance, 20).sum()) for instance in instances]
    baselines.window.policies.exact.MOVES, before = 5, baselines.window.policies.exact.MOVES
    found["exact"] = [baselines.exact(instances[-1], 100).bound_j]
    baselines.window.policies.exact.MOVES = before
    return found


@pytest.mark.slow
def test_plain_python_gives_the_compiled_results():
    code = "import json, tests.test_without_jit as t; print(json.dumps(t.outcomes()))"
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    ended = python("-W", "error::RuntimeWarning", "-c", code, env=environment, cwd=ROOT)
    assert ended.returncode == 0, ended.stderr
    plain = json.loads(ended.stdout)
    for name, compiled in outcomes().items():
        np.testing.assert_allclose(plain[name], compiled, rtol=1e-6, err_msg=name)
