"""A trained network as a policy: it plays episodes, with no help from any other policy."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from agents.description import Description
from agents.forward import Observations, Values, Weights, stock_logits
from agents.online import forward as online
from agents.online import light as staged
from agents.online import menu, play
from agents.online.scoring import Scorers, Shown, Trace
from agents.recognition import check_unchanged, recognise, way_to_get
from agents.sleep import forward as sleep
from agents.sleep import timers
from agents.window import forward as window
from agents.window import light
from agents.window.play import Scorer, play_greedy
from eadra_env import SLEEP_LAYOUT, Allocation, InputError, Log, load_scenario
from eadra_env.core import validation
from eadra_env.core.arrays import Array
from eadra_env.core.errors import OtherProblemError, described, require_extra
from eadra_env.interface.problems import AnyInstance, new_batch, problem_of
from eadra_env.online.drx import Timers

if TYPE_CHECKING:
    from torch.nn import Module

_DEVICES_PER_BATCH = 1024  # more would leave the processor's cache
_EADRA_MODULES = (
    *("LightNetwork", "SharedNetwork", "OnlineNetwork", "SleepNetwork"),
    *("StagedNetwork", "StockNetwork"),
)


class Agent:
    """A trained network as a policy. It plays without torch.

    Args:
        description: What the network is, and what it was built for.
        network: A torch module, or its weights as a dictionary of arrays.
    """

    def __init__(self, description: Description, network: "Module | Weights[Array]") -> None:
        self.description, self._network = description, network

    @property
    def network(self) -> "Module":
        """The torch module. It is built when first asked for, and the agent then follows it."""
        if isinstance(self._network, Mapping):
            require_extra("train", "an agent's torch network")
            from agents.modules import to_module

            self._network = to_module(self.description, self._network)
        return self._network

    def weights(self) -> Weights[Array]:
        """The present weights, as NumPy arrays."""
        if isinstance(self._network, Mapping):
            return self._network
        return {name: value.cpu().numpy() for name, value in self._network.state_dict().items()}

    def act(
        self, observation: object, mask: ArrayLike = (), schemes: int | None = None
    ) -> int | Array:
        """The most likely legal action.

        Args:
            observation: One, of the kind in its description.
            mask: True for each legal action. An agent that sets timers needs none.
            schemes: The number of MCSs. It follows from the sizes; if it is given, it is checked.
        """
        if self.description.observation == "timers":
            return timers.greedy(self.weights(), self.description.devices, observation)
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
        stacked: Observations[Array]
        if isinstance(observation, Mapping):
            stacked = {k: np.asarray(v, np.float32)[None] for k, v in observation.items()}
        else:
            stacked = np.asarray(observation, np.float32)[None]
        check_unchanged(stacked, needed, found.schemes)
        if scorers := self._scorers():
            assert not isinstance(stacked, Mapping)
            legal = np.ascontiguousarray(masks[0, :-1].reshape(found.devices, -1))
            end = SLEEP_LAYOUT.size(found.devices) if needed == "extended" else stacked.size
            shown = Shown(*np.split(stacked[0].copy(), [end]))
            return play.greedy(shown, legal, scorers, Trace.new(1, needed))
        return int(np.where(masks, self._scorer(found.schemes)(stacked), -np.inf).argmax())

    def timers(self, cell: Any) -> Timers:
        """The DRX timers under which it plays, to give to an environment as ``drx``.

        They are None, unless it reads the ``extended`` observation.

        Args:
            cell: A preset's name, a scenario or an instance.
        """
        if self.description.observation != "extended":
            return None
        instance = cell if hasattr(cell, "gains") else load_scenario(cell).instance(0, 0, "train")
        self.check_serves(instance)
        return menu.chosen(self.weights(), instance)

    def solve(self, instance: AnyInstance, best_of: int = 1) -> Allocation | Log:
        """Play an episode.

        Args:
            instance: Of the agent's problem.
            best_of: How many rollouts to choose from. The first is greedy, and the others sampled.

        Returns:
            The allocation or, with commanded sleep, the `Log`.
        """
        return self.solve_many([instance], best_of)[0]

    def solve_many(self, instances: Sequence[Any], best_of: int = 1) -> list[Allocation | Log]:
        """`solve` with ``best_of`` for each of ``instances``. Windows are played side by side."""
        best_of = validation.whole("best_of", best_of)
        for instance in instances:
            self.check_serves(instance)
        if self.description.observation == "timers":
            if best_of > 1:
                raise InputError("an agent that sets timers plays only one rollout")
            return [timers.solve(self.weights(), instance) for instance in instances]
        if scorers := self._scorers():
            return [play.solve(scorers, one, self.timers(one), best_of) for one in instances]
        groups: dict[tuple[object, ...], list[int]] = {}
        for index, instance in enumerate(instances):
            shared = problem_of(instance).batch_type.shared_fields(instance)
            groups.setdefault(tuple(shared.values()), []).append(index)
        answers: dict[int, Allocation] = {}
        # Times are then for one core, as every other policy's are, and no answer depends on cores.
        with _libraries().limit(limits=1):
            for indices in groups.values():
                size = max(1, _DEVICES_PER_BATCH // (instances[indices[0]].devices * best_of))
                for start in range(0, len(indices), size):
                    part = indices[start : start + size]
                    played = self._play([instances[index] for index in part], best_of)
                    answers.update(zip(part, played, strict=True))
        return [answers[index] for index in range(len(instances))]

    def check_serves(self, instance: AnyInstance) -> None:
        """Raise `InputError` if the network cannot take this instance."""
        if (problem := problem_of(instance)).name != (played := self.description.problem):
            raise OtherProblemError(f"this agent plays the {played} problem, and not {problem}")
        self.description.check_size(instance.devices, len(instance.mcs))

    def digest(self) -> str:
        """Identifies the weights."""
        parts = (array.tobytes() for _, array in sorted(self.weights().items()))
        return f"sha256:{hashlib.sha256(b''.join(parts)).hexdigest()[:16]}"

    def _play(self, instances: list[AnyInstance], best_of: int) -> list[Allocation]:
        size = len(instances) * best_of
        batch: Any = new_batch(
            size, None, instances[0], observation=self.description.env_observation
        )
        for e in range(size):
            batch.begin_instance(e, instances[e // best_of])
        if best_of == 1 and self._is_light():
            play_greedy(Scorer.of(self.weights()), batch.state, batch.everyone, batch.view.width)
            return [batch.answer(e) for e in range(size)]
        score = self._scorer(len(instances[0].mcs))
        sampling = (e for e in range(size) if e % best_of)
        rngs = {
            e: np.random.default_rng([instances[e // best_of].seed, e % best_of]) for e in sampling
        }
        running, actions = batch.everyone, np.zeros(size, np.int64)
        while len(running):
            logits = np.where(batch.masks(running), score(batch.observations(running)), -np.inf)
            actions[running] = logits.argmax(axis=1)
            if rngs and len(sampled := np.flatnonzero(running % best_of)):
                odds = np.exp(logits[sampled] - logits[sampled].max(axis=1, keepdims=True))
                cumulative = odds.cumsum(axis=1, dtype=np.float64)
                target = [1 - rngs[e].random() for e in running[sampled]] * cumulative[:, -1]
                actions[running[sampled]] = (cumulative < target[:, None]).sum(axis=1)
            running = (~batch.advance(actions)).nonzero()[0]
        starts = range(0, size, best_of)
        return [batch.answer(min(range(e, e + best_of), key=batch.rank)) for e in starts]

    def _is_ours(self) -> bool:
        return isinstance(self._network, Mapping) or type(self._network).__name__ in _EADRA_MODULES

    def _is_light(self) -> bool:
        """Then it plays in compiled code."""
        return self.description.network == "light" and self._is_ours()

    def _scorers(self) -> Scorers | None:
        """For the compiled play of the slot problems."""
        if self.description.problem == "window" or not self._is_light():
            return None
        return Scorers.of(self.weights())

    def _scorer(self, schemes: int) -> Callable[[Observations[Array]], Array]:
        """From a batch of observations to their logits."""
        if self._is_light():
            return partial(Scorer.of(self.weights()).logits, schemes=schemes)
        if self._is_ours():
            return partial(logits_of, self.description, self.weights(), schemes=schemes)
        from agents.modules import torch_logits  # a module of the user's own

        return partial(torch_logits, self.network, schemes=schemes)


def logits_of(
    description: Description, weights: Weights[Values], batch: Observations[Values], schemes: int
) -> Values:
    """The described network's logits for a batch of observations: (B, actions), not masked."""
    if (description.network, description.problem) == ("shared", "window"):
        return window.logits(weights, batch, description.observation, schemes)
    assert not isinstance(batch, Mapping)  # no other network reads the grid
    if description.network == "mlp":
        return stock_logits(weights, batch)
    if description.network == "light" and description.problem != "window":
        return staged.LOGITS[description.observation](weights, batch)
    if description.network == "light":
        return light.logits(weights, batch, schemes)
    return (sleep if description.problem == "sleep" else online).logits(weights, batch)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
