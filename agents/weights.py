"""Weights on disk: safetensors beside a JSON description. Nothing is ever unpickled."""

import json
import zlib
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch

from agents.agent import Agent
from agents.description import FORMAT, Description
from agents.network import SharedNetwork
from eadra_env.errors import InputError, located
from eadra_env.files import (
    PathLike,
    atomic_path,
    check_format,
    check_readable,
    read_json,
    write_json,
)

DESCRIPTION_FILE, BEST_FILE, LAST_FILE = "agent.json", "best.safetensors", "last.safetensors"
SHIPPED = Path(__file__).parent / "shipped"
_WEIGHTS_FORMAT = "eadra-weights/1"
_NETWORK = "network."
Tensors = dict[str, torch.Tensor]


def load_agent(path: PathLike | None = None) -> Agent:
    """Load the shipped agent, a run's best weights, or one ``.safetensors`` file of a run."""
    weights = SHIPPED if path is None else Path(path).expanduser()
    if not weights.exists():
        raise InputError(f"{weights}: there is no such run folder or weights file")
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
    with torch.random.fork_rng(devices=[]):  # loading leaves the caller's random numbers alone
        agent = Agent(description, _untrained(description).eval())
    load_weights(agent, weights)
    return agent


def save_description(description: Description, folder: Path) -> None:
    """Write ``agent.json``."""
    fields = description.model_dump(mode="json")
    write_json(folder / DESCRIPTION_FILE, {"format": FORMAT, **fields})


def save_weights(
    agent: Agent, path: Path, facts: dict[str, Any], extra: Tensors | None = None
) -> None:
    """Write the network, ``extra`` tensors and ``facts`` as one file, all or nothing."""
    named = {_NETWORK + name: value for name, value in agent.network.state_dict().items()}
    tensors = {k: v.detach().cpu().contiguous() for k, v in (named | (extra or {})).items()}
    header = {
        "format": _WEIGHTS_FORMAT,
        "description": agent.description.model_dump(mode="json"),
        "crc32": _checksum(tensors),
        "facts": facts,
    }
    with atomic_path(path) as scratch:
        scratch.write_bytes(safetensors.torch.save(tensors, {"eadra": json.dumps(header)}))


def load_weights(agent: Agent, path: Path) -> tuple[dict[str, Any], Tensors]:
    """Fill the agent's network from a file, and return the file's facts and extra tensors."""
    with located(path):
        header, tensors = _read(path)
        if header.get("description") != agent.description.model_dump(mode="json"):
            raise InputError(f"was saved for another network than {DESCRIPTION_FILE} describes")
        if header.get("crc32") != _checksum(tensors):
            raise InputError("is damaged: its weights do not match its checksum")
        named = {k.removeprefix(_NETWORK): v for k, v in tensors.items() if k.startswith(_NETWORK)}
        if not all(tensor.isfinite().all() for tensor in named.values()):
            raise InputError("holds weights that are not finite: its training diverged")
        try:
            agent.network.load_state_dict(named)
        except RuntimeError:
            raise InputError("its tensors do not fit the network that it describes") from None
    return header["facts"], {k: v for k, v in tensors.items() if not k.startswith(_NETWORK)}


def _read(path: Path) -> tuple[dict[str, Any], Tensors]:
    check_readable(path)
    try:
        with safetensors.safe_open(path, framework="pt") as file:
            header = dict(json.loads((file.metadata() or {}).get("eadra", "{}")))
            tensors = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
    except (safetensors.SafetensorError, ValueError, TypeError) as error:
        raise InputError(f"is cut short, or is not a safetensors file ({error})") from None
    if not header:
        raise InputError("holds weights that eadra did not save")
    check_format(header.get("format"), _WEIGHTS_FORMAT)
    return header, tensors


def _checksum(tensors: Tensors) -> int:
    checksum = 0
    for _, tensor in sorted(tensors.items()):
        checksum = zlib.crc32(tensor.reshape(-1).view(torch.uint8).numpy().tobytes(), checksum)
    return checksum


def _untrained(description: Description) -> torch.nn.Module:
    if description.network == "shared":
        return SharedNetwork(description.observation, description.width)
    from agents.sb3_policy import StockNetwork

    if description.observation == "grid":
        raise InputError("an mlp agent cannot have the grid observation")
    return StockNetwork.untrained(
        description.observation, description.devices, len(description.mcs)
    )
