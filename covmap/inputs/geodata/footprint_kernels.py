"""Burning footprints into a raster. rasterio does the same at 50 µs a shape, holding the GIL."""

import math
from typing import NamedTuple

import numpy as np

from covmap.core.jit import kernel


class Outlines(NamedTuple):
    """Polygons as closed rings of corners, in cells from a window's corner."""

    columns: np.ndarray
    rows: np.ndarray
    ring: np.ndarray  # of each corner
    starts: np.ndarray  # of each polygon's corners, and the end of the last
    heights_m: np.ndarray


@kernel
def burn(outlines: Outlines, crossed: np.ndarray, out: np.ndarray) -> None:
    """Raise each cell whose centre is in a polygon to its height.

    `crossed` is all False, and one longer than a row.
    """
    x, y, ring, starts, heights_m = outlines
    for n in range(heights_m.size):
        top, bottom = math.inf, -math.inf
        for k in range(starts[n], starts[n + 1]):
            top, bottom = min(top, y[k]), max(bottom, y[k])
        for row in range(max(math.ceil(top - 0.5), 0), min(math.ceil(bottom - 0.5), out.shape[0])):
            left, right = out.shape[1], 0
            for k in range(starts[n] + 1, starts[n + 1]):
                if ring[k] == ring[k - 1] and (y[k] > row + 0.5) != (y[k - 1] > row + 0.5):
                    at = x[k] + (row + 0.5 - y[k]) * (x[k - 1] - x[k]) / (y[k - 1] - y[k])
                    column = min(max(math.ceil(at - 0.5), 0), out.shape[1])
                    crossed[column] = not crossed[column]
                    left, right = min(left, column), max(right, column)
            inside = False
            for column in range(left, right + 1):
                inside = inside != crossed[column]
                crossed[column] = False
                if inside:
                    out[row, column] = max(out[row, column], heights_m[n])


@kernel
def mark_inside(
    outlines: Outlines,
    first: int,
    stop: int,
    top: int,
    left: int,
    crossed: np.ndarray,
    out: np.ndarray,
) -> None:
    """Mark the cells of a window whose centre is in one of the polygons `first` to `stop`.

    This goes edge by edge, where `burn` goes row by row: a district has far more corners than a
    house. `crossed` is all False, and shaped like `out`.
    """
    x, y, ring, starts, _ = outlines
    height, width = out.shape
    for n in range(first, stop):
        upper, lower = height, 0
        for k in range(starts[n] + 1, starts[n + 1]):
            if ring[k] != ring[k - 1]:
                continue
            begin = max(math.ceil(min(y[k], y[k - 1]) - 0.5) - top, 0)
            end = min(math.ceil(max(y[k], y[k - 1]) - 0.5) - top, height)
            for row in range(begin, end):
                at = x[k] + (top + row + 0.5 - y[k]) * (x[k - 1] - x[k]) / (y[k - 1] - y[k])
                column = max(math.ceil(at - 0.5) - left, 0)
                if column < width:
                    crossed[row, column] = not crossed[row, column]
                    upper, lower = min(upper, row), max(lower, row + 1)
        for row in range(upper, lower):
            inside = False
            for column in range(width):
                inside = inside != crossed[row, column]
                crossed[row, column] = False
                if inside:
                    out[row, column] = True
