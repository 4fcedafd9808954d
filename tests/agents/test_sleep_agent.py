"""The shipped sleep agent, and the timers that it chooses."""

import gymnasium as gym
import numpy as np
import pytest

from agents import load_agent
from agents.online import menu
from baselines import Stepped, evaluate
from eadra_env import InputError, check, load_scenario

MIXED = load_scenario("sleep-mixed", duration_s=1.5)
CELLS = [
    MIXED,
    MIXED.replace(beacon_period_ms=5, link="ideal"),
    load_scenario("sleep-xr", duration_s=0.1, devices=3, station_weight_w=1),
    load_scenario("sleep-live", duration_s=0.3, deadline_s=0.004, tdd_pattern="DDUUU"),
    load_scenario("sleep-live", duration_s=0.5, frame_rates_per_s=(7, 24, 120), skip_slots=()),
]


@pytest.mark.parametrize("cell", CELLS)
def test_every_entry_of_the_menu_is_the_standards(cell):
    instance = cell.instance(0)
    for group in set(menu.groups_of(instance)):
        entries, inputs = menu.menu_of(group)
        assert (
            inputs.shape == (len(entries), menu.INPUTS) and 0 <= inputs.min() <= inputs.max() <= 1
        )
        assert len(np.unique(inputs, axis=0)) == len(entries)  # the network can tell them apart
        assert all(drx.standard_only for drx in entries if drx)
    score = check(instance, load_agent(problem="sleep").solve(instance))
    assert score.feasible and score.is_standard


def test_its_timers_do_not_depend_on_frames_or_channels():
    agent, instance = load_agent(problem="sleep"), MIXED.instance(0)
    other = instance.replace(
        frames=instance.frames[:1], gains=instance.gains / 9, video_clocks=instance.video_clocks
    )
    assert agent.timers(instance) == agent.timers(other) == agent.timers("sleep-mixed")
    assert len(set(agent.timers(instance).each)) > 2


def test_it_sets_no_timers_where_it_is_told_no_deadline():
    instance = load_scenario("sleep-buffered", duration_s=0.5).instance(0)
    agent = load_agent(problem="sleep")
    assert all(agent.timers(instance).each)
    assert not any(agent.timers(instance.replace(frames=instance.frames[:5])).each)


def test_every_way_to_play_it_has_its_timers():
    agent = load_agent(problem="sleep")
    ways = {"whole": agent, "steps": agent.act, "wrapped": Stepped("agent:sleep-v3", MIXED)}
    results = evaluate(ways, MIXED, episodes=1, references=False)
    env = gym.make(
        "eadra/DownlinkSleep-v0",
        instance=MIXED.instance(0),
        observation="extended",
        drx=agent.timers(MIXED),
    )
    (observation, info), is_over = env.reset(), False
    while not is_over:
        observation, _, _, is_over, info = env.step(agent.act(observation, info["action_mask"]))
    assert [results[way]["cost_j"] for way in ways] == pytest.approx([info["cost_j"]] * 3)
    assert not results.setup.get("caveats")


def test_the_compact_observation_is_refused_with_the_way_out():
    observation, info = gym.make("eadra/DownlinkSleep-v0", duration_s=0.2).reset(seed=0)
    with pytest.raises(InputError, match=r'observation="extended", drx=agent.timers'):
        load_agent(problem="sleep").act(observation, info["action_mask"])


@pytest.mark.parametrize(("frames_per_s", "cycle_ms"), [(15, 200 / 3), (30, 100 / 3), (60, 50 / 3)])
def test_the_menu_can_keep_in_step_with_a_clock_that_an_instance_rounds(frames_per_s, cycle_ms):
    instance = load_scenario("sleep-live", frames_per_s=frames_per_s, deadline_s=0.012).instance()
    entries = filter(None, menu.menu_of(menu.groups_of(instance)[0]).entries)
    assert {drx.cycle_ms for drx in entries if drx.offsets == "aligned"} == {cycle_ms}
