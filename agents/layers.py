"""A network's layer as a step of a kernel. Its sums are made in one order, on any processor."""

import numpy as np

from eadra_env.core.arrays import Array
from eadra_env.core.compiled import inlined, subroutine


@subroutine
def add_layer(start: Array, inputs: Array, weights: Array, sums: Array, used: Array) -> None:
    """sums = start + inputs @ weights. ``used`` is working space, as long as the inputs.

    Many inputs are zero, and their rows are passed by. The others are added four in a pass.
    """
    count = 0
    for i in range(len(inputs)):
        used[count] = i
        count += inputs[i] != 0
    for j in range(len(sums)):
        sums[j] = start[j]
    for k in range(0, count - 3, 4):
        a, b, c, d = used[k], used[k + 1], used[k + 2], used[k + 3]
        x, y, z, w = inputs[a], inputs[b], inputs[c], inputs[d]
        for j in range(len(sums)):
            first_two = sums[j] + x * weights[a, j] + y * weights[b, j]
            sums[j] = first_two + z * weights[c, j] + w * weights[d, j]
    for a in used[count - count % 4 : count]:
        x = inputs[a]
        for j in range(len(sums)):
            sums[j] += x * weights[a, j]


@inlined
def relu(sums: Array) -> None:
    """In place."""
    for j in range(len(sums)):
        sums[j] = max(sums[j], np.float32(0))
