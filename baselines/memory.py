"""What takes long to work out and never changes. It is kept beside the compiled code.

That folder is named after eadra's source, so an edit or an upgrade forgets it all.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from eadra_env import InputError, radio
from eadra_env.core.compiled import cache_folder
from eadra_env.io.digest import digest
from eadra_env.io.files import read_json, write_json


def remembered(
    kind: str,
    decisive: object,
    find: Callable[[], Any],
    is_sound: Callable[[Any], bool] = lambda found: True,
) -> Any:
    """The plain data that ``find`` gives, or gave before with all that is ``decisive`` equal."""
    key, folder = digest([decisive, _tables()]), cache_folder("baselines")
    if not (key and folder):
        return find()
    with suppress(InputError, KeyError):
        kept = read_json(folder / f"{kind}-{key}.json")
        if kept["digest"] == digest(json.dumps(kept["found"])):
            return kept["found"]
    if is_sound(found := find()):
        with suppress(InputError):  # a full disk costs only time
            kept = {"digest": digest(json.dumps(found)), "found": found}
            write_json(folder / f"{kind}-{key}.json", kept)
    return found


@cache
def _tables() -> str | None:
    """The links' numbers, which are no part of the source."""
    return digest(
        [path.read_bytes() for path in sorted(Path(radio.__file__).parent.glob("*.json"))]
    )
