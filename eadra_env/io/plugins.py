"""Loading a user's own object, named as ``module:name`` or ``path/to/file.py:name``.

Python knows one module by each name, but users have ``a/mine.py`` and ``b/mine.py``, or a
``train.py`` of their own. While a folder's code is imported, its names mean its own files.
"""

import importlib
import pkgutil
import re
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from eadra_env.core.compiled import PACKAGES
from eadra_env.core.errors import InputError, unknown

_ROOT = Path(__file__).resolve().parents[2]
_INDENTED_IMPORT = re.compile(rb"^[ \t]+(?:import|from) (\w+)", re.MULTILINE)
_loaded: dict[Path, tuple[ModuleType, dict[Path, bytes]]] = {}  # with the source that it ran


def load_object(reference: str, folder: Path) -> Any:
    """Import ``module:name`` from ``folder`` or else from Python's path, or ``file.py:name``."""
    module_name, _, name = reference.rpartition(":")
    if not module_name or not name:
        raise InputError(f"{reference!r} must have the form module:name")
    if module_name.endswith(".py"):
        file = (folder / Path(module_name).expanduser()).resolve()
        folder, module_name = file.parent, file.stem
        if not file.is_file():
            raise InputError(f"{reference}: there is no file {file}")
    else:
        path = (folder := folder.resolve()).joinpath(*module_name.split("."))
        file = path / "__init__.py" if (path / "__init__.py").exists() else Path(f"{path}.py")
    try:
        is_own = file.is_file() and is_users(str(file))
        module = (
            _load(module_name, file, folder) if is_own else importlib.import_module(module_name)
        )
    except (Exception, SystemExit) as error:
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{reference}: importing {module_name} failed: {cause}") from None
    if not hasattr(module, name):
        public = [key for key in vars(module) if not key.startswith("_")]
        raise unknown(f"name in {module_name}", name, public)
    return getattr(module, name)


@cache
def is_users(file: str | None) -> bool:
    """Whether code comes from anywhere but Python, eadra or an installed library."""
    if not file or file.startswith(("<frozen", "<string")):
        return False
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    folders += [str(_ROOT / package) for package in PACKAGES]
    others = (Path(folder).resolve() for folder in folders)
    return not any(map(Path(file).resolve().is_relative_to, others))


def _load(name: str, file: Path, folder: Path) -> ModuleType:
    """Import a file, or import it anew if it or one that it imported has been edited."""
    module, sources = _loaded.get(file, (None, {}))
    if module and all(
        path.exists() and path.read_bytes() == text for path, text in sources.items()
    ):
        return module
    for key, known in list(sys.modules.items()):
        if _file_of(known) in sources:
            del sys.modules[key]
            Path(vars(known)["__cached__"]).unlink(missing_ok=True)  # it misses a hasty edit

    sys.path += [str(path) for path in (_ROOT, folder) if str(path) not in sys.path]
    importlib.invalidate_caches()
    own = {found.name for found in pkgutil.iter_modules([str(folder)])} - sys.stdlib_module_names
    taken = {top for top in own if _is_elsewhere(top, folder)}
    with _preferring(folder, taken):
        if _is_elsewhere(name.partition(".")[0], folder) or file.stem.count("."):
            spec = spec_from_file_location(name.replace(".", "_"), file)
            assert spec and spec.loader
            with _preferring(folder, {spec.name} - sys.stdlib_module_names):
                sys.modules.setdefault(spec.name, module := module_from_spec(spec))
                spec.loader.exec_module(module)
        else:
            module = importlib.import_module(name)
        files = [_file_of(m) for key, m in sys.modules.items() if key.partition(".")[0] in own]
        sources = {
            path: path.read_bytes() for path in (file, *files) if path and is_users(str(path))
        }
    late = {found.decode() for text in sources.values() for found in _INDENTED_IMPORT.findall(text)}
    if clashes := sorted(late & taken):
        raise InputError(
            f"a function imports {clashes[0]}, but by then that name means another file than the "
            f"one in {folder}. Import it at the top of the file, or rename it"
        )
    _loaded[file] = module, sources
    return module


@contextmanager
def _preferring(folder: Path, taken: set[str]) -> Iterator[None]:
    """Within the block, importing one of these names finds the folder's file."""

    def put_away() -> dict[str, ModuleType]:
        return {
            key: sys.modules.pop(key) for key in list(sys.modules) if key.partition(".")[0] in taken
        }

    hidden, path = put_away(), sys.path.copy()
    sys.path.insert(path.index(sysconfig.get_path("stdlib")) + 1, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        for key, module in put_away().items():
            module.__name__ = f"{key} in {folder}"  # or a worker would import its namesake
        sys.modules.update(hidden)


def _is_elsewhere(top: str, folder: Path) -> bool:
    spec = find_spec(top) if top.isidentifier() and top != "__main__" else None
    places = spec and (spec.submodule_search_locations or [spec.origin or ""])
    return not (places and any(Path(place).resolve().parent == folder for place in places))


def _file_of(module: object) -> Path | None:
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    return Path(file) if isinstance(file, str) and file.endswith(".py") else None
