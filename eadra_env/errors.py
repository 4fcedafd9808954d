"""The one exception for bad input, and helpers that word it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec


class InputError(ValueError):
    """Something the user supplied is wrong. The message names the place and the cause."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """Build the error for a name that is not among ``known``, with the closest match."""
    names = list(known)
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    choices = "" if close and len(names) > 15 else f" Choose from: {', '.join(names)}"
    return InputError(f"unknown {what} {name!r}.{hint}{choices}")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Prefix any `InputError` raised inside with ``place``, usually a file name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


_EXTRA_MODULES = {
    "train": ("torch", "stable_baselines3", "sb3_contrib", "safetensors", "tensorboard"),
    "ray": ("ray",),
    "minari": ("minari",),
    "video": ("pygame",),
}


def has_extra(extra: str) -> bool:
    """Whether an optional part of the installation is present. Imports nothing."""
    return all(find_spec(module) is not None for module in _EXTRA_MODULES[extra])


def require_extra(extra: str, purpose: str) -> None:
    """Stop with the install command if ``purpose`` needs an extra that is missing."""
    if not has_extra(extra):
        raise InputError(
            f"{purpose} needs the '{extra}' extra. "
            f'In a clone of eadra, run: pip install ".[{extra}]"'
        )
