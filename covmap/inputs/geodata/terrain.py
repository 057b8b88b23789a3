"""The DEM, land cover and buildings together, cut to the surroundings of one mast."""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from covmap.core import geo
from covmap.core.errors import InputError
from covmap.core.files import digest
from covmap.core.grid import Box, Lattice
from covmap.inputs.files import regions
from covmap.inputs.geodata.buildings import sources
from covmap.inputs.geodata.buildings.sources import BuildingSource, HeightRasters, SurfaceBuildings
from covmap.inputs.geodata.dem.bare_earth import BareEarth
from covmap.inputs.geodata.dem.surface import Surface
from covmap.inputs.geodata.dem.tiles import DemSurface
from covmap.inputs.geodata.dem.water_level import raise_to_surface
from covmap.inputs.geodata.land_cover.classes import WATER_INDEX
from covmap.inputs.geodata.land_cover.sea import Sea, level_at_zero
from covmap.inputs.geodata.land_cover.sources import CoverSource, RasterCover
from covmap.inputs.geodata.rasters import BLOCKS
from covmap.models.base import LandClass
from covmap.terrain.buildings import building_kernels
from covmap.terrain.buildings.building_kernels import BuildingWindow
from covmap.terrain.ray_kernels import NO_CLASSES, NO_COVER, Ground
from covmap.terrain.surroundings import Surroundings

_COVER_BLOCK_CELLS = 1024
_BUILDING_CELL_M = (1.0, 5.0)
_HIGHEST_COAST_M = 50.0
_SEA_BED_M = -450.0  # below the lowest dry land

Roofs = tuple[float, ...]
"""The roof level in each land class, as `Propagation.roofs_m` gives it."""


@dataclass
class GroundNotes:
    """What was odd about the DEM around a mast."""

    filled: dict[str, int] = field(default_factory=dict)  # mended cells by block
    sea_beside_m: float = 0.0  # typical height of the ground next to what `outside: sea` filled
    zero_share: float = 0.0  # of cells that are exactly 0 m yet not marked as water
    has_sea_bed: bool = False
    has_sea_at_zero: bool = False  # that nothing but its height marks as water


def ground_warnings(notes: list[GroundNotes]) -> list[str]:
    warnings = []
    filled = {block: count for note in notes for block, count in note.filled.items()}
    if cells := sum(filled.values()):
        warnings.append(
            f"{cells:,} void or spike cells of the DEM were filled from their surroundings"
        )
    beside_m = max(note.sea_beside_m for note in notes)
    if beside_m > _HIGHEST_COAST_M:
        warnings.append(
            f"missing terrain was taken as sea at 0 m, but it borders ground at {beside_m:.0f} m; "
            "if it is land, add its tile or fill the void"
        )
    if any(note.has_sea_at_zero for note in notes):
        warnings.append(
            "level ground at exactly 0 m was taken as sea; if it is land, give `land_cover:`"
        )
    if any(note.has_sea_bed for note in notes):
        warnings.append(
            "the DEM goes far below sea level; give `water:` so that paths run over the surface"
        )
    elif max(note.zero_share for note in notes) > 0.1:
        warnings.append(
            "much of the DEM is at exactly 0 m; if that is sea, give `water:`, or it counts as "
            "land and coverage over it is too low"
        )
    return warnings


def _height_beside(missing: np.ndarray, heights_m: np.ndarray) -> float:
    around = np.pad(missing, 1)
    beside = around[:-2, 1:-1] | around[2:, 1:-1] | around[1:-1, :-2] | around[1:-1, 2:]
    border = beside & ~missing
    return float(np.quantile(heights_m[border], 0.8)) if border.any() else 0.0


def _flood(missing: np.ndarray, heights_m: np.ndarray, cover: np.ndarray) -> None:
    """Make sea of the missing cells, but for those that a lake's level has filled."""
    sea = missing & np.isnan(heights_m)
    heights_m[sea] = 0
    down, across = np.floor_divide(cover.shape, sea.shape)
    cover[sea.repeat(down, 0).repeat(across, 1)] = WATER_INDEX


def _window(lattice: Lattice, disc: geo.Disc, margin_m: float) -> tuple[Box, np.ndarray]:
    """The cells around a disc, and the polynomial that leads to them from its centre."""
    reach = geo.Disc(disc.lat, disc.lon, disc.radius_m + margin_m)
    local, lon_lat = reach.lattice()
    columns, rows = lattice.pixel(*lon_lat, disc.lon)
    to_cell, error_cells = geo.fit_polynomial(local, (columns, rows))
    if not error_cells < 0.5:
        raise InputError(
            f"the DEM's CRS cannot show {disc.radius_m / 1000:g} km around {disc.lat:.4f}, "
            f"{disc.lon:.4f} in one piece; reduce radius_km, or reproject the DEM to UTM"
        )
    box = lattice.box_around(reach, disc.lon, margin=3)
    to_cell[:, 0, 0] -= box.left + 0.5, box.top + 0.5
    return box, to_cell


@dataclass
class Terrain:
    dem: DemSurface
    cover_sources: list[CoverSource]
    classes: tuple[LandClass, ...]
    outside: str
    resolution_m: float
    kind: str = "auto"
    buildings: BuildingSource | None = None
    has_land_cover: bool = False  # beyond water

    @property
    def step_m(self) -> float:
        """The spacing of samples: half a DEM cell, but from a third of a pixel to a whole one."""
        return min(self.resolution_m, max(self.dem.cell_m / 2, self.resolution_m / 3))

    @property
    def may_have_water(self) -> bool:
        return bool(self.cover_sources) or self.outside == "sea"

    @cached_property
    def _cover_key(self) -> str:
        return digest([cover_source.signature(None) for cover_source in self.cover_sources])

    @cached_property
    def _kernel_classes(self) -> np.ndarray:
        return np.array([(c.water, c.forest, c.slope_db_per_decade) for c in self.classes], float)

    @property
    def files(self) -> list[str]:
        """The rasters that tasks read."""
        parts = [self.dem, *self.cover_sources, self.buildings]
        of_rasters = [s for s in parts if isinstance(s, DemSurface | RasterCover | HeightRasters)]
        return [str(raster.path) for source in of_rasters for raster in source.index.rasters]

    def signature(self, disc: geo.Disc) -> str:
        """A hash of all that `around(disc, ...)` depends on, but the roofs."""
        return digest(
            self.dem.signature(disc),
            [cover_source.signature(disc) for cover_source in self.cover_sources],
            self._kernel_classes.tolist(),
            self.outside == "sea",
            self.resolution_m,
            self.kind,
            self.buildings and self.buildings.key,
        )

    def _paint(self, lattice: Lattice, block: Box) -> np.ndarray:
        classes = np.zeros(block.shape, np.uint8)
        for cover_source in self.cover_sources:
            cover_source.paint(classes, lattice, block)
        return classes

    def cover(self, lattice: Lattice, box: Box) -> np.ndarray:
        """The land class of each cell."""
        if not self.cover_sources:
            return np.zeros(box.shape, np.uint8)

        def painted(block: Box) -> np.ndarray:
            key = self._cover_key, lattice, block
            return BLOCKS.get(key, partial(self._paint, lattice, block))

        return box.assembled(_COVER_BLOCK_CELLS, painted, np.uint8)

    def bare_earth(self, roofs_m: Roofs) -> Surface:
        """The DEM without what stands on it in the classes that have roofs."""
        if not roofs_m or self.kind == "ground":
            return self.dem
        return BareEarth(
            dem=self.dem,
            is_surface=self.kind == "surface",
            cover=self.cover,
            roofs_m=roofs_m,
            classes=self.classes,
            key=digest(self.dem.key, self._cover_key, self.kind, roofs_m, self.classes),
        )

    def building_source(self, roofs_m: Roofs) -> BuildingSource | None:
        """The user's buildings, or else those of a fine surface model."""
        bare = self.bare_earth(roofs_m)
        if self.buildings is None and isinstance(bare, BareEarth) and bare.is_fine:
            return SurfaceBuildings(bare)
        return self.buildings

    def _buildings_around(self, disc: geo.Disc, roofs_m: Roofs) -> BuildingWindow | None:
        source = self.building_source(roofs_m)
        if source is None:
            return None
        lattice = self.dem.lattice
        if not isinstance(source, SurfaceBuildings):
            wanted_m = float(np.clip(self.resolution_m / 2, *_BUILDING_CELL_M))
            across, down = (math.ceil(m / wanted_m - 0.01) for m in self.dem.cell_sides_m)
            lattice = lattice.scaled(1 / across, 1 / down)
        reach = geo.Disc(disc.lat, disc.lon, min(disc.radius_m, building_kernels.BUILDING_REACH_M))
        source = source.within(regions.around_discs([reach], sources.READ_MARGIN_M))
        column, row = lattice.pixel(disc.lon, disc.lat, disc.lon)
        width_m, height_m = np.round(lattice.cell_size_m(column, row), 2)
        box, to_cell = _window(lattice, reach, 0)
        n = building_kernels.DATA_CELL_FACTOR
        step_m = float(min(width_m, height_m))
        data_box, to_data_cell = _window(lattice.scaled(n, n), reach, 3 * n * step_m)
        return BuildingWindow(
            heights_m=sources.heights_in(source, lattice, box),
            to_cell=to_cell,
            step_m=step_m,
            data=sources.data_extent(source, lattice, data_box, (n * height_m, n * width_m)),
            to_data_cell=to_data_cell,
            radius_m=float(reach.radius_m),
        )

    def around(
        self, disc: geo.Disc, roofs_m: Roofs, notes: GroundNotes | None = None
    ) -> Surroundings:
        ground = self.ground(disc, roofs_m, notes)
        return Surroundings(ground, self._buildings_around(disc, roofs_m))

    def _cover_under(self, box: Box, heights_m: np.ndarray) -> np.ndarray:
        """Classes in the DEM's cells, split to about a step; levels the water in `heights_m`."""
        lattice = self.dem.lattice
        sizes_m = lattice.cell_size_m((box.left + box.right) / 2, (box.top + box.bottom) / 2)
        across, down = (max(math.ceil(size_m / self.step_m - 0.2), 1) for size_m in sizes_m)
        finer_box = Box(box.top * down, box.left * across, box.bottom * down, box.right * across)
        cover = self.cover(lattice.scaled(1 / across, 1 / down), finer_box)
        is_water = np.array([land.water for land in self.classes])
        water = is_water[cover[down // 2 :: down, across // 2 :: across]]
        if water.any():
            raise_to_surface(heights_m, water)
        return cover

    def ground(
        self, disc: geo.Disc, roofs_m: Roofs = (), notes: GroundNotes | None = None
    ) -> Ground:
        notes = notes or GroundNotes()
        box, to_cell = _window(self.dem.lattice, disc, 2 * self.step_m)
        heights_m = self.bare_earth(roofs_m).read(box, notes.filled)
        has_sea = self.outside == "sea" and np.isnan(heights_m).any()
        if has_sea:
            missing = np.isnan(heights_m)
            notes.sea_beside_m = _height_beside(missing, heights_m)
        if [type(source) for source in self.cover_sources] == [Sea]:
            notes.has_sea_at_zero = bool(level_at_zero(heights_m).any())
        if not (self.cover_sources or has_sea):
            cover, classes = NO_COVER, NO_CLASSES
            thinned = heights_m[::4, ::4]
            notes.zero_share = float(np.mean(thinned == 0)) if (thinned > 20).any() else 0.0
        else:
            cover = self._cover_under(box, heights_m)
            classes = self._kernel_classes
        if has_sea:
            _flood(missing, heights_m, cover)
        notes.has_sea_bed = bool(np.mean(heights_m[::4, ::4] < _SEA_BED_M) > 0.01)
        return Ground(
            heights_m=heights_m,
            to_cell=to_cell,
            step_m=float(self.step_m),
            cover=cover,
            classes=classes,
            roofs_m=np.array(roofs_m or [0.0] * len(self.classes)),
        )
