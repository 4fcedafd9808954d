"""Admission control in a window."""

from itertools import combinations

import numpy as np
import pytest

from baselines import ea, evaluate, exact, load_results
from eadra_env import InputError, check, load_scenario

CROWDED = load_scenario("small", devices=6, slots=2, subchannels=3, power_w=4)


def most_that_fit(instance):
    for count in range(instance.devices, -1, -1):
        for chosen in combinations(range(instance.devices), count):
            is_in = np.isin(np.arange(instance.devices), chosen)
            if exact(instance.replace(demand_bps=instance.demand_bps * is_in)).status == "optimal":
                return count


def test_exact_proves_the_most_that_fit():
    results = evaluate(["ea", "pack", "exact"], CROWDED, episodes=6, admit=True)
    by_ea, by_pack, proven = (
        results.columns[name]["admitted_devices"] for name in results.policies
    )
    assert list(proven) == [most_that_fit(CROWDED.instance(0, k)) for k in range(6)]
    assert set(results.columns["exact"]["status"]) == {"most"}
    assert (
        (by_ea <= by_pack).all() and (by_pack <= proven).all() and by_ea.sum() < proven.sum() < 36
    )


def test_ea_refuses_those_that_it_cannot_serve_and_they_are_sent_nothing(tmp_path):
    instance = load_scenario("small", devices=25).instance()
    served = check(instance, ea(instance)).satisfied
    results = evaluate({"ea": "ea", "plain": ea}, instances=instance, admit=True, allocations=True)
    results.write_json(tmp_path / "a.json")
    for one in (results, load_results(tmp_path / "a.json")):
        devices = one.devices().query("policy == 'plain'")
        assert (devices["energy_j"] > 0).tolist() == served.tolist()
        assert one["ea"]["admitted_share"] == served.mean() < 1 == one["ea"]["feasible_share"]
        assert one["ea"]["energy_each_j"] == pytest.approx(devices["energy_j"].sum() / served.sum())

    unreachable = instance.replace(gains=instance.gains * (np.arange(25) > 0)[:, None])
    assert evaluate(["ea"], instances=unreachable, admit=True)["ea"]["admitted_share"] > 0.2


def test_other_breaches_admit_nobody_and_bounds_are_refused():
    twice = {"twice": lambda instance: np.tile(ea(instance), (2, 1))}
    assert evaluate(twice, "small", episodes=2, admit=True)["twice"]["admitted_share"] == 0
    with pytest.raises(InputError, match="no bounds"):
        evaluate(["opt-lb"], "small", admit=True)
