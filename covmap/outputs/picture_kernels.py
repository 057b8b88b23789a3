"""Colouring pixels and moving them, without the 64-bit indices that numpy would make first."""

import numpy as np

from covmap.core.jit import kernel
from covmap.core.jit.lanes import LANES, lanes_of, load, store, where


@kernel
def look_up(table: np.ndarray, places: np.ndarray, out: np.ndarray) -> None:
    """A place beyond the table gets its last entry."""
    for n in range(places.size):
        out[n] = table[min(np.uint64(places[n]), np.uint64(table.size - 1))]


@kernel
def count_exceeded(edges: np.ndarray, values: np.ndarray, for_nan: int, out: np.ndarray) -> None:
    """How many of the edges each value lies above."""
    for n in range(0, values.size, LANES):
        value = load(values, n)
        count = lanes_of(0, np.int32)
        for edge in edges:
            count = where(value > edge, count + 1, count)
        store(out, n, lanes_of(where(abs(value) >= 0, count, for_nan), np.uint8))
