"""Many areas on a map's pixels, each to be masked by itself: districts and populated polygons."""

from typing import Any

import numpy as np

from covmap.core.grid import Box, Grid
from covmap.inputs.geodata.footprint_kernels import Outlines, mark_inside
from covmap.inputs.geodata.rasters import meet

_LONGEST_EDGE_DEG = 0.02  # a straight edge in degrees bends on the map


class DrawnAreas:
    """Areas in a map's pixels, projected in one go since a call for each would take most of a run.

    `area_of` gives each shape's area, in rising order. `boxes` holds the whole extent of each area
    that touches the map, by its number.
    """

    def __init__(self, shapes: Any, area_of: np.ndarray, grid: Grid) -> None:
        import shapely

        shapes = np.asarray(shapes, object)
        lon, lat = np.reshape(grid.cut(grid.box.grown(2)).lon_lat_bounds(), (2, 2)).T
        meets_map = meet(shapely.bounds(shapes), lon, lat, _LONGEST_EDGE_DEG)
        near = np.isin(area_of, area_of[meets_map])
        parts = shapely.segmentize(shapes[near], _LONGEST_EDGE_DEG)
        area_of = area_of[near]
        for _ in range(2):  # a collection may hold a multipolygon
            parts, whole = shapely.get_parts(parts, return_index=True)
            area_of = area_of[whole]
        has_area = shapely.area(parts) > 0
        parts, self._area_of = parts[has_area], area_of[has_area]
        rings, part = shapely.get_rings(parts, return_index=True)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        columns, rows = map(np.ascontiguousarray, grid.pixel(corners[:, 0], corners[:, 1]))
        starts = np.searchsorted(part[ring], np.arange(parts.size + 1))
        self._outlines = Outlines(columns, rows, ring, starts, np.zeros(0, np.float32))

        numbers, first = np.unique(self._area_of, return_index=True)
        lows = [np.floor(np.minimum.reduceat(v, starts[first])) - 1 for v in (rows, columns)]
        highs = [np.ceil(np.maximum.reduceat(v, starts[first])) + 1 for v in (rows, columns)]
        extents = np.column_stack(lows + highs)
        known = np.flatnonzero(np.isfinite(extents).all(1))
        touching = known[grid.box.meeting(extents[known])]
        boxes = [Box(*edges) for edges in extents[touching].astype(int).tolist()]
        self.boxes: dict[int, Box] = dict(zip(numbers[touching].tolist(), boxes, strict=True))

    def mask(self, number: int, box: Box) -> np.ndarray:
        """Which pixels of a box have their centre in an area."""
        first, stop = self._area_of.searchsorted((number, number + 1))
        inside, crossed = np.zeros(box.shape, bool), np.zeros(box.shape, bool)
        mark_inside(self._outlines, first, stop, box.top, box.left, crossed, inside)
        return inside
