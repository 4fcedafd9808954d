"""Tuning a rule's numbers on training episodes: from the best of several starts, by CMA-ES."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from tqdm import tqdm

from baselines.online.policies.rules import RULES, Index, Rule
from baselines.online.policies.trials import RuleT, Trials
from baselines.online.policies.tuned import shipped
from eadra_env.core.arrays import Array
from eadra_env.online.observation.normalised import EARLY_S

# CMA-ES's first step, and the share of the generations: the fewer numbers, the fewer it needs.
_SEARCHES = {"drx": (0.3, 0.2), "lazy": (0.12, 0.3), "index": (0.25, 1.0)}
_BY_DEADLINE = {"bias": 20.0, "deadline": -16.0, "waited": 4.0}


def tune_rule(name: str, *cells: Trials) -> Rule:
    """For one cell, or for several together. It never ends worse than it began on the first."""
    (step, share), in_logs = _SEARCHES[name], name == "drx"  # its numbers are times

    def rule(point: Array) -> Rule:
        return RULES[name](rounded(np.exp(point) if in_logs else point))

    start = cells[0].best(_starts(name, cells[0].times_s[0]))
    first = np.log(start.numbers) if in_logs else np.array(start.numbers)
    found = search(rule, first, step, cells, share)
    return found if cells[1:] else cells[0].best([found], start)


def search(
    rule: Callable[[Array], RuleT],
    first: Array,
    step: float,
    cells: Sequence[Trials],
    share: float = 1.0,
) -> RuleT:
    """Lower the mean logarithm of an episode's cost, so that a few bad episodes do not decide.

    The result is the mean of the search's centres over its last quarter, which evens out the noise.
    """
    from cmaes import CMA

    effort, centres = cells[0].effort, [first]
    optimiser, each = CMA(first, step, seed=effort.seed), -(-effort.fresh_episodes // len(cells))
    fresh = itertools.count(effort.episodes)  # those before decide in the end
    for _ in tqdm(range(math.ceil(share * effort.generations)), leave=False, disable=None):
        points = [optimiser.ask() for _ in range(optimiser.population_size)]
        rules = list(map(rule, points))
        costs_j = [cell.costs_j(rules, list(itertools.islice(fresh, each))) for cell in cells]
        found = np.log(np.maximum(np.hstack(costs_j), 1e-12)).mean(axis=1)
        optimiser.tell(list(zip(points, found.tolist(), strict=True)))
        centres.append(optimiser.mean.copy())
    return rule(np.mean(centres[3 * len(centres) // 4 :], axis=0))


def rounded(numbers: Array) -> tuple[float, ...]:
    """As a file keeps them."""
    return tuple(float(f"{number:.5g}") for number in numbers)


def eager_grants(numbers: Sequence[float]) -> list[tuple[float, ...]]:
    """The numbers of an ``index``, and the same with a bias that makes it wait less, or never."""
    return [(numbers[0] + more, *numbers[1:]) for more in (0, 1, 4)]


BY_DEADLINE = tuple(_BY_DEADLINE.get(name, 0.0) for name in Index.parameters)
"""The numbers with which ``index`` sends at once, and grants as ``edf`` does."""


def _starts(name: str, deadline_s: float) -> Iterator[Rule]:
    """The shipped numbers, and some that follow from the deadline. The last never waits."""
    known = [t.rules[name].numbers for is_lossy in (False, True) for t in shipped(is_lossy)]
    own: list[tuple[float, ...]]
    if name == "drx":
        shares = itertools.product((0.15, 0.3, 0.6), (0.25, 0.6))
        own = [(c * deadline_s, c * on * deadline_s, 0.0015) for c, on in [*shares, (0.3, 1.1)]]
    elif name == "lazy":
        urgent = (math.exp(-share * deadline_s / EARLY_S) for share in (0.25, 0.5, 0.75))
        own = [(least, 1.0, 0.5, 0.4, 0.4, 1.0, 0.4) for least in urgent]
        own.append((-0.1, 1.0, 0.5, 0.4, -0.1, 0.0, 0.0))
    else:
        own = [*itertools.chain(*map(eager_grants, known)), BY_DEADLINE]
    return map(RULES[name], known + own)
