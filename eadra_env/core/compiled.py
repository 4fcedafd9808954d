"""How kernels are compiled and where the compiled code is kept.

numba's own cache fails at import when no folder is writable, and misses edits to a callee in
another file. Here the cache folder is the first usable one of several, and is named after all the
source that a kernel could import. Code from outside eadra is never cached.
Kernels are serial and release the GIL, because numba's thread pools clash with fork and with torch.

With ``NUMBA_DISABLE_JIT=1`` kernels run as plain Python, for a debugger. NumPy then keeps a sum in
its array's own narrow type, where numba widens it, so a kernel says ``int(...)`` if that matters.
"""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import config, cpu
from numba.extending import overload_method

PACKAGES = ("eadra_env", "agents", "baselines", "train")
"""Each may import only those before it."""

Function = TypeVar("Function", bound=Callable[..., object])
Interface = TypeVar("Interface", bound=type)
_ROOT = Path(__file__).parents[__name__.count(".")]
_ALWAYS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def constant(value: int) -> int:
    """A number that kernels pass on. numba would compile the callee again for each plain one."""
    return cast(int, np.int64(value))


ZERO = constant(0)
"""Start a counter with this."""


def record(fields: list[tuple[str, str]]) -> np.dtype[np.void]:
    """A structured type whose fields are attributes, in a kernel and in plain Python alike.

    None may be named like an attribute of NumPy's, such as ``device`` or ``size``.
    """
    return np.dtype((np.record, np.dtype(fields, align=True)))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use."""
    return _cached(function, _counting(True))  # said outright, or a lean caller passes its own on


def lean_kernel(function: Function) -> Function:
    """A `kernel` that allocates no array, and so needs none of numba's reference counting."""
    return _cached(function, _counting(False))


def inlined(function: Function) -> Function:
    """A step of a kernel. It allocates no array, and only kernels call it."""
    return _jit(function, no_cpython_wrapper=True, forceinline=True, **_counting(False))


def subroutine(function: Function) -> Function:
    """Like `inlined`, for a step too long to be worth a copy in each caller."""
    return _jit(function, no_cpython_wrapper=True, **_counting(False))


def summing(function: Function) -> Function:
    """A `subroutine` that may add in any order, so that its sums run as vector operations."""
    return _jit(function, no_cpython_wrapper=True, fastmath={"reassoc"}, **_counting(False))


def interface(protocol: Interface) -> Interface:
    """Let kernels call a protocol's methods on any named tuple that has them.

    Each is compiled as an `inlined` step, so a part costs no more than if it were written in place.
    No two interfaces may share a method's name.
    """
    for name, declared in vars(protocol).items():
        if inspect.isfunction(declared) and not name.startswith("_"):

            def method_of(part: Any, *arguments: object, name: str = name) -> object:
                return getattr(part.instance_class, name, None)

            vars(method_of)["__signature__"] = inspect.signature(declared)
            options = {**_ALWAYS, "forceinline": True, **_counting(False)}
            overload_method(numba.types.BaseNamedTuple, name, strict=False, jit_options=options)(
                method_of
            )
    return protocol


def switch(steps: Sequence[Callable[..., Any]]) -> Callable[..., Any]:
    """An `inlined` step of ``(k, *arguments)``, which calls ``steps[k](*arguments)``.

    One kernel then serves them all. Handed a function, numba would compile it again for each.
    """
    first, is_last = steps[0], len(steps) == 1
    later = None if is_last else switch(steps[1:])

    def last(k: int, *arguments: object) -> object:
        return first(*arguments)

    def chosen(k: int, *arguments: object) -> object:
        return later(k - 1, *arguments) if k else first(*arguments)  # type: ignore[misc]

    step = last if is_last else chosen
    step.__qualname__ = f"{first.__qualname__}_or_later"  # numba names its symbols after that
    return inlined(step)


@cache
def for_parts(function: Function, *parts: type) -> Function:
    """A `lean_kernel`, to call with such parts. It is cached only if they are all ours."""
    if config.DISABLE_JIT or _are_ours(parts):
        return function
    return _jit(inspect.unwrap(function), **_counting(False))


def by_address(function: Function, parts: Sequence[type], *examples: object) -> Function:
    """A long step for such parts and such arguments, to hand to the kernels that call it.

    numba would compile a step that they call by name again within each of them.
    """
    if config.DISABLE_JIT:
        return function
    signature = numba.void(*map(numba.typeof, examples))
    with _cache_for(function) as is_cached:
        options = {"cache": is_cached and _are_ours(parts), **_counting(False)}
        compiled = numba.cfunc(signature, error_model="numpy", **options)(function)
    compiled._numba_type_ = numba.typeof(compiled)  # or it is worked out at each call
    return cast(Function, compiled)


def _are_ours(parts: Sequence[type]) -> bool:
    return all(part.__module__.startswith("eadra_env.") for part in parts)


def _counting(is_needed: bool) -> dict[str, bool]:
    """Whether to count references to arrays. Leaving it out makes a step up to three times as fast.

    The option is private to numba. Without it, kernels are slower and give the same results.
    """
    return {"_nrt": is_needed} if hasattr(getattr(cpu, "CPUTargetOptions", None), "_nrt") else {}


def _jit(function: Function, **options: object) -> Function:
    decorate = numba.njit(nogil=True, **_ALWAYS, **options)
    return cast(Function, decorate(function))


def _cached(function: Function, options: dict[str, bool]) -> Function:
    if config.DISABLE_JIT:  # a gain of zero needs infinite power, which is no cause for a warning
        return np.errstate(divide="ignore")(function)
    with _cache_for(function) as is_cached:
        return _jit(function, cache=is_cached, **options)


@contextmanager
def _cache_for(function: Callable[..., object]) -> Iterator[bool]:
    """Point numba at the function's cache, and say whether it has one."""
    package = function.__module__.partition(".")[0]
    folder = cache_folder(package) if package in PACKAGES else None
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = str(folder or "")  # read once, when the function is decorated
    try:
        yield folder is not None
    finally:
        config.CACHE_DIR = users_folder


@cache
def cache_folder(package: str) -> Path | None:
    """For what is worked out by this package's source, as it now stands."""
    digest = hashlib.sha256()
    for importable in PACKAGES[: PACKAGES.index(package) + 1]:
        for path in sorted((_ROOT / importable).rglob("*.py")):
            digest.update(path.read_bytes())
    return writable_cache(digest.hexdigest()[:16])


def writable_cache(name: str) -> Path | None:
    """A folder of this name for compiled code, in the first place that can be written."""
    for root in _cache_roots():
        folder = root / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "eadra"
    yield _ROOT / "eadra_env" / "__pycache__" / "kernels"
    home_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if home_cache.is_absolute():
        yield home_cache / "eadra"
    if hasattr(os, "getuid"):
        # A cache holds code that will run, so a shared place is used only if it is ours alone.
        try:
            private = Path(tempfile.gettempdir()) / f"eadra-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private
