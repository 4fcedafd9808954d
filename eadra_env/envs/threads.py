"""Stepping one batch on several threads.

A step of 256 episodes takes about as long as waking a thread twice, so helpers do not sleep between
steps: they spin in native code, without the GIL, and sleep only when no step has come for a while.
The batch is cut into chunks, and whoever claims a chunk steps it. The calling thread claims chunks
too, so a helper that is asleep, or missing after a fork, costs speed and nothing else.
"""

import os
import threading
import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numba
import numpy as np

from eadra_env.compiled import ZERO, inlined, lean_kernel, subroutine
from eadra_env.envs.dynamics import step_range
from eadra_env.envs.state import State
from eadra_env.intrinsics import atomic_add, atomic_exchange, atomic_load, moved
from eadra_env.problem.power import Array

_CHUNK = 8
_LINE = 8  # 64-bit words in a cache line; each shared number has a line to itself
_OFFERS, _FINISHED, _ASLEEP, _FIRST_CLAIM = (_LINE * i for i in range(4))
_IDLE_SPINS = 10_000  # a few milliseconds

# A woken helper often lands on its caller's core. Spinning politely lets the caller run, and keeps
# the helper awake until the system moves it.
_give_way = numba.types.ExternalFunction(
    "SwitchToThread" if os.name == "nt" else "sched_yield", numba.int32()
)


class _Shared(NamedTuple):
    signals: Array  # the numbers above, then for each chunk a 1 while it is unclaimed
    addresses: Array  # of this step's actions, observations, masks, rewards and done flags
    like: tuple[Array, ...]  # arrays of their shapes and types
    held: Array  # for each chunk, whether the caller is loading an episode of it


class Team:
    """Helper threads for one batch's state."""

    def __init__(self, state: State, threads: int, like: tuple[Array, ...]) -> None:
        self._arguments = (state, threads, like)
        chunks = -(-len(state.episode) // _CHUNK)
        signals = np.zeros(_FIRST_CLAIM + _LINE * chunks, np.int64)
        shared = _Shared(signals, np.zeros(5, np.int64), like, np.zeros(chunks, np.bool_))
        self._state, self._shared, self._threads = state, shared, threads
        self._wake, stopped = threading.Semaphore(0), threading.Event()
        _help(state, shared, 0, threads, 0)  # compile here, not in a helper

        def serve(wake: threading.Semaphore, rank: int) -> None:
            while wake.acquire() and not stopped.is_set():
                _help(state, shared, rank, threads, _IDLE_SPINS)

        def stop(wake: threading.Semaphore) -> None:
            stopped.set()
            wake.release(threads)

        signals[_ASLEEP] = threads - 1
        for rank in range(1, threads):
            threading.Thread(target=serve, args=(self._wake, rank), daemon=True).start()
        weakref.finalize(self, stop, self._wake)

    def __reduce__(self) -> tuple[Any, ...]:
        return Team, self._arguments

    def step(
        self, arrays: tuple[Array, ...], held: Sequence[int], load: Callable[[Sequence[int]], None]
    ) -> None:
        """Step all episodes. Helpers begin at once, but ``held`` waits for ``load(held)``."""
        shared = self._shared
        for e in held:
            shared.held[e // _CHUNK] = True
        try:
            if asleep := _publish(shared.signals, shared.addresses, shared.held, *arrays):
                self._wake.release(asleep)
            load(held)
        finally:  # helpers write into the arrays, so those must outlive them
            _finish(self._state, shared, self._threads)


@lean_kernel
def _publish(
    signals: Array,
    addresses: Array,
    held: Array,
    actions: Array,
    observations: Array,
    masks: Array,
    rewards: Array,
    done: Array,
) -> int:
    """Offer the chunks that are not held. Returns how many helpers need waking."""
    addresses[0], addresses[1] = actions.ctypes.data, observations.ctypes.data
    addresses[2], addresses[3] = masks.ctypes.data, rewards.ctypes.data
    addresses[4] = done.ctypes.data
    atomic_exchange(signals, _FINISHED, 0)
    _offer(signals, held, False)
    return int(atomic_exchange(signals, _ASLEEP, 0))


@inlined
def _offer(signals: Array, held: Array, which: bool) -> None:
    for chunk in range(len(held)):
        if held[chunk] == which:
            atomic_exchange(signals, _FIRST_CLAIM + _LINE * chunk, 1)
    atomic_add(signals, _OFFERS, 1)


@lean_kernel
def _help(state: State, shared: _Shared, rank: int, threads: int, patience: int) -> None:
    """Take part in each step as it comes, until none has come for ``patience`` spins."""
    seen, idle = -1, 0
    while idle < patience:
        idle += 1
        _give_way()
        offers = atomic_load(shared.signals, _OFFERS, 0)
        if offers != seen:
            seen, idle = offers, 0
            _claim_chunks(state, shared, rank, threads)
    atomic_add(shared.signals, _ASLEEP, 1)


@lean_kernel
def _finish(state: State, shared: _Shared, threads: int) -> None:
    _offer(shared.signals, shared.held, True)
    for chunk in range(len(shared.held)):  # these take longest, so they go first
        if shared.held[chunk]:
            shared.held[chunk] = False
            _step_if_unclaimed(state, shared, chunk)
    _claim_chunks(state, shared, ZERO, threads)
    while atomic_load(shared.signals, _FINISHED, 0) < len(shared.held):
        _give_way()


@inlined
def _claim_chunks(state: State, shared: _Shared, rank: int, threads: int) -> None:
    """Neighbours start apart and work towards each other, so a chunk tends to stay in one cache."""
    chunks = len(shared.held)
    start = (rank + rank % 2) * chunks // threads
    for i in range(chunks):
        _step_if_unclaimed(state, shared, (start - 1 - i if rank % 2 else start + i) % chunks)


@subroutine
def _step_if_unclaimed(state: State, shared: _Shared, chunk: int) -> None:
    claim, like, at = _FIRST_CLAIM + _LINE * chunk, shared.like, shared.addresses
    if not (atomic_load(shared.signals, claim, 0) and atomic_exchange(shared.signals, claim, 0)):
        return
    actions, observations = moved(like[0], at[0]), moved(like[1], at[1])
    masks, rewards, done = moved(like[2], at[2]), moved(like[3], at[3]), moved(like[4], at[4])
    start, stop = chunk * _CHUNK, min(len(done), (chunk + 1) * _CHUNK)
    step_range(state, start, stop, actions, observations, masks, rewards, done)
    atomic_add(shared.signals, _FINISHED, 1)
