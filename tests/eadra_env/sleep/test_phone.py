"""The standard's phone in the environment: its powers, its timers, and what the station knows."""

import gymnasium as gym
import numpy as np
import pytest

from baselines import get_policy, hindsight
from baselines.policy import play_steps
from eadra_env import (
    EXTENDED_LAYOUT,
    DeviceSet,
    DownlinkOnlineEnv,
    DownlinkSleepEnv,
    Drx,
    InputError,
    Log,
    check,
    load_scenario,
)
from eadra_env.online import standard
from tests.online_support import SHORT_SLEEP, SLEEP_ID, played, random_nr, random_sleep

AGES, KINDS = ("report_age_s", "report_due_s"), ("compact", "extended", "physical")
LONG = {"cycle_ms": 40, "on_ms": 4, "inactivity_ms": 20, "offsets": [20], "command": True}


def one_phone(snr_db, frames=((0, 0, 190, 2000),), **fields):
    """On the lte link, with an SNR for each of 200 slots."""
    fields |= {"devices": 1, "duration_s": 0.2, "report_slots": 1, "skip_slots": (30, 50, 100)}
    cell = load_scenario("sleep-live", **fields).template
    gains = 10 ** (np.broadcast_to(snr_db, 200) / 10) * cell.noise_w / cell.cell.rb_power_w
    gains = np.broadcast_to(gains[:, None, None], cell.gains.shape)
    return cell.replace(gains=gains, frames=frames, rx_energy_j=[1])


def shown_by_slot(instance, choose, drx=None):
    seen = {}

    def act(shown, mask, slot):
        seen.setdefault(slot, {key: value.tolist() for key, value in shown.items()})
        return choose(mask, slot)

    return seen, play_steps(act, instance, "physical", drx=drx)[0]


def sending(mask, slot):
    return 0 if mask[0] else 4


@pytest.mark.parametrize(
    ("preset", "changes", "receiving", "listening"),
    [
        ("sleep-live", {}, 120, 50),
        ("sleep-live", {"bandwidth_mhz": 20}, 120, 50),
        ("sleep-live", {"link": "nr", "bandwidth_mhz": 30}, 142.5, 50),
        ("sleep-xr", {"bandwidth_mhz": 60}, 210, 70),
        ("sleep-xr", {}, 300, 100),
        ("sleep-live", {"sleep_control": "foreseen"}, 300, 100),
    ],
)
def test_powers_follow_the_bandwidth(preset, changes, receiving, listening):
    cell = load_scenario(preset, duration_s=0.2).replace(**changes).template
    powers, transitions, _ = receiving * np.transpose(cell.sleep)
    assert cell.tail_power * receiving == pytest.approx(listening)
    assert powers == pytest.approx([45, 20, 1])
    assert transitions * 1e3 * cell.slot_duration_s == pytest.approx([0, 100, 450])


def test_a_users_own_powers_are_taken_as_given():
    cell = load_scenario("sleep-live", tail_power=1 / 3, sleep=[(0.1, 0, 0)])
    wider = cell.replace(link="nr", bandwidth_mhz=50).template
    assert (wider.tail_power, wider.sleep) == (1 / 3, ((0.1, 0, 0),))


def test_a_skip_costs_a_receiving_slot_only_if_no_block_brings_it():
    def skipping(mask, slot):
        return 0 if mask[0] else 1 if mask[1] else 4

    log = shown_by_slot(instance := one_phone(20), skipping)[1]
    score = check(instance, log)
    assert len(score.receptions) == 1 and len(log.commands) == 7
    assert score.receiving_j == 7 and score.listening_j == pytest.approx(2 * 50 / 120)


def test_the_station_learns_nothing_of_the_channel_while_a_device_sleeps():
    def skipping(mask, slot):
        return 2 if slot == 20 else 4

    steady = np.full(200, 20.0)
    faded = np.where((np.arange(200) > 22) & (np.arange(200) < 73), -10, steady)
    seen, other = (shown_by_slot(one_phone(snr_db), skipping)[0] for snr_db in (steady, faded))
    assert seen == other and 21 not in seen
    # Its last report is of slot 21, and the next of 73. A decision in slot 71 is for that slot.
    ages, dues = ([1e3 * seen[t][key][0] for t in (71, 77, 78)] for key in AGES)
    assert ages == pytest.approx([50, 56, 5]) and dues == pytest.approx([7, 1, 0])


@pytest.mark.parametrize(("last_db", "direction"), [(22, -1), (4, 1)])
def test_an_old_report_falls_back_to_the_mean_and_the_checker_allows_no_more(last_db, direction):
    snr_db = np.where(np.arange(200) < 60, 13, last_db)
    instance = one_phone(snr_db, frames=[[0, 100, 190, 200]])
    seen, log = shown_by_slot(instance, lambda mask, slot: 2 if slot == 70 else sending(mask, slot))
    before, after, fresh = (seen[slot]["subchannel_rate_bps"][0][0] for slot in (70, 121, 129))
    assert np.sign(after - before) == direction and fresh == before
    assert check(instance, log).feasible and log.allocation[0, 0] == 123
    faster = check(instance, Log(log.allocation + np.array([0, 0, 0, 1]), commands=log.commands))
    assert "higher MCS" in faster.violations[0].message


def test_devices_that_never_sleep_have_the_online_problems_link():
    for seed in range(10):
        online = random_nr(seed, tail_slots=0)
        asleep = online.replace(sleep_control="commanded", skip_slots=())
        envs = DownlinkOnlineEnv(instance=online), DownlinkSleepEnv(instance=asleep)
        for env in envs:
            played(env, seed, closing=0)
        assert envs[0].allocation.tolist() == envs[1].allocation.tolist()


def test_the_station_does_not_know_that_a_drx_command_failed_until_the_answer_is_in():
    frames = [[0, 0, 190, 2000], [0, 20, 190, 2000]]
    faded = np.where(np.arange(200) == 20, -10, 20)
    runs = [
        (i, *shown_by_slot(i, sending, LONG)) for i in (one_phone(x, frames) for x in (20, faded))
    ]
    _, seen, log = runs[1]
    states = ["".join(check(instance, log).states[0, 19:30]) for instance, _, log in runs]
    assert states == [".R.........", ".RLLLLLLR.."]
    assert log.commands[0].tolist() == [27, 0, 0] and not seen.keys() & range(19, 25)


def test_but_it_uses_an_on_duration_that_comes_either_way():
    instance = one_phone(20, [[0, 25, 190, 2000], [0, 27, 190, 2000]])
    drx = LONG | {"cycle_ms": 10, "on_ms": 8, "offsets": [0]}
    assert np.unique(shown_by_slot(instance, sending, drx)[1].allocation[:, 0]).tolist() == [27, 30]


def test_asleep_for_is_the_time_until_the_device_is_next_awake():
    told = 0
    for seed in range(80):
        instance, drx = random_sleep(seed, tdd_pattern="D", harq_slots=7, harq_tries=4)
        env = DownlinkSleepEnv(instance=instance, drx=drx, observation="physical")
        steps, score = played(env, seed, 0.5), check(instance, env.log)
        for slot, shown, *_ in steps[1:] if not score.failed_blocks else ():
            for n in np.flatnonzero(shown["awake"] == 0):
                states = "".join(score.states[n, slot + instance.air_slots :])
                asleep = len(states) - len(states.lstrip("."))
                if asleep < len(states) and not (drx and drx.command):
                    assert shown["asleep_for_s"][n] / instance.slot_duration_s == pytest.approx(
                        asleep
                    )
                    told += 1
    assert told > 100


def test_every_value_of_the_standard_is_accepted_and_played_as_the_checker_has_it():
    instance = load_scenario("sleep-xr", devices=2, subchannels=24, duration_s=0.05).instance()
    usual = {"cycle_ms": 20, "on_ms": 2, "inactivity_ms": 1, "offsets": [2.5, 7]}
    changes = [{name: str(ms)} for name in ("cycle_ms", "on_ms") for ms in standard.TIMERS[name]]
    changes += [{"inactivity_ms": float(ms)} for ms in standard.INACTIVITY_MS]
    for change in changes:
        drx = Drx(**usual | change)
        if drx.on_ms % 0.5:
            with pytest.raises(InputError, match=r"no whole number of slots of 0\.5 ms"):
                DownlinkSleepEnv(instance=instance, drx=drx)
            continue
        info = played(env := DownlinkSleepEnv(instance=instance, drx=drx), 0)[-1][3]
        score = check(instance, env.log)
        assert score.is_standard and score.cost_j == pytest.approx(info["cost_j"]), change
    assert {"10240", "1001/60", "1/2", "1600"} < {str(ms) for one in changes for ms in one.values()}
    idle = check(instance, Log([], commands=[], drx=[[20, 2.5, 0.5, 0]] * 2))
    assert np.flatnonzero(idle.states[0] != ".").tolist() == [5, 45, 85]


def test_hindsight_is_a_bound_even_on_a_report_that_is_better_than_any_fresh_one():
    # The station is told of a fade whenever it asks, unless the device sleeps through it.
    snr_db = np.where((np.arange(200) < 12) | (np.arange(200) > 40), 25, -20)
    instance = one_phone(snr_db, [[0, 39, 42, 12_000]], late_penalty_j=100)
    log = shown_by_slot(instance, lambda mask, slot: 1 if slot == 8 else sending(mask, slot))[1]
    score = check(instance, log)
    assert score.feasible and not score.late_frames and hindsight(instance) < 100


def test_extended_is_compact_followed_by_a_row_for_each_device():
    instance = load_scenario("sleep-live", duration_s=0.3).instance()
    envs = [DownlinkSleepEnv(instance=instance, observation=o) for o in KINDS]
    ages = set()
    for compact, extended, physical in zip(*(played(env, 0) for env in envs), strict=True):
        first, added, _ = EXTENDED_LAYOUT.split(extended[1])
        assert (first == compact[1]).all() and added.shape == (16, len(EXTENDED_LAYOUT.added))
        age_s = physical[1]["report_age_s"]
        assert added[:, 0] == pytest.approx(age_s / (age_s + 0.05))
        assert (added[:, 2] == physical[1]["has_block"]).all()
        ages |= set(age_s)
    assert min(ages) == 0.005 and max(ages) > 0.1


def test_a_set_of_devices_has_the_added_fields_in_each_row():
    flat, rows = (gym.make(SLEEP_ID, observation="extended", **SHORT_SLEEP) for _ in range(2))
    compact, added, herd = EXTENDED_LAYOUT.split(flat.reset(seed=0)[0])
    own, _, station = EXTENDED_LAYOUT.compact.split(compact, 0)
    shown = DeviceSet(rows).reset(seed=0)[0]
    assert (shown["devices"] == np.hstack([own, added])).all()
    assert (shown["station"] == np.append(station, herd)).all()


def test_a_rule_can_wait_for_the_report_if_its_timers_leave_time():
    instance, first = one_phone(20, [[0, 30, 190, 2000]]), []
    for on_ms, wait in ((10, None), (10, 0), (10, 4), (4, 0)):
        rule = get_policy(f"cdrx:60/{on_ms}/2", "sleep-live").solve
        first.append(type(rule)((), "pf", rule.drx, wait)(instance).allocation[0, 0])
    assert first == [60, 68, 60, 60]


@pytest.mark.parametrize("inactivity_ms", [2, 20, 100])
def test_a_skip_lasts_as_long_as_the_observation_says(inactivity_ms):
    drx = {"cycle_ms": 64, "on_ms": 3, "inactivity_ms": inactivity_ms}
    cell = {"link": "ideal", "devices": 1, "duration_s": 2, "skip_slots": (5, 20, 80)}
    env = DownlinkSleepEnv("sleep-live", observation="physical", drx=drx, **cell)
    (seen, _), rng, told, is_over = env.reset(seed=0), np.random.default_rng(0), {}, False
    while not is_over:
        if skip := int(rng.integers(4)):
            told[env.slot] = round(1e3 * seen["skip_sleep_s"][0, skip - 1])
        seen, _, _, is_over, _ = env.step(skip or 4)
    states = "".join(check(env.instance, env.log).states[0])
    told = {slot: length for slot, length in told.items() if slot + length + 1 < len(states)}
    slept = {slot: len(states[slot + 1 :]) - len(states[slot + 1 :].lstrip(".")) for slot in told}
    assert len(told) > 15 and slept == told
