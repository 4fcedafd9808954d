from pathlib import Path

import pytest

from baselines import evaluate, get_policy
from baselines.studies import stress

SMALL = ["--set", "duration_s=0.2", "--episodes", 3, "--generations", 1]


@pytest.mark.parametrize(("preset", "rule"), [("online-live", "index"), ("sleep-live", "planner")])
@pytest.mark.slow
def test_each_case_gets_a_row_with_the_agents_own_cost(command, preset, rule):
    Path("a|b.csv").write_text("time_ms,bytes\n" + "".join(f"{40 * k},900\n" for k in range(500)))
    status, output, _ = command(stress, "--scenario", preset, *SMALL, "--videos", "a|b.csv")
    rows = [line.split(" | ") for line in output.splitlines() if line.startswith("|")]
    assert status == 0 and [len(row) for row in rows] == [6] * 7 and rule in rows[0][3]
    rival, shipped = rows[3][4], get_policy("agent", preset)
    twice = evaluate(
        {"agent": shipped, rival: rival}, preset, devices=32, duration_s=0.2, episodes=3
    )
    assert rows[3][2].startswith(f"{1e3 * twice['agent']['cost_j']:,.0f}, ")
    for row in rows[2:]:
        rule_mj, agent_mj = (float(entry.split(", ")[0].replace(",", "")) for entry in row[1:3])
        assert float(row[3].split()[0]) == pytest.approx(agent_mj / rule_mj, abs=0.02)
    cheaper = twice["agent"]["cost_j"] / twice[rival]["cost_j"]
    assert float(rows[3][5].split()[0]) == pytest.approx(cheaper, abs=0.006)


def test_wrong_requests_are_refused_before_any_tuning(refused, monkeypatch):
    monkeypatch.delattr(stress, "row")
    assert "online or a sleep scenario" in refused(stress, "--scenario", "paper")
    assert "nothing" in refused(stress, "--agent", "agent:nothing")
    assert "gone.csv" in refused(stress, "--videos", "gone.csv")
