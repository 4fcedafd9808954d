import itertools
import math

import numpy as np
import pytest

from baselines import ea, evaluate, exact, opt_lb, pack
from baselines.policies.proofs.direct import solve_directly
from baselines.policies.proofs.patterns import pattern_bound
from eadra_env import check, fewest_slots, load_scenario
from tests.support import EXPECTED, case, exhaustive_optimum, random_instance


def tiny(seed):
    instance = random_instance(seed, devices=3, slots=3, subchannels=3, power_levels=8, schemes=2)
    return instance.replace(gains=2 * instance.gains)


def partition(numbers):
    """Theorem 1's instance: its optimum is len(numbers) exactly if they split evenly."""
    half = sum(numbers) // 2
    ones = np.ones((len(numbers), half))
    sizes = {"power_levels": half, "demand_bps": numbers, "rx_energy_j": ones[:, 0], "gains": ones}
    return case("partition-even").replace(**sizes)


def energy(instance, allocation):
    score = check(instance, allocation)
    return score.device_energy_j if score.feasible else math.inf


@pytest.mark.parametrize("name", EXPECTED)
def test_exact_and_pack_give_the_known_optima(name):
    instance, optimum = case(name), EXPECTED[name].get("optimum_j", EXPECTED[name]["opt_lb_j"])
    answer = exact(instance)
    assert (answer.status, answer.bound_j) == ("optimal" if optimum else "infeasible", optimum)
    assert energy(instance, pack(instance)) == (optimum or math.inf)
    assert answer.allocation is None or energy(instance, answer.allocation) == optimum


def test_exact_and_each_of_its_models_agree_with_exhaustive_search():
    above_opt_lb = infeasible = 0
    for instance in map(tiny, range(250)):
        optimum, answer = exhaustive_optimum(instance), exact(instance)
        assert answer.status == ("infeasible" if optimum is None else "optimal")
        assert optimum is None or energy(instance, answer.allocation) == pytest.approx(optimum)
        slots = fewest_slots(instance)
        if slots is None or not slots.any():
            continue
        costs, scaled = instance.rx_energy_j * 1e4, (optimum or math.inf) * 1e4
        assert pattern_bound(instance, costs, slots, 10).bound <= scaled + 1e-5
        assert solve_directly(instance, costs, slots, 10)[0] == pytest.approx(scaled)
        infeasible += optimum is None and slots.max() <= instance.slots
        above_opt_lb += optimum is not None and optimum > opt_lb(instance) * 1.001
    assert above_opt_lb >= 3 and infeasible >= 10  # the cases that Eq. (7) cannot settle


@pytest.mark.parametrize("seed", range(20))
def test_exact_decides_partition(seed):
    numbers = np.random.default_rng(seed).integers(1, 12, 4).tolist()
    numbers[0] += sum(numbers) % 2
    sums = {sum(itertools.compress(numbers, pick)) for pick in itertools.product((0, 1), repeat=4)}
    answer = exact(partition(numbers))
    assert (answer.status, answer.bound_j) == ("optimal", 4 if sum(numbers) // 2 in sums else 5)


def test_the_pattern_bound_sees_what_totals_cannot():
    # Three demands of 2 RBs fit two slots of 3 in total, but not without splitting one.
    instance = partition([2, 2, 2])
    assert pattern_bound(instance, np.ones(3), fewest_slots(instance), 10).bound == pytest.approx(4)


def test_with_no_time_exact_claims_nothing_that_it_has_not_proven():
    answer = exact(case("optimum-above-bound"), time_limit_s=1e-9)
    assert (answer.status, answer.bound_j) == ("time_limit", 0.00093)
    assert exact(case("infeasible"), time_limit_s=1e-9).status == "time_limit"


def test_pack_obeys_2_and_4_and_is_never_worse_than_ea():
    for instance, moves in itertools.product(map(random_instance, range(300)), (0, 50)):
        rows = pack(instance, moves)
        assert {v.constraint for v in check(instance, rows).violations} <= {"demand"}
        assert energy(instance, rows) <= energy(instance, ea(instance))


def test_local_search_solves_what_best_fit_cannot_and_repeats_itself():
    instances = [load_scenario("overloaded").instance(1, k) for k in range(60)]
    hard = [instance for instance in instances if energy(instance, pack(instance, 0)) == math.inf]
    assert len(hard) >= 3
    assert sum(energy(i, pack(i)) < 1.1 * opt_lb(i) for i in hard) >= len(hard) - 1
    assert np.array_equal(pack(hard[0]), pack(hard[0]))


def test_evaluation_reports_gaps_and_the_share_of_solvable_instances():
    names = ["worked-example", "infeasible", "ea-fails-on-feasible", "partition-uneven"]
    results = evaluate(["ea", "exact"], instances=[case(name) for name in names])
    assert results["ea"]["solved_share_of_solvable"] == pytest.approx(2 / 3)
    assert results["ea"]["optimal_share"] == pytest.approx(1 / 3)
    assert results["ea"]["ratio_to_optimum"]["value"] == pytest.approx(4.00192 / 4.00128, rel=1e-9)
    assert "proved 3 optimal and 1 infeasible" in " ".join(str(results).split())
