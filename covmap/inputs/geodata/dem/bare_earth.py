"""The DEM without what stands on it, wherever the land class says that something may."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from covmap.core.grid import Box, Lattice
from covmap.inputs.geodata.dem import ground_filters as filters
from covmap.inputs.geodata.dem.mosaic import BLOCK_CELLS, HeightBlock, assemble
from covmap.inputs.geodata.dem.surface import Surface
from covmap.inputs.geodata.dem.tiles import DemSurface
from covmap.models.base import LandClass

FINE_CELL_M = 6.5  # up to this size, cells show streets and single buildings
_TALLEST_OVER_ROOFS = 3.0  # a coarse cell loses at most so many times its class's roof height


@dataclass
class BareEarth(Surface):
    dem: DemSurface
    is_surface: bool  # told so, rather than judged place by place
    cover: Callable[[Lattice, Box], np.ndarray]
    roofs_m: tuple[float, ...]  # by land class
    classes: tuple[LandClass, ...]
    key: str  # of all the above

    def __post_init__(self) -> None:
        self.lattice = self.dem.lattice
        self._is_forest, self._is_water = np.array([(c.forest, c.water) for c in self.classes]).T

    @property
    def is_fine(self) -> bool:
        return self.dem.cell_m <= FINE_CELL_M

    def _strip(self, block: Box) -> HeightBlock:
        """A block without its clutter. It depends on the block alone, never on who asks."""
        filled: dict[str, int] = {}
        heights_m = self.dem.read(block, filled)
        if np.isnan(heights_m).all():
            return HeightBlock(heights_m, filled)
        land = self.cover(self.lattice, block)
        roofs_m = np.array(self.roofs_m, np.float32)[land]
        allowed = (roofs_m > 0) | (self._is_forest[land] & self.is_fine)
        allowed &= np.isfinite(heights_m) & ~self._is_water[land]
        if not allowed.any():
            return HeightBlock(heights_m, filled)

        cell = self.dem.cell_sides_m[1], self.dem.cell_sides_m[0]
        margin_m = filters.FINE_MARGIN_M if self.is_fine else filters.COARSE_MARGIN_M
        wide = block.grown(math.ceil(margin_m / min(cell)) + 2)
        around_m = self.dem.read(wide)
        inner = block.within(wide)
        around_m[self._is_water[self.cover(self.lattice, wide)]] = np.nan  # it may be the bed
        if self.is_fine:
            clutter_m = filters.fine_clutter_m(around_m, cell)[inner]
        else:
            weight = 1 if self.is_surface else filters.clutter_likelihood(around_m, cell)[inner]
            clutter_m = filters.coarse_clutter_m(around_m, cell)[inner]
            clutter_m = weight * np.clip(clutter_m, -roofs_m, _TALLEST_OVER_ROOFS * roofs_m)
        return HeightBlock(heights_m - clutter_m * allowed, filled)

    def read(self, box: Box, filled: dict[str, int] | None = None) -> np.ndarray:
        blocks = box.blocks(BLOCK_CELLS * (2 if self.is_fine else 1))
        return assemble(box, blocks, self.key, self._strip, {} if filled is None else filled)

    def buildings_m(self, box: Box) -> np.ndarray:
        """Heights of the buildings that a fine surface model shows; 0 in the open and in forests."""
        heights_m = self.dem.read(box) - self.read(box)
        is_building = heights_m >= filters.LOWEST_BUILDING_M
        is_building &= ~self._is_forest[self.cover(self.lattice, box)]
        return np.where(is_building, heights_m, np.float32(0))
