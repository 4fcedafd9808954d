"""A run's folder. Every file in it is replaced whole, so it loads whenever the run is killed."""

import secrets
import shutil
from pathlib import Path

import torch

from agents.modules import fill
from agents.weights import LAST_FILE, read_weights, save_description, save_weights
from eadra_env.core.errors import InputError
from eadra_env.io.files import check_writable, lock_of
from train.learner import Learner
from train.record import RECORD_FILE, Record


def check_unused(folder: Path) -> None:
    """Refuse to start a run on top of anything."""
    others = (path for path in folder.glob("*") if path != lock_of(folder / RECORD_FILE))
    if folder.exists() and (not folder.is_dir() or any(others)):
        raise InputError(f"{folder} exists. Give --resume to go on with it, or another --out")


def create(folder: Path, learner: Learner, record: Record) -> None:
    """Make the folder appear with a checkpoint already in it."""
    check_unused(folder)
    if not folder.exists():
        check_writable(folder)
    staging = folder if folder.exists() else folder.with_name(f".partial-{secrets.token_hex(4)}")
    try:
        save_description(learner.agent.description, staging)
        save(staging, learner, record)
        if staging != folder:
            check_unused(folder)  # another run may have begun meanwhile
            staging.rename(folder)
    finally:
        if staging != folder:
            shutil.rmtree(staging, ignore_errors=True)


def save(folder: Path, learner: Learner, record: Record) -> None:
    """Write the record, then the weights with the optimiser, any critic, and the step count."""
    optimised = learner.optimiser.state_dict()["state"] if learner.optimiser else {}
    state = {
        f"optimiser.{index}.{name}": value
        for index, entries in optimised.items()
        for name, value in entries.items()
    }
    state |= {f"critic.{name}": value for name, value in learner.critic.state_dict().items()}
    record.save(folder)
    arrays = {name: value.cpu().numpy() for name, value in state.items()}
    save_weights(learner.agent, folder / LAST_FILE, {"steps": record.steps}, arrays)


def restore(folder: Path, learner: Learner, record: Record) -> None:
    """Go back to the last checkpoint. The record may be one save ahead of it."""
    weights, facts, arrays = read_weights(learner.agent.description, folder / LAST_FILE)
    state: dict[int, dict[str, torch.Tensor]] = {}
    critic = {}
    for key, value in arrays.items():
        part, first, name = key.split(".")
        if part == "critic":
            critic[f"{first}.{name}"] = value
        else:
            state.setdefault(int(first), {})[name] = torch.tensor(value)
    fill(learner.agent.network, weights)
    if critic.keys() == learner.critic.state_dict().keys():  # else another learner saved them
        fill(learner.critic, critic)
        if learner.optimiser:
            learner.optimiser.load_state_dict({**learner.optimiser.state_dict(), "state": state})
    record.steps = facts["steps"]
    record.metrics = [row for row in record.metrics if row["steps"] <= record.steps]
    for leftover in folder.glob(".partial-*"):
        leftover.unlink()
