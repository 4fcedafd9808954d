"""The real simulator: its scores, its channel, and what a policy is shown."""

import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

import baselines.eval
from baselines import evaluate, get_policy, load_results
from baselines.online.scores import NS3_RIVALS
from baselines.policy import play_in
from eadra_env import DownlinkNs3Env, InputError, load_scenario
from eadra_env.ns3.simulation import run_stock
from tests.eadra_env.online.test_physical import manuals_pf
from tests.manual import run_examples
from tests.online_support import ONLINE_ID, with_another_future
from tests.support import ROOT, untimed

pytestmark = pytest.mark.ns3
NS3_ID = "eadra/DownlinkNs3-v0"
CELL = {"scenario": "online-live", "devices": 5, "duration_s": 0.4, "deadline_s": 0.04}
INSTANCE = load_scenario("online-live", devices=5, duration_s=0.4, deadline_s=0.04).instance(1)


def trace(folder, name):
    table = pd.read_csv(folder / f"{name}.txt", sep="\t", index_col=False)
    return table.rename(columns={table.columns[0]: "time"})


def steps(instance, name="index", **options):
    act = get_policy(name, instance, tune=False).solve.stepper(instance)
    with DownlinkNs3Env(instance=instance, on_invalid="raise", **options) as env:
        (observation, info), done, record = env.reset(), False, []
        while not done:
            slot, action = env.slot, act(observation, info["action_mask"].view(bool), env.slot)
            following, reward, done, _, info = env.step(action)
            record.append((slot, observation.tobytes(), action, reward, info))
            assert following in env.observation_space
            observation = following
        return record, env.score()


def test_it_has_the_online_spaces_and_draws_and_passes_the_checker():
    with gym.make(NS3_ID, **CELL) as env, gym.make(ONLINE_ID, **CELL) as ours:
        assert (env.observation_space, env.action_space) == (
            ours.observation_space,
            ours.action_space,
        )
        assert env.reset(seed=3)[1].keys() == ours.reset(seed=3)[1].keys()
        assert env.unwrapped.instance == ours.unwrapped.instance
        check_env(env.unwrapped)


def test_the_return_is_minus_the_observed_cost_and_repeats():
    (record, score), (again, _) = (steps(INSTANCE.replace(tail_slots=3)) for _ in "12")
    assert [step[:4] for step in record] == [step[:4] for step in again]
    assert sum(step[3] for step in record) == pytest.approx(-1e3 * score.cost_j)
    assert sum(step[4]["cost"] for step in record) == score.late_frames > 0
    assert sum(step[4]["slots"] for step in record) == INSTANCE.slots
    assert record[-1][4]["cost_j"] == pytest.approx(score.cost_j)


def test_nothing_of_the_future_leaks():
    ours, other = (steps(i)[0] for i in (INSTANCE, with_another_future(INSTANCE, 199)))
    before = sum(step[0] <= 199 for step in ours)
    assert [s[:3] for s in ours[:before]] == [s[:3] for s in other[:before]]
    assert before > 50 and [s[:3] for s in ours] != [s[:3] for s in other]


@pytest.mark.parametrize("name", ["ns3-pf", "ns3-rr", "ns3-cqa", "ns3-mt", "index"])
def test_the_counts_are_those_of_ns3s_trace_files(name, tmp_path):
    if name == "index":
        score, folder = steps(INSTANCE, traces=tmp_path)[1], tmp_path / "episode-0"
    else:
        score, folder = run_stock(INSTANCE, name, traces=tmp_path), tmp_path
    start_ms = 100 + 5 * INSTANCE.devices
    blocks, sent = trace(folder, "DlRxPhyStats"), trace(folder, "DlTxPhyStats")
    awake = np.zeros_like(score.awake)
    awake[blocks["IMSI"] - 1, blocks["time"] - start_ms] = True
    assert (awake == score.awake).all() and (blocks["rv"] > 0).any()
    first = blocks[blocks["rv"] == 0]
    assert (score.blocks, score.failed_blocks) == (len(first), (first["correct"] == 0).sum())
    assert 0.97 * len(sent) <= awake.sum() <= len(sent)
    packets = -(-INSTANCE.frames[:, 3] // (8 * 1400))
    bearers = trace(folder, "DlPdcpStats")
    assert bearers["nTxPDUs"].sum() == packets.sum()
    assert packets[~score.late].sum() <= bearers["nRxPDUs"].sum()


@pytest.mark.parametrize("name", ["ns3-pf", "pf"])
def test_a_frame_is_late_exactly_when_ns3s_delay_passes_its_deadline(name, tmp_path):
    def run(deadline, **options):
        instance = INSTANCE.replace(frames=[[1, 50, deadline, 90_000]], gains=INSTANCE.gains * 1e4)
        if name == "pf":
            return steps(instance, name, **options)[1]
        return run_stock(instance, name, **options)

    assert run(300, traces=tmp_path).late_frames == 0
    delay_s = trace(next(tmp_path.rglob("DlPdcpStats.txt")).parent, "DlPdcpStats")["max"].max()
    needed = round(1e3 * delay_s - 0.5)  # a frame is sent half a slot before its arrival
    assert [run(50 + slots).late_frames for slots in (needed - 1, needed)] == [1, 0]


def test_the_ues_measure_the_channel_that_was_drawn(tmp_path):
    run_stock(INSTANCE, "ns3-pf", traces=tmp_path)
    rows = trace(tmp_path, "DlRsrpSinrStats")
    slot = (1e3 * rows["time"]).astype(int) - 100 - 5 * INSTANCE.devices
    rows, slot = rows[slot >= 0], slot[slot >= 0]
    # ns-3 reports a mean over the 24 RBs that are in groups.
    gains = INSTANCE.gains[slot // INSTANCE.report_slots, rows["IMSI"] - 1, :24].mean(axis=1)
    assert len(rows) == INSTANCE.devices * INSTANCE.slots
    errors_db = 10 * np.log10(rows["sinr"] / (gains * 0.8 / INSTANCE.noise_w))
    assert np.abs(errors_db).max() < 0.05


def test_our_pf_lands_near_ns3s():
    results = evaluate(["pf"], "online-live", simulator="ns3", episodes=3, load=0.3, duration_s=0.6)
    assert 0.75 < results["pf"]["ratio_to_ns3_pf"]["value"] < 1.15


@pytest.mark.parametrize("fields", [{"subchannels": 6}, {"subchannels": 100}, {"devices": 45}])
def test_other_cells_deliver(fields):
    instance = load_scenario("online-live", duration_s=0.25, load=0.1, **fields).instance(0)
    score = steps(instance, "edf")[1]
    assert score.late_frames < 0.2 * score.frames


def test_it_renders_what_ns3_saw():
    with DownlinkNs3Env(render_mode="ansi", **CELL) as env:
        play_in(env, lambda observation, mask, slot: mask.argmax())
        marks = np.array([list(lane[5:]) for lane in env.render().splitlines()[1:]])
        awake = env.score().awake[:, -90:]
        assert awake.any() and (np.isin(marks, list("#fr")) == awake)[marks != "X"].all()


def test_the_command_with_workers_a_report_and_a_users_policy(command, tmp_path):
    (tmp_path / "mine.py").write_text("def wrong(observation, mask):\n    return 99\n")
    policies = ["ns3-rr", "agent:online-v2", "mine:wrong"]
    arguments = ["--scenario", "online-live", "--set", "devices=3", "duration_s=0.25"]
    arguments += ["--simulator", "ns3", "--episodes", 2, "--policies", *policies]
    status, output, _ = command(
        baselines.eval, *arguments, "--json", "a.json", "--report", "a.html"
    )
    assert status == 0 and "x ns3-pf" in output and "illegal" in output
    assert "failed blocks" in output
    assert command(baselines.eval, *arguments, "--json", "b.json", "--jobs", 2)[0] == 0
    serial = load_results("a.json")
    assert (
        untimed(serial) == untimed(load_results("b.json")) and "ns-3" in serial.setup["simulator"]
    )
    rivals = {name: serial.columns[name]["cost_j"].sum() for name in NS3_RIVALS}
    assert re.search(rf"cost mJ +x {min(rivals, key=rivals.get)} ", output)
    assert serial["mine:wrong"]["late_share"] == 1 > serial["agent:online-v2"]["late_share"]
    assert (tmp_path / "a.html").read_text().count("<img") == 5 + len(policies)


def test_a_policy_is_told_that_each_episode_begins():
    def act(observation, mask):
        return mask.argmax()

    begun = []
    act.reset = lambda: begun.append(True)
    evaluate({"own": act}, instances=[INSTANCE] * 2, simulator="ns3", references=False)
    assert len(begun) == 2


def test_the_physical_observation_has_groups_and_the_manuals_pf_is_pf_here_too():
    with gym.make(NS3_ID, observation="physical", **CELL) as env:
        observation = env.reset(seed=0)[0]
        assert observation in env.observation_space
        assert observation["subchannel_rate_bps"].shape == (5, 12)
        assert observation["subchannel_rate_bps"].any(axis=1).all()
    policies = {"pf": "pf", "manual": manuals_pf()}
    results = evaluate(policies, instances=INSTANCE, simulator="ns3", references=False)
    assert results["manual"]["cost_j"] == results["pf"]["cost_j"]


def test_a_pickled_environment_plays_on_from_a_reset():
    with gym.make(NS3_ID, render_mode="ansi", **CELL) as env:
        with pickle.loads(pickle.dumps(env)) as before:
            assert (before.reset(seed=1)[0] == env.reset(seed=1)[0]).all()
        with pickle.loads(pickle.dumps(env)) as during:
            with pytest.raises(gym.error.ResetNeeded):
                during.step(0)
            env.step(0)
            assert (during.reset()[0] == env.reset()[0]).all() and during.render() == env.render()


def test_environments_that_share_a_traces_folder_each_get_their_own(tmp_path):
    (tmp_path / "episode-1").mkdir()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: steps(INSTANCE, traces=tmp_path), range(4)))
    found = sorted(path.parent.name for path in tmp_path.glob("*/DlRxPhyStats.txt"))
    assert found == [f"episode-{number}" for number in (0, 2, 3, 4)]


def test_traces_never_overwrite(tmp_path):
    (tmp_path / "DlMacStats.txt").touch()
    with pytest.raises(InputError, match="empty folder"):
        run_stock(INSTANCE, "ns3-pf", traces=tmp_path)


def test_the_manuals_examples_run(command, monkeypatch):
    assert run_examples(ROOT / "docs" / "ns3.md", command, monkeypatch) > 0


def test_a_policy_sees_its_true_deadline():
    instance = INSTANCE.replace(frames=[[1, 50, 150, 9_000]])
    with DownlinkNs3Env(instance=instance, observation="physical") as env:
        assert env.reset()[0]["oldest_frame_due_s"][1] == pytest.approx(0.1, abs=0.004)
