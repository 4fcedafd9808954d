"""The loop stops at a given slot and goes on, and its accounts have each term of the cost."""

import numpy as np
import pytest

from baselines import get_policy
from eadra_env import check, load_scenario
from eadra_env.core.envs.batch import DONE
from eadra_env.online import cost
from eadra_env.online.assembly import loaded
from eadra_env.online.engine.state import STOPPED

CASES = [("online-live", "index"), ("sleep-live", "cdrx-command"), ("sleep-game", "planner")]


@pytest.mark.parametrize(("preset", "name"), CASES)
def test_an_episode_in_pieces_is_the_episode_at_once(preset, name):
    instance = load_scenario(preset, duration_s=0.4, load=1.5).instance(0)
    rule, whole, pieces = get_policy(name, preset).solve, loaded(instance), loaded(instance)
    rule.run(whole)
    episode, spent = pieces.state.episode[0], []
    for stop in (1, 2, 2, 137, 300, 399):
        rule.run(pieces, stop)
        assert (episode["status"], episode["slot"]) == (STOPPED, stop)
        spent.append(episode["spent"][cost.DEVICE_ENERGY])
    rule.run(pieces)
    assert episode["status"] == DONE and 0 < spent[0] < spent[1] == spent[2] < spent[3]
    assert np.array_equal(*(one.link.allocation(one.state, 0) for one in (whole, pieces)))
    assert episode["spent"].tolist() == whole.state.episode["spent"][0].tolist()

    score = check(instance, rule(instance))
    assert episode["spent"] == pytest.approx([getattr(score, t.name, 0) for t in cost.TERMS])
    assert episode["spent"] @ cost.PRICES_J == pytest.approx(score.cost_j)
    assert episode["spent"][: cost.STATION_ENERGY].all()
