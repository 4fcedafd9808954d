import os
import socket

import pytest
from hypothesis import settings

from baselines import memory
from baselines.online.policies import quick
from eadra_env.interface import cli

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
os.environ.setdefault("SDL_VIDEODRIVER", "dummy")
os.environ.setdefault("OMP_NUM_THREADS", "1")  # or torch's threads fight the other test worker


@pytest.fixture(autouse=True)
def hasty_tuning(monkeypatch):
    """Most tests need settings that fit their cell, but not the best."""
    hasty = quick.FOR_SCENARIO._replace(generations=1, fresh_episodes=1, episodes=1, slots=200)
    monkeypatch.setattr(quick, "FOR_SCENARIO", hasty)
    monkeypatch.setattr(quick, "FOR_INSTANCE", hasty)
    quick.trials_on.cache_clear()


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path_factory):
    """An empty folder for what is remembered, so that no test's patches reach a later run."""
    folder = tmp_path_factory.mktemp("remembered")
    monkeypatch.setattr(memory, "cache_folder", lambda package: folder)
    return folder


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a command's module in an empty folder. Returns (status, output, errors)."""
    monkeypatch.chdir(tmp_path)

    def run(module, *args):
        status = cli.run(module.main, [str(arg) for arg in args])
        return (status, *capsys.readouterr())

    return run


@pytest.fixture
def refused(command):
    """Run a command that must stop on bad input. Returns its one message."""

    def run(module, *args):
        status, output, errors = command(module, *args)
        assert (status, output) == (2, "")
        assert errors.count("error: ") == 1 and "Traceback" not in errors
        return errors.splitlines()[-1]

    return run


@pytest.fixture(scope="session")
def cluster():
    """The address of a real Ray cluster of two nodes, with two CPUs each."""
    # Ray asks the network for its own address, and listens on every interface.
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        pytest.fail("the Ray tests need a network namespace with only loopback: use make test-ray")
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    os.environ["RAY_worker_niceness"] = "0"  # noqa: SIM112 (or a busy machine starves the workers)
    from ray.cluster_utils import Cluster

    node = {"num_cpus": 2, "object_store_memory": 200_000_000}
    running = Cluster(initialize_head=True, head_node_args={**node, "include_dashboard": False})
    running.add_node(**node)
    running.wait_for_nodes()
    os.environ["RAY_ADDRESS"] = running.address
    yield running.address
    del os.environ["RAY_ADDRESS"]
    running.shutdown()
