"""The observation in physical units."""

import re
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from baselines import evaluate
from eadra_env import ONLINE_LAYOUT, ONLINE_PRESETS, DownlinkOnlineEnv, load_scenario
from tests.manual import BLOCK
from tests.online_support import ONLINE_ID, SHORT, random_online, with_another_future
from tests.support import ROOT, legal_action

PAGE = "".join((ROOT / f"docs/{name}.md").read_text() for name in ("evaluation", "observations"))


def manuals_pf():
    code = next(code for _, title, code in BLOCK.findall(PAGE) if title == "fair.py")
    assert len([line for line in code.splitlines() if line]) <= 10
    exec(code, names := {})
    return names["proportional_fair"]


@pytest.mark.parametrize("preset", ONLINE_PRESETS)
def test_the_manuals_proportional_fair_is_pf(preset):
    options = {"episodes": 2, "duration_s": 1, "allocations": True, "references": False}
    results = evaluate({"pf": "pf", "manual": manuals_pf()}, preset, **options)
    ours, manuals = (results.columns[name]["allocation"] for name in ("pf", "manual"))
    assert all(map(np.array_equal, ours, manuals)) and not results["manual"]["clairvoyant"]


def test_the_values_of_a_worked_case():
    cell = {"slots": 9, "slot_duration_s": 0.002, "report_slots": 9, "power_levels": 8}
    cell |= {"gains": [[[7.0, 7.0, 1.5, 0.0]]], "rx_energy_j": [0.5], "power_step_w": 1}
    instance = random_online(0).replace(**cell, frames=[[0, 1, 7, 20], [0, 4, 9, 6]])
    env = DownlinkOnlineEnv(instance=instance, observation="physical")
    env.reset()
    for _ in range(3):
        observation = env.step(1)[0]
    for key, value in {
        "time_s": [0.008],
        "queued_bits": [26],
        "queued_frames": [2],
        "oldest_frame_bits": [20],
        "oldest_frame_age_s": [0.006],
        "oldest_frame_due_s": [0.006],
        "frame_period_s": [0.006],
        "subchannel_rate_bps": [[2500, 2500, 1500, 0]],
        "rate_bps": [6500],
        "peak_rate_bps": [10_000],
        "offer_bits": [13],
        "slack_s": [0.002 * (3 - 20 / 13)],
        "backlog_s": [0.004],
        "idle_s": [0.008],
        "power_left_w": [8],
    }.items():
        np.testing.assert_allclose(observation[key], value, err_msg=key)


def normalised(x):
    """Every field of the compact observation, from the physical one alone."""

    def squash(value, middle):
        return value / (value + middle)

    def signed(value):
        return 0.5 + 0.5 * value / (1 + abs(value))

    slot_s, peak, offer = x["slot_duration_s"], x["peak_rate_bps"], x["offer_bits"]
    mean, queued = np.maximum(x["mean_rate_bps"], 1 / slot_s), x["queued_bits"] > 0
    planned = np.maximum((x["rate_bps"] + x["mean_rate_bps"]) / 2 * slot_s, 1)
    early, oldest = np.exp(-x["slack_s"].clip(0) / 0.032) * queued, x["oldest_frame_bits"] / planned
    all_early = np.exp(-x["backlog_slack_s"].clip(0) / 0.032) * (x["backlog_s"] > 0)
    device = [queued, offer > 0, np.minimum(x["queued_bits"] / offer.clip(1), 1) * (offer > 0)]
    device += [(x["queued_bits"] <= offer) * (offer > 0)]
    device += [np.minimum(offer / (x["rate_bps"] * slot_s).clip(1), 1)]
    device += [x["rate_bps"] / peak, x["mean_rate_bps"] / peak]
    device += [signed(2 * (x["rate_bps"] / mean - 1)), signed(x["rate_change_bps"] / mean * 20)]
    device += [x["served_bps"] / peak, x["rx_energy_j"] / x["rx_energy_j"].max(), x["received"]]
    device += [squash(x["idle_s"], 0.05), squash(x["wake_cost_j"], x["rx_energy_j"])]
    device += [squash(x[f"oldest_frame_{key}_s"], 0.05) for key in ("due", "age")]
    device += [early**4, early]
    device += [(2 * (oldest * slot_s / x["oldest_frame_due_s"].clip(1e-9) - 1)).clip(0, 1)]
    device += [squash(x["queued_bits"] / planned, 4), squash(oldest, 4)]
    device += [squash(x["queued_frames"], 3), squash(x["next_frame_s"], 0.0125)]
    device += [signed((x["slack_s"] - x["next_frame_s"]) / 0.008) * queued]
    station = [x["power_left_w"] / 20, [x["free_subchannels"].mean()]]
    station += [squash(x["backlog_s"], 0.025), all_early**4, all_early, squash(x["load"], 1)]
    station += [squash(x["late_penalty_j"] / x["rx_energy_j"].max(), 16)]
    return np.concatenate([np.transpose(device).ravel(), *station])


def test_the_compact_observation_follows_from_it():
    cell = {"duration_s": 0.4, "load": 1.2, "tail_slots": 2}
    compact, physical = (DownlinkOnlineEnv(observation=o, **cell) for o in ("compact", "physical"))
    flat, (named, info) = compact.reset(seed=0)[0], physical.reset(seed=0)
    done, rng, highest = False, np.random.default_rng(0), 0
    while not done:
        assert named in physical.observation_space
        np.testing.assert_allclose(normalised(named), flat, atol=1e-6)
        highest = np.maximum(highest, ONLINE_LAYOUT.split(flat, 0)[0].max(axis=0))
        action = legal_action(info["action_mask"], rng)
        (flat, *rest), (named, *same) = compact.step(action), physical.step(action)
        assert data_equivalence(rest, same, exact=True)
        done, info = rest[1], rest[3]
    assert highest.all()  # each field had its turn


def test_it_knows_nothing_of_the_future():
    instance = load_scenario("online-live", duration_s=0.4).instance()
    futures = instance, with_another_future(instance, 149)
    envs = [DownlinkOnlineEnv(instance=one, observation="physical") for one in futures]
    (one, other), rng = (env.reset() for env in envs), np.random.default_rng(0)
    while envs[0].slot <= 149:
        assert data_equivalence(one, other, exact=True)
        action = legal_action(one[-1]["action_mask"], rng)
        one, other = (env.step(action) for env in envs)
    assert not data_equivalence(one[0], other[0])


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_batch_equals_single_envs_under_a_constraint(mode):
    options = {**SHORT, "observation": "physical"}
    options["constraint"] = lambda instance, rows, slot: np.arange(4) != slot % 4
    native = gym.make_vec(ONLINE_ID, 3, autoreset_mode=mode, threads=2, **options)
    singles = gym.make_vec(ONLINE_ID, 3, "sync", {"autoreset_mode": mode}, **options)
    assert data_equivalence(native.reset(seed=1), singles.reset(seed=1), exact=True)
    for _ in range(200):
        actions = native.action_masks().argmax(axis=1)
        step = native.step(actions)
        assert data_equivalence(step, singles.step(actions), exact=True)
        assert ((step[0]["offer_bits"] > 0) == native.action_masks()[:, :-1]).all()


def test_it_passes_the_checker_and_the_manual_names_each_key():
    env = gym.make(ONLINE_ID, observation="physical", **SHORT)
    with warnings.catch_warnings(action="error"):
        check_env(env.unwrapped, skip_render_check=True)
    assert set(env.observation_space) <= set(re.findall(r"`(\w+)`", PAGE))
