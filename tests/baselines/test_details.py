"""Frames, devices, delays and fairness: from the checker to the tables."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import baselines.eval
from baselines import evaluate, load_results
from baselines.online import delays
from eadra_env import InputError, OnlineInstance, load_scenario
from tests.support import ROOT

TINY = {"devices": 3, "duration_s": 0.3, "episodes": 3, "references": False, "tune": False}


def test_a_worked_case():
    """Device 0 gets its frame in slots 2 and 3. Device 1 gets one of its two, in slot 9."""
    instance = OnlineInstance(
        **{"slots": 30, "slot_duration_s": 0.001, "report_slots": 30, "gains": np.ones((1, 2, 1))},
        **{"power_levels": 1, "power_step_w": 10, "noise_w": 1, "mcs": [(0, 100)]},
        frames=[[0, 1, 9, 200], [1, 0, 5, 300], [1, 6, 12, 100]],
        **{"rx_energy_j": [1, 2], "tail_slots": 1, "tail_power": 0.5, "late_penalty_j": 7},
        sleep=[(0.01, 2, 10), (0.25, 0, 0)],
    )
    rows = [[2, 0, 0, 0], [3, 0, 0, 0], [9, 0, 1, 0]]
    results = evaluate({"a": lambda _: rows}, instances=instance, details=True, references=False)
    frames, devices, entry = results.frames(), results.devices(), results["a"]
    assert frames["delay_s"].tolist() == pytest.approx([0.003, np.nan, 0.004], nan_ok=True)
    assert frames[["arrival_s", "late"]].values.tolist() == [
        [0.001, False],
        [0, True],
        [0.006, False],
    ]
    states = ["receiving_j", "listening_j", "sleep_1_j", "sleep_2_j", "transitions_j"]
    assert devices[states].values == pytest.approx(
        np.array([[2, 0.5, 0.5, 0.25, 2], [2, 1, 4.5, 0.38, 4]])
    )
    assert devices[["late_share", "satisfied"]].values.tolist() == [[0, True], [0.5, False]]
    assert entry["jain_index"] == pytest.approx(1.25**2 / (2 * (1 + 0.25**2)))
    assert (entry["median_delay_s"], entry["p99_delay_s"]) == (0.004, None)
    assert "never" in str(results) and "never" in results.to_latex()


@pytest.mark.parametrize(
    ("preset", "name", "fields"),
    [
        ("online-live", "lazy", {"load": 1.2}),
        ("online-live", "drx", {"link": "lte", "load": 0.8}),
        ("sleep-live", "cdrx", {"drop_late": True, "deadline_s": 0.05}),
    ],
)
def test_they_agree_with_the_scores_fresh_or_loaded(preset, name, fields, tmp_path):
    fresh = evaluate([name], preset, allocations=True, **TINY, **fields)
    fresh.write_json(tmp_path / "a.json")
    loaded, frames, devices = load_results(tmp_path / "a.json"), fresh.frames(), fresh.devices()
    pd.testing.assert_frame_equal(loaded.frames(), frames)
    pd.testing.assert_frame_equal(loaded.devices(), devices)
    assert (
        loaded.summary == fresh.summary == json.loads((tmp_path / "a.json").read_text())["summary"]
    )

    entry, delay_s = fresh[name], frames["delay_s"].fillna(np.inf)
    assert (frames["late"] == (delay_s > fresh.setup["scenario"]["deadline_s"])).all()
    assert 0 < frames["late"].mean() == pytest.approx(entry["late_share"])
    for key, share in (("median_delay_s", 0.5), ("p99_delay_s", 0.99)):
        assert (entry[key] or np.inf) == np.quantile(delay_s, share, method="inverted_cdf")
    states = devices.loc[:, "receiving_j":"transitions_j"]
    assert len(states.columns) == 6 and np.allclose(states.sum(axis=1), devices["energy_j"])
    assert devices["energy_j"].sum() / 3 == pytest.approx(entry["device_energy_j"])
    assert devices["satisfied"].mean() == pytest.approx(entry["satisfied_share"])


def test_a_percentiles_interval_resamples_episodes():
    runs = [delays.of_run(np.full(100, delay_s))["delays"] for delay_s in (0.01, 0.02, 0.03)]
    entry = delays.summarise(runs)
    assert entry["median_delay_s"] == 0.02
    assert entry["median_delay_s_interval"] == {"low": 0.01, "high": 0.03, "instances": 3}


def test_without_them_there_is_a_message():
    old = load_results(ROOT / "tests/released/online-1/results.json")
    for results in (old, evaluate(["pf"], "online-live", **TINY)):
        with pytest.raises(InputError, match="allocations=True"):
            results.frames()
    assert old.summary[0]["p99_delay_s"] is None and "never" not in old.to_latex()


def test_a_window_has_devices_and_no_frames(command, refused):
    flags = ["--scenario=small", "--policies=ea", "--episodes=1"]
    assert "no frames" in refused(baselines.eval, *flags, "--frames-csv=f.csv")
    assert command(baselines.eval, *flags, "--devices-csv=d.csv")[0] == 0
    devices, instance = pd.read_csv("d.csv"), load_scenario("small").instance()
    assert (devices["rate_bps"] >= instance.demand_bps).all() and not Path("f.csv").exists()
    found = evaluate(["ea"], "small", episodes=1)["ea"]["device_energy_j"]
    assert devices["energy_j"].sum() == pytest.approx(found)
