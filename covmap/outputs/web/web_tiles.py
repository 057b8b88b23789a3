"""Web map tiles over a map's own pixels, for the editor and for `covmap view`."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from covmap.core.grid import Grid
from covmap.outputs.palettes import Palette
from covmap.outputs.pictures import ONLY_WHERE_COVERED, Frame, png

MOST_ZOOM = 21


def least_zoom(grid: Grid) -> int:
    """At which the whole map is about one tile."""
    west, _, east, _ = grid.lon_lat_bounds()
    return max(math.floor(math.log2(360 / (east - west))) - 1, 0)


def surroundings(grid: Grid) -> list[list[float]]:
    """The map's bounds and as much again, as Leaflet has them. No tile is drawn beyond."""
    west, south, east, north = grid.lon_lat_bounds()
    across = (east - west) / 2
    up = (north - south) / 2
    return [[max(south - up, -85), west - across], [min(north + up, 85), east + across]]


def is_near(grid: Grid, zoom: int, x: int, y: int) -> bool:
    if not (
        least_zoom(grid) - 1 <= zoom <= MOST_ZOOM and 0 <= y < 2**zoom and abs(x) < 2 ** (zoom + 1)
    ):
        return False
    (south, west), (north, east) = surroundings(grid)
    lon = [360 * edge / 2**zoom - 180 for edge in (x, x + 1)]
    lat = [
        math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * edge / 2**zoom))))
        for edge in (y + 1, y)
    ]
    return lon[0] <= east and lon[1] >= west and lat[0] <= north and lat[1] >= south


class Under(NamedTuple):
    """The map's pixels that lie under a tile's."""

    places: np.ndarray  # in the flattened tile
    rows: np.ndarray
    columns: np.ndarray


def pixels_under(frame: Frame, grid: Grid) -> Under:
    columns, rows = (each.ravel() for each in frame.centres(grid.local, frame.box))
    height, width = grid.shape
    places = np.flatnonzero((columns >= 0) & (columns < width) & (rows >= 0) & (rows < height))
    return Under(places, rows[places].astype(np.intp), columns[places].astype(np.intp))


def painted(
    name: str, palette: Palette, nodata: float, sampled: Callable[[str], np.ndarray]
) -> bytes:
    """A layer's tile. `sampled` gives any layer's values under it."""
    numbers = palette.paint(sampled(name), nodata)
    if name in ONLY_WHERE_COVERED:
        numbers *= sampled("covered") == 1
    return png(numbers, palette.colours)
