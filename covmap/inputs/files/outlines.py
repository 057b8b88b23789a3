"""Mending polygons that cross themselves."""

from pathlib import Path
from typing import Any

import numpy as np

from covmap.core import limits
from covmap.core.errors import InputError

_FEW_VERTICES = 30  # which cannot cross often enough to matter
_EDGES_AT_ONCE = 32


def _is_tangle(shape: Any) -> bool:
    """Whether an outline crosses itself too often: mending 3,000 shuffled vertices takes over 4 GB."""
    import shapely

    rings = shapely.get_rings(shapely.get_parts(shape))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    edges = shapely.linestrings(np.stack([corners[:-1], corners[1:]], 1)[ring[:-1] == ring[1:]])
    tree = shapely.STRtree(edges)
    meetings = 0
    for start in range(0, edges.size, _EDGES_AT_ONCE):
        meetings += tree.query(edges[start : start + _EDGES_AT_ONCE], "crosses").shape[1]
        if meetings > 2 * limits.OUTLINE_CROSSINGS:  # each is met from both of its edges
            return True
    return False


def mended(shapes: np.ndarray, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The shapes made valid, and which of them were not."""
    import shapely

    broken = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    for shape in shapes[broken & (shapely.get_num_coordinates(shapes) > _FEW_VERTICES)]:
        if _is_tangle(shape):
            lon, lat = shapely.get_coordinates(shape)[0]
            raise InputError(
                f"{path}: the outline at {lat:.5f}, {lon:.5f} crosses itself over "
                f"{limits.OUTLINE_CROSSINGS} times; put its vertices in order, or remove it"
            )
    shapes = shapes.copy()
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes, broken
