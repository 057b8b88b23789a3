"""Outlines of pixel regions: service areas, levels, the covered area and its holes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from covmap.core import geo
from covmap.core.grid import Box, Grid
from covmap.outputs.gis.outline_kernels import Rings, label_regions, number_regions, trace_rings

BLOCK_PIXELS = 2560
"""Larger maps are outlined a block at a time, which bounds the memory."""


def _regions(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """The numbers and their regions, both flat and with a border, and what `label_regions` returns."""
    flat = np.zeros([side + 2 for side in numbers.shape], np.int32)
    flat[1:-1, 1:-1] = numbers
    regions = np.zeros(flat.size, np.int32)
    return flat.ravel(), regions, label_regions(flat.ravel(), flat.shape[1], regions)


def _groups(joins: np.ndarray, size: int) -> np.ndarray:
    """A number for each of `size` things, the same for those that pairs join."""
    if not joins.size:
        return np.arange(size)
    from scipy import sparse  # slow to load, and only maps of several blocks need it

    graph = sparse.coo_array((np.ones(joins.shape[1]), tuple(joins)), shape=(size, size))
    return sparse.csgraph.connected_components(graph)[1]


def outlines(numbers: np.ndarray, block: Box) -> dict[int, Any]:
    """A MultiPolygon in map pixels for each number but 0."""
    width = numbers.shape[1] + 2
    flat, regions, top_sides = _regions(numbers)
    if not top_sides:
        return {}
    rings = Rings(*(np.empty(n * top_sides, np.int32) for n in (5, 1, 1)))
    count = trace_rings(regions, width, np.zeros(flat.size, bool), rings)
    ends, region = rings.ends[:count], rings.regions[:count]
    order = np.lexsort((region, flat[region]))
    region = region[order]
    sizes = np.diff(ends, prepend=0)[order]
    ring_starts = np.append(0, np.cumsum(sizes))
    corners = rings.corners[np.arange(ends[-1]) + np.repeat(ends[order] - ring_starts[1:], sizes)]
    rows, columns = np.divmod(corners, width)
    points = np.column_stack([columns + (block.left - 1.0), rows + (block.top - 1.0)])
    shells = np.flatnonzero(np.diff(region, prepend=0))
    distinct, firsts = np.unique(flat[region[shells]], return_index=True)
    offsets = ring_starts, np.append(shells, count), np.append(firsts, shells.size)
    shapes = shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, points, offsets)
    return dict(zip(distinct.tolist(), shapes, strict=True))


def to_wkb(shape: Any, grid: Grid) -> bytes:
    """A shape in map pixels, as WKB in the map's CRS."""
    affine = grid.transform
    placed = shapely.transform(shape, lambda p: np.column_stack(geo.apply_affine(affine, *p.T)))
    return shapely.to_wkb(placed)


@dataclass
class _Piece:
    wkb: bytes
    area_km2: float
    people: float
    is_open: bool  # it touches the edge of what was computed
    spot: tuple[float, float]


class HoleFinder:
    """Joins uncovered regions across blocks, which must come row by row."""

    def __init__(self, grid: Grid, smallest_km2: float) -> None:
        self._grid = grid
        self._smallest_km2 = smallest_km2
        self._pieces: list[_Piece] = []
        self._joins: list[np.ndarray] = [np.zeros((2, 0), int)]
        self._row_above, self._column_left = np.full(grid.shape[1], -1), np.full(grid.shape[0], -1)

    def add(self, block: Box, covered_around: np.ndarray, people: np.ndarray | None) -> None:
        """Take in a block. `covered_around` is the `covered` layer there and one pixel beyond."""
        labels = _regions(covered_around[1:-1, 1:-1] == 0)[1]
        count = number_regions(labels)
        labels = labels.reshape(covered_around.shape)[1:-1, 1:-1]
        unknown = covered_around > 1
        beside = unknown[:-2, 1:-1] | unknown[2:, 1:-1] | unknown[1:-1, :-2] | unknown[1:-1, 2:]
        is_open = np.bincount(labels[beside], minlength=count + 1) > 0
        areas_km2, residents = np.zeros(count + 1), np.zeros(count + 1)
        for strip in Box(0, 0, *block.shape).tiles(512):
            part = strip.slices
            pixel_km2 = self._grid.pixel_area_km2(strip.moved(block.top, block.left))
            areas_km2 += pixel_km2 * np.bincount(labels[part].ravel(), minlength=count + 1)
            if people is not None:
                residents += np.bincount(labels[part].ravel(), people[part].ravel(), count + 1)
        kept = areas_km2 >= self._smallest_km2
        for edge in (labels[0], labels[-1], labels[:, 0], labels[:, -1]):  # may grow next door
            kept[edge] = True
        kept[0] = False
        piece_of = np.where(kept, np.cumsum(kept) - 1 + len(self._pieces), -1)
        for label, shape in outlines(labels * kept[labels], block).items():
            spot = shape.representative_point().coords[0]
            wkb = to_wkb(shape, self._grid)
            piece = _Piece(wkb, areas_km2[label], residents[label], is_open[label], spot)
            self._pieces.append(piece)

        rows, columns = block.within(self._grid.box)
        left = self._column_left[rows] if block.left else np.full(block.shape[0], -1)
        before = np.append(self._row_above[columns], left)
        pairs = np.array([before, piece_of[np.append(labels[0], labels[:, 0])]])
        self._joins.append(np.unique(pairs[:, (pairs >= 0).all(0)], axis=1))
        self._row_above[columns] = piece_of[labels[-1]]
        self._column_left[rows] = piece_of[labels[:, -1]]

    def holes(self) -> Iterator[tuple[dict[str, Any], list[bytes]]]:
        """Each hole's figures and its pieces, largest first."""
        groups: dict[int, list[_Piece]] = {}
        components = _groups(np.concatenate(self._joins, axis=1), len(self._pieces))
        for component, piece in zip(components, self._pieces, strict=True):
            groups.setdefault(component, []).append(piece)
        sized = [(sum(piece.area_km2 for piece in pieces), pieces) for pieces in groups.values()]
        sized = [pair for pair in sized if pair[0] >= self._smallest_km2]
        sized.sort(key=lambda pair: -pair[0])
        for rank, (area_km2, pieces) in enumerate(sized, 1):
            lon, lat = self._grid.lon_lat(*max(pieces, key=lambda piece: piece.area_km2).spot)
            figures = {
                "rank": rank,
                "area_km2": round(float(area_km2), 4),
                "people": round(float(sum(piece.people for piece in pieces)), 1),
                "enclosed": not any(piece.is_open for piece in pieces),
                "lat": round(float(lat), 6),
                "lon": round(float(geo.unwrap(lon, 0)), 6),
            }
            yield figures, [piece.wkb for piece in pieces]
