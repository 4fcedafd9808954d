"""Sorting out what an environment is made with, and what it is reset with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from eadra_env.core import validation
from eadra_env.core.errors import InputError, described, refuse_unknown, unexpected_keyword
from eadra_env.core.instance import InstanceT
from eadra_env.core.validation import Model

Settings = TypeVar("Settings", bound=Model)

_FIXES = {
    "seed": "Give the seed to reset().",
    "num_envs": "For a batch, use gym.make_vec.",
    "n_envs": "The number of environments is num_envs.",
    "autoreset_mode": "Only gym.make_vec's environments take it.",
    "max_episode_steps": "Only gym.make and gym.make_vec take it.",
    "instances": "Give the list as instance=.",
}
_RESET_OPTIONS = ("instance", "index")
_OTHERS_OPTIONS = {"minari_autoseed"}  # Minari's DataCollector passes its own option on


@dataclass(frozen=True)
class Start(Generic[InstanceT]):
    """Where an episode is to start: on this instance, at this index of the seed, or on the next."""

    instance: InstanceT | None = None
    index: int | None = None


def split_keywords(
    keywords: Mapping[str, object], options: type[Settings], scenario: type[Model]
) -> tuple[Settings, dict[str, object]]:
    """Return the environment's options, and the fields of the scenario to change."""
    settings, fields = options.accepted_names(), scenario.accepted_names()
    for key in keywords:
        if key not in settings and key not in fields:
            known = ["scenario", "instance", "render_mode", *settings, *fields]
            raise unexpected_keyword("the environment", key, known, _FIXES)
    changes = {key: value for key, value in keywords.items() if key not in settings}
    return options(**{key: keywords[key] for key in settings if key in keywords}), changes


def listed_instances(given: object, others_given: bool) -> list[object]:
    """The ``instance`` argument as a list, which is empty if a scenario is to be played."""
    if given is None:
        return []
    if others_given:
        raise InputError("give a scenario and its fields, or an instance, not both")
    if not (instances := list(given) if validation.is_list(given) else [given]):
        raise InputError("instance is an empty list")
    return instances


def read_start(options: object, accept: Callable[[object], InstanceT]) -> Start[InstanceT]:
    """Check the ``options`` of a reset. ``accept`` loads and checks an instance."""
    if options is None:
        return Start()
    if not isinstance(options, Mapping):
        raise InputError(f"the options of a reset are a dictionary, not {described(options)}")
    refuse_unknown("option of reset", options.keys() - _OTHERS_OPTIONS, _RESET_OPTIONS)
    instance, index = options.get("instance"), options.get("index")
    if instance is not None and index is not None:
        raise InputError("give a reset an instance or an index, not both")
    return Start(
        None if instance is None else accept(instance),
        None if index is None else validation.whole("index", index, least=0),
    )
