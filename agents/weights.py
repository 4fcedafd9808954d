"""Weights on disk: safetensors beside a JSON description. Nothing is ever unpickled."""

import json
import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from agents.agent import Agent, logits_of
from agents.description import FLAT_LAYOUTS, FORMAT, Description
from agents.forward import Observations
from agents.online import menu
from agents.online.light import score
from agents.versions import VERSIONS, newest_folder
from eadra_env import EXTENDED_LAYOUT
from eadra_env.core.arrays import Array
from eadra_env.core.errors import InputError, described, located, unknown
from eadra_env.interface.problems import PROBLEMS
from eadra_env.io.files import (
    PathLike,
    atomic_path,
    check_format,
    check_readable,
    read_json,
    write_json,
)
from eadra_env.window.observation.views import grid_sizes

DESCRIPTION_FILE, BEST_FILE, LAST_FILE = "agent.json", "best.safetensors", "last.safetensors"
_WEIGHTS_FORMAT = "eadra-weights/1"
_NETWORK = "network."
Arrays = dict[str, Array]


def load_agent(path: PathLike | None = None, problem: str = "window") -> Agent:
    """Load a trained agent. It needs no torch.

    Args:
        path: A run's folder, for its best weights; one of its ``.safetensors`` files; or a shipped
            version, such as ``"online-v1"``, unless a file or a folder has that name.
        problem: With no path, whose newest agent to load: ``window``, ``online`` or ``sleep``.
    """
    if problem not in (names := [known.name for known in PROBLEMS]):
        raise unknown("problem", problem, names)
    if not isinstance(path, str | os.PathLike | None):
        raise InputError(f"load_agent takes a run's folder, not {described(path)}")
    weights = newest_folder(problem) if path is None else Path(path).expanduser()
    if not weights.exists() and (name := str(path).lower()) in VERSIONS:
        weights = VERSIONS[name].folder
    if not weights.exists():
        hint = f". The shipped agents are {', '.join(VERSIONS)}" * (len(weights.parts) == 1)
        raise InputError(f"{weights}: there is no such run folder or weights file{hint}")
    if weights.is_dir():
        if not (weights / DESCRIPTION_FILE).exists():
            raise InputError(f"{weights}: is not a training run: it has no {DESCRIPTION_FILE}")
        weights /= BEST_FILE if (weights / BEST_FILE).exists() else LAST_FILE
    elif weights.suffix != ".safetensors":
        raise InputError(
            f"{weights}: only safetensors weights are loaded, because other formats can run code. "
            "To evaluate a model of your own, wrap it in a function and give module:name"
        )
    with located(file := weights.with_name(DESCRIPTION_FILE)):
        fields = read_json(file)
        check_format(fields.pop("format", None), FORMAT)
        description = Description(**fields)
    return Agent(description, read_weights(description, weights)[0])


def save_description(description: Description, folder: Path) -> None:
    """Write ``agent.json``."""
    fields = description.model_dump(mode="json")
    write_json(folder / DESCRIPTION_FILE, {"format": FORMAT, **fields})


def save_weights(
    agent: Agent, path: Path, facts: dict[str, float], extra: Arrays | None = None
) -> None:
    """Write the network, ``extra`` arrays and ``facts`` as one file, all or nothing."""
    named = {_NETWORK + name: value for name, value in agent.weights().items()}
    arrays = {name: np.array(value, order="C") for name, value in (named | (extra or {})).items()}
    header = {
        "format": _WEIGHTS_FORMAT,
        "description": agent.description.model_dump(mode="json"),
        "crc32": _checksum(arrays),
        "facts": facts,
    }
    with atomic_path(path) as scratch:
        scratch.write_bytes(safetensors.numpy.save(arrays, {"eadra": json.dumps(header)}))


def read_weights(description: Description, path: Path) -> tuple[Arrays, dict[str, Any], Arrays]:
    """Return a file's network, its facts and its extra arrays."""
    with located(path):
        header, arrays = _read(path)
        if header.get("description") != description.model_dump(mode="json"):
            raise InputError(f"was saved for another network than {DESCRIPTION_FILE} describes")
        if header.get("crc32") != _checksum(arrays):
            raise InputError("is damaged: its weights do not match its checksum")
        named = {k.removeprefix(_NETWORK): v for k, v in arrays.items() if k.startswith(_NETWORK)}
        if not all(np.isfinite(array).all() for array in named.values()):
            raise InputError("holds weights that are not finite: its training diverged")
        if not _fits(description, named):
            raise InputError("its tensors do not fit the network that it describes")
    return named, header["facts"], {k: v for k, v in arrays.items() if not k.startswith(_NETWORK)}


def _fits(description: Description, weights: Arrays) -> bool:
    """Whether the weights are the described network's: they must play a batch of blanks."""
    devices, schemes = description.devices, len(description.mcs)
    blanks: Observations[Array]
    if layout := FLAT_LAYOUTS.get(description.observation):
        blanks = np.full((2, layout.size(devices, schemes)), 0.5, "f4")
    elif description.observation == "extended":
        blanks = np.full((2, EXTENDED_LAYOUT.size(devices)), 0.5, "f4")
    else:
        sizes = grid_sizes(devices, 2, schemes)
        blanks = {key: np.full((2, size), 0.5, "f4") for key, size in sizes.items()}
    try:
        found = logits_of(description, weights, blanks, schemes)
        if description.observation == "extended":
            score(weights, "timers", np.zeros((1, menu.INPUTS), "f4"))
    except (KeyError, ValueError):
        return False
    layer = weights.get("own.weight", weights.get("grant.second.weight"))  # width x width, if any
    return found.ndim == 2 and (layer is None or len(layer) == description.width)


def _read(path: Path) -> tuple[dict[str, Any], Arrays]:
    check_readable(path)
    try:
        with safetensors.safe_open(path, framework="numpy") as file:
            header = dict(json.loads((file.metadata() or {}).get("eadra", "{}")))
            arrays = {name: file.get_tensor(name).copy() for name in file.keys()}  # noqa: SIM118
    except (safetensors.SafetensorError, ValueError, TypeError) as error:
        raise InputError(f"is cut short, or is not a safetensors file ({error})") from None
    if not header:
        raise InputError("holds weights that eadra did not save")
    check_format(header.get("format"), _WEIGHTS_FORMAT)
    return header, arrays


def _checksum(arrays: Arrays) -> int:
    checksum = 0
    for _, array in sorted(arrays.items()):
        checksum = zlib.crc32(array.tobytes(), checksum)
    return checksum
