"""Array helpers that keep float32 data in float32."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from covmap.core.math_kernels import (
    fill_atan_deg,
    fill_lg,
    fill_ramp,
    read_at_places,
    read_curve,
    read_surface,
)

Values = Any
"""A number or an array of numbers."""

LN_10 = math.log(10)


def through(kernel: Callable[..., None], *arguments: Any, like: Values) -> Values:
    """What a kernel writes to its last argument, in the shape of `like`."""
    out = np.empty(np.shape(like), np.float32)
    kernel(*arguments, out.reshape(-1))
    return out[()]


def flat32(x: Values) -> np.ndarray:
    """Flat float32 values, writable and contiguous so that numba compiles one version of a kernel."""
    x = np.ascontiguousarray(x, np.float32)
    return (x if x.flags.writeable else x.copy()).reshape(-1)


def _is_float32_array(x: Values) -> bool:
    return isinstance(x, np.ndarray) and x.dtype == np.float32


def lg(x: Values) -> Values:
    """Decimal logarithm. For float32 it is several times as fast as numpy's, except with AVX-512."""
    if not np.ndim(x):
        return math.log10(x)
    return through(fill_lg, flat32(x), like=x) if _is_float32_array(x) else np.log10(x)


def atan_deg(gradient: np.ndarray) -> np.ndarray:
    return through(fill_atan_deg, flat32(gradient), like=gradient)


def from_db(level_db: Values) -> Values:
    return np.exp(level_db * (LN_10 / 10))


def ramp(x: Values, zero_at: float, one_at: float) -> Values:
    """0 on one side, 1 on the other, linear between."""
    per_unit = 1 / (one_at - zero_at)
    if _is_float32_array(x) and not np.ndim(per_unit):
        return through(fill_ramp, flat32(x), float(zero_at), float(per_unit), 1.0, like=x)
    return np.clip((x - zero_at) * per_unit, 0.0, 1.0)


def rough_deviate(probability: Values) -> Values:
    """The normal deviate that is exceeded with this probability, to 5e-4.

    Longley-Rice and P.1812 both prescribe this approximation (Abramowitz and Stegun 26.2.23).
    """
    t = np.sqrt(-2 * np.log(np.minimum(probability, 1 - probability)))
    numerator = 2.515516698 + t * (0.802853 + t * 0.010328)
    denominator = 1 + t * (1.432788 + t * (0.189269 + t * 0.001308))
    z = np.copysign(t - numerator / denominator, 0.5 - probability)
    return z if np.ndim(z) else float(z)


def _gaps(knots: Values) -> np.ndarray:
    knots = flat32(knots)
    return np.column_stack([knots[:-1], 1 / (knots[1:] - knots[:-1])])


def interpolate(x: Values, knots: Sequence[float] | np.ndarray, table: Values) -> Values:
    """Linear interpolation, held at the ends."""
    if not np.ndim(x):
        return float(np.interp(x, knots, table))
    return through(read_curve, _gaps(knots), flat32(table), flat32(x), like=x)


def interpolate_evenly(
    x: np.ndarray, first: float, last: float, table: np.ndarray, row: np.ndarray | None = None
) -> np.ndarray:
    """Linear interpolation in a long table whose knots run evenly from `first` to `last`; or, with
    `row`, in that row of several such tables."""
    places = np.empty(x.size, np.float32)
    entries = table.shape[-1]
    fill_ramp(flat32(x), float(first), 1 / (last - first), entries - 1.0, places)
    if row is not None:
        places += row.astype(np.float32) * entries
    read_at_places(flat32(table), places)
    return places.reshape(x.shape)


class Table:
    """A published table of two variables: bilinear between its entries, held at its edges."""

    def __init__(self, rows: Values, columns: Values, entries: Sequence[Sequence[float]]) -> None:
        self.rows, self.columns = flat32(rows), flat32(columns)
        self.entries = np.array(entries, np.float32)
        self._gaps = _gaps(rows), _gaps(columns)

    def __call__(self, row: Values, column: Values) -> Values:
        if not np.ndim(column):
            last = self.columns.size - 1
            place = float(np.interp(column, self.columns, range(last + 1)))
            left = int(place) if place < last else last - 1
            curve = self.entries[:, left : left + 2] @ (left + 1 - place, place - left)
            return interpolate(row, self.rows, curve)
        row = row if np.ndim(row) else np.full(column.shape, row)
        table = self.entries.reshape(-1)
        return through(read_surface, self._gaps, table, flat32(row), flat32(column), like=column)
