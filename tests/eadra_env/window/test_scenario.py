import itertools
import math
import pickle

import numpy as np
import pytest

from eadra_env import PRESETS, InputError, Scenario, export, load_instance, load_scenario
from eadra_env.core.streams import STREAMS, instance_key
from eadra_env.radio import rayleigh
from eadra_env.radio.mcs_tables import CQI_SNR_DB, PAPER_MCS


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("paper", (40, 40, 50, 20, 7)),
        ("small", (10, 10, 12, 20, 1)),
        ("overloaded", (60, 40, 50, 20, 7)),
        ("narrowband", (30, 20, 6, 20, 0.1)),
        ("large", (400, 400, 100, 20, 7)),
    ],
)
def test_the_presets(name, sizes):
    i = load_scenario(name).instance()
    assert (i.devices, i.slots, i.subchannels, i.power_levels, i.noise_w) == sizes
    assert i.mcs == PAPER_MCS


def test_no_two_seeds_streams_or_indices_share_an_instance():
    scenario = load_scenario("small")
    keys = list(itertools.product([0, 1, 2, 2**32, 2**32 + 1], range(3), STREAMS))
    assert len({scenario.instance(*key).gains.tobytes() for key in keys}) == len(keys)


def test_the_papers_channel_has_the_stated_statistics():
    scenario = Scenario(devices=1000, min_distance_m=200, max_distance_m=200)
    gains_db = 10 * np.log10(scenario.instance().gains)
    # In dB, Exp(1) has a mean of -2.507 and a standard deviation of 5.570.
    assert gains_db.mean() == pytest.approx(-30 * math.log10(2) - 2.507, abs=0.15)
    assert gains_db.std(axis=1, ddof=1).mean() == pytest.approx(math.hypot(8, 5.57), abs=0.15)


@pytest.mark.parametrize(("placement", "median_m"), [("distance", 200), ("area", 223.6)])
def test_placement(placement, median_m):
    scenario = Scenario(
        devices=9000, subchannels=1, shadowing_db=0, fading="none", placement=placement
    )
    distance_m = 100 * scenario.instance().gains ** (-1 / 3)
    assert np.median(distance_m) == pytest.approx(median_m, abs=3)


def test_mixes_follow_their_weights():
    mix = {"demands_bps": [1, 2, 3], "demand_weights": [3, 0, 1], "rx_energies_j": 0.5}
    instance = Scenario(devices=8000, subchannels=1, **mix).instance()
    assert np.bincount(instance.demand_bps) / 8000 == pytest.approx([0, 0.75, 0, 0.25], abs=0.02)
    assert set(instance.rx_energy_j) == {0.5}


def test_the_cqi_table_gives_table_2_and_follows_the_window():
    table = Scenario(mcs="LTE-CQI", snr_model="physical").template.mcs
    for cqi, mcs in zip((5, 6, 8, 9, 10, 11), PAPER_MCS, strict=True):
        assert table[cqi - 1] == (mcs.snr_db, pytest.approx(mcs.rate_bps, abs=10))
    assert (CQI_SNR_DB[0], CQI_SNR_DB[-1]) == (-5.5, 20.5)
    assert Scenario(mcs="lte-cqi", snr_model="physical", slots=10).template.mcs[4].rate_bps == 15786


def test_shorthands_follow_later_changes_and_give_way_to_their_fields():
    scenario = Scenario(power_w=10, window_s=0.01, bandwidth_mhz=1.4, noise_figure_db=9)
    assert (scenario.power_levels, scenario.slots, scenario.subchannels) == (10, 20, 6)
    assert 10 * math.log10(scenario.noise_w * 1e3) == pytest.approx(-174 + 52.55 + 9, abs=0.05)
    assert scenario.replace(power_step_w=0.5).power_levels == 20
    assert scenario.replace(power_levels=3).power_levels == 3


@pytest.mark.parametrize("name", PRESETS)
def test_a_scenario_survives_its_own_description_and_pickling(name):
    scenario = load_scenario(name)
    assert Scenario(**scenario.describe()).instance() == scenario.instance()
    assert pickle.loads(pickle.dumps(scenario)).replace(slots=7) == scenario.replace(slots=7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"devcies": 3}, "Did you mean 'devices'"),
        ({"devices": "many"}, "devices is 'many'"),
        ({"devices": True}, "devices cannot be true"),
        ({"devices": 10**9}, "must be from 1 to 10,000"),
        ({"devices": 9000, "slots": 9000}, "the limit is 10,000,000"),
        ({"noise_w": -1}, "noise_w is -1"),
        ({"noise_w": math.inf}, "noise_w is inf"),
        ({"min_distance_m": 400}, "above max_distance_m"),
        ({"demand_weights": [1]}, "needs 5 weights"),
        ({"power_w": 10.5}, "whole multiple"),
        ({"power_w": 10, "power_levels": 10}, "not both"),
        ({"bandwidth_mhz": 7}, "LTE has"),
        ({"mcs": "lte-cqi"}, "'physical'"),
    ],
)
def test_a_bad_field_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario("paper", **changes)


def test_export_writes_the_instance_that_evaluation_meets(command, refused):
    arguments = [
        "--scenario",
        "small",
        "--set",
        "devices=3",
        "demands_bps=10,20",
        "--out",
        "a/b.json",
    ]
    assert command(export, *arguments, "--seed", 4)[0] == 0
    expected = load_scenario("small", devices=3, demands_bps=[10, 20]).instance(seed=4)
    assert "--overwrite" in refused(export, *arguments)
    assert load_instance("a/b.json") == expected


@pytest.mark.parametrize("seed", [0, 7, 2**32 + 5, 2**64 - 1])
def test_the_papers_own_draw_equals_the_general_one(seed, monkeypatch):
    scenario = Scenario(devices=300, reference_loss_db=3, reference_distance_m=70, shadowing_db=5)
    keys = [instance_key(seed, stream, index) for index in (0, 2**32 - 1) for stream in STREAMS]
    assert rayleigh.applies(scenario)
    draws = [scenario.draw(key, "train") for key in keys]
    monkeypatch.setattr(rayleigh, "applies", lambda scenario: False)
    for fast, key in zip(draws, keys, strict=True):
        for ours, numpys in zip(fast, scenario.draw(key, "train"), strict=True):
            np.testing.assert_allclose(ours, numpys, rtol=1e-13)
