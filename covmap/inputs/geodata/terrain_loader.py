"""Reading the DEM, land cover, water and buildings that a config names."""

from dataclasses import dataclass, field

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings, InputError
from covmap.core.grid import Box
from covmap.core.progress import Progress
from covmap.inputs.config.geodata_schema import Buildings
from covmap.inputs.config.schema import Config
from covmap.inputs.config.sources import Source
from covmap.inputs.geodata import downloads
from covmap.inputs.geodata.buildings.files import BuildingData, download_buildings, read_buildings
from covmap.inputs.geodata.dem.tiles import DemSurface
from covmap.inputs.geodata.land_cover.classes import FIXED_CLASSES, WATER_INDEX, classes_by_code
from covmap.inputs.geodata.land_cover.sea import Sea
from covmap.inputs.geodata.land_cover.sources import CoverSource, RasterCover, read_cover_sources
from covmap.inputs.geodata.rasters import open_rasters
from covmap.inputs.geodata.terrain import Terrain
from covmap.models.base import LandClass


@dataclass
class TerrainLoader:
    """Reads a terrain in steps. Each records its faults and lets the next go on with what is sound."""

    source: Source
    config: Config
    discs: list[geo.Disc]  # the stations' reach
    findings: Findings
    progress: Progress
    credits: list[str] = field(default_factory=list)
    buildings_text: str = "taken from the surface model"

    def may_download(self) -> bool:
        return bool(self.discs) and not self.findings.faults

    def dem(self) -> DemSurface | None:
        keys = self.config.dem
        paths = keys.path
        with self.findings.collecting(self.source.place("dem")):
            if paths == ["copernicus"]:
                if not self.may_download():
                    return None
                paths, credited = downloads.fetch_copernicus(
                    self.discs, keys.url, self.findings, self.progress
                )
                self.credits += credited
            rasters = open_rasters(paths, self.source.folder, keys.crs)
            if not rasters:
                raise InputError("dem: the list is empty; name a file")
            if encoding := keys.encoding:
                rasters = [r.decoded(encoding) if r.is_picture else r for r in rasters]
            return DemSurface(rasters, keys.z_unit, self.config.grid.resolution_m, self.findings)
        return None

    def _download_worldcover(self, url: str | None) -> list[str]:
        self.credits.append(downloads.WORLDCOVER_CREDIT)
        if not self.may_download():
            return []
        return downloads.fetch_worldcover(self.discs, url, self.findings, self.progress)

    def cover(self) -> tuple[list[CoverSource], tuple[LandClass, ...]]:
        cover_sources: list[CoverSource] = []
        classes: tuple[LandClass, ...] = FIXED_CLASSES
        folder = self.source.folder
        place = self.source.place("land_cover")
        if keys := self.config.land_cover:
            with self.findings.collecting(place):
                table = classes_by_code(keys, folder, place, self.findings)
                classes = tuple(dict.fromkeys([*FIXED_CLASSES, *table.values()]))
                indices = {code: classes.index(land) for code, land in table.items()}
                paths = keys.path
                if paths == ["worldcover"]:
                    paths = self._download_worldcover(keys.url)
                    # Nobody has clipped these, so nodata is the sea.
                    indices.setdefault("0", WATER_INDEX)
                cover_sources += read_cover_sources(
                    paths, folder, keys.layer, indices, keys.column, keys.crs
                )
        if water := self.config.water:
            with self.findings.collecting(self.source.place("water")):
                cover_sources += read_cover_sources(water.path, folder, water.layer)
        return cover_sources, classes

    def check_cover_is_near(self, terrain: Terrain) -> None:
        """Warn of land cover that misses the stations. This also shows a wrong class table early."""
        discs = self.discs[:: len(self.discs) // 5 + 1]
        land_cover = self.config.land_cover
        cover_sources = terrain.cover_sources[:1] if land_cover else terrain.cover_sources
        found = False
        with self.findings.collecting(self.source.place("land_cover" if land_cover else "water")):
            for disc in discs:
                box = terrain.dem.lattice.box_around(disc, disc.lon)
                every = max(box.shape) // 256 + 1
                coarse = Box(*(edge // every for edge in box)).grown(1)
                classes = np.zeros(coarse.shape, np.uint8)
                for cover_source in cover_sources:
                    cover_source.paint(classes, terrain.dem.lattice.scaled(every, every), coarse)
                found |= bool(classes.any())
            if land_cover and not found:
                self.findings.warn(
                    "the land cover has no class near the stations; check its extent and CRS"
                )

    def sea(self, terrain: Terrain) -> Sea | None:
        keys = self.config.land_cover
        is_downloaded = keys is not None and keys.path == ["worldcover"]
        at_zero = terrain.outside == "sea" or is_downloaded
        first = next(iter(terrain.cover_sources), None)
        is_worldcover = keys is not None and str(keys.classes).lower() == "worldcover"
        worldcover = first if is_worldcover and isinstance(first, RasterCover) else None
        return Sea(terrain.dem, at_zero, worldcover) if at_zero or worldcover else None

    def buildings(self, keys: Buildings, dem: DemSurface) -> BuildingData | None:
        if keys.path != ["overture"] or (self.source.folder / "overture").is_dir():
            return read_buildings(keys, self.source.folder, dem, self.discs, self.findings)
        if not self.may_download():
            return None
        return download_buildings(keys, dem, self.discs, self.findings, self.progress)

    def terrain(self) -> tuple[Terrain | None, tuple[LandClass, ...]]:
        config = self.config
        dem = self.dem()
        cover_sources, classes = self.cover()
        if dem is None:
            return None, classes
        terrain = Terrain(
            dem=dem,
            cover_sources=cover_sources,
            classes=classes,
            outside="sea" if config.dem.path == ["copernicus"] else config.dem.outside,
            resolution_m=config.grid.resolution_m,
            kind=config.dem.kind,
            has_land_cover=config.land_cover is not None,
        )
        if cover_sources and self.discs:
            self.check_cover_is_near(terrain)
        if sea := self.sea(terrain):
            terrain.cover_sources.append(sea)
        if config.buildings and self.discs:
            with self.findings.collecting(self.source.place("buildings")):
                if data := self.buildings(config.buildings, dem):
                    terrain.buildings = data.source
                    self.buildings_text = data.description
                    self.credits += data.credits
        return terrain, classes
