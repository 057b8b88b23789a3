"""The elementary functions that were written for SIMD, against numpy's in double precision."""

import numpy as np
import pytest

from covmap.core import math_kernels
from covmap.core.jit import kernel
from covmap.core.jit.lanes import LANES, load, store
from covmap.core.numbers import atan_deg, lg


def applied(function, x):
    return np.array([*map(function, x.astype(np.float32))])


def test_the_logarithm():
    x = np.geomspace(1e-37, 1e38, 5001, dtype=np.float32)
    assert lg(x) == pytest.approx(np.log10(x, dtype=float), rel=2e-7, abs=1e-7)
    special = lg(np.array([0, -1, np.inf, np.nan, 1], np.float32))
    assert np.array_equal(special, [-np.inf, np.nan, np.inf, np.nan, 0], equal_nan=True)


def test_the_arc_tangent_and_the_sine():
    x = np.linspace(-30, 30, 2001, dtype=np.float32)
    assert atan_deg(x) == pytest.approx(np.degrees(np.arctan(x, dtype=float)), abs=2e-5)
    sines = x * np.float32(math_kernels.SMALL_SINE / 30)
    assert applied(math_kernels.small_asin_deg, sines) == pytest.approx(
        np.degrees(np.arcsin(sines, dtype=float)), abs=3e-6
    )
    turns = x / np.float32(20)
    assert applied(math_kernels.sin_turns, turns) == pytest.approx(
        np.sin(2 * np.pi * turns.astype(float)), abs=3e-7
    )


def test_powers_of_decibels():
    level_db = np.arange(-360, 100, 0.25)
    assert applied(math_kernels.power_of_db, level_db) == pytest.approx(
        10 ** (level_db / 10), rel=1e-5, abs=0
    )
    assert applied(math_kernels.power_of_db, np.array([-np.inf, -1000])).tolist() == [0, 0]


@kernel
def exp_and_ln(x, out):
    for n in range(0, x.size, LANES):
        store(out[0], n, math_kernels.exp_lanes(load(x, n)))
        store(out[1], n, math_kernels.ln_lanes(load(x, n)))


def test_the_exponential_and_the_logarithm_of_lanes():
    x = np.concatenate(
        [np.linspace(-80, 80, 10_000), np.geomspace(1e-30, 1, 999), [np.nan]]
    ).astype("f4")
    out = np.empty((2, x.size), "f4")
    exp_and_ln(x, out)
    with np.errstate(invalid="ignore"):
        np.testing.assert_allclose(out, [np.exp(x, dtype=float), np.log(x, dtype=float)], rtol=5e-7)
