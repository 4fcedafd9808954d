"""A run's folder. Every file in it is replaced whole, so it loads whenever the run is killed."""

import secrets
import shutil
from pathlib import Path

import torch

from agents.agent import Agent
from agents.weights import LAST_FILE, load_weights, save_description, save_weights
from eadra_env.errors import InputError
from eadra_env.files import check_writable
from train.record import Record


def check_unused(folder: Path) -> None:
    """Refuse to start a run on top of anything."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists. Give --resume to go on with it, or another --out")


def create(folder: Path, agent: Agent, optimiser: torch.optim.Optimizer, record: Record) -> None:
    """Make the folder appear with a checkpoint already in it."""
    check_unused(folder)
    if not folder.exists():
        check_writable(folder)
    staging = folder if folder.exists() else folder.with_name(f".partial-{secrets.token_hex(4)}")
    try:
        save_description(agent.description, staging)
        save(staging, agent, optimiser, record)
        if staging != folder:
            staging.rename(folder)
    finally:
        if staging != folder:
            shutil.rmtree(staging, ignore_errors=True)


def save(folder: Path, agent: Agent, optimiser: torch.optim.Optimizer, record: Record) -> None:
    """Write the record, then the weights with the optimiser's state and the step count."""
    state = {
        f"optimiser.{index}.{name}": value
        for index, entries in optimiser.state_dict()["state"].items()
        for name, value in entries.items()
    }
    record.save(folder)
    save_weights(agent, folder / LAST_FILE, {"steps": record.steps}, state)


def restore(folder: Path, agent: Agent, optimiser: torch.optim.Optimizer, record: Record) -> None:
    """Go back to the last checkpoint. The record may be one save ahead of it."""
    facts, tensors = load_weights(agent, folder / LAST_FILE)
    state: dict[int, dict[str, torch.Tensor]] = {}
    for key, value in tensors.items():
        _, index, name = key.split(".")
        state.setdefault(int(index), {})[name] = value
    optimiser.load_state_dict({**optimiser.state_dict(), "state": state})
    record.steps = facts["steps"]
    record.metrics = [row for row in record.metrics if row["steps"] <= record.steps]
    for leftover in folder.glob(".partial-*"):
        leftover.unlink()
