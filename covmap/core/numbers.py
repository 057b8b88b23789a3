"""Array helpers that keep float32 data in float32."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from covmap.core.math_kernels import fill_atan_deg, fill_lg, locate_among, read_curve, read_surface

Values = Any
"""A number or an array of numbers."""

LN_10 = math.log(10)


def _through(kernel: Callable[[np.ndarray, np.ndarray], None], x: np.ndarray) -> np.ndarray:
    kernel(_flat32(x), (out := np.empty(x.shape, np.float32)).reshape(-1))
    return out


def lg(x: Values) -> Values:
    """Decimal logarithm. For float32 it is several times as fast as numpy's, except with AVX-512."""
    if not np.ndim(x):
        return math.log10(x)
    return _through(fill_lg, x) if getattr(x, "dtype", None) == np.float32 else np.log10(x)


def atan_deg(gradient: np.ndarray) -> np.ndarray:
    return _through(fill_atan_deg, gradient)


def from_db(level_db: Values) -> Values:
    return np.exp(level_db * (LN_10 / 10))


def ramp(x: Values, zero_at: float, one_at: float) -> Values:
    """0 on one side, 1 on the other, linear between."""
    return np.clip((x - zero_at) * (1 / (one_at - zero_at)), 0.0, 1.0)


def rough_deviate(probability: Values) -> Values:
    """The normal deviate that is exceeded with this probability, to 5e-4.

    Longley-Rice and P.1812 both prescribe this approximation (Abramowitz and Stegun 26.2.23).
    """
    t = np.sqrt(-2 * np.log(np.minimum(probability, 1 - probability)))
    z = t - (2.515516698 + t * (0.802853 + t * 0.010328)) / (
        1 + t * (1.432788 + t * (0.189269 + t * 0.001308))
    )
    z = np.copysign(z, 0.5 - probability)
    return z if np.ndim(z) else float(z)


def _flat32(x: Values) -> np.ndarray:
    # Always writable and contiguous, so that numba compiles one version.
    return np.require(x, np.float32, ["C", "W"]).reshape(-1)


def _places(knots: Values, x: Values) -> np.ndarray:
    places = np.empty(np.size(x), np.float32)
    locate_among(_flat32(knots), _flat32(x), places)
    return places


def interpolate(x: Values, knots: Sequence[float] | np.ndarray, table: Values) -> Values:
    """Linear interpolation, held at the ends."""
    if not np.ndim(x):
        return float(np.interp(x, knots, table))
    places = _places(knots, x)
    read_curve(_flat32(table), places)
    return places.reshape(np.shape(x))


def interpolate_evenly(
    x: np.ndarray, first: float, last: float, table: np.ndarray, row: np.ndarray | None = None
) -> np.ndarray:
    """The same for a long table whose knots run evenly from `first` to `last`; or, with `row`, for
    that row of several such tables."""
    places = _flat32(ramp(x, first, last) * (table.shape[-1] - 1))
    if row is not None:
        places += row.astype(np.float32) * table.shape[-1]
    read_curve(_flat32(table), places)
    return places.reshape(x.shape)


class Table:
    """A published table of two variables: bilinear between its entries, held at its edges."""

    def __init__(self, rows: Values, columns: Values, entries: Sequence[Sequence[float]]) -> None:
        self.rows, self.columns = _flat32(rows), _flat32(columns)
        self.entries = np.array(entries, np.float32)

    def __call__(self, row: Values, column: Values) -> Values:
        if not np.ndim(column):
            curve = [np.interp(column, self.columns, entries) for entries in self.entries]
            return interpolate(row, self.rows, curve)
        row = row if np.ndim(row) else np.full(column.shape, row)
        places = _places(self.rows, row)
        read_surface(self.entries, places, _places(self.columns, column))
        return places.reshape(column.shape)
