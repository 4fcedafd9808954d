"""Random streams. Training, validation and evaluation never share a draw, whatever the seeds."""

from typing import Literal, get_args

import numpy as np

from eadra_env.errors import InputError, unknown

Stream = Literal["train", "validation", "evaluation"]
STREAMS: tuple[Stream, ...] = get_args(Stream)


def instance_rng(seed: int, stream: Stream, index: int) -> np.random.Generator:
    """The generator for instance ``index``. It depends on these three values and nothing else."""
    if stream not in STREAMS:
        raise unknown("stream", stream, STREAMS)
    if not (0 <= seed < 2**64 and 0 <= index < 2**32):
        raise InputError(
            f"the seed ({seed}) must be from 0 to 2^64 - 1, "
            f"and the instance index ({index}) from 0 to 2^32 - 1"
        )
    # Fixed-width words: no two triples give the same key.
    key = np.array([seed & 0xFFFFFFFF, seed >> 32, STREAMS.index(stream), index], np.uint32)
    return np.random.Generator(np.random.SFC64(key))
