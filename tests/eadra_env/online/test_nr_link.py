"""The nr link. `test_lte_link` has what the two share, and `make test-sionna` its numbers."""

import json

import numpy as np
import pytest

from baselines import evaluate, get_policy
from baselines.online.policies.hindsight import hindsight
from baselines.policy import play_steps
from eadra_env import (
    DownlinkOnlineEnv,
    DownlinkSleepEnv,
    InputError,
    check,
    load_instance,
    load_scenario,
    save_instance,
)
from eadra_env.online.replay import to_actions
from eadra_env.radio import nr
from tests.online_support import played, random_nr

XR = load_scenario("sleep-xr", duration_s=0.1)


def steady(snr_db, frames, **fields):
    """One device, whose SINR in each slot is given for each of the layers."""
    snr = np.broadcast_to(10 ** (np.asarray(snr_db, float) / 10), 40)
    one = XR.replace(devices=1, sleep_control="foreseen", duration_s=0.02, report_slots=1).template
    gains = np.tile(snr[:, None, None] * one.layers * one.noise_w / one.cell.rb_power_w, 273)
    return one.replace(gains=gains, frames=frames, **fields)


def receptions(instance):
    return check(instance, get_policy("edf", instance).solve(instance)).receptions


def test_the_return_is_minus_the_checkers_cost_and_no_less_than_hindsight():
    across_kinds = 0
    for seed in range(80):
        sleep = {"sleep_control": "commanded", "tail_slots": 0, "skip_slots": (2, 9)}
        instance = random_nr(seed, **sleep if seed % 2 else {})
        env = (DownlinkSleepEnv if seed % 2 else DownlinkOnlineEnv)(instance=instance)
        steps = played(env, seed)
        score = check(instance, env.log if seed % 2 else env.allocation)
        assert score.violations == (), seed
        assert sum(step[2] for step in steps) == pytest.approx(-1e3 * score.cost_j), seed
        assert hindsight(instance) <= score.cost_j * (1 + 1e-9), seed
        across_kinds += np.diff(instance.slot_kinds[score.receptions[:, [0, 2]]]).any(axis=1).sum()
    assert across_kinds > 50


def test_a_retransmission_that_waits_for_room_ends_no_later_skip():
    """One is due, but only a smaller new block fits, with a skip."""

    def hasty(seen, mask, slot):
        legal = mask[:-1].reshape(-1, 4)
        wanted = legal * np.column_stack([1 + legal[:, 0], seen["has_block"], 0 * legal[:, 2:]])
        return wanted.argmax() if wanted.any() else len(mask) - 1

    fields = {"devices": 12, "duration_s": 0.5, "backoff_db": -3, "skip_slots": [2]}
    instance = load_scenario("sleep-xr", **fields).instance()
    score = check(instance, play_steps(hasty, instance, "physical")[0])
    blocks = score.receptions.tolist()
    new = {(t, n) for t, n, first, *_ in blocks if t == first}
    waits = {(t + 8, n) for t, n, first, _, decoded in blocks if t == first and not decoded}
    assert new & waits & {(t, n) for t, n, _ in score.commands.tolist()} and score.violations == ()


def test_an_allocation_can_be_played_again():
    rows = get_policy("pf", instance := random_nr(4)).solve(instance)
    assert len(rows) and len(to_actions(DownlinkOnlineEnv(instance=instance), rows)) > 1


def test_a_short_slot_carries_less_and_an_uplink_slot_nothing():
    found = receptions(steady(40, [[0, 0, 40, 10**8]]))[:4]
    full, short = (nr.block_bits(27, 272, symbols, 4) for symbols in (13, 9))
    assert found[:, [0, 3]].tolist() == [[2, full], [3, short], [5, full], [6, full]]
    assert short / full == pytest.approx(2 / 3, abs=0.02)


def test_layers_share_the_power():
    four = steady(12, [[0, 0, 40, 10**8]])
    bits = [receptions(four.replace(layers=layers))[0, 3] for layers in (1, 4)]
    assert 2 < bits[1] / bits[0] < 3.5


def test_a_try_in_a_short_slot_adds_less():
    """The channel falls by 6 dB, and that leaves the two tries on either side of enough."""
    snr_db = np.where(np.arange(40) < 2, 8.5, 3.0)
    fates = [
        receptions(steady(snr_db, [[0, 0, 40, 30_000]], tdd_pattern=pattern))[:2, [0, 4]].tolist()
        for pattern in ("D", "DDDDDDDDDDS")
    ]
    assert fates == [[[2, 0], [10, 1]], [[2, 0], [10, 0]]]


def test_a_tenth_of_the_presets_first_tries_fail_and_a_back_off_mends_that():
    def failing(**fields):
        results = evaluate(["always-on"], XR.replace(**fields), episodes=20, references=False)
        return results["always-on"]["failed_block_share"]

    assert 0.08 < failing() < 0.12 and failing(backoff_db=2) < 0.02


def test_an_instance_is_stored_whole(tmp_path):
    save_instance(instance := XR.replace(devices=2, backoff_db=1).instance(), tmp_path / "a.json")
    assert load_instance(tmp_path / "a.json") == instance
    assert json.loads((tmp_path / "a.json").read_text())["layers"] == 4
    assert "layers" not in load_scenario("sleep-live").template.fields()


def test_a_bandwidth_has_the_rbs_of_its_own_standard():
    assert XR.replace(bandwidth_mhz=20).subchannels == 51
    assert load_scenario("online-live", link="nr", bandwidth_mhz=20).subchannels == 106
    assert load_scenario("online-live", link="lte", bandwidth_mhz=20).subchannels == 100


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"layers": 5}, "layers is 5"),
        ({"layers": 0}, "layers is 0"),
        ({"backoff_db": 99}, "backoff_db is 99"),
        ({"subchannels": 276}, "subchannels is 276, but the nr link needs 11 to 275"),
        ({"subchannel_hz": 180e3}, "subchannel_hz is 180000, but the nr link needs 360000"),
        ({"slot_duration_s": 0.00025}, "slot_duration_s is 0.00025"),
        ({"bandwidth_mhz": 3}, "bandwidth_mhz is 3, but this link has 5, 10"),
        ({"link": "ideal"}, "would have no effect"),
        ({"skip_slots": [50]}, "40 and 60"),
    ],
)
def test_what_the_link_cannot_honour_is_refused_by_name(fields, said):
    with pytest.raises(InputError, match=said):
        XR.replace(**fields)
