"""The station is told of a video only what it could know."""

import numpy as np
import pytest

from eadra_env import DownlinkSleepEnv, load_instance, load_scenario, read_traffic, save_instance
from tests.support import ROOT


def shown(instance, slots):
    """Each step's slot and observation, while nobody sleeps."""
    env = DownlinkSleepEnv(instance=instance, observation="physical")
    (observation, info), done = env.reset(), False
    while not done and env.slot < slots:
        yield env.slot, {key: np.copy(value) for key, value in observation.items()}
        observation, _, _, done, info = env.step(4 * info["action_mask"][::4].argmax())


def recorded(tmp_path, times_ms):
    rows = "".join(f"{time},{1000 + k}\n" for k, time in enumerate(times_ms))
    (tmp_path / "video.csv").write_text("time_ms,bytes\n" + rows)
    cell = load_scenario("sleep-live", devices=1, traffic=read_traffic(tmp_path / "video.csv"))
    return cell.instance()


def test_a_modelled_videos_clock_is_its_encoders_whatever_holds_it_up():
    clocks = load_scenario("sleep-live", stalls_per_s=2, jitter_s=0.01).instance().video_clocks
    assert clocks[:, 0] == pytest.approx(1000 / 30) and (clocks[:, 2] == 100).all()


@pytest.mark.parametrize("is_drawn", [True, False])
def test_a_later_stall_changes_nothing_before_it(tmp_path, is_drawn):
    times_ms = 40 * np.arange(1000)
    steady = recorded(tmp_path, times_ms)
    held = steady.frames[(steady.frames[:, 1] > 500) & (steady.frames[:, 1] < 1500), 3] // 8 - 1000
    times_ms[held] = times_ms[held[-1]]
    pair = [steady, recorded(tmp_path, times_ms)]
    assert pair[0] != pair[1]
    pair = pair if is_drawn else [steady.replace(frames=one.frames) for one in pair]
    np.testing.assert_equal(*(list(shown(one, 450)) for one in pair))


def test_the_clock_follows_a_recording_across_its_stalls(tmp_path):
    instance = recorded(tmp_path, [33 * k + 7 * (k // 20) for k in range(2000) if k % 20 < 15])
    arrivals, errors_ms = instance.frames[:, 1], []
    for slot, observation in shown(instance, 1800):
        k = arrivals.searchsorted(slot, "right")
        if 3 <= k < len(arrivals) and (np.diff(arrivals[k - 3 : k + 1]) < 35).all():
            errors_ms.append(slot + 1e3 * observation["frame_due_s"][0] - arrivals[k])
    assert len(errors_ms) > 500 and np.abs(errors_ms).max() <= 1.01


def test_other_frames_end_the_old_clocks():
    drawn = load_scenario("sleep-live", devices=1, duration_s=0.3).instance()
    voice = drawn.replace(frames=[[0, t, t + 30, 320] for t in range(0, 260, 20)])
    assert voice.video_clocks is None and drawn.replace(late_penalty_j=1).video_clocks is not None
    at_90 = dict(shown(voice, 100))[90]
    assert 1e3 * at_90["frame_due_s"][0] == pytest.approx(10)


def test_an_instance_of_a_recording_keeps_its_format(tmp_path):
    sample = ROOT / "tests/released/sleep-2/instance.json"
    instance = load_instance(sample)
    assert not instance.clocks_hold and instance.video_clocks[0, 0] > 0
    save_instance(instance, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == sample.read_text()
    assert "eadra-online-instance/3" in sample.read_text()
