"""Telling whether a policy, a generator or any other object is the same as in an earlier process.

pickle walks the object. It would know a function or a class by its name alone, so one of the
user's own stands for its source text, and for the variables that it names.
"""

import hashlib
import inspect
import io
import pickle
import sys
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted

from eadra_env.io.plugins import is_users


def digest(thing: object) -> str | None:
    """Equal for the same code with the same values. None if a part of it cannot be inspected."""
    stream = io.BytesIO()
    try:
        _Describer(stream, protocol=4).dump(thing)
    except Exception:  # whatever an object raises when it cannot be pickled, or has no source
        return None
    return hashlib.sha256(stream.getvalue()).hexdigest()[:16]


class _Describer(pickle.Pickler):
    """What it writes is never read back."""

    def persistent_id(self, part: Any) -> object:
        """For what Python stores in one way now, and in another in the next process."""
        if isinstance(part, set | frozenset):
            return sorted(map(repr, part))
        if (torch := sys.modules.get("torch")) and isinstance(part, torch.Tensor):
            part = part.detach().cpu().double().numpy()
        if type(part) is np.ndarray and not part.dtype.hasobject:  # equal dtypes may be two objects
            return f"{part.dtype} {part.shape}".encode() + part.tobytes()
        return part.encode(errors="replace") if type(part) is str else None

    def reducer_override(self, part: Any) -> Any:
        part = part.py_func if is_jitted(part) else part
        if isinstance(part, ModuleType):
            is_own = is_users(getattr(part, "__file__", None))
            public = {k: v for k, v in vars(part).items() if is_own and not k.startswith("__")}
            return str, (part.__name__,), public
        if isinstance(part, FunctionType) and is_users(part.__code__.co_filename):
            named = {k: part.__globals__[k] for k in _names(part.__code__) if k in part.__globals__}
            settings = (part.__defaults__, part.__kwdefaults__, vars(part), _captured(part), named)
            constants = [c for c in part.__code__.co_consts if not isinstance(c, CodeType)]
            return str, (inspect.getsource(part),), (constants, settings)
        if isinstance(part, FunctionType):
            return str, (part.__qualname__,), _captured(part)
        if isinstance(part, type) and part.__module__ != "builtins":
            members = vars(part).items() if _is_users_class(part) else ()
            shown = {k: _function_in(v) for k, v in members if callable(v) or k[0] != "_"}
            return str, (part.__qualname__,), (part.__bases__, shown)
        return NotImplemented


def _names(code: CodeType) -> list[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for nested in inner for name in _names(nested))]


def _captured(function: FunctionType) -> list[object]:
    return [cell.cell_contents for cell in function.__closure__ or ()]


def _is_users_class(kind: type) -> bool:
    functions = (_function_in(member) for member in vars(kind).values())
    return any(isinstance(f, FunctionType) and is_users(f.__code__.co_filename) for f in functions)


def _function_in(member: object) -> object:
    """That of a property, or of a static or a class method."""
    inner = (getattr(member, name, None) for name in ("fget", "func", "__func__"))
    return next(filter(inspect.isfunction, inner), member)
