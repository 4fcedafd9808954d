"""The twin: the engine against the checker, the model's rules one by one, and what is refused."""

import copy
import json
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from baselines import get_policy, hindsight
from eadra_env import (
    DownlinkOnlineEnv,
    InputError,
    Log,
    check,
    draw_timeline,
    load_instance,
    load_scenario,
    save_instance,
)
from eadra_env.online.problem import ONLINE
from eadra_env.radio import lte
from tests.online_support import ONLINE_ID, SHORT, played, random_lte, with_another_future

SEEDS = range(150)


def steady(snr_db, frames, slots=80, **fields):
    """One device on 25 RBs. ``snr_db`` is a number, or has one for each slot."""
    gains = np.broadcast_to(10 ** (np.reshape(snr_db, (-1, 1, 1)) / 10), (slots, 1, 25))
    cell = {"slots": slots, "report_slots": 1, "power_levels": 25, "gains": gains}
    cell |= {"rx_energy_j": [1], "frames": frames, "harq_slots": 7, "harq_tries": 4}
    return random_lte(0).replace(**cell | {"tdd_pattern": "D", "drop_late": False} | fields)


def at_once(instance):
    return check(instance, get_policy("edf", instance).solve(instance))


def fade(start, stop):
    return np.where((np.arange(80) >= start) & (np.arange(80) < stop), -30, 25)


def test_the_return_is_minus_the_checkers_cost_and_no_less_than_hindsight():
    tries = []
    for seed in SEEDS:
        env = DownlinkOnlineEnv(instance=(instance := random_lte(seed)))
        steps, score = played(env, seed), check(instance, env.allocation)
        assert score.violations == (), seed
        assert sum(step[2] for step in steps) == pytest.approx(-1e3 * score.cost_j), seed
        assert steps[-1][3]["late_frames"] == score.late_frames, seed
        assert hindsight(instance) <= score.cost_j * (1 + 1e-9), seed
        tries += np.unique(score.receptions[:, 1:3], axis=0, return_counts=True)[1].tolist()
    assert (np.bincount(tries)[1:5] > 5).all()


def test_no_rule_beats_hindsight():
    for seed in range(40):
        bound_j = hindsight(instance := random_lte(seed))
        for name in ("pf", "edf", "lazy", "index", "ea-window"):
            score = check(instance, get_policy(name, instance).solve(instance))
            assert score.feasible and bound_j <= score.cost_j * (1 + 1e-9), (seed, name)


def test_bits_are_conserved():
    for seed in SEEDS[:60]:
        instance = random_lte(seed, drop_late=False)
        env = DownlinkOnlineEnv(instance=instance, observation="physical")
        played(env, seed)
        score, (owner, *_, size) = check(instance, env.allocation), instance.frames.T
        slot, device, first_slot, bits, decoded = score.receptions.T
        left = env.batch.observations()["queued_bits"][0]

        def each(who, amounts, devices=instance.devices):
            return np.bincount(who, amounts, devices)

        assert (each(owner, size * ~score.late) <= each(device, bits * decoded)).all()
        assert (each(owner, size) <= each(device, bits * (slot == first_slot)) + left).all()
        assert (left >= 0).all() and not left[each(owner, score.late) == 0].any()


def test_nothing_that_a_policy_sees_depends_on_the_future():
    differing = 0
    for seed in SEEDS[:60]:
        instance = random_lte(seed)
        slot = (instance.slots // 2 // instance.report_slots + 1) * instance.report_slots - 1
        seen = []
        for one in (instance, with_another_future(instance, slot)):
            steps = played(DownlinkOnlineEnv(instance=one, observation="physical"), seed)
            seen.append([(t, [v.tolist() for v in shown.values()]) for t, shown, *_ in steps])
        before = [[step for step in steps if step[0] <= slot] for steps in seen]
        assert before[0] == before[1], seed
        differing += seen[0] != seen[1]
    assert differing > 30


def test_a_change_of_the_channel_or_a_failure_is_not_known_before_its_report():
    def offers(snr_db):
        instance = steady(snr_db, [[0, 0, 80, 10**7]])
        steps = played(DownlinkOnlineEnv(instance=instance, observation="physical"), 0, closing=1)
        return {slot: shown["offer_bits"][0] for slot, shown, *_ in steps}

    assert min(
        t for t, bits in offers(np.where(np.arange(80) < 20, 25, 5)).items() if bits < 9000
    ) in (25, 26)


def test_a_frame_with_its_headers_takes_the_fewest_groups_and_two_slots_to_the_air():
    score = at_once(steady(25, [[0, 10, 13, 8 * 1000], [0, 20, 22, 8]]))
    # 1,000 bytes and 34 of headers need 12 RBs at the highest MCS, and not 10.
    assert score.receptions[0].tolist() == [12, 0, 12, 8760, 1]
    assert lte.block_bits()[15, 10] < 8 * 1034 and score.late.tolist() == [False, True]


def test_a_failed_block_comes_again_and_holds_up_the_frame_behind_it():
    frames = [[0, 10, 19, 800], [0, 11, 19, 800], [0, 12, 20, 800]]
    score = at_once(steady(fade(12, 13), frames))
    assert score.receptions[:, [0, 2, 4]].tolist() == [
        [12, 12, 0],
        [13, 13, 1],
        [14, 14, 1],
        [19, 12, 1],
    ]
    assert score.late.tolist() == [True, True, False]
    assert (score.blocks, score.failed_blocks) == (3, 1)


def test_a_block_is_given_up_after_its_last_try():
    score = at_once(steady(fade(12, 34), [[0, 10, 70, 800], [0, 45, 70, 800]]))
    assert score.receptions[:, 0].tolist() == [12, 19, 26, 33, 47]
    assert score.late.tolist() == [True, False]


@pytest.mark.parametrize("drop_late", [False, True])
def test_a_late_frame_is_still_sent_unless_it_is_dropped(drop_late):
    score = at_once(steady(25, [[0, 0, 5, 400_000], [0, 6, 12, 800]], drop_late=drop_late))
    assert score.late.tolist() == [True, not drop_late]
    assert (score.blocks > 20) != drop_late


def test_an_overdue_frame_is_shown_as_it_is():
    env = DownlinkOnlineEnv(instance=steady(25, [[0, 3, 13, 800]]), observation="physical")
    due = {t: shown["oldest_frame_due_s"][0] for t, shown, *_ in played(env, 0, closing=1)}
    assert [due[3], due[33]] == pytest.approx([0.01, -0.02])


def test_blocks_fail_as_often_as_the_curve_says():
    # The reports are of even slots and so strong, and every other block meets the midpoint.
    snr_db = np.where(np.arange(4000) % 2, 25, lte.fit().midpoint_db[-1])
    instance = steady(snr_db, [[0, 0, 4000, 10**9]], slots=4000, harq_tries=1)
    slot, *_, decoded = at_once(instance).receptions[10:].T
    assert decoded[slot % 2 == 1].all() and 0.46 < decoded[slot % 2 == 0].mean() < 0.54


FADED = steady(fade(12, 13), [[0, 10, 40, 800], [0, 17, 40, 800]])


def block(slot, subchannels, mcs=14):
    return [[slot, c, 0, mcs] for c in subchannels]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (block(30, [0, 1, 2]), "whole groups"),
        (block(30, [24]), "whole groups"),
        (block(30, [0, 1, 0, 1]), "each once"),
        (block(30, [0, 1]) + block(30, [2, 3], 5), "more than one MCS"),
        (block(12, [0, 1]) + block(19, [4, 5]), "same slot as its retransmission"),
        (block(1, [0, 1]), "too early"),
    ],
)
def test_a_block_that_breaks_a_rule_is_a_violation(rows, said):
    assert said in check(FADED, rows).violations[0].message


def test_a_block_needs_its_report_its_own_rbs_and_a_downlink_slot():
    [found] = check(steady(5, []), block(30, [0, 1])).violations
    assert found == (
        "block",
        "slot 30: device 0's block has a higher MCS than the report of its worst group allows",
    )
    assert (
        "uplink" in check(steady(25, [], tdd_pattern="DU"), block(31, [0, 1])).violations[0].message
    )
    rows = [*block(12, [0, 1]), [19, 0, 1, 0], [19, 1, 1, 0]]
    two = FADED.replace(gains=np.hstack([FADED.gains, steady(25, []).gains]), rx_energy_j=[1, 1])
    assert "slot 19: device 1's block does not fit" in check(two, rows).violations[0].message


@pytest.mark.parametrize(
    ("column", "value", "said"),
    [(4, 1, "but it failed"), (3, 9999, "its RBs hold"), (2, 5, "first sent"), (0, 11, "never")],
)
def test_a_log_that_claims_what_did_not_happen_is_a_violation(column, value, said):
    rows = get_policy("edf", FADED).solve(FADED)
    log = Log(rows, check(FADED, rows).receptions)
    assert check(FADED, log).feasible
    assert (
        "missing" in check(FADED, replace(log, receptions=log.receptions[1:])).violations[0].message
    )
    log.receptions[0, column] = value
    assert said in check(FADED, vars(log)).violations[0].message


def test_a_seed_gives_the_same_frames_and_fading_under_every_link():
    ideal, real = (
        load_scenario("online-game", link=link).instance(3, 1) for link in ("ideal", "lte")
    )
    assert real.replace(link="ideal", error_seed=0) == ideal != real


def test_a_batch_plays_and_gives_back_the_instances_of_its_seeds():
    envs = gym.make_vec(ONLINE_ID, 3, link="lte", threads=2, **SHORT)
    info, done, total = envs.reset(seed=5)[1], np.zeros(3, bool), np.zeros(3)
    fields = {k: v for k, v in SHORT.items() if k != "scenario"}
    cell = load_scenario("online-live", link="lte", **fields)
    while not done.all():
        _, rewards, ended, _, info = envs.step(info["action_mask"].argmax(axis=1))
        total += rewards * ~done
        for e in np.flatnonzero(ended & ~done):
            instance = copy.deepcopy(envs).get_attr("instance")[e]
            assert instance == cell.instance(5 + e, 0, "train")
            cost_j = check(instance, envs.get_attr("allocation")[e]).cost_j
            assert total[e] == pytest.approx(-1e3 * cost_j)
        done |= ended


def test_an_allocation_can_be_played_again():
    for seed in range(10):
        env = DownlinkOnlineEnv(instance=(instance := random_lte(seed)))
        played(env, seed)
        rows = env.allocation
        env.reset()
        for action in ONLINE.to_actions(ONLINE.env_type(instance=instance), rows):
            env.step(action)
        assert env.allocation.tolist() == rows.tolist()


def test_only_a_file_that_needs_it_has_the_second_version(tmp_path):
    for link, version in (("ideal", 1), ("lte", 2)):
        instance = load_scenario("online-live", link=link, duration_s=0.11).instance()
        save_instance(instance, path := tmp_path / f"{link}.json")
        assert json.loads(path.read_text())["format"] == f"eadra-online-instance/{version}"
        assert load_instance(path) == instance


def test_the_timeline_shows_failures_and_retransmissions():
    rows = get_policy("edf", FADED).solve(FADED)
    marks = {
        m.get_label(): m.get_offsets()
        for m in draw_timeline(FADED, {"a": rows}).axes[0].collections
    }
    assert marks["a block fails"][:, 0].tolist() == [12.5]
    assert marks["it is sent again"][:, 0].tolist() == [19.5]


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"slot_duration_s": 0.0005}, "slot_duration_s is 0.0005, but the lte link needs 0.001"),
        ({"subchannels": 4}, "subchannels is 4"),
        ({"subchannel_hz": 360e3}, "subchannel_hz is 360000"),
        ({"snr_model": "paper"}, "snr_model"),
        ({"mcs": [(0, 5)]}, "mcs is a table of your own"),
        ({"harq_slots": 2}, "harq_slots"),
        ({"harq_tries": 0}, "harq_tries"),
        ({"tdd_pattern": "DDSU"}, "tdd_pattern is DDSU"),
        ({"tdd_pattern": "U"}, "tdd_pattern"),
        ({"link": "wifi"}, "link"),
        ({"link": "ideal", "harq_tries": 2}, "harq_tries would have no effect"),
        ({"link": "ideal", "drop_late": False}, "drop_late is false"),
    ],
)
def test_what_the_link_cannot_honour_is_refused_by_name(fields, said):
    with pytest.raises(InputError, match=said):
        load_scenario("online-live", **{"link": "lte"} | fields)


def test_every_block_size_is_one_that_the_turbo_coder_can_take():
    """TS 36.212, 5.1.2: with its checksums, it splits into equal code blocks of a listed size."""
    sizes = {
        *range(40, 512, 8),
        *range(512, 1024, 16),
        *range(1024, 2048, 32),
        *range(2048, 6145, 64),
    }
    for bits in np.unique(lte.block_bits()[1:, 1:]).tolist():
        pieces = 1 if bits + 24 <= 6144 else -(-(bits + 24) // 6120)
        assert (bits + 24) / pieces + 24 * (pieces > 1) in sizes, bits
