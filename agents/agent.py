"""A trained network as a policy: it plays episodes, with no help from any other policy."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from agents.description import Description
from agents.recognition import check_unchanged, recognise, way_to_get
from eadra_env import Allocation, InputError, Instance
from eadra_env.envs.batch import Batch, shared_fields
from eadra_env.errors import described
from eadra_env.problem import values

_DEVICES_PER_BATCH = 8192


@dataclass(frozen=True)
class Agent:
    """A network, and what it was built for."""

    description: Description
    network: torch.nn.Module

    def act(self, observation: Any, mask: Any, schemes: int | None = None) -> int:
        """The most likely legal action, for one observation of the kind in its description.

        The number of MCSs, ``schemes``, follows from the sizes; if it is given, it is checked.
        """
        needed, masks = self.description.observation, np.asarray(mask, dtype=bool)[None]
        found = recognise(observation, masks.size) if masks.ndim == 2 else None
        if found is None or found.observation != needed:
            given = f"the {found.observation} one" if found else described(observation)
            raise InputError(
                f"this agent needs one {needed} observation and its mask, not {given}. "
                f"Use {way_to_get(needed)}"
            )
        if schemes not in (None, found.schemes):
            raise InputError(f"schemes is {schemes}, but the observation has {found.schemes} MCSs")
        self.description.check_size(found.devices, found.schemes)
        if needed == "grid":
            stacked: Any = {k: np.asarray(v, np.float32)[None] for k, v in observation.items()}
        else:
            stacked = np.asarray(observation, np.float32)[None]
        check_unchanged(stacked, needed, found.schemes)
        return int(self._logits(stacked, masks, found.schemes).argmax())

    def solve(self, instance: Instance, best_of: int = 1) -> Allocation:
        """One greedy rollout; with ``best_of`` K, the best of it and K - 1 sampled ones."""
        return self.solve_many([instance], best_of)[0]

    def solve_many(self, instances: Sequence[Instance], best_of: int = 1) -> list[Allocation]:
        """`solve` for each instance. Those of one shape are played side by side."""
        best_of = values.whole("best_of", best_of)
        groups: dict[tuple[Any, ...], list[int]] = {}
        for index, instance in enumerate(instances):
            self.check_serves(instance)
            groups.setdefault(tuple(shared_fields(instance).values()), []).append(index)
        answers: dict[int, Allocation] = {}
        with _one_thread():
            for indices in groups.values():
                size = max(1, _DEVICES_PER_BATCH // (instances[indices[0]].devices * best_of))
                for start in range(0, len(indices), size):
                    part = indices[start : start + size]
                    played = self._play([instances[index] for index in part], best_of)
                    answers.update(zip(part, played, strict=True))
        return [answers[index] for index in range(len(instances))]

    def check_serves(self, instance: Instance) -> None:
        """Raise `InputError` if the network cannot take this instance."""
        self.description.check_serves(instance)

    def digest(self) -> str:
        """Identifies the weights."""
        digest = hashlib.sha256()
        for _, tensor in sorted(self.network.state_dict().items()):
            digest.update(tensor.cpu().numpy().tobytes())
        return f"sha256:{digest.hexdigest()[:16]}"

    def _play(self, instances: list[Instance], best_of: int) -> list[Allocation]:
        size, schemes = len(instances) * best_of, len(instances[0].mcs)
        batch = Batch(size, instance=instances[0], observation=self.description.observation)
        for e in range(size):
            batch.begin_instance(e, instances[e // best_of])
        rngs = [
            np.random.default_rng([instances[e // best_of].seed, e % best_of]) for e in range(size)
        ]
        running, actions = batch.everyone, np.zeros(size, np.int64)
        while len(running):
            logits = self._logits(batch.observations(running), batch.masks(running), schemes)
            actions[running] = logits.argmax(axis=1)
            if len(sampled := np.flatnonzero(running % best_of)):
                odds = np.exp(logits[sampled] - logits[sampled].max(axis=1, keepdims=True))
                cumulative = odds.cumsum(axis=1, dtype=np.float64)
                target = [1 - rngs[e].random() for e in running[sampled]] * cumulative[:, -1]
                actions[running[sampled]] = (cumulative < target[:, None]).sum(axis=1)
            running = np.flatnonzero(~batch.advance(actions))

        def rank(e: int) -> tuple[bool, float]:
            outcome = batch.outcome(e)
            return not outcome["feasible"], round(outcome["device_energy_j"], 12)

        starts = range(0, size, best_of)
        return [batch.allocation(min(range(e, e + best_of), key=rank)) for e in starts]

    @torch.inference_mode()
    def _logits(self, observations: Any, masks: Any, schemes: int) -> Any:
        place = next(self.network.parameters()).device
        if isinstance(observations, dict):
            tensors: Any = {k: torch.as_tensor(v, device=place) for k, v in observations.items()}
        else:
            tensors = torch.as_tensor(observations, device=place)
        return np.where(masks, self.network(tensors, schemes)[0].cpu().numpy(), -np.inf)


@contextmanager
def _one_thread() -> Iterator[None]:
    """Times are then for one core, as every other policy's are, and no answer depends on cores."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
