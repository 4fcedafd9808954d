"""A user's policy with arguments, from a dictionary or from a name such as ``mine:MyRule,v=2``."""

import ast
import inspect
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from baselines.adapter import adapt
from baselines.policy import Player, Policy
from eadra_env.core.errors import InputError, described, located, refuse_unknown
from eadra_env.core.validation import without_repeats
from eadra_env.io.plugins import load_object

WITH_ARGUMENTS = re.compile(r"(.+?:[^\W\d]\w*)\s*,([^/\\]*|.*=.*)")


def imported(name: str) -> Any:
    """The function or the class that ``module:name`` names, with the arguments that follow it."""
    if not (found := WITH_ARGUMENTS.fullmatch(name)):
        return load_object(name, Path.cwd())
    candidate, parts = load_object(found[1], Path.cwd()), re.split(r",(?=\s*\w+\s*=)", found[2])
    with located(name):
        pairs = [part.partition("=") for part in parts]
        if not all(key.strip().isidentifier() and text.strip() for key, _, text in pairs):
            raise InputError(f"give each argument as KEY=VALUE, as in {found[1]},v=2")
        return bound(candidate, without_repeats([(k.strip(), literal(v)) for k, _, v in pairs]))


def without_arguments(name: str) -> str:
    """Its ``module:name``."""
    return found[1] if (found := WITH_ARGUMENTS.fullmatch(name)) else name


def values_by_name(texts: Iterable[str]) -> dict[str, list[object]]:
    """From some ``KEY=VALUE,VALUE``. A value can be a list, in brackets."""
    pairs = []
    for text in texts:
        key, _, values = text.rpartition("=")
        parts = re.split(r",(?![^\[]*\])", values)
        if not (key.strip() and all(part.strip() for part in parts)):
            raise InputError(f"give a name and its values, such as load=0.2,0.3, not {text!r}")
        pairs.append((key.strip(), list(map(literal, parts))))
    return without_repeats(pairs)


def literal(text: str) -> object:
    """A value as Python writes it, with true, false and none in any case. Anything else is text."""
    text = text.strip()
    try:
        return ast.literal_eval(text.title() if text.lower() in ("true", "false", "none") else text)
    except (ValueError, SyntaxError, MemoryError, RecursionError):
        return text


def parameters(candidate: object) -> list[str]:
    """Those that can be given by name, if it is a class or a function."""
    if isinstance(candidate, Player) or not callable(candidate):
        return []
    listed = inspect.signature(candidate).parameters.values()
    return [p.name for p in listed if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]


def bound(candidate: Any, arguments: Mapping[str, object]) -> "partial[Any]":
    """A class or a function with these arguments, on top of any that it has."""
    if not parameters(candidate):
        raise InputError(f"{described(candidate)} takes no arguments. Give a class or a function")
    listed = inspect.signature(candidate).parameters.values()
    if not any(one.kind is one.VAR_KEYWORD for one in listed):
        refuse_unknown("argument", arguments, parameters(candidate))
    return partial(candidate, **arguments)


def configured(name: str, candidate: object) -> Policy:
    """`adapt`. The results record the arguments that it was `bound` to."""
    policy = adapt(name, candidate)
    if isinstance(candidate, partial) and candidate.keywords:
        return replace(policy, settings=recorded(candidate.keywords))
    return policy


def recorded(values: Mapping[str, object]) -> dict[str, Any]:
    """As plain data."""

    def other(value: Any) -> object:
        return value.tolist() if hasattr(value, "tolist") else described(value)

    return dict(json.loads(json.dumps(values, default=other), parse_constant=str))
