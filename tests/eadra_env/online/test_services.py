"""Mixed services: each generator against its definition, the settings, and the timers."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from eadra_env import (
    EXTENDED_LAYOUT,
    Drx,
    InputError,
    Log,
    Service,
    channels_from_array,
    check,
    load_instance,
    load_scenario,
    save_instance,
)

FOUR = [
    {"kind": "voice", "devices": 2},
    {"kind": "video", "devices": 2, "name": "clips", "active_s": 0.2, "idle_s": 0.1},
    {"kind": "files", "devices": 1, "file_bytes": 9000, "gap_s": 0.05, "deadline_s": 0.2},
    {"kind": "messages", "devices": 1, "file_bytes": 900, "gap_s": 0.1, "deadline_s": 0.2},
]
SMALL = {"services": FOUR, "duration_s": 0.5, "load": 0.2}
VOICE, FILES = (
    Drx(cycle_ms=40, on_ms=4, inactivity_ms=10),
    Drx(cycle_ms=80, on_ms=2, inactivity_ms=4, command=True),
)


def drawn(seconds, **service):
    """Each device's arrivals in ms, and its sizes in bytes."""
    wide = {"mcs": [(0, 10**7)], "subchannels": 1, "report_slots": 10**5, "fading": "none"}
    frames = (
        load_scenario("online-live", services=[service], duration_s=seconds, **wide)
        .instance()
        .frames
    )
    each = [frames[frames[:, 0] == n] for n in range(service["devices"])]
    return [(own[:, 1], own[:, 3] // 8) for own in each]


@pytest.mark.parametrize(
    ("kind", "size", "gap_ms"), [("files", 500_000, 200), ("messages", 100_000, 2000)]
)
def test_files_come_at_poisson_times(kind, size, gap_ms):
    each = drawn(gap_ms * 0.4, kind=kind, devices=10)
    gaps = np.concatenate([np.diff(times) for times, _ in each])
    assert {*np.concatenate([sizes for _, sizes in each])} == {size}
    assert gaps.mean() == pytest.approx(gap_ms, rel=0.05)
    assert stats.kstest(gaps, "expon", (0, gap_ms)).statistic < 0.03


def test_a_call_talks_half_of_the_time_in_spurts_of_two_seconds():
    each, spurts = drawn(100, kind="voice", devices=40), 0
    for times, sizes in each:
        gaps, talks = np.diff(times), sizes == 40
        assert {*sizes} == {40, 15} and {*gaps[talks[:-1]]} == {20} and not (gaps % 20).any()
        assert np.median(gaps[~talks[:-1] & ~talks[1:]]) == 160 == gaps.max()
        spurts += (talks[:-1] & ~talks[1:]).sum()
    talked_s = 0.02 * sum((sizes == 40).sum() for _, sizes in each)
    assert talked_s / 4000 == pytest.approx(0.5, abs=0.03)
    assert talked_s / spurts == pytest.approx(2, rel=0.08)


def test_sessions_have_their_means_from_the_first_slot():
    video = {"kind": "video", "frames_per_s": 50, "jitter_s": 0, "active_s": 1, "idle_s": 3}
    each = [times for times, _ in drawn(40, devices=200, **video)]
    assert sum(map(len, each)) / (200 * 50 * 39.9) == pytest.approx(0.25, abs=0.02)
    assert np.mean([times[0] < 20 for times in each]) == pytest.approx(0.25, abs=0.08)
    ends = sum((np.diff(times) > 21).sum() + (times[-1] < 39_870) for times in each)
    assert 0.02 * sum(map(len, each)) / ends == pytest.approx(1, rel=0.08)


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("Online", {}),
        ("Sleep", {"drx": {"voice": VOICE, "files": FILES}}),
        ("Sleep", {"link": "nr"}),
    ],
)
def test_the_return_is_the_checkers_cost_with_each_services_penalty(name, fields, tmp_path):
    env = gym.make(f"eadra/Downlink{name}-v0", **SMALL, **fields).unwrapped
    (_, info), total, done = env.reset(seed=0), 0, False
    env.action_space.seed(0)
    while not done:
        _, reward, *ends, info = env.step(env.action_space.sample(info["action_mask"]))
        total, done = total + reward, any(ends)
    save_instance(env.instance, tmp_path / "a.json")
    score = check(instance := load_instance(tmp_path / "a.json"), env.log)
    assert instance == env.instance and instance.service[1:4] == ("voice", "clips", "clips")
    penalties_j = np.array([0.02] * 4 + [0.2] * 2)[instance.frames[score.late, 0]]
    assert score.feasible and score.cost_j == pytest.approx(
        score.device_energy_j + penalties_j.sum()
    )
    assert total == pytest.approx(-1000 * score.cost_j) and (name == "Online" or score.late_frames)


def test_timers_by_service_by_device_and_a_services_own():
    def cycles(given, **voice):
        cell = SMALL | {"services": [FOUR[0] | voice, *FOUR[1:]]}
        env = gym.make("eadra/DownlinkSleep-v0", drx=given, **cell).unwrapped
        env.reset(seed=0)
        return env.log.drx[:, :2].tolist()

    by_service = [[40, 0], [40, 20], [0, 0], [0, 0], [80, 0], [0, 0]]
    assert cycles({"voice": dict(VOICE), "files": FILES}) == by_service
    assert cycles([VOICE, VOICE, None, None, FILES, None]) == by_service
    assert cycles({"files": FILES}, drx=VOICE) == by_service
    placed = VOICE.replace(offsets=(3, 7))
    assert cycles({"video": placed, "voice": None}, drx=VOICE)[:4] == [
        [0, 0],
        [0, 0],
        [40, 3],
        [40, 7],
    ]
    for wrong, said in (({"voise": VOICE}, "Did you mean 'voice'"), ([VOICE], "has 1 entries")):
        with pytest.raises(InputError, match=said):
            cycles(wrong)


def test_a_device_without_timers_takes_no_drx_command():
    instance = load_scenario("sleep-live", services={"voice": 2}).instance()
    timers = [{"cycle_ms": 40, "offset_ms": 0, "on_ms": 4, "inactivity_ms": 1}, None]
    score = check(instance, Log([], commands=[[5, 1, 0]], drx=timers))
    assert (score.states == "L").mean(axis=1).tolist() == [0.1, 1]
    assert any("has no DRX timers" in violation.message for violation in score.violations)


def test_the_observations_show_service_deadline_and_penalty():
    seen = gym.make_vec("eadra/DownlinkSleep-v0", 2, observation="physical", **SMALL).reset()[0]
    assert seen["service"][1].tolist() == [0, 0, 1, 1, 2, 3]
    assert seen["deadline_s"][1] == pytest.approx([0.05, 0.05, 0.1, 0.1, 0.2, 0.2])
    assert seen["penalty_j"][1].tolist() == [0.02] * 4 + [0.2] * 2
    assert not seen["frame_due_s"][:, 4:].any()  # a file may come at any moment
    flat = gym.make("eadra/DownlinkSleep-v0", observation="extended", **SMALL).reset()[0]
    added = dict(zip(EXTENDED_LAYOUT.added, EXTENDED_LAYOUT.split(flat)[1].T, strict=True))
    assert added["voice"].tolist() == [1, 1, 0, 0, 0, 0] and added["messages"][5] == 1
    assert added["deadline"][::2] == pytest.approx([1 / 2, 2 / 3, 0.8])
    assert added["penalty"][4] > added["penalty"][:4].max()


def test_names_keep_a_presets_settings_and_devices_keep_the_shares():
    cell = load_scenario("sleep-mixed", services={"video": 3, "voice": 1}, load=0.3)
    assert [(s.name, s.devices, s.active_s) for s in cell.services] == [
        ("video", 3, 4),
        ("voice", 1, 4),
    ]
    assert [s.devices for s in load_scenario("sleep-mixed", devices=28).services] == [15, 7, 1, 5]
    assert type(cell).restored(cell.describe()) == cell != cell.replace(devices=5)
    assert (
        load_scenario("sleep-live", services=None).instance()
        == load_scenario("sleep-live").instance()
    )


def test_recorded_channels_serve_a_mix():
    channels = channels_from_array(np.full((3, 25), 1e-9), "gain")
    cell = load_scenario("sleep-live", services={"voice": 2}).replace(channels=channels)
    assert cell.devices == 2 and np.allclose(cell.instance().gains, 1e-9, atol=0)


def test_a_video_service_takes_a_trace_beside_its_file(tmp_path):
    (tmp_path / "v.csv").write_text(
        "time_ms,bytes\n" + "".join(f"{33 * k},900\n" for k in range(400))
    )
    services = '[[services]]\nkind="voice"\ndevices=1\n[[services]]\nKind="Video"\ndevices=1\n'
    head = 'format="eadra-scenario/1"\nbase="sleep-live"\n'
    (tmp_path / "a.toml").write_text(head + services + 'traffic={files="v.csv"}')
    (tmp_path / "b.toml").write_text(head + 'traffic={files="v.csv"}\n' + services)
    for cell in map(load_scenario, (tmp_path / "a.toml", tmp_path / "b.toml")):
        frames = cell.instance().frames
        assert {*frames[frames[:, 0] == 1, 3]} == {7200} and not cell.template.clocks_hold
    assert type(cell).restored({**cell.describe(), "traffic": cell.traffic}) == cell


@pytest.mark.parametrize(
    ("services", "fields", "said"),
    [
        ([], {}, "no devices"),
        ({"voice": 0}, {}, r"services\[0\]: devices is 0"),
        ({"voise": 1}, {}, "Did you mean 'voice'"),
        ([{"devices": 1}], {}, "needs a kind"),
        ([{"kind": "voice", "devices": 1, "deadline_s": 1e-4}], {}, "voice: deadline_s is 0.0001"),
        ({"files": 9}, {}, "more traffic than the link carries"),
        ([{"kind": "video", "devices": 1, "load": 1.5}], {}, "about 150%"),
        ([{"kind": "voice", "devices": 1, "load": 0.5}], {}, "unknown field of voice 'load'"),
        ([{"kind": "voice", "devices": 1, "active_s": 1}], {}, "together"),
        ([Service(kind="voice", devices=1)] * 2, {}, "give it a name"),
        ({"voice": 2}, {"devices": 3}, "the services have 2"),
        ({"voice": 2}, {"load": 0.2}, "load would have no effect"),
        ({"files": 1}, {"duration_s": 1}, "files: deadline_s must be shorter"),
        ([{"kind": "messages", "devices": 1, "gap_s": 1e-9}], {}, "the limit is"),
    ],
)
def test_bad_settings_get_one_message(services, fields, said):
    with pytest.raises(InputError, match=said):
        load_scenario("sleep-live", services=services, **fields)
