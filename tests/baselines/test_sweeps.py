import os
import signal
from pathlib import Path

import pytest

import baselines.eval
from baselines import ea, evaluate, evaluate_over, load_results, reproduce
from eadra_env import InputError, load_scenario
from tests.support import started, untimed, wait_until

FATAL = load_scenario("small").instance(0, 70)


def killer(marker=None):
    """Kills its process on one instance: always, or only until ``marker`` exists."""

    def policy(instance):
        if instance == fatal and not (marker and marker.exists()):
            if marker:
                marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return ea(instance)

    fatal = FATAL
    return policy


WORKERS = [{"jobs": 2}, pytest.param({"ray": "auto"}, marks=pytest.mark.ray)]
everywhere = pytest.mark.parametrize("workers", WORKERS, ids=["local", "ray"], indirect=True)


@pytest.fixture
def workers(request):
    if "ray" in request.param:
        request.getfixturevalue("cluster")
    return request.param


@everywhere
def test_results_are_those_of_a_serial_run(workers):
    policies = {name: name for name in ("ra", "random", "pack", "agent")} | {"own": lambda i: ea(i)}
    options = {"scenario": "small", "episodes": 110, "allocations": True}
    assert untimed(evaluate(policies, **options, **workers)) == untimed(
        evaluate(policies, **options)
    )


@everywhere
@pytest.mark.parametrize(
    ("preset", "policy"), [("online-game", "index"), ("sleep-game", "planner")]
)
@pytest.mark.slow
def test_so_are_those_on_the_twin(workers, preset, policy):
    cell = load_scenario(preset, link="lte", devices=3, duration_s=0.2)
    options = {"scenario": cell, "episodes": 12, "allocations": True}
    assert untimed(evaluate([policy], **options, **workers)) == untimed(
        evaluate([policy], **options)
    )


@everywhere
def test_so_are_those_at_each_point_of_a_sweep(workers):
    asked = (["ra"], "small", {"devices": [3, 5]})
    spread, serial = (evaluate_over(*asked, episodes=4, **how).points for how in (workers, {}))
    assert [(at, untimed(r)) for at, r in spread] == [(at, untimed(r)) for at, r in serial]
    assert len(serial) == 2


@everywhere
@pytest.mark.slow
def test_a_killed_worker_is_reported_and_costs_nothing(workers, tmp_path, capsys):
    results = evaluate({"own": killer(tmp_path / "done")}, "small", episodes=150, **workers)
    assert "A worker died" in capsys.readouterr().err
    assert untimed(results) == untimed(evaluate({"own": "ea"}, "small", episodes=150))


@everywhere
@pytest.mark.slow
def test_a_policy_that_always_kills_its_worker_loses_only_its_own_task(workers):
    results = evaluate({"own": killer(), "ea": "ea"}, "small", episodes=150, **workers)
    assert results.columns["own"]["error"].astype(bool).nonzero()[0].tolist() == list(
        range(50, 100)
    )
    assert results["ea"]["errors"] == 0 and "worker died" in results.errors()[0]


def test_a_policy_that_raises_is_reported_and_resuming_redoes_only_that_task(command):
    Path("fragile.py").write_text(
        "from baselines import ea\n"
        "def policy(instance):\n"
        "    with open('calls', 'ab') as calls:\n"
        "        calls.write(b'.')\n"
        "        is_sixtieth = calls.tell() == 60\n"
        "    return 1 / 0 if is_sixtieth else ea(instance)\n"
    )
    arguments = ["--scenario=small", "--policies=fragile:policy", "--episodes=120", "--json=a.json"]
    status, _, said = command(baselines.eval, *arguments)
    assert status == 1 and "small/evaluation/0/59: ZeroDivisionError" in said and "line 6" in said
    assert load_results("a.json").summary[0]["errors"] == 1
    assert command(baselines.eval, *arguments, "--resume")[0] == 0
    assert len(Path("calls").read_bytes()) == 120 + 50
    assert load_results("a.json").summary[0]["errors"] == 0


@pytest.mark.slow
def test_a_killed_sweep_resumes_to_the_same_results(command, refused):
    arguments = ["--scenario=small", "--policies=random", "--episodes=1000", "--json=a.json"]
    checkpoint = Path("a.json.checkpoint")
    with started("-m", "baselines.eval", *arguments) as process:
        wait_until(lambda: checkpoint.exists() and checkpoint.stat().st_size > 100_000, process)
    checkpoint.write_bytes(checkpoint.read_bytes()[:-7])  # as if killed in mid-line
    assert "--resume" in refused(baselines.eval, *arguments)
    assert "other settings (seed)" in refused(baselines.eval, *arguments, "--resume", "--seed=1")
    assert command(baselines.eval, *arguments, "--resume")[0] == 0
    assert untimed(load_results("a.json")) == untimed(evaluate(["random"], "small", episodes=1000))
    assert not checkpoint.exists()


def test_a_file_that_is_no_checkpoint_is_left_alone(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match="is not a checkpoint"):
        evaluate(["ea"], episodes=1, checkpoint=tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"


@everywhere
@pytest.mark.slow
def test_the_reproduction_is_that_of_a_serial_run(command, workers):
    [(flag, value)] = workers.items()
    command(reproduce, "--runs", 2, "--out", "serial")
    command(reproduce, "--runs", 2, "--out", "parallel", f"--{flag}", value)
    assert Path("serial/fig4.csv").read_text() == Path("parallel/fig4.csv").read_text()
