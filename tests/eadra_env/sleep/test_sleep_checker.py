"""The checker of commanded sleep, on logs whose answers are known."""

import json

import numpy as np
import pytest

from eadra_env import Drx, InputError, Log, check, check_sleep, load_scenario
from tests.online_support import random_online
from tests.support import CASES

KNOWN, NARROW = (json.loads((CASES / f"{name}.json").read_text()) for name in ("sleep", "phone"))
WORKED = [(known["cell"], case) for known in (KNOWN, NARROW) for case in known["cases"]]
TIMERS = [{"cycle_ms": 20, "offset_ms": 2, "on_ms": 2, "inactivity_ms": 3}]


def cell(**changes):
    fields = KNOWN["cell"] | {"tail_slots": 0, "frames": [], "gains": np.ones((1, 1, 1))} | changes
    fields |= {"sleep_control": "commanded", "report_slots": fields["slots"]}
    return random_online(0).replace(**fields)


def short(cycle_ms, short_cycle_ms, short_cycles):
    shorts = {"short_cycle_ms": short_cycle_ms, "short_cycles": short_cycles}
    return Drx(cycle_ms=cycle_ms, on_ms=2, inactivity_ms=0, **shorts)


def block(slot, first=None, decoded=1):
    return [slot, 0, slot if first is None else first, 1000, decoded]


@pytest.mark.parametrize(("fields", "case"), WORKED, ids=[case["name"] for _, case in WORKED])
def test_the_known_cases(fields, case):
    account = check_sleep(cell(**fields | case["changes"]), case)
    if "violation" in case:
        [violation] = account.violations
        assert case["violation"] in violation.message
    else:
        assert account.violations == () and "".join(account.states[0]) == case["states"]
        assert account.energy_j == pytest.approx([case["energy_j"]])


@pytest.mark.parametrize(
    ("receptions", "commands", "drx", "said"),
    [
        ([], [[3, 0, 5], [6, 0, 5]], None, "asleep in slot 6, but is sent a command"),
        ([], [[3, 0, 5], [3, 0, 10]], None, "command in slot 3 is its second"),
        ([block(3)], [[3, 0, 0]], None, "it has no DRX timers"),
        ([], [[3, 0, -4]], None, "-4 is not a configured length"),
        ([block(3), block(3)], [], None, "two blocks in slot 3"),
        ([block(3, decoded=0), block(9, 3)], [], None, "slot 9, but it is not due until 10"),
        ([block(3), block(10, 3)], [], None, "slot 10, but no such block waits"),
        ([*(block(t, 0, 0) for t in range(0, 29, 7))], [], None, "slot 28, but no such block"),
        ([block(3, decoded=0), block(9), block(10, 3)], [], TIMERS, "asleep in slot 9"),
    ],
)
def test_a_broken_rule_is_named_with_its_slot(receptions, commands, drx, said):
    log = Log(receptions=receptions, commands=commands, drx=drx)
    assert said in check_sleep(cell(), log).violations[0].message


def test_a_device_waits_for_its_block_whatever_it_is_told_and_then_sleeps_on():
    log = Log(receptions=[block(0, decoded=0), block(11, 0)], commands=[[8, 0, 10]])
    assert "".join(check_sleep(cell(slots=21), log).states[0]) == "RLLLLLLLRLLR.......LL"


def test_a_short_cycle_that_is_a_fraction_starts_where_the_standards_condition_holds():
    for offset in range(16):
        log = Log(receptions=[block(offset)], drx=[[50 / 3, offset, 1, 0, 25 / 3, 16]])
        awake = check_sleep(cell(slots=100), log).states[0] != "."
        wanted = [3 * ms % 25 // 3 == 3 * offset % 25 // 3 for ms in range(100)]
        assert awake[offset + 1 :].tolist() == wanted[offset + 1 :] or offset == 8


def test_a_cycle_that_began_before_the_episode_counts():
    drx = [{"cycle_ms": 10, "offset_ms": 8, "on_ms": 4, "inactivity_ms": 0}]
    account = check_sleep(cell(slots=14), Log(receptions=[], drx=drx))
    assert "".join(account.states[0]) == "LL......LLLL.."


@pytest.mark.parametrize(
    ("log", "said"),
    [
        ({"commands": []}, "no receptions"),
        ({"receptions": [block(40)]}, "receptions row 0: slot 40 is outside 0 to 39"),
        ({"receptions": [block(4, decoded=2)]}, "decoded must be 0 or 1"),
        ({"receptions": [], "commands": [[1, 1, 5]]}, "commands row 0: device 1"),
        ({"receptions": [], "commands": [[1, 0]]}, "commands must be rows of three"),
        ({"receptions": [], "drx": TIMERS * 2}, "drx has 2 entries"),
        ({"receptions": [], "drx": [{"cycle_ms": 20}]}, r"drx\[0\] must have exactly"),
        ({"receptions": [], "drx": [[20, 0, 1, 1, 8, 2]]}, "multiple of short_cycle_ms, 8"),
        ({"receptions": [], "drx": [[20, 0, 1, 1, 10, 0]]}, r"drx\[0\]\[5\] is 0"),
        ({"receptions": [], "drx": [[0, 0, 1, 1]]}, r"drx\[0\]\[0\] is 0"),
    ],
)
def test_a_malformed_log_is_refused(log, said):
    with pytest.raises(InputError, match=said):
        check_sleep(cell(), log)


def test_an_allocation_alone_is_not_taken_for_a_run_and_foreseen_sleep_takes_no_commands():
    with pytest.raises(InputError, match="environment's log"):
        check(cell(), [])
    assert check(cell(), Log([], commands=[])).device_energy_j == pytest.approx(40 / 3)
    with pytest.raises(InputError, match="foreseen"):
        check(random_online(0), Log([], commands=[[0, 0, 5]]))


def test_a_device_is_satisfied_by_more_than_99_frames_of_100():
    def satisfied(frames):
        instance = cell(slots=101, frames=[[0, t, t + 1, 1] for t in range(frames)])
        rows = [[t, 0, 0, 0] for t in range(1, frames)]
        score = check(instance.replace(power_levels=4), Log(rows, commands=[]))
        assert score.feasible and score.late_frames == 1
        return score.satisfied_devices

    assert (satisfied(100), satisfied(101)) == (0, 1)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: Drx(cycle_ms=16, on_ms=2, inactivity_ms=0), "cycle_ms is 16, .* 125/9 and 50/3"),
        (lambda: Drx(cycle_ms=16.667, on_ms=2, inactivity_ms=0), "50/3 and 1001/60"),
        (lambda: Drx(cycle_ms=20, on_ms=12, inactivity_ms=0), "on_ms is 12, .* 10 and 20"),
        (lambda: Drx(cycle_ms=20, on_ms=2, inactivity_ms=400), "is 400, .* 300 and 500"),
        (lambda: short(40, 10, None), "short_cycle_ms and short_cycles together"),
        (lambda: short(40, 16, 1), "multiple of short_cycle_ms"),
        (lambda: short(60, 12, 1), "short_cycle_ms is 12, .* 100/9 and 25/2"),
        (lambda: short(40, 10, 17), "short_cycles is 17"),
        (lambda: short(40, "40/3", 1), "both whole numbers or both fractions"),
        (lambda: Drx(cycle_ms="1/0", on_ms=2, inactivity_ms=0), "cycle_ms is '1/0'"),
        (lambda: load_scenario("sleep-live", skip_slots=[5, 25]), r"\[1\] is 25, .* 20 and 30"),
        (lambda: load_scenario("sleep-live", skip_slots=[1, 2, 3, 4]), "at most three"),
        (lambda: load_scenario("sleep-live", tail_slots=5), "tail_slots is 5"),
        (lambda: cell(slot_duration_s=0.0005, skip_slots=[50]), "40 and 60"),
        (lambda: cell(slot_duration_s=0.002), "slot_duration_s is 0.002"),
    ],
)
def test_what_the_standard_lacks_is_refused_with_the_nearest(make, said):
    with pytest.raises(InputError, match=said):
        make()


def test_any_value_can_be_asked_for_and_the_score_then_says_so():
    free, odd = cell(skip_slots=[5, 25], standard_only=False), [[16, 0, 12, 4]]
    logs = [Log([], commands=[[0, 0, 5]]), Log([], commands=[[0, 0, 25]]), Log([], None, [], odd)]
    assert [check(free, log).is_standard for log in logs] == [True, False, False]
