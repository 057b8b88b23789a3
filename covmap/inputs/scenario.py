"""Reading everything that a config names, and reporting all its faults at once."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings, InputError
from covmap.core.grid import Box, Grid
from covmap.core.progress import Progress
from covmap.inputs.config.model_choice import ModelChooser
from covmap.inputs.config.schema import Config
from covmap.inputs.config.sources import Source
from covmap.inputs.config.station_schema import DEFAULT_RADIUS_KM
from covmap.inputs.files.text import find_files
from covmap.inputs.geodata import downloads, people
from covmap.inputs.geodata.building_files import read_buildings
from covmap.inputs.geodata.buildings import BuildingSource
from covmap.inputs.geodata.dem import Dem
from covmap.inputs.geodata.land_cover import CoverSource, read_cover_sources
from covmap.inputs.geodata.land_cover_classes import FIXED_CLASSES, classes_by_code
from covmap.inputs.geodata.map_grid import choose_grid, read_area
from covmap.inputs.geodata.polygon_set import PolygonSet
from covmap.inputs.geodata.rasters import open_rasters
from covmap.inputs.geodata.terrain import Terrain
from covmap.inputs.stations.builder import StationBuilder, layered, name_stations
from covmap.inputs.stations.ground_heights import ground_under
from covmap.inputs.stations.plausibility import warn_of_implausible
from covmap.inputs.stations.records import STATION_SUFFIXES, read_station_records, record_from_yaml
from covmap.inputs.stations.surroundings import buildings_among, warn_of_buildings
from covmap.inputs.tables.positions import locate
from covmap.inputs.tables.reader import Record
from covmap.models.base import LandClass
from covmap.network.merge import Criteria
from covmap.network.station import Station

_POSITION_FIELDS = ("lat", "lon", "x", "y")


@dataclass
class Scenario:
    source: Source
    config: Config
    stations: list[Station]
    terrain: Terrain
    builder: StationBuilder  # makes further stations under the same defaults and model
    area: PolygonSet | None
    population: people.Population | None
    districts: dict[str, PolygonSet] | None
    warnings: list[str]
    credits: list[str]
    buildings: BuildingSource | None
    buildings_text: str | None  # where they are from

    @property
    def name(self) -> str:
        return self.config.name or self.source.path.stem

    @property
    def criteria(self) -> Criteria:
        return criteria_of(self.config)

    @property
    def input_files(self) -> list[Path]:
        """Everything that was read, which no output may replace."""
        folder = self.source.folder
        named = [folder / text for text in _texts(self.source.document) if len(text) < 250]
        tables = find_files(self.config.stations.path, folder, STATION_SUFFIXES)
        patterns = {Path(s.given["pattern"]) for s in self.stations if "pattern" in s.given}
        return [self.source.path, *named, *tables, *patterns, *map(Path, self.terrain.files)]

    @cached_property
    def grid(self) -> Grid:
        discs = list(dict.fromkeys(station.disc for station in self.stations))
        try:
            return choose_grid(self.config.grid, discs, self.area)
        except InputError as error:
            raise InputError(f"{self.source.place('grid')}: {error}") from None

    def resolved_config(self) -> dict[str, Any]:
        """The settings in force, defaults filled in."""
        exclude: Any = {
            "variants": True,
            "stations": {"inline"},
            "defaults": True,
            "override": True,
        }
        resolved = self.config.model_dump(mode="json", exclude=exclude, warnings=False)
        return resolved | {"defaults": self.builder.defaults, "override": self.builder.override}


def _texts(value: Any) -> list[str]:
    if isinstance(value, dict | list):
        return [
            text
            for item in (value.values() if isinstance(value, dict) else value)
            for text in _texts(item)
        ]
    return [value] if isinstance(value, str) else []


def criteria_of(config: Config) -> Criteria:
    return Criteria(**config.coverage.model_dump(exclude={"min_hole_km2"}))


def shared_fields(source: Source, name: str, findings: Findings) -> dict[str, Any]:
    """The checked fields of `defaults` or `override`."""
    values = record_from_yaml(
        source.document.get(name), source.place(name), source.folder, findings
    ).values
    if "id" in values:
        findings.fault(
            f"{source.place(name, 'id')}: {name}.id: each station needs its own; remove it"
        )
    return values


class _Loader:
    """Each step records its faults and lets the next go on with what is sound."""

    def __init__(self, source: Source, progress: Progress) -> None:
        self.source, self.progress, self.findings = source, progress, Findings()
        self.config = source.validated(self.findings)
        faults_before = len(self.findings.faults)
        self.defaults = shared_fields(source, "defaults", self.findings)
        self.override = shared_fields(source, "override", self.findings)
        self.defaults_are_sound = len(self.findings.faults) == faults_before
        self.credits: list[str] = []
        self.buildings_text = "taken from the surface model"

    def records(self) -> list[Record]:
        keys, place = self.config.stations, self.source.place("stations")
        with self.findings.collecting():
            records = read_station_records(keys, place, self.source.folder, self.findings)
            name_stations(records, self.findings)
            usual, forced = (
                {k: v[k] for k in _POSITION_FIELDS if k in v}
                for v in (self.defaults, self.override)
            )
            for record in records:
                own = record.values
                record.values = (
                    (usual if own.keys().isdisjoint(_POSITION_FIELDS) else {}) | own | forced
                )
            locate(records, self.findings, keys.crs or self.defaults.get("crs"))
            return [record for record in records if record.sound]
        return []

    def discs(self, records: list[Record]) -> list[geo.Disc]:
        fields = (layered(self.defaults, record.values, self.override) for record in records)
        return [
            geo.Disc(f["lat"], f["lon"], 1000 * f.get("radius_km", DEFAULT_RADIUS_KM))
            for f in fields
        ]

    def may_download(self, records: list[Record]) -> bool:
        return bool(records) and not self.findings.faults

    def dem(self, records: list[Record]) -> Dem | None:
        keys, paths = self.config.dem, self.config.dem.path
        with self.findings.collecting(self.source.place("dem")):
            if paths == ["copernicus"]:
                if not self.may_download(records):
                    return None
                paths = downloads.fetch_copernicus(
                    self.discs(records), keys.url, self.findings, self.progress
                )
                self.credits.append(downloads.COPERNICUS_CREDIT)
            rasters = open_rasters(paths, self.source.folder, keys.crs)
            if not rasters:
                raise InputError("dem: the list is empty; name a file")
            return Dem(rasters, keys.z_unit, self.config.grid.resolution_m, self.findings)
        return None

    def cover(self, records: list[Record]) -> tuple[list[CoverSource], tuple[LandClass, ...]]:
        cover_sources: list[CoverSource] = []
        classes: tuple[LandClass, ...] = FIXED_CLASSES
        folder, place = self.source.folder, self.source.place("land_cover")
        if keys := self.config.land_cover:
            with self.findings.collecting(place):
                table, paths = classes_by_code(keys, folder, place, self.findings), keys.path
                classes = tuple(dict.fromkeys([*FIXED_CLASSES, *table.values()]))
                if paths == ["worldcover"]:
                    self.credits.append(downloads.WORLDCOVER_CREDIT)
                    discs = self.discs(records) if self.may_download(records) else []
                    paths = (
                        downloads.fetch_worldcover(discs, keys.url, self.findings, self.progress)
                        if discs
                        else []
                    )
                indices = {code: classes.index(land) for code, land in table.items()}
                cover_sources += read_cover_sources(paths, folder, keys.layer, indices, keys.column)
        if water := self.config.water:
            with self.findings.collecting(self.source.place("water")):
                cover_sources += read_cover_sources(water.path, folder, water.layer)
        return cover_sources, classes

    def check_cover_is_near(self, terrain: Terrain, records: list[Record]) -> None:
        """Reading some also shows a wrong class table before any work is done."""
        discs = self.discs(records[:: len(records) // 5 + 1])
        keys = [self.config.land_cover, self.config.water]
        found = False
        with self.findings.collecting(self.source.place("land_cover" if keys[0] else "water")):
            for disc in discs:
                box = terrain.dem.lattice.box_around(disc, disc.lon)
                every = max(box.shape) // 256 + 1
                coarse = Box(*(edge // every for edge in box)).grown(1)
                classes = np.zeros(coarse.shape, np.uint8)
                for cover_source in terrain.cover_sources[:1] if keys[0] else terrain.cover_sources:
                    cover_source.paint(classes, terrain.dem.lattice.scaled(every, every), coarse)
                found |= bool(classes.any())
            if keys[0] and not found:
                self.findings.warn(
                    "the land cover has no class near the stations; check its extent and CRS"
                )

    def terrain(self, records: list[Record]) -> tuple[Terrain | None, tuple[LandClass, ...]]:
        config, dem = self.config, self.dem(records)
        cover_sources, classes = self.cover(records)
        if dem is None:
            return None, classes
        terrain = Terrain(
            dem=dem,
            cover_sources=cover_sources,
            classes=classes,
            outside="sea" if config.dem.path == ["copernicus"] else config.dem.outside,
            resolution_m=config.grid.resolution_m,
            kind=config.dem.kind,
        )
        if cover_sources and records:
            self.check_cover_is_near(terrain, records)
        if config.buildings and records:
            with self.findings.collecting(self.source.place("buildings")):
                discs = list(dict.fromkeys(self.discs(records)))
                data = read_buildings(
                    config.buildings, self.source.folder, dem, discs, self.findings
                )
                terrain.buildings, self.buildings_text = data.source, data.description
                self.credits += data.credits
        return terrain, classes

    def warn_of_no_environment(self, stations: list[Station]) -> None:
        keys = self.config.model
        is_told = keys.model_fields_set & {"environment", "lee_environment", "calibration"}
        if is_told or self.config.land_cover or "environment" in self.defaults | self.override:
            return
        if any(
            s.propagation.model.uses_environment and "environment" not in s.given for s in stations
        ):
            self.findings.warn(
                "neither model.environment nor land_cover is given, so all land counts as suburban, "
                "which is 12 to 15 dB too lossy for open land and too hopeful for a city; set one"
            )


def load_scenario(source: Source, progress: Progress | None = None) -> Scenario:
    loader = _Loader(source, progress or Progress())
    config, findings, folder = loader.config, loader.findings, source.folder
    records = loader.records()
    terrain, classes = loader.terrain(records)
    builder = calibration = None
    with findings.collecting(source.place("model")):
        chooser = ModelChooser(config.model, folder, classes, findings)
        calibration = chooser.calibration
        builder = StationBuilder(
            defaults=loader.defaults,
            override=loader.override,
            receiver=config.receiver,
            choose_model=chooser.choose,
            findings=findings,
        )
    grounds_m, stations = np.full(len(records), np.nan), []
    if terrain and records:
        with findings.collecting(source.place("dem")):
            roofs_of = builder.roofs_of if builder else lambda _: ()
            grounds_m = ground_under(records, terrain, findings, roofs_of)
    if builder and loader.defaults_are_sound:  # or every station would repeat their fault
        stations = builder.build_all(records, grounds_m)
        warn_of_implausible(stations, calibration.frequencies_mhz if calibration else [], findings)

    area = population = districts = None
    with findings.collecting(f"{source.place('grid', 'area')}: grid.area"):
        area = None if config.grid.area is None else read_area(config.grid.area, folder)
    if config.population:
        with findings.collecting(source.place("population")):
            population = people.read_population(config.population, folder, findings)
    if config.districts:
        with findings.collecting(source.place("districts")):
            districts = people.read_districts(config.districts, folder)
    findings.raise_faults()
    assert terrain is not None
    assert builder is not None
    if buildings := buildings_among(terrain, stations):
        warn_of_buildings(buildings, stations, findings)
    if (
        calibration
        and any(s.propagation.uses_buildings for s in stations)
        and calibration.with_buildings != bool(buildings)
    ):
        findings.warn(
            f"the calibration was fitted {'with' if calibration.with_buildings else 'without'} "
            "buildings, unlike this config, so it corrects other terms; calibrate again"
        )
    loader.warn_of_no_environment(stations)
    return Scenario(
        source=source,
        config=config,
        stations=stations,
        terrain=terrain,
        builder=builder,
        area=area,
        population=population,
        districts=districts,
        warnings=findings.warnings,
        credits=loader.credits,
        buildings=buildings,
        buildings_text=loader.buildings_text if buildings else None,
    )
