"""The sea where no land cover marks it. Global DEMs hold it as level ground at 0 m."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from covmap.core import geo
from covmap.core.grid import Box, Lattice
from covmap.inputs.geodata.dem.tiles import DemSurface
from covmap.inputs.geodata.land_cover.classes import WATER_INDEX
from covmap.inputs.geodata.land_cover.sources import RasterCover
from covmap.inputs.geodata.rasters import cells_in

_BLOCK_CELLS = 1024
_HIGHEST_SEA_M = 1.0


def level_at_zero(heights_m: np.ndarray) -> np.ndarray:
    """Cells at exactly 0 m that lie in a patch of 3 by 3; low land has lone ones."""
    zero = heights_m == 0
    if not zero.any():
        return zero
    from scipy import ndimage

    return zero & ndimage.binary_opening(zero | np.isnan(heights_m), np.ones((3, 3), bool))


@dataclass
class Sea:
    """A cover source that paints last, and only cells without a class."""

    dem: DemSurface
    at_zero: bool  # whether level ground at 0 m is sea
    worldcover: RasterCover | None  # its nodata is sea where the ground is no higher

    def signature(self, disc: geo.Disc | None) -> object:
        return "sea", self.at_zero, bool(self.worldcover), None if disc else self.dem.key

    def _where(self, test: Callable[[np.ndarray], np.ndarray], at: geo.Pair) -> np.ndarray:
        """Whether the DEM's cell at each place passes a test."""
        columns, rows = at
        passes = np.zeros(columns.shape, bool)
        known = np.isfinite(columns + rows)
        if not known.any():
            return passes
        for part in Box.around(columns[known], rows[known], margin=1).tiles(_BLOCK_CELLS):
            cells = test(self.dem.read(part.grown(2)))[2:-2, 2:-2]
            if cells.any():
                inside = (rows >= part.top) & (rows < part.bottom)
                inside &= (columns >= part.left) & (columns < part.right)
                i, j = np.floor(rows[inside]) - part.top, np.floor(columns[inside]) - part.left
                passes[inside] = cells[i.astype(np.intp), j.astype(np.intp)]
        return passes

    def paint(self, classes: np.ndarray, lattice: Lattice, box: Box) -> None:
        if classes.all():
            return
        at = cells_in(self.dem.lattice, lattice, box, lattice.outline(box)[0][4, 4])
        sea = self._where(level_at_zero, at) if self.at_zero else np.zeros(box.shape, bool)
        if self.worldcover:
            low = self._where(lambda z: z <= _HIGHEST_SEA_M, at)
            if low.any():
                sea |= low & self.worldcover.covers(lattice, box)
        classes[sea & (classes == 0)] = WATER_INDEX
