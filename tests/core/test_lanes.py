"""Lanes against numpy, and at the ends of arrays."""

import numba
import numpy as np
import pytest

from covmap.core.jit import kernel
from covmap.core.jit.lanes import LANES, gather_pairs, lanes_of, load, sqrt, store, where


@kernel
def mixed(x, out):
    for n in range(0, x.size, LANES):
        v = load(x, n)
        store(out, n, where((v > 1) & (v <= 9), sqrt(v) / 3 - 0.1, min(max(-abs(v), -7), 2 * v)))


@pytest.mark.parametrize("size", [1, 7, 8, 9, 30])
@pytest.mark.parametrize("stride", [1, 3])
def test_arithmetic_is_numpys_and_nothing_is_written_past_the_end(size, stride):
    x = np.random.default_rng(size).uniform(-12, 12, size * stride).astype(np.float32)[::stride]
    x[-1] = np.nan if size == 30 else x[-1]
    room = np.full((size + LANES) * stride, 99, np.float32)
    mixed(x, room[: size * stride : stride])
    expected = room * 0 + 99
    expected[: size * stride : stride] = np.where(
        (x > 1) & (x <= 9), np.sqrt(abs(x)) / 3 - 0.1, np.minimum(np.maximum(-abs(x), -7), 2 * x)
    )
    assert np.array_equal(room, expected, equal_nan=True)


def test_a_load_past_the_end_repeats_the_last_entry_so_that_gathers_stay_inside():
    @kernel
    def steps(table, places, out):
        before, after = gather_pairs(table, load(places, 0))
        store(out, 0, after - before)

    steps(np.arange(6.0) ** 2, np.array([4.0, 0, 2, 1e9])[:3], out := np.empty(LANES))
    assert out.tolist() == [9, 1, 5, 5, 5, 5, 5, 5]


def test_a_fraction_does_not_silently_become_a_whole_number():
    with pytest.raises(numba.TypingError):
        kernel(lambda out: store(out, 0, lanes_of(4, np.int32) * 0.5))(np.empty(8, np.int32))
