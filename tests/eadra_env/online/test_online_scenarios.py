import numpy as np
import pytest
from scipy.special import j0

import baselines.eval
from eadra_env import (
    ONLINE_PRESETS,
    InputError,
    channels_from_array,
    load_scenario,
    read_channels,
    read_traffic,
)
from eadra_env.core.streams import STREAMS
from eadra_env.online.summary import slots_needed, summarise_files
from eadra_env.radio.jakes import draw_moving_gains
from tests.support import sample_data


@pytest.mark.parametrize(("fading", "doppler_hz"), [("epa", 5), ("eva", 30), ("rayleigh", 150)])
def test_the_fading_has_jakess_autocorrelation(fading, doppler_hz):
    model = (np.ones((600, 1)), 180e3, doppler_hz * 0.005, np.random.default_rng(0))
    gains = np.asarray(draw_moving_gains(fading, (400, 600, 2), *model))
    assert (gains.mean(), gains.var()) == pytest.approx((1, 1), abs=0.06)
    for lag in (1, 2, 4, 8, 15, 24, 60):  # a Rayleigh channel's power has the square of J0
        found = np.corrcoef(gains[lag:].ravel(), gains[:-lag].ravel())[0, 1]
        assert found == pytest.approx(j0(2 * np.pi * doppler_hz * 0.005 * lag) ** 2, abs=0.025)


@pytest.mark.parametrize("preset", ONLINE_PRESETS)
def test_a_preset_has_its_load_its_frames_and_no_weak_device(preset):
    scenario = load_scenario(preset)
    instances = [scenario.instance(0, index) for index in range(8)]
    arrival_slots = scenario.slots - scenario.deadline_slots
    load = np.mean([slots_needed(instance).sum() for instance in instances]) / arrival_slots
    assert load == pytest.approx(scenario.load, rel=0.04)
    frames = np.concatenate([instance.frames for instance in instances])
    expected = 8 * scenario.devices * scenario.frames_per_s * arrival_slots / 1000
    assert len(frames) == pytest.approx(expected, rel=0.01)
    assert set(frames[:, 2] - frames[:, 1]) == {1000 * scenario.deadline_s}
    snr = [0.8 * instance.gains.mean(axis=(0, 2)) / instance.noise_w for instance in instances]
    assert 2 < 10 * np.log10(np.min(snr)) < 8


def test_rates_and_gaussian_sizes():
    instance = load_scenario("online-live", rates_bps=[3e5], frame_sizes="gaussian").instance()
    sizes = instance.frames[:, 3] / 1e4
    assert (sizes.mean(), sizes.std()) == pytest.approx((1, 0.105), abs=0.01)


def test_seeds_streams_and_indices_differ_and_repeat():
    scenario = load_scenario("online-live", devices=2, duration_s=0.2)
    keys = [(seed, index, stream) for seed in (0, 1) for index in (0, 1) for stream in STREAMS]
    assert len({scenario.instance(*key).seed for key in keys}) == len(keys)
    assert scenario.instance(1, 1) == scenario.instance(1, 1)


def test_channels_play_by_their_stamps_within_their_stream_and_repeat_if_short(tmp_path):
    (tmp_path / "a.csv").write_text(
        "time_ms,gain\n" + "".join(f"{20 * k},{k}\n" for k in range(100))
    )
    fields = {"channels": read_channels(tmp_path / "a.csv", "gain"), "noise_w": 1, "devices": 3}
    scenario = load_scenario("online-live", duration_s=0.6, **fields)
    for stream, (low, high) in zip(STREAMS, [(0, 60), (60, 80), (80, 100)], strict=True):
        played = scenario.instance(0, 0, stream).gains[:, :, 0]
        assert played.min() >= low and played.max() < high
        assert set((played[4:] - played[:-4]).ravel()) <= {1, 1 - (high - low)}
    assert "repeats" in summarise_files(scenario)
    array = np.ones((9, 3, 4))
    with pytest.raises(InputError, match="--channel-period-s"):
        load_scenario("online-live", channels=channels_from_array(array, axes="time,ue,rb"))
    timed = channels_from_array(array, axes="time,ue,rb", period_s=0.1)
    assert load_scenario("online-live", channels=timed).instance().gains.shape == (400, 3, 4)


SIZES, MS = [900, 100, 200, 300, 400, 500], [0, 40, 80, 120, 160, 200]
FRAMES = list(zip(range(1, 7), "IPBPBP", SIZES, MS, strict=True))
VIDEOS = {
    "ns-3": "".join(f"{k}\t {kind}\t{ms}\t{size}\n" for k, kind, size, ms in FRAMES) + "\t \t\n",
    "B frames": "".join(
        f"{k} {kind} {ms} {size}\n"
        for k, kind, size, ms in [*FRAMES[:3], *FRAMES[3:5][::-1], FRAMES[5]]
    ),
    "EvalVid": "".join(
        f"{k}\t{kind}\t{size}\t1\t{7 + ms / 1000}\n" for k, kind, size, ms in FRAMES
    ),
    "gaps": "# Rate: 1 Mbps\n# Format: burstBytes, timeToNextFrameSeconds\n"
    + "".join(f"{size},0.04\n" for size in SIZES),
    "named": "Size (bits);PTS (ms)\n"
    + "".join(f"{8 * size};{ms - 80}\n" for *_, size, ms in FRAMES),
}


@pytest.mark.parametrize("layout", VIDEOS)
def test_a_video_trace_in_any_layout(tmp_path, layout):
    (tmp_path / "v.txt").write_text(VIDEOS[layout])
    data = read_traffic(tmp_path / "v.txt")
    assert data.traces[0].bits.tolist() == [8 * size for size in SIZES]
    assert 1000 * data.traces[0].times_s == pytest.approx(MS)
    assert "25 a second" in data.notes[0] and ("backwards" in data.notes[0]) == (
        layout == "B frames"
    )


def test_units_are_never_guessed(tmp_path):
    (path := tmp_path / "v.csv").write_text(
        "size,time\n" + "".join(f"{s},{t}\n" for *_, s, t in FRAMES)
    )
    with pytest.raises(InputError, match=r"v\.csv: .*--traffic-columns"):
        read_traffic(path)
    assert read_traffic(path, columns=["bits=size", "time_ms=2"]).traces[0].bits.tolist() == SIZES
    path.write_text("bytes,gap_s\n" + "5,0.1\n" * 4 + "-5,0.1\n")
    with pytest.raises(InputError, match="row 6, column 1: -5 is not a frame's size"):
        read_traffic(path)


def test_a_thousands_point_is_not_taken_for_a_fraction_of_a_byte(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "time_ms;bytes\n" + "".join(f"{40 * k};1.03{k}\n" for k in range(8))
    )
    with pytest.raises(InputError, match=r"row 2, column 2: 1\.03 is not a whole number"):
        read_traffic(path)
    assert read_traffic(path, decimal=".").traces[0].bits[0] == 9


def test_traces_keep_their_sizes_and_their_streams_unless_a_load_is_set(tmp_path):
    (tmp_path / "v.csv").write_text("bits,gap_s\n" + "".join(f"{k + 1},0.04\n" for k in range(500)))
    scenario = load_scenario("online-live", traffic=read_traffic(tmp_path / "v.csv"))
    for stream, (low, high) in zip(STREAMS, [(0, 300), (300, 400), (400, 500)], strict=True):
        frames = scenario.instance(0, 0, stream).frames
        assert low < frames[:, 3].min() and frames[:, 3].max() <= high
        assert set(np.diff(frames[frames[:, 0] == 0][:, [1, 3]], axis=0).ravel()) == {40, 1}
    loaded = scenario.replace(load=0.5).instance()
    assert slots_needed(loaded).sum() / 1900 == pytest.approx(0.5, rel=0.1)
    assert load_scenario("online-live", **scenario.describe()) == scenario


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--traffic a.csv", "traffic is a field of the online problem"),
        ("--scenario online-live --set slots=5", "slots is a field of the window problem"),
        ("--scenario online-live --set deadline_s=3", "shorter than duration_s"),
        ("--scenario online-live --set duration_s=1e9", "the limit"),
        ("--scenario online-live --set min_snr_db=200", "min_snr_db"),
        ("--scenario online-live --policies ea", "a policy for the window problem"),
        ("--policies pf", "a policy for the online problem"),
        ("--scenario online-live --traffic-columns bytes=1", "needs --traffic"),
    ],
)
def test_bad_input_gets_one_message(refused, arguments, message):
    assert message in refused(baselines.eval, *arguments.split())


def test_the_public_videos_play_over_the_public_cqi_traces(command):
    videos = sample_data("video/*")
    traces = read_traffic(videos).traces
    assert [len(trace.bits) for trace in traces] == [1500, 2000, 3000]
    assert [round(trace.times_s[-1]) for trace in traces] == [60, 66, 100]
    channels = [
        "--channels",
        *sample_data("cqi/*.log"),
        "--channel-kind=cqi",
        "--channel-period-s=0.04",
    ]
    options = ["--scenario=online-live", "--episodes=1", "--policies=pf", "--traffic", *videos]
    status, _, said = command(baselines.eval, *options, *channels)
    assert status == 0 and "3 video trace(s)" in said and "8 trace(s)" in said
