"""Building heights above the ground, from footprints, rasters or a fine surface model."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.files import digest
from covmap.core.grid import Box, Lattice
from covmap.inputs.files import regions
from covmap.inputs.files.regions import Region
from covmap.inputs.geodata.dem.bare_earth import BareEarth
from covmap.inputs.geodata.dem.surface import by_block
from covmap.inputs.geodata.footprint_kernels import Outlines, burn
from covmap.inputs.geodata.rasters import BLOCKS, RasterFile, RasterIndex, cells_in
from covmap.terrain.buildings.building_kernels import DATA_CELL_FACTOR

_BLOCK_CELLS = 1024
# The data are taken to reach over squares, parks and rivers up to twice this wide, and to fade out
# between these distances beyond their last building.
_WIDEST_GAP_M = 400.0
_FADE_M = (60.0, 300.0)
DATA_MARGIN_M = 2 * _WIDEST_GAP_M + _FADE_M[1]
READ_MARGIN_M = DATA_MARGIN_M + 150  # with the cells that a window has beyond its disc
_GROWTH_DEG = 0.02  # beyond what is asked for, when files are read anew
_READING = threading.Lock()


class BuildingSource(ABC):
    key: str  # a hash of all that its heights depend on
    extent_key = ""  # tells apart the parts of one source that `within` gives

    def within(self, region: Region) -> "BuildingSource":
        """The source with all its buildings in a region. Large files are not read whole."""
        return self

    @abstractmethod
    def heights_m(self, lattice: Lattice, box: Box) -> np.ndarray:
        """The height at the centre of each cell, as float32; 0 in the open."""

    @abstractmethod
    def heights_at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray: ...


@dataclass
class Footprints(BuildingSource):
    shapes: np.ndarray  # single polygons in WGS 84
    tops_m: np.ndarray
    key: str
    region: Region  # in which it is complete

    def __post_init__(self) -> None:
        self.extent_key = digest(self.region.wkb)

    @cached_property
    def _tree(self) -> Any:
        import shapely

        return shapely.STRtree(self.shapes)

    def heights_m(self, lattice: Lattice, box: Box) -> np.ndarray:
        import shapely

        heights_m = np.zeros(box.shape, np.float32)
        lon, lat = lattice.outline(box.grown(2))
        turns = np.array([0, -360, 360])
        frames = shapely.box(lon.min() + turns, lat.min(), lon.max() + turns, lat.max())
        found = np.unique(self._tree.query(frames)[1])
        if found.size:
            rings, polygon = shapely.get_rings(self.shapes[found], return_index=True)
            corners, ring = shapely.get_coordinates(rings, return_index=True)
            columns, rows = lattice.pixel(corners[:, 0], corners[:, 1], float(lon[4, 4]))
            starts = np.searchsorted(polygon[ring], np.arange(found.size + 1))
            tops_m = self.tops_m[found]
            outlines = Outlines(columns - box.left, rows - box.top, ring, starts, tops_m)
            burn(outlines, np.zeros(box.shape[1] + 1, bool), heights_m)
        return heights_m

    def heights_at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        import shapely

        point, shape = self._tree.query(shapely.points(geo.unwrap(lon, 0), lat), "intersects")
        heights_m = np.zeros(lon.size)
        np.maximum.at(heights_m, point, self.tops_m[shape])
        return heights_m


@dataclass
class FootprintFiles(BuildingSource):
    """Footprints that are read for the stations' reach at first, and for more when it is asked for."""

    read: Callable[[Region], Footprints]
    so_far: Footprints

    def __post_init__(self) -> None:
        self.key = self.so_far.key

    def within(self, region: Region) -> Footprints:
        with _READING:
            known = self.so_far.region
            if not known.covers(region):
                more = region.difference(known).buffer(_GROWTH_DEG, join_style="mitre")
                self.so_far = self.read(known.union(more))
            return self.so_far

    def heights_m(self, lattice: Lattice, box: Box) -> np.ndarray:
        return self.within(regions.box_of(*lattice.outline(box))).heights_m(lattice, box)

    def heights_at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return self.within(regions.around_points(lon, lat)).heights_at(lon, lat)


@dataclass
class HeightRasters(BuildingSource):
    index: RasterIndex
    key: str

    def _sample(self, raster: RasterFile, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        heights_m = np.zeros(columns.shape, np.float32)
        inside, stored = raster.nearest(columns, rows)
        in_units = np.where(stored == 0, 0, stored * raster.scale + raster.offset)
        heights_m[inside] = np.maximum(in_units * raster.metres_per_unit, 0)
        return heights_m

    def heights_m(self, lattice: Lattice, box: Box) -> np.ndarray:
        heights_m = np.zeros(box.shape, np.float32)
        for raster, cells in self.index.under(lattice, box):
            np.maximum(heights_m, self._sample(raster, *cells), out=heights_m)
        return heights_m

    def heights_at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        heights_m = np.zeros(lon.size)
        for raster in self.index.near(lon, lat):
            found_m = by_block(raster.lattice, lon, lat, lon[0], partial(self._sample, raster))
            heights_m = np.fmax(heights_m, found_m)
        return heights_m


@dataclass
class SurfaceBuildings(BuildingSource):
    """What was taken off a fine surface model."""

    ground: BareEarth

    def __post_init__(self) -> None:
        self.key = f"on {self.ground.key}"

    def _sample(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        box = Box.around(columns, rows, margin=1)
        at = (rows - box.top).astype(np.intp), (columns - box.left).astype(np.intp)
        return self.ground.buildings_m(box)[at]

    def heights_m(self, lattice: Lattice, box: Box) -> np.ndarray:
        if lattice == self.ground.lattice:
            return self.ground.buildings_m(box)
        near_lon = float(lattice.outline(box)[0][4, 4])
        return self._sample(*cells_in(self.ground.lattice, lattice, box, near_lon))

    def heights_at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return np.nan_to_num(by_block(self.ground.lattice, lon, lat, lon[0], self._sample))


def _block(source: BuildingSource, lattice: Lattice, block: Box) -> np.ndarray:
    key = source.key, source.extent_key, lattice, block
    return BLOCKS.get(key, partial(source.heights_m, lattice, block))


def heights_in(source: BuildingSource, lattice: Lattice, box: Box) -> np.ndarray:
    """Like `source.heights_m`, from blocks that neighbouring masts share."""
    return box.assembled(_BLOCK_CELLS, partial(_block, source, lattice), np.float32)


def data_extent(source: BuildingSource, lattice: Lattice, box: Box, cell_m: geo.Pair) -> np.ndarray:
    """Where the data hold: 1 among buildings, fading to 0 beyond. No file says where its survey ended.

    `box` and `cell_m` (height, width) are in cells DATA_CELL_FACTOR times as wide as the lattice's.
    """
    from scipy import ndimage

    n = DATA_CELL_FACTOR

    def any_in(block: Box) -> np.ndarray:
        heights_m = _block(source, lattice, Box(*(edge * n for edge in block)))
        by_rows = heights_m.reshape(block.shape[0], n, -1).max(1)
        return by_rows.reshape(*block.shape, n).max(2) > 0

    def remembered(block: Box) -> np.ndarray:
        key = source.key, source.extent_key, "any", lattice, block
        return BLOCKS.get(key, partial(any_in, block))

    wide = box.grown(math.ceil(DATA_MARGIN_M / min(cell_m)))
    built = wide.assembled(_BLOCK_CELLS // n, remembered, bool)
    if not built.any():
        return np.zeros(box.shape, np.float32)
    near = np.pad(ndimage.distance_transform_edt(~built, cell_m) <= _WIDEST_GAP_M, 1)
    mapped = built | (ndimage.distance_transform_edt(near, cell_m)[1:-1, 1:-1] > _WIDEST_GAP_M)
    outside_m = ndimage.distance_transform_edt(~mapped, cell_m)[box.within(wide)]
    return np.interp(outside_m, _FADE_M, (1, 0)).astype(np.float32)
