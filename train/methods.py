"""Each problem's learners with their defaults, and the choice of one by the settings given."""

import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_origin

import agents
from agents.online.inputs import PHYSICAL_REFUSED
from eadra_env import InputError, OnlineScenario
from eadra_env.core.errors import UnknownArgumentError, located, refuse_unknown
from eadra_env.core.validation import checked, fold_keys
from eadra_env.interface.problems import AnyScenario, problem_of
from eadra_env.io.files import by_format, read_toml
from train.settings import (
    FIELDS,
    Settings,
    SlotPpoSettings,
    SlotSettings,
    TimerSettings,
    WindowPpoSettings,
    WindowSettings,
)

FORMAT, _FIRST_FORMAT = "eadra-training/2", "eadra-training/1"
RECIPES = Path(__file__).parent / "recipes"
_ON_SLOTS: dict[str, Any] = {
    **{"minutes": 4.0, "rollout_steps": 128, "batch_size": 2048, "epochs": 1},
    **{"validate_every": 1_500_000, "validation_episodes": 24, "final_episodes": 100},
}
_ON_TIMERS: dict[str, Any] = {
    **{"control": "timers", "learner": "ppo", "network": "mlp", "minutes": 10.0},
    **{"validate_every": 250_000, "validation_episodes": 24, "final_episodes": 30},
}
_OWN: dict[str, dict[str, Any]] = {
    "window": {
        **{"minutes": 1.0, "width": 16, "waste_price_mj": 0.1, "envs": 64, "batch_size": 256},
        **{"epochs": 1, "learning_rate": 0.01, "entropy_weight": 0.0},
        **{"validate_every": 200_000, "validation_episodes": 200},
    },
    "online": {
        **{"width": 48, "envs": 6, "learning_rate": 0.008, "gae_lambda": 0.95, "discount": 0.997},
        **{"entropy_weight": 0.01, "others_weight": 0.1, "validate_every": 3_000_000},
    },
    "sleep": {
        **{"width": 64, "envs": 8, "learning_rate": 0.006, "gae_lambda": 0.88},
        "observation": "extended",
        **{"entropy_weight": 0.04, "others_weight": 0.7, "validate_every": 4_000_000, "minutes": 5},
    },
}
_SB3_NAMES = {
    **{"n_envs": "envs", "n_steps": "rollout_steps", "n_epochs": "epochs", "gamma": "discount"},
    **{"ent_coef": "entropy_weight", "vf_coef": "value_weight"},
}
_GENTLE = {  # the published settings are for a start from nothing, and would undo what was learned
    **{"learning_rate": 4e-4, "entropy_weight": 0.0, "batch_size": 2048},
    **{"discount": 0.998, "gae_lambda": 0.96},
}
_LONG_SLOTS = 8000
_WITH_RARE_LOSSES = {"spread_order": 1.0, "entropy_weight": 0.03}  # or those drown the small gains
# One late file sways the choice of timers, so the best weights are often not the last.
_WITH_SERVICES = {"validate_every": 1_000_000, "validation_episodes": 16}
_TIGHT_DEADLINES, _LOOSE_DEADLINES = 30, 4  # a short episode has so many of each, at least


@cache
def learners_of(problem: str) -> list[Settings]:
    """Each one's default settings. The problem's default learner comes first."""
    is_window = problem == "window"
    own, ppo = (WindowSettings, WindowPpoSettings) if is_window else (SlotSettings, SlotPpoSettings)
    usual, found = {"minutes": 4.0} if is_window else _ON_SLOTS, list[Settings]()
    for network, policy in (("shared", "SharedPolicy"), ("mlp", "MlpPolicy")):
        named = usual | _published(problem, policy)
        found.append(ppo(learner="maskable-ppo", network=network, **_those_of(ppo, named)))
    if problem == "sleep":
        named = _ON_TIMERS | _published("timers", "MlpPolicy")
        found.append(TimerSettings(**_those_of(TimerSettings, named), width=named["net_arch"][0]))
    return [own(**usual | _OWN[problem]), *found]


def _published(problem: str, policy: str) -> dict[str, Any]:
    zoo = read_toml(Path(agents.__file__).parent / "adapters" / "zoo.toml")[problem]
    table = zoo.get(policy) or zoo["SharedPolicy"]
    table = table | table["env_kwargs"] | table.get("policy_kwargs", {})
    return {_SB3_NAMES.get(name, name): value for name, value in table.items()}


def settings_for(scenario: AnyScenario, asked: Mapping[str, Any] | Settings) -> Settings:
    """Those of the problem's first learner that takes what was asked, with its defaults."""
    if isinstance(asked, Settings):
        if asked.builder:
            return asked
        asked = {name: getattr(asked, name) for name in asked.model_fields_set}
    problem = problem_of(scenario).name
    given, refusals = typed(_of_today(dict(asked), problem)), []
    if given.get("control") == "timers" and problem != "sleep":
        raise InputError("timers need commanded sleep. Choose a scenario such as sleep-mixed")
    for usual in _named(problem, given):
        if foreign := foreign_to(usual, given, problem):
            refusals.append(f"{foreign[0]} cannot be set for {usual.method}")
            continue
        return usual.replace(**_for_long(scenario, usual)).replace(**_those_of(type(usual), given))
    raise InputError(", and ".join(refusals[:2]))


def typed(asked: Mapping[str, Any]) -> dict[str, Any]:
    """Settings as the learners hold them, from the text of flags too."""
    refuse_unknown("field", asked, FIELDS, UnknownArgumentError)
    if asked.get("observation") == "physical":
        raise InputError(PHYSICAL_REFUSED)
    found = {}
    for name, value in asked.items():
        is_choice = get_origin(FIELDS[name].annotation) is Literal
        value = str(value).strip().lower() if is_choice else value
        kind = FIELDS[name].rebuild_annotation()
        found[name] = value if isinstance(value, bool | None) else checked(name, value, kind)
    return found


def foreign_to(settings: Settings, given: Mapping[str, Any], problem: str) -> list[str]:
    """The given settings that a learner lacks, but for those that say what it does anyway."""
    idle = {name: field.default for name, field in FIELDS.items()}
    idle |= {} if problem == "window" else {"observation": "compact", "reward": "energy"}
    return [k for k in given if k not in type(settings).model_fields and given[k] != idle[k]]


def stored_settings(stored: Mapping[str, Any], problem: str) -> Settings:
    """Those of a run's record. Before ``eadra-run/3`` it listed every learner's."""
    [usual] = _named(problem, {"network": stored["network"], "control": stored.get("control")})
    if began_elsewhere(stored, problem):  # only what does not depend on the learner carries over
        kept = ["minutes", "steps", "seed", "device", "threads", "width"]
        kept += ["validate_every", "validation_episodes", "validate_on", "final_episodes"]
        return usual.replace(**_GENTLE, **{name: stored[name] for name in kept})
    return type(usual)(**_those_of(type(usual), stored) | {"learner": usual.learner})


def began_elsewhere(stored: Mapping[str, Any], problem: str) -> bool:
    """Whether these are settings of the online learner of 0.2.0 and before, which is gone."""
    is_own = stored.get("learner") in (None, "own")
    return is_own and (problem, stored.get("network")) == ("online", "shared")


def load_settings(config: str) -> tuple[dict[str, Any], str | None]:
    """Read a TOML file, or a recipe that comes with eadra. Returns its ``scenario`` key too."""
    recipes = {path.stem: path for path in sorted(RECIPES.glob("*.toml"))}
    path = recipes.get(config, Path(config))
    refuse_unknown("recipe", [] if path.suffix or path.is_file() else [config], recipes)
    with located(path):
        fields = fold_keys(read_toml(path))
        version = by_format(fields.pop("format", None), {f: f for f in (FORMAT, _FIRST_FORMAT)})
        scenario = fields.pop("scenario", None)
        if scenario is not None and Path(str(scenario)).suffix:
            scenario = path.parent / str(scenario)
        fields.pop("start_from", None)  # only a learner that is gone had it
        return typed(fields) | {"format": version}, scenario and str(scenario)


def _of_today(asked: dict[str, Any], problem: str) -> dict[str, Any]:
    """A file of version 1 means the shared network. Online, its learner has a successor."""
    version, named = asked.pop("format", None), (asked.get("learner"), asked.get("network"))
    if is_implied := version == _FIRST_FORMAT and named == (None, None):
        asked["network"] = "shared"
    if problem == "online" and (is_implied or (version and named == ("own", "shared"))):
        print(
            "These settings were for the learner that started from index, which is gone. The light "
            "learner takes them, but does best with its own envs and learning_rate.",
            file=sys.stderr,
        )
        del asked["network"]
    return asked


def _named(problem: str, given: Mapping[str, Any]) -> list[Settings]:
    """Those that play slots, unless ``control`` says otherwise."""
    asked = {name: given.get(name) for name in ("learner", "network", "control")}
    learner, network, control = asked.values()
    is_timed = control == "timers"
    every = [s for s in learners_of(problem) if isinstance(s, TimerSettings) == is_timed]
    if fitting := [
        s for s in every if learner in (None, s.learner) and network in (None, s.network)
    ]:
        return fitting
    words = " with ".join(f"{name} = {value}" for name, value in asked.items() if value)
    pairs = ", ".join(f"{one.learner} with {one.network}" for one in every)
    raise InputError(f"this scenario's problem cannot have {words}. It has {pairs}")


def _those_of(kind: type[Settings], given: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in given.items() if name in kind.model_fields}


def _for_long(cell: AnyScenario, usual: Settings) -> dict[str, object]:
    """Some episodes are long only so that they can tell who is satisfied. XR's have 35 MB of gains.

    So fewer are measured, and our own learner trains on short ones, which give more updates.
    """
    if not (isinstance(cell, OnlineScenario) and cell.power.is_commanded):
        return {}
    if not (cell.radio_link.is_wideband and cell.slots >= _LONG_SLOTS):
        return {}
    deadlines = [flow.deadline_slots(cell.cell) for flow in cell.flows]
    slots = min(
        max(_TIGHT_DEADLINES * min(deadlines), _LOOSE_DEADLINES * max(deadlines)), cell.slots
    )
    short = {"duration_s": slots * cell.slot_duration_s}
    own = {"mix": (short,)} | _WITH_RARE_LOSSES | (_WITH_SERVICES if cell.services else {})
    fewer: dict[str, object] = {"validation_episodes": 4, "final_episodes": 10}
    return fewer | own if isinstance(usual, SlotSettings) else fewer
