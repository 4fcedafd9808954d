"""Bunches, stalls, heavy tails and mixed frame rates."""

import numpy as np
import pytest

from eadra_env import InputError, load_scenario, read_traffic
from eadra_env.online.traffic import ODD_FIELDS

CELL = {"devices": 24, "duration_s": 10, "subchannels": 6, "report_slots": 1000}


def videos(**fields):
    """For each device, its frames' arrivals and bits."""
    frames = load_scenario("online-live", rates_bps=[3e5], **CELL | fields).instance(0).frames
    return [frames[frames[:, 0] == n][:, [1, 3]].T for n in range(CELL["devices"])]


@pytest.mark.parametrize(
    "fields",
    [
        {"bunch_s": 0.5},
        {"stalls_per_s": 1, "stall_s": 0.3},
        {"bunch_s": 0.2, "stalls_per_s": 2},
        {"frame_sizes": "pareto", "pareto_shape": 2.5},
        {"key_frame_size": 20},
        {"frame_rates_per_s": [10, 60]},
    ],
    ids=str,
)
def test_odd_videos_keep_their_rate_and_their_record(fields):
    rate_bps = np.mean([bits.sum() for _, bits in videos(**fields)]) / 9.9
    assert rate_bps == pytest.approx(3e5, rel=0.04)
    scenario = load_scenario("sleep-live", **fields)
    assert type(scenario)(**scenario.describe()) == scenario != load_scenario("sleep-live")


def test_bunches_come_on_a_beat_of_each_devices_own_and_the_first_is_whole():
    found = [np.unique(arrivals, return_counts=True) for arrivals, _ in videos(bunch_s=0.5)]
    assert all(
        (np.diff(slots) == 500).all() and {*counts} <= {14, 15, 16} for slots, counts in found
    )
    assert len({slots[0] for slots, _ in found}) > 20


def test_stalls_hold_frames_for_their_share_of_the_time():
    gaps = np.concatenate([np.diff(a) for a, _ in videos(stalls_per_s=0.5, stall_s=0.4)])
    assert gaps.max() > 1000 and 0.11 < (gaps == 0).mean() < 0.22  # 1 - exp(-0.5 x 0.4) = 0.18


def test_pareto_sizes_have_their_tail():
    bits = np.concatenate([b for _, b in videos(frame_sizes="pareto", pareto_shape=1.5)])
    assert (bits > 4 * bits.min()).mean() == pytest.approx(4**-1.5, rel=0.1)


def test_each_device_has_one_of_the_frame_rates():
    assert {round(len(a) / 9.9) for a, _ in videos(frame_rates_per_s=[10, 60])} == {10, 60}


def test_a_plain_scenarios_record_has_none_of_the_fields():
    assert not load_scenario("online-live", bunch_s=0).describe().keys() & set(ODD_FIELDS)


def test_a_trace_can_be_bunched_but_keeps_its_own_sizes(tmp_path):
    rows = "".join(f"{40 * k},{1000 + k}\n" for k in range(2000))
    (tmp_path / "v.csv").write_text(f"time_ms,bytes\n{rows}")
    traffic = read_traffic([tmp_path / "v.csv"])
    frames = load_scenario("online-live", traffic=traffic, bunch_s=0.2).instance(0).frames
    assert {*np.unique(frames[:, :2], axis=0, return_counts=True)[1]} == {5}
    with pytest.raises(InputError, match="key_frame_size would have no effect"):
        load_scenario("online-live", traffic=traffic, key_frame_size=2)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"stall_s": 0.5}, "needs stalls_per_s"),
        ({"pareto_shape": 1.5}, 'needs frame_sizes = "pareto"'),
        ({"frame_sizes": "pareto", "pareto_shape": 1}, "pareto_shape"),
        ({"frame_sizes": "gaussian", "key_frame_size": 2}, 'needs frame_sizes = "lognormal"'),
        ({"bunch_s": -1}, "bunch_s"),
        ({"frame_rates_per_s": [30, 1e9]}, "frames; the limit"),
    ],
)
def test_fields_that_cannot_work_are_refused(fields, words):
    with pytest.raises(InputError, match=words):
        load_scenario("online-live", **fields)
