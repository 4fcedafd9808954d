"""The quick search that fits the references to a user's cell, and the cache of what it finds."""

import json
import sys
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from baselines import memory
from baselines.online.policies.trials import Cell, Effort, Trials
from baselines.online.policies.tuned import cell_of
from eadra_env import OnlineScenario
from eadra_env.io.digest import digest

FOR_SCENARIO = Effort(generations=36, fresh_episodes=2, episodes=16, timers=0, slots=1000)
FOR_INSTANCE = Effort(generations=8, fresh_episodes=1, episodes=4, timers=0, slots=1000)
"""Its devices are always the same, so fewer episodes tell as much."""

_USUAL_DEVICES, _MOST_TIMES = 16, 3


def cell_key(cell: Cell) -> str | None:
    """The same for cells that the same settings suit."""
    return digest(json.dumps(cell_of(cell)) if isinstance(cell, OnlineScenario) else cell.fields())


@lru_cache(maxsize=1)
def trials_on(cell: Cell) -> Trials:
    """The rules share them."""
    return Trials(cell, effort_on(cell) if isinstance(cell, OnlineScenario) else FOR_INSTANCE)


def effort_on(cell: OnlineScenario) -> Effort:
    """Episodes with few devices differ more, so there are more of them."""
    times = min(max(round(_USUAL_DEVICES / cell.devices), 1), _MOST_TIMES)
    more = {name: times * getattr(FOR_SCENARIO, name) for name in ("fresh_episodes", "episodes")}
    return FOR_SCENARIO._replace(**more)


def remembered(what: str, trials: Trials, find: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """What ``find`` gives on these trials, now or in an earlier run."""
    cell, starts = trials.cell, sorted(Path(__file__).parents[2].rglob("tuned*.json"))
    is_scenario = isinstance(cell, OnlineScenario)
    data = cell.data_digest() if is_scenario else None
    decisive = [what, trials.effort, cell_key(cell), data, trials.episode(0).fields()]

    def fit() -> dict[str, Any]:
        place = f"training episodes of {cell.name}" if is_scenario else "an instance"
        print(f"Fitting {what} to {place}. Later runs reuse the result.", file=sys.stderr)
        return find()

    return dict(memory.remembered("tuned", decisive + [path.read_text() for path in starts], fit))
