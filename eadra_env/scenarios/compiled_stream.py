"""`instance_rng`'s stream inside a kernel, bit for bit.

Making and calling a NumPy generator would take a quarter of a fast environment's time.
Here the generator is an array of four words, which numba's own ports of NumPy's
samplers can draw from. The tests compare the two streams.
"""

from typing import Any

import numba
import numpy as np
from numba.extending import overload
from numba.np.random import distributions, generator_core

from eadra_env.compiled import inlined, subroutine
from eadra_env.problem.power import Array

_U64 = np.uint64
_INLINED = {"forceinline": True, "_nrt": False}

next_normal = inlined(distributions.random_standard_normal)
next_exponential = inlined(distributions.random_standard_exponential)


@inlined
def next_word(state: Array) -> Any:
    """One step of SFC64."""
    a, b, c, count = state[0], state[1], state[2], state[3]
    word = a + b + count
    state[0], state[1] = b ^ (b >> _U64(11)), c + (c << _U64(3))
    state[2], state[3] = ((c << _U64(24)) | (c >> _U64(40))) + word, count + _U64(1)
    return word


@inlined
def next_uniform(state: Array) -> float:
    """A number from 0 up to 1."""
    return float((next_word(state) >> _U64(11)) * 2.0**-53)


@subroutine
def seed_state(state: Array, key: Array) -> None:
    """Do what ``SFC64(key)`` does for a key of four 32-bit words, which is overwritten."""
    factor = 0x43B0D7E5
    for i in range(4):
        key[i], factor = _hash(key[i], factor, 0x931E8875)
    for source in range(4):
        for target in range(4):
            if source != target:
                hashed, factor = _hash(key[source], factor, 0x931E8875)
                mixed = (0xCA01F9DD * key[target] - 0x4973F715 * hashed) & 0xFFFFFFFF
                key[target] = mixed ^ (mixed >> 16)
    factor = 0x8B51F9DD
    for i in range(3):
        low, factor = _hash(key[2 * i % 4], factor, 0x58F38DED)
        high, factor = _hash(key[(2 * i + 1) % 4], factor, 0x58F38DED)
        state[i] = low | (high << 32)
    state[3] = 1
    for _ in range(12):
        next_word(state)


@inlined
def _hash(value: int, factor: int, multiplier: int) -> tuple[int, int]:
    """`SeedSequence`'s hash of one word, and the factor for the next."""
    following = (factor * multiplier) & 0xFFFFFFFF
    value = ((value ^ factor) * following) & 0xFFFFFFFF
    return value ^ (value >> 16), following


@overload(generator_core.next_uint64, jit_options=_INLINED)
def _word_from_state(bitgen: Any) -> Any:
    def call(bitgen: Any) -> Any:
        return next_word(bitgen)

    return call if isinstance(bitgen, numba.types.Array) else None


@overload(generator_core.next_double, jit_options=_INLINED)
def _uniform_from_state(bitgen: Any) -> Any:
    def call(bitgen: Any) -> Any:
        return next_uniform(bitgen)

    return call if isinstance(bitgen, numba.types.Array) else None
