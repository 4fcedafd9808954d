"""The one exception for bad input, and helpers that word it."""

import difflib
import re
import reprlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from importlib.util import find_spec


class InputError(ValueError):
    """Something the user supplied is wrong. The message names the place and the cause."""


class OtherProblemError(InputError):
    """A policy or an agent is sound, but is made for the other problem."""


class UnservedError(InputError):
    """No shipped agent is good enough on a cell to stand as a reference."""


class UnknownArgumentError(InputError, TypeError):
    """A keyword that is not accepted. Python's callers expect a `TypeError` for that."""


def unknown(
    what: str, name: object, known: Iterable[str], kind: type[InputError] = InputError
) -> InputError:
    """Build the error for a name that is not among ``known``, with any close match."""
    return kind(f"unknown {what} {name!r}.{_suggestions(str(name), list(known))}")


def refuse_unknown(
    what: str, names: Iterable[str], known: Collection[str], kind: type[InputError] = InputError
) -> None:
    """Raise `unknown` for the first of ``names`` that is not ``known``."""
    for name in names:
        if name not in known:
            raise unknown(what, name, known, kind)


def unexpected_keyword(
    function: str, name: str, known: Iterable[str], fixes: Mapping[str, str]
) -> InputError:
    """The error for a keyword, in Python's own words, which TorchRL and others look for.

    ``fixes`` says what to do about keywords that belong somewhere else.
    """
    advice = f" {fixes[name]}" if name in fixes else _suggestions(name, list(known))
    return UnknownArgumentError(f"{function} got an unexpected keyword argument {name!r}.{advice}")


def described(value: object) -> str:
    """A value in a few words, for a message that says that it is of the wrong kind."""
    if value is None or isinstance(value, str | int | float):
        return reprlib.repr(value)
    shape = getattr(value, "shape", None)
    name = "array" if type(value).__name__ == "ndarray" else type(value).__name__
    article = "an" if name[0].lower() in "aeiou" else "a"
    return f"{article} {name}" + (f" of shape {tuple(shape)}" if isinstance(shape, tuple) else "")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Prefix any `InputError` raised inside with ``place``, usually a file name."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


@contextmanager
def blamed(cause: str, *kinds: type[Exception]) -> Iterator[None]:
    """Turn such errors into an `InputError` with this ``cause``, whose ``{}`` is their message."""
    try:
        yield
    except InputError:
        raise
    except kinds as error:
        raise InputError(cause.format(error)) from None


def damaged() -> AbstractContextManager[None]:
    """`blamed`, for taking the fields of a stored record."""
    kinds = (AttributeError, LookupError, TypeError, ValueError)
    return blamed("a field is missing or damaged: {}", *kinds)


def _suggestions(name: str, known: list[str]) -> str:
    close = _close_names(name, known)
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    return hint + ("" if close and len(known) > 15 else f" Choose from: {', '.join(known)}")


def _close_names(name: str, known: list[str]) -> list[str]:
    """Names that ``name`` shortens or misspells. No hint is better than a wrong one."""

    def words(text: str) -> list[str]:
        return re.findall(r"[^\W_]+", re.sub(r"ies\b", "y", text.lower()))

    def likeness(other: str) -> float:
        pairs = [(given, words(other)), (name.lower().strip("-"), other.strip("-"))]
        return max(difflib.SequenceMatcher(None, "".join(a), "".join(b)).ratio() for a, b in pairs)

    if not (given := words(name)):
        return []
    best = max(map(likeness, known), default=0.0)
    longer = [other for other in known if set(given) < set(words(other))]
    initials = [
        o for o in known if len(words(o)) > 1 and ["".join(w[0] for w in words(o))] == given
    ]
    misspelt = [other for other in known if likeness(other) == best >= 0.75]
    close = misspelt if best >= 0.85 else longer or initials or misspelt
    return close if len(close) <= 3 else []


_EXTRA_MODULES = {
    "train": ("torch", "stable_baselines3", "sb3_contrib", "tensorboard", "pytorch_optimizer"),
    "onnx": ("torch", "onnx", "onnxscript"),
    "ns3": ("ns3",),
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
