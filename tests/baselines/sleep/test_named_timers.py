"""DRX policies with the user's own timers, and which settings and agent serve which link."""

import pytest

from baselines import evaluate, get_policy
from eadra_env import Drx, InputError

SHORT = {"episodes": 1, "duration_s": 0.2, "references": False}


@pytest.mark.parametrize(
    ("name", "scheduler", "timers", "others"),
    [
        ("cdrx:20/10/4", "pf", (20, 10, 4), {}),
        (
            "CDRX-aligned: 50/3 / 8 / 0",
            "pf",
            ("50/3", 8, 0),
            {"offsets": "aligned", "align_ms": -4},
        ),
        ("cdrx-command:12.5/1/1,scheduler=edf", "edf", (12.5, 1, 1), {"command": True}),
        (
            "cdrx:40/4/2,offsets=aligned,align_ms=3",
            "pf",
            (40, 4, 2),
            {"offsets": "aligned", "align_ms": 3},
        ),
    ],
)
def test_a_name_sets_the_timers(name, scheduler, timers, others):
    rule = get_policy(name, "sleep-live").solve
    named = dict(zip(("cycle_ms", "on_ms", "inactivity_ms"), timers, strict=True))
    assert rule.scheduler == scheduler
    assert rule.drx.model_dump() == Drx(**named, **others).model_dump()


def test_timers_outside_the_standard_must_be_asked_for_and_are_marked():
    with pytest.raises(InputError, match=r"cdrx:16/12/4: cycle_ms is 16.*standard_only"):
        get_policy("cdrx:16/12/4", "sleep-xr")
    results = evaluate(["cdrx:16/12/4", "planner"], "sleep-xr", standard_only=False, **SHORT)
    assert "cdrx:16/12/4!" in str(results) and "caveats" not in results.setup
    assert "16 / 12 / 4 ms" in results.setup["policy_settings"]["cdrx:16/12/4"]
    assert get_policy("cdrx:16/12/4,standard_only=false", "sleep-xr").solve.drx.on_ms == 12


@pytest.mark.parametrize(
    ("name", "scenario", "said"),
    [
        ("cdrx:20/10", "sleep-live", "as in cdrx:20/10/4"),
        ("cdrx:20,10,4", "sleep-live", "as in cdrx:20/10/4"),
        ("cdrx:20/ten/4", "sleep-live", "on_ms is 'ten'"),
        ("cdrx:20/0/10/4", "sleep-live", "cycle_ms is '20/0'"),
        ("cdrx:20/10/4,colour=red", "sleep-live", "option 'colour'"),
        ("cdrx:20/10/4,scheduler=rr", "sleep-live", "scheduler 'rr'"),
        ("cdrx:20/10/4,align_ms=2", "sleep-live", "needs offsets=aligned"),
        ("planner:20/10/4", "sleep-live", "only cdrx, cdrx-aligned, cdrx-command take timers"),
        ("cdrx:20/10/4", "online-live", "need commanded sleep"),
    ],
)
def test_a_wrong_name_is_refused(name, scenario, said):
    with pytest.raises(InputError, match=said):
        get_policy(name, scenario)
