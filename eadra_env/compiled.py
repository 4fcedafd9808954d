"""How kernels are compiled and where the compiled code is kept.

numba's own cache fails at import when no folder is writable, and misses edits to a callee in
another file. Here the cache folder is the first usable one of several, and is named after the
source of all that the function may use: its own folder and ``eadra_env.problem``, and for the
other packages' ``online`` folders also ``eadra_env.online.engine``.
Kernels are serial and release the GIL, because numba's thread pools clash with fork and with torch.

With ``NUMBA_DISABLE_JIT=1`` kernels run as plain Python, for a debugger. NumPy then keeps a sum in
its array's own narrow type, where numba widens it, so a kernel says ``int(...)`` if that matters.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import config

Function = TypeVar("Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parent

ZERO: Any = np.int64(0)
"""Start a counter with this: numba compiles a callee a second time for a literal 0."""


def record(fields: list[tuple[str, str]]) -> np.dtype[Any]:
    """A structured type whose fields are attributes, in a kernel and in plain Python alike."""
    return np.dtype((np.record, np.dtype(fields, align=True)))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use."""
    return _cached(function, _nrt=True)  # said outright, or a lean caller would pass its own on


def lean_kernel(function: Function) -> Function:
    """A `kernel` that allocates no array, and so needs none of numba's reference counting."""
    return _cached(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A step of a kernel. It allocates no array, and only kernels call it."""
    return _jit(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def subroutine(function: Function) -> Function:
    """Like `inlined`, for a step too long to be worth a copy in each caller."""
    return _jit(function, _nrt=False, no_cpython_wrapper=True)


def _jit(function: Function, **options: bool) -> Function:
    decorate = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    return cast(Function, decorate(function))


def _cached(function: Function, **options: bool) -> Function:
    if config.DISABLE_JIT:  # a gain of zero needs infinite power, which is no cause for a warning
        return np.errstate(divide="ignore")(function)
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = str(folder or "")  # read once, when the function is decorated
    try:
        return _jit(function, cache=folder is not None, **options)
    finally:
        config.CACHE_DIR = users_folder


@cache
def _cache_folder(source_folder: Path) -> Path | None:
    digest = hashlib.sha256(Path(__file__).read_bytes())
    folders = {source_folder, _PACKAGE / "problem"}
    if source_folder.name in ("online", "ns3") and source_folder != _PACKAGE / "online":
        folders.add(_PACKAGE / "online" / "engine")
    for path in sorted(path for folder in folders for path in folder.glob("*.py")):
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
    yield _PACKAGE / "__pycache__" / "kernels"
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
