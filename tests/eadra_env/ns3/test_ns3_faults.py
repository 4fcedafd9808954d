"""Crashes, hangs and interruptions of the real simulator, and its build."""

import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

import baselines.eval
from baselines import load_results
from eadra_env import DownlinkNs3Env, InputError, SimulatorError, load_scenario
from eadra_env.ns3 import build
from eadra_env.ns3.simulation import Simulation
from tests.support import started

pytestmark = pytest.mark.ns3
CELL = {"devices": 2, "duration_s": 0.3}


def is_gone(pid):
    deadline = time.monotonic() + 30
    while time.monotonic() < deadline:
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z":
                return True
        except OSError:
            return True
        time.sleep(0.02)
    return False


@pytest.mark.parametrize(
    ("sent", "said"), [(signal.SIGSEGV, "ended with SIGSEGV"), (signal.SIGSTOP, "did not answer")]
)
def test_a_crash_or_a_hang_is_an_error_and_the_next_episode_runs(sent, said):
    with DownlinkNs3Env(timeout_s=3, **CELL) as env:
        env.reset(seed=0)
        os.kill(pid := env.batch.simulation.process.pid, sent)
        with pytest.raises(SimulatorError, match=said):
            for _ in range(300):
                env.step(2)
        assert is_gone(pid) and env.reset()[1]["action_mask"].any()


def test_an_abort_comes_with_ns3s_last_output():
    instance = load_scenario("online-live", **CELL).instance(0)
    with pytest.raises(SimulatorError, match="NoSuchScheduler"):
        Simulation(instance, "ns3::NoSuchScheduler").next_slot()


def test_a_crash_loses_no_finished_episode(command, tmp_path):
    (tmp_path / "fatal.py").write_text(
        "import os, pathlib\nsimulators = set()\n\n"
        "def act(observation, mask):\n"
        "    pids = pathlib.Path(f'/proc/self/task/{os.getpid()}/children').read_text().split()\n"
        "    for pid in pids:\n"
        "        if 'eadra-ns3' in pathlib.Path(f'/proc/{pid}/comm').read_text():\n"
        "            simulators.add(pid)\n"
        "            if len(simulators) == 2:\n"
        "                os.kill(int(pid), 9)\n"
        "    return mask.argmax()\n"
    )
    cell = ["--scenario", "online-live", "--set", "devices=2", "duration_s=0.3", "--episodes", 3]
    status, _, errors = command(
        baselines.eval, *cell, "--simulator", "ns3", "--policies", "fatal:act", "--json", "a.json"
    )
    assert status == 1 and "SIGKILL" in errors
    assert load_results("a.json").columns["fatal:act"].solved.tolist() == [True, False, True]


def test_close_and_reset_leave_no_process_and_open_no_socket():
    env, pids = DownlinkNs3Env(**CELL), []
    for _ in "12":
        env.reset()
        pids.append(env.batch.simulation.process.pid)
    assert not any("socket" in os.readlink(fd) for fd in Path(f"/proc/{pids[1]}/fd").iterdir())
    env.close()
    assert all(map(is_gone, pids))


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_it_ends_with_its_parent(sent):
    code = (
        "import eadra_env, time; env = eadra_env.DownlinkNs3Env(devices=2); env.reset();"
        "print(env.batch.simulation.process.pid, flush=True); time.sleep(200)"
    )
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with started("-c", code, stdout=subprocess.PIPE, preexec_fn=restore) as parent:
        pid = int(parent.stdout.readline())
        parent.send_signal(sent)
        assert is_gone(pid)


def test_two_first_runs_share_one_build_of_a_named_ns3(tmp_path):
    root = build.find_ns3().include.parent
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path), "EADRA_NS3": str(root)}
    code = "from eadra_env.ns3.build import program; assert program().exists()"
    with started("-c", code, env=environment) as one, started("-c", code, env=environment) as two:
        said = one.communicate()[1] + two.communicate()[1]
        assert (one.returncode, two.returncode, said.count("Compiling")) == (0, 0, 1)


@pytest.mark.parametrize(("compiler", "said"), [("no-such-c++", "apt-get"), ("false", "could not")])
def test_a_missing_or_failing_compiler_is_one_message(compiler, said, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("CXX", compiler)
    with pytest.raises(InputError, match=said):
        build.program()
