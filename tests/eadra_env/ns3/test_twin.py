"""The twin against the real simulator."""

import json

import numpy as np
import pytest

import baselines.eval
import baselines.studies.calibrate
import baselines.studies.fidelity.__main__ as fidelity
from baselines import get_policy
from baselines.policy import play_in
from baselines.studies.fidelity import findings, fitting, sides
from baselines.sweep.tasks import Workers
from eadra_env import DownlinkNs3Env, DownlinkOnlineEnv, check, load_scenario
from eadra_env.ns3.simulation import block_bits
from eadra_env.radio import lte
from tests.online_support import played

pytestmark = pytest.mark.ns3
SMALL = ["--scenario", "online-game", "--set", "devices=3", "duration_s=0.25", "link=lte"]


def test_our_block_sizes_are_those_of_ns3s_lte_amc():
    assert (block_bits() == lte.block_bits()[1:, 1:]).all()


@pytest.mark.parametrize(("subchannels", "observation"), [(25, "physical"), (50, "compact")])
def test_on_a_steady_channel_both_are_the_same_world(subchannels, observation):
    """No block fails, so every observation, reward and block is equal, overdue frames included."""
    fields = {"devices": 3, "duration_s": 0.5, "deadline_s": 0.02, "subchannels": subchannels}
    instance = load_scenario("online-live", link="lte", **fields).instance()
    snr_db = np.random.default_rng(0).choice([9.9, 16.7, 25], (3, 1))
    gains = 10 ** (snr_db / 10) * instance.noise_w / instance.cell.rb_power_w
    instance = instance.replace(gains=np.broadcast_to(gains, instance.gains.shape))
    twin = DownlinkOnlineEnv(instance=instance, observation=observation)
    with DownlinkNs3Env(instance=instance, observation=observation) as real:
        np.testing.assert_equal(played(real, 0, 0.4), played(twin, 0, 0.4))
        seen, score = real.score(), check(instance, twin.allocation)
    assert sorted(seen.receptions.tolist()) == score.receptions.tolist()
    assert (seen.late == score.late).all() and 0 < score.late_frames < score.frames


@pytest.mark.parametrize(
    "fields", [{"load": 0.35}, {"fading": "etu", "doppler_hz": 20, "subchannels": 15, "load": 0.3}]
)
def test_a_short_comparison(fields, tmp_path):
    cell = load_scenario("online-live", link="lte", devices=8, duration_s=1, **fields)
    both = sides.Sides(tmp_path, 12, 0, "train", Workers())  # in fewer, too few blocks fail
    pairs = both.pairs("cell", cell, ["pf", "index"])
    for _, _, twin, ns3 in pairs:
        energies = [findings.total(runs, "device_energy_j") for runs in (twin, ns3)]
        failures = [findings.total(runs, "failed_blocks") for runs in (twin, ns3)]
        assert energies[0] == pytest.approx(energies[1], rel=0.05)
        assert failures[0] == pytest.approx(failures[1], rel=0.3)
        assert findings.late_share(twin) == pytest.approx(findings.late_share(ns3), abs=0.03)
    assert [agrees for *_, agrees in findings.orderings(pairs)] == [True]


def test_every_grant_is_received_unless_control_messages_can_be_lost():
    weak = {"min_snr_db": -3, "min_distance_m": 800, "max_distance_m": 1400, "fading": "etu"}
    instance = load_scenario("online-live", link="lte", duration_s=0.5, **weak).instance()
    missed = []
    for control_errors in (None, True):
        with DownlinkNs3Env(instance=instance, control_errors=control_errors) as env:
            play_in(env, get_policy("pf", instance).solve.stepper(instance))
            missed.append(len(np.unique(env.allocation[:, ::2], axis=0)) - env.score().blocks)
    assert missed[0] == 0 < missed[1]


def test_the_command_keeps_ns3s_side_and_never_reads_a_stale_one(command, refused, tmp_path):
    def run(*more):
        arguments = [
            *SMALL,
            *more,
            "--episodes",
            2,
            "--policies",
            "pf",
            "--out",
            "a",
            "--overwrite",
        ]
        status, output, _ = command(fidelity, *arguments)
        assert status == 0 and "Twin / ns-3" in output
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("a/ns3/*")}

    first = run()
    assert len(first) == 1 and run() == first and len(run("load=0.2")) == 2
    assert (
        "| pf |" in (tmp_path / "a/table.md").read_text() and (tmp_path / "a/scatter.png").exists()
    )
    assert "--overwrite" in refused(fidelity, *SMALL, "--out", "a")


def test_a_run_in_ns3_has_its_receptions(command, tmp_path):
    arguments = ["--simulator", "ns3", "--policies", "edf", "--episodes", 1]
    status, output, _ = command(
        baselines.eval, *SMALL, *arguments, "--allocations", "--json", "a.json"
    )
    assert status == 0 and "margin" not in output
    stored = json.loads((tmp_path / "a.json").read_text())
    for run in stored["runs"] + stored["reference_runs"]:
        slot, device, first_slot, _, decoded = np.transpose(run["receptions"])
        assert (run["blocks"], run["failed_blocks"]) == (
            sum(slot == first_slot),
            sum((slot == first_slot) > decoded),
        )
        failed = {(n, t) for n, t, ok in zip(device, first_slot, decoded, strict=True) if not ok}
        again = slot > first_slot
        assert again.any() and set(zip(device[again], first_slot[again], strict=True)) <= failed
        assert (slot - first_slot)[again].min() == 7


def test_a_short_fit_finds_the_shipped_numbers_again(command, monkeypatch, tmp_path):
    monkeypatch.setattr(fitting, "CELLS", cells := fitting.CELLS[4:8])
    monkeypatch.setattr(baselines.studies.calibrate, "CELLS", cells)
    assert command(baselines.studies.calibrate, "--episodes", 2, "--out", "fit.json")[0] == 0
    found = json.loads((tmp_path / "fit.json").read_text())
    assert found["reported_from_db"][0] == pytest.approx(lte.fit().reported_from_db[1], abs=0.1)
    assert found["midpoint_db"][2:] == pytest.approx(lte.fit().midpoint_db[2:], abs=0.7)
