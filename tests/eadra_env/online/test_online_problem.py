import json

import numpy as np
import pytest

from baselines import ea, hindsight, opt_lb
from eadra_env import InputError, OnlineInstance, check, load_instance, load_scenario, save_instance
from tests.online_support import ONLINE_EXPECTED, online_case
from tests.support import CASES


@pytest.mark.parametrize("name", ONLINE_EXPECTED)
def test_the_checker_gives_the_known_scores(name):
    expected = ONLINE_EXPECTED[name]
    score = check(online_case(name), expected["allocation"])
    assert score.feasible and score.late_frames == expected["late_frames"]
    assert score.device_energy_j == pytest.approx(expected["device_energy_j"], rel=1e-9)
    assert score.cost_j == pytest.approx(expected["cost_j"], rel=1e-9)


def test_the_checker_names_breaches_and_counts_what_it_should():
    instance = online_case("tail")
    assert [v.constraint for v in check(instance, [[4, 0, 0, 0]] * 2).violations] == ["resource"]
    assert [v.constraint for v in check(instance, [[8, 0, 0, 4]]).violations] == ["power"]
    idle = check(instance, [])
    assert (idle.late_frames, idle.wakeups, idle.worst_late_share) == (3, 0, 1)
    assert idle.device_energy_j == pytest.approx(0.00062 * (0.25 + 12 / 300))  # deep, with no tail
    early = check(instance, [[slot, 0, 0, 3] for slot in (0, 2, 3)])
    assert (early.late_frames, early.wakeups) == (3, 2)  # bits that come too early are lost


@pytest.mark.parametrize("index", range(5))
def test_the_papers_problem_is_a_special_case(index):
    window = load_scenario("small").instance(0, index)
    shared = ("slots", "power_levels", "power_step_w", "noise_w", "snr_model", "mcs", "rx_energy_j")
    online = OnlineInstance(
        **{name: getattr(window, name) for name in shared},
        tail_slots=0,
        tail_power=0,
        sleep=[(0, 0, 0)],
        late_penalty_j=10,
        report_slots=window.slots,
        gains=window.gains[None],
        frames=[[n, 0, window.slots, bits] for n, bits in enumerate(window.demand_bps)],
    )
    for rows in (ea(window), ea(window)[:-3]):
        ours, theirs = check(online, rows), check(window, rows)
        assert (ours.device_energy_j, ours.late_frames) == (
            theirs.device_energy_j,
            len(theirs.violations),
        )
    assert hindsight(online) == opt_lb(window)


def test_a_file_reads_back_bit_for_bit(tmp_path):
    instance = load_scenario("online-game", duration_s=0.1).instance()
    save_instance(instance, tmp_path / "a.json")
    assert load_instance(tmp_path / "a.json") == instance != instance.replace(tail_slots=1)
    assert json.loads((tmp_path / "a.json").read_text())["format"] == "eadra-online-instance/1"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"frames": [[0, 4, 13, 5]]}, r"frames\[0\] is \[0, 4, 13, 5\], but its deadline must not"),
        ({"frames": [[0, 4, 4, 5]]}, "must come after its arrival"),
        ({"frames": [[0, 5, 8, 5], [0, 4, 9, 5]]}, r"frames\[0\].*before that of an earlier frame"),
        ({"frames": [[1, 4, 9, 5]]}, "its device must be from 0 to 0"),
        ({"frames": [[0, 4, 9, 0.5]]}, r"frames\[0\]\[3\] is 0.5"),
        ({"frames": [[0, 4, 9]]}, r"\[device, arrival, deadline, bits\]"),
        ({"report_slots": 3}, "gains has 6 reports"),
        ({"gains": np.full((6, 1, 2), -1).tolist()}, r"gains\[0\]\[0\]\[0\] is -1"),
        ({"sleep": [[0.1, 0, 2]]}, "min_gap_slots is 0"),
        ({"sleep": [[1.5, 0, 0]]}, r"sleep\[0\]\[0\] is 1.5"),
        ({"mcs": [{"snr_db": 1, "rate_bps": 5}]}, "missing field: mcs.0..bits"),
        ({"rx_energy_j": [1, 1]}, "rx_energy_j has 2 entries"),
        ({"slots": 10**7}, "the limit is 1,000,000"),
        ({"tail_slot": 1}, "Did you mean 'tail_slots'"),
        ({"format": "eadra-online-instance/6"}, "newer eadra"),
    ],
)
def test_a_bad_file_names_itself_the_place_and_the_cause(tmp_path, change, message):
    fields = json.loads((CASES / "online" / "tail.json").read_text())
    (tmp_path / "bad.json").write_text(json.dumps(fields | change))
    with pytest.raises(InputError, match=rf"bad\.json: .*{message}"):
        load_instance(tmp_path / "bad.json")


def test_a_scenarios_fields_may_be_text_as_the_command_line_gives_them():
    typed = {"skip_slots": (4, 20), "harq_tries": 2, "late_penalty_j": 0.1, "drop_late": True}
    text = {"skip_slots": "4,20", "harq_tries": "2", "late_penalty_j": "0.1", "drop_late": "True"}
    assert load_scenario("sleep-live", **text) == load_scenario("sleep-live", **typed)
