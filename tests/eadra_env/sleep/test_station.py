"""The station's energy and cell DTX: the worked cases, and the loop against the checker."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from baselines import hindsight
from eadra_env import (
    EXTENDED_LAYOUT,
    CellDtx,
    DownlinkSleepEnv,
    Drx,
    InputError,
    Log,
    check,
    check_sleep,
    check_station,
    draw_timeline,
    load_instance,
    load_scenario,
    save_instance,
)
from tests.online_support import SLEEP_ID, played, random_sleep, with_another_future

CASES = json.loads((Path(__file__).parents[2] / "cases" / "station.json").read_text())
SEEDS = range(150)


def worked(case, **fields):
    cell = dict(CASES["cell"])
    gains = np.ones((1, 1, cell.pop("subchannels")))
    usual = load_scenario("sleep-live", link="ideal", duration_s=0.2).template
    instance = usual.replace(**cell | fields, gains=gains, report_slots=40)
    firsts = [row[0] for row in case["receptions"] if row[0] == row[2]]
    sizes = zip(firsts, case["rbs_of_new_blocks"], strict=True)
    rows = [[slot, rb, 0, 0] for slot, rbs in sizes for rb in range(rbs)]
    return instance, case | {"allocation": rows}


@pytest.mark.parametrize("case", CASES["cases"], ids=lambda case: case["name"])
def test_a_worked_case(case):
    phone, station = check_sleep(*worked(case)), check_station(*worked(case))
    assert (phone.violations, "".join(phone.states[0])) == ((), case["states"])
    assert phone.energy_j[0] == pytest.approx(case["energy_j"])
    assert "".join(station.states) == case["station_states"]
    assert station.power == pytest.approx(case["station_power"])


def test_a_block_outside_cell_dtx_is_a_violation():
    late = CASES["cases"][3] | {"cell_dtx": {"cycle_ms": 20, "offset_ms": 0, "on_ms": 3}}
    assert "asleep in slot 3" in check_sleep(*worked(late)).violations[0].message


@pytest.mark.parametrize(
    ("fields", "on_ms", "quiet_cost"),
    [
        ({}, 13, 90 + 7 * 25),
        ({}, 14, 6 * 50),  # light sleep needs over 6 ms
        ({"station_category": 2}, 1, 19 * 5),
        ({"station_set": 3}, 14, 6 * 38),
        ({"station_sleep": [(10, 2, 0), (0, 30, 1)]}, 18, 2 + 2 * 10),
        ({"station_sleep": [(10, 2, 0), (0, 30, 1)]}, 10, 30),
    ],
)
def test_a_quiet_run_takes_the_cheapest_state_that_fits(fields, on_ms, quiet_cost):
    case = {"receptions": [], "rbs_of_new_blocks": [], "drx": [[20, 0, on_ms, 0]]}
    assert check_station(*worked(case, **fields)).powers[on_ms:20].sum() == pytest.approx(
        quiet_cost
    )


def test_deep_sleep_needs_rarer_beacons_and_half_ms_slots_get_set_1():
    cell = load_scenario("sleep-xr", duration_s=0.16, beacon_period_ms=160).template
    asleep = Log([], [], [], [[320, 200, 1, 0]] * cell.devices)
    beacon = 55 + 225 * (0.4 + 0.6 * 40 / 273)
    assert check_station(cell, asleep).power == pytest.approx((beacon + 1000 + 159) / 160)


def random_cell(seed, **options):
    rng = np.random.default_rng([seed, 3])
    own = {"station_sleep": [(20, 10, 1), (2, 90, 4)]} if seed % 2 else {}
    own |= {"station_weight_w": rng.uniform(0, 2000), "beacon_period_ms": rng.choice([5, 20, 80])}
    instance, drx = random_sleep(seed, **own)
    dtx = {"cycle_ms": rng.choice([7, 10, 20]), "on_ms": rng.choice([1, 4, 8])}
    dtx |= {"offset_ms": rng.integers(-9, 30), "standard_only": False}
    options = {"drx": drx, "cell_dtx": dtx if seed % 5 < 3 else None} | options
    return instance, options


def run(seed, player=0, **options):
    instance, options = random_cell(seed, **options)
    env = DownlinkSleepEnv(instance=instance, **options)
    steps = played(env, seed + player, closing=0.6)
    return instance, check(instance, env.log), steps


def test_each_steps_terms_add_up_to_the_checkers_cost():
    states = set()
    for seed in SEEDS:
        instance, score, steps = run(seed)
        assert score.violations == (), seed
        for _, _, reward, info in steps:
            terms_j = info["energy_j"] + info["penalty_j"] + info["station_j"]
            assert reward == pytest.approx(-1e3 * terms_j) and info["station_j"] > -1e-12, seed
        assert sum(step[2] for step in steps) == pytest.approx(-1e3 * score.cost_j), seed
        assert info["station_power"] == pytest.approx(score.station_power), seed
        full = instance.base_station.powers(instance.slot_duration_s).full
        duration_s = instance.slots * instance.slot_duration_s
        station_j = instance.station_weight_w * score.station_power / full * duration_s
        assert score.cost_j == pytest.approx(score.device_energy_j + score.penalties_j + station_j)
        assert hindsight(instance) <= score.cost_j * (1 + 1e-9), seed
        states |= set(score.station_states)
    assert states == set("Tm.")


def test_the_shaped_return_is_minus_the_cost_and_a_constant_of_the_instance():
    for seed in SEEDS[:40]:
        others = ({}, {"player": 1}, {"cell_dtx": None, "drx": None})
        runs = [run(seed, reward="shaped", **other)[1:] for other in others]
        constants = [sum(s[2] for s in steps) + 1e3 * score.cost_j for score, steps in runs]
        assert constants == pytest.approx([constants[0]] * 3), seed


def test_the_weight_changes_nothing_but_the_cost():
    instance, options = random_cell(1)
    weighed, free = (
        played(DownlinkSleepEnv(instance=one, **options), 0)
        for one in (instance, instance.replace(station_weight_w=0))
    )
    assert all((a[1] == b[1]).all() for a, b in zip(weighed, free, strict=True))
    assert weighed[-1][3]["station_power"] == free[-1][3]["station_power"] > 0
    assert free[-1][3]["station_cost_j"] == 0 < weighed[-1][3]["station_cost_j"]


def test_neither_the_stations_costs_nor_the_herding_fields_depend_on_the_future():
    for seed in SEEDS[:40]:
        instance, options = random_cell(seed, observation="extended")
        slot = (instance.slots // 2 // instance.report_slots + 1) * instance.report_slots - 1
        seen = []
        for one in (instance, with_another_future(instance, slot)):
            steps = played(DownlinkSleepEnv(instance=one, **options), seed)
            early = [step for step in steps if step[0] <= slot]
            seen.append([[s[1].tolist() for s in early], [s[3]["station_j"] for s in early[:-1]]])
        assert seen[0] == seen[1], seed


def test_under_cell_dtx_a_sleeper_wakes_when_the_observation_says():
    told = 0
    for seed in SEEDS:
        instance, options = random_cell(seed, observation="physical")
        if not options["cell_dtx"] or (options["drx"] and options["drx"].command):
            continue
        one_try = {"harq_tries": 1} if instance.radio_link.is_lossy else {}
        env = DownlinkSleepEnv(instance=instance.replace(**one_try), **options)
        steps, listens = played(env, seed, closing=0.6), check(env.instance, env.log).reporting
        for slot, shown, *_ in steps:
            on_air = slot + instance.air_slots
            for n in np.flatnonzero((shown["awake"] == 0) & (on_air < instance.slots)):
                wakes = on_air + round(shown["asleep_for_s"][n] / instance.slot_duration_s)
                assert not listens[n, on_air:wakes].any(), seed
                assert listens[n, wakes : wakes + 1].all(), seed
                told += wakes < instance.slots
    assert told > 100


def test_a_policy_sees_the_slots_blocks_the_beacon_and_who_wakes_when():
    cell = load_scenario("sleep-live", devices=3, duration_s=0.2, skip_slots=(10, 17, 40))
    seen = {}
    for kind in ("physical", "extended"):
        env = DownlinkSleepEnv(cell, observation=kind)
        seen[kind] = [env.reset(seed=0)[0], env.step(2)[0]]  # device 0 skips 17 slots, from slot 2
    before, after = seen["physical"]
    assert (before["transmits"], after["transmits"]) == (0, 1)
    assert after["next_beacon_s"] == pytest.approx(0.018)
    assert (before["skip_company"].tolist(), after["skip_company"].tolist()) == ([0] * 3, [0, 1, 0])
    assert after["skip_off_beacon_s"] == pytest.approx([0.007, 0, 0.003])
    last = dict(
        zip(EXTENDED_LAYOUT.station, EXTENDED_LAYOUT.split(seen["extended"][1])[2], strict=True)
    )
    assert (last["transmits"], last["skip2_off_beacon"], last["skip1_company"]) == (1, 0, 0)
    assert min(last["skip2_company"], last["next_beacon"]) > 0


@pytest.mark.parametrize(
    ("fields", "offsets"),
    [
        ({"group_ms": 40}, [0] * 8),
        ({"group_ms": 20}, [0, 20, 20, 20, 20, 0, 0, 0]),
        ({"spread_ms": 16}, [0, 2, 4, 6, 8, 10, 12, 14]),
    ],
)
def test_offsets_can_be_grouped_or_packed(fields, offsets):
    drx = Drx(cycle_ms=40, on_ms=4, inactivity_ms=10, **fields)
    assert drx.timers(np.zeros((8, 3)), 0.001)[:, 1].tolist() == offsets


TIMERS = {"cycle_ms": 32, "on_ms": 4, "inactivity_ms": 10}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cell_dtx": {"cycle_ms": 25, "on_ms": 5}}, "cell_dtx: cycle_ms is 25.*20 and 32"),
        ({"cell_dtx": {"cycle_ms": 20, "on_ms": 7}}, "on_ms is 7.*6 and 8"),
        ({"cell_dtx": {"cycle_ms": 20, "on_ms": 0.5}}, "no whole number of slots"),
        ({"cell_dtx": {"cycle_ms": 20, "on_ms": 5}, "drx": TIMERS}, "divides it, and one is 32"),
        ({"cell_dtx": 20}, "must be a CellDtx"),
        ({"station_weight_w": -1}, "station_weight_w"),
        ({"station_category": 3}, "station_category"),
        ({"station_full_power": 20}, "must not rise"),
    ],
)
def test_wrong_settings_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(SLEEP_ID, **options)


def test_the_online_problem_has_no_station():
    with pytest.raises(InputError, match="station_weight_w would have no effect"):
        load_scenario("online-live", station_weight_w=1)


def test_a_cell_dtx_that_the_standard_has_not_is_marked():
    for cycle_ms, is_standard in ((64, True), (20, False)):
        dtx = CellDtx(cycle_ms=cycle_ms, on_ms=10, standard_only=False)
        env = DownlinkSleepEnv(duration_s=0.2, drx=TIMERS, cell_dtx=dtx)
        played(env, 0)
        assert env.log.cell_dtx == {"cycle_ms": cycle_ms, "offset_ms": 0, "on_ms": 10}
        assert check(env.instance, env.log).is_standard == is_standard


def test_a_file_keeps_the_station_in_a_version_of_its_own(tmp_path):
    instance = random_cell(1)[0]
    save_instance(instance, tmp_path / "a.json")
    assert load_instance(tmp_path / "a.json") == instance
    assert instance.format.endswith("/5") and random_sleep(1)[0].format.endswith("/2")


def test_the_timeline_has_a_row_for_the_station():
    instance, score, _ = run(1)
    rows = [
        axes
        for axes in draw_timeline(instance, {"a": score}).axes
        if axes.get_ylabel() == "station"
    ]
    assert len(rows) == 1 and rows[0].get_ylim()[1] >= score.station_powers.max()


def test_aligned_devices_can_all_take_the_same_turn():
    clocks = np.array([[20, phase, 50] for phase in (1, 5, 9, 13)])
    drx = Drx(cycle_ms=60, on_ms=1, inactivity_ms=0, offsets="aligned", align_ms=2)
    assert drx.timers(clocks, 0.001)[:, 1].tolist() == [3, 27, 51, 15]
    assert drx.replace(spread_ms=20).timers(clocks, 0.001)[:, 1].tolist() == [3, 7, 11, 15]
    assert drx.replace(spread_ms=40).timers(clocks, 0.001)[:, 1].tolist() == [3, 27, 11, 35]
