"""Loading a user's own object, named as ``module:name``."""

import importlib
import sys
from pathlib import Path
from typing import Any

from eadra_env.errors import InputError, unknown


def load_object(reference: str, folder: Path) -> Any:
    """Import ``module:name``, looking in ``folder`` as well as on Python's path."""
    module_name, _, name = reference.rpartition(":")
    if not module_name or not name:
        raise InputError(f"{reference!r} must have the form module:name")
    if module_name.endswith(".py"):
        folder, module_name = folder / Path(module_name).parent, Path(module_name).stem
    if (place := str(folder.resolve())) not in sys.path:
        sys.path.append(place)  # it stays, so that worker processes find the module too
    try:
        importlib.invalidate_caches()
        module = importlib.import_module(module_name)
    except Exception as error:
        raise InputError(
            f"{reference}: importing {module_name} failed: {type(error).__name__}: {error}"
        ) from None
    if not hasattr(module, name):
        public = [key for key in vars(module) if not key.startswith("_")]
        raise unknown(f"name in {module_name}", name, public)
    return getattr(module, name)
