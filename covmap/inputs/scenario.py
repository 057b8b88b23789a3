"""Reading everything that a config names, and reporting all its faults at once."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings, InputError, some
from covmap.core.grid import Grid
from covmap.core.progress import Each, Progress
from covmap.inputs.config.model_choice import ModelChooser
from covmap.inputs.config.schema import Config
from covmap.inputs.config.sources import Source
from covmap.inputs.config.station_schema import ALTERNATIVES, DEFAULT_RADIUS_KM
from covmap.inputs.files import in_memory
from covmap.inputs.files.text import find_files
from covmap.inputs.geodata import people
from covmap.inputs.geodata.buildings.sources import BuildingSource
from covmap.inputs.geodata.map_grid import choose_grid, read_area, with_pixels_of_like
from covmap.inputs.geodata.polygon_set import PolygonSet
from covmap.inputs.geodata.terrain import Terrain
from covmap.inputs.geodata.terrain_loader import TerrainLoader
from covmap.inputs.stations.builder import StationBuilder, name_stations
from covmap.inputs.stations.carriers import with_bands
from covmap.inputs.stations.ground_heights import ground_under
from covmap.inputs.stations.plausibility import warn_of_implausible
from covmap.inputs.stations.records import STATION_SUFFIXES, read_station_records, record_from_yaml
from covmap.inputs.stations.surroundings import buildings_among, warn_of_buildings
from covmap.inputs.tables.positions import locate
from covmap.inputs.tables.reader import Record
from covmap.network.network import Criteria
from covmap.network.station import Station

NO_ENVIRONMENT = (
    "neither model.environment nor land_cover is given, so all land counts as suburban, which is "
    "12 to 15 dB too lossy for open land and too hopeful for a city; set one"
)
ALL_OFF = "every station is switched off or removed; keep at least one"
_POSITION_FIELDS = ("lat", "lon", "x", "y")


@dataclass
class Scenario:
    source: Source
    config: Config
    stations: list[Station]
    records: list[Record]  # as written, those that are switched off included
    terrain: Terrain
    builder: StationBuilder  # makes further stations under the same defaults and model
    area: PolygonSet | None
    population: people.Residents | None
    districts: dict[str, PolygonSet] | None
    warnings: list[str]
    notes: list[str]  # which columns were taken as what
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
    def station_files(self) -> list[Path]:
        return find_files(self.config.stations.path, self.source.folder, STATION_SUFFIXES)

    @property
    def input_files(self) -> list[Path]:
        """Everything that was read, which no output may replace."""
        folder = self.source.folder
        named = [folder / text for text in _texts(self.source.document) if len(text) < 250]
        patterns = {Path(s.given["pattern"]) for s in self.stations if "pattern" in s.given}
        return [
            self.source.path,
            *named,
            *self.station_files,
            *patterns,
            *map(Path, self.terrain.files),
        ]

    @cached_property
    def grid(self) -> Grid:
        discs = list(dict.fromkeys(station.disc for station in self.stations))
        try:
            return choose_grid(self.config.grid, discs, self.area, self.source.folder)
        except InputError as error:
            raise InputError(f"{self.source.place('grid')}: {error}") from None

    def refuse_override(self, fields: Iterable[str]) -> None:
        """Changing a field would do nothing if `override` sets it."""
        if forced := [name for name in fields if name in self.builder.override]:
            raise InputError(
                f"{self.source.place('override')}: override sets {some(forced)} for every station, so "
                "a change would have no effect; move that to `defaults`"
            )

    def resolved_config(self) -> dict[str, Any]:
        """The settings in force, defaults filled in."""
        exclude: Any = {
            "variants": True,
            "stations": {"inline"},
            "defaults": True,
            "override": True,
        }
        resolved = self.config.model_dump(mode="json", exclude=exclude, warnings=False)
        if len(least_db := {station.min_sinr_db for station in self.stations}) == 1:
            resolved["coverage"]["min_sinr_db"] = least_db.pop()
        return resolved | {"defaults": self.builder.defaults, "override": self.builder.override}


def _texts(value: Any) -> list[str]:
    if isinstance(value, dict | list):
        return [
            text
            for item in (value.values() if isinstance(value, dict) else value)
            for text in _texts(item)
        ]
    return [value] if isinstance(value, str) else []


def switched_on(records: Iterable[Record]) -> list[Record]:
    return [record for record in records if not record.values.get("switched_off")]


def discs_of(
    records: list[Record], defaults: dict[str, Any], override: dict[str, Any]
) -> list[geo.Disc]:
    fields = (defaults | record.values | override for record in records)
    discs = (
        geo.Disc(f["lat"], f["lon"], 1000 * f.get("radius_km", DEFAULT_RADIUS_KM)) for f in fields
    )
    return list(dict.fromkeys(discs))


def criteria_of(config: Config) -> Criteria:
    return Criteria(
        **config.coverage.model_dump(exclude={"min_hole_km2", "min_sinr_db", "min_rsrp_dbm"})
    )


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
        self.source = source
        self.progress = progress
        self.findings = Findings()
        self.config = source.validated(self.findings)
        with self.findings.collecting(source.place("grid", "like")):
            keys = with_pixels_of_like(self.config.grid, source.folder)
            self.config = self.config.model_copy(update={"grid": keys})
        faults_before = len(self.findings.faults)
        self.defaults = shared_fields(source, "defaults", self.findings)
        self.override = shared_fields(source, "override", self.findings)
        self.defaults_are_sound = len(self.findings.faults) == faults_before

    def records(self) -> list[Record]:
        keys = self.config.stations
        place = self.source.place("stations")
        with self.findings.collecting():
            forced_too = (group for group in ALTERNATIVES if self.override.keys() & group)
            overridden = set(self.override).union(*forced_too)
            records = read_station_records(
                keys, place, self.source.folder, self.findings, overridden
            )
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
            locate(records, self.findings, keys.crs or self.defaults.get("crs"), keys.skip_bad_rows)
            if keys.skip_bad_rows and not any(record.sound for record in records):
                raise InputError(f"{place}: no row is sound; remove `skip_bad_rows` to see why")
            return [record for record in records if record.sound]
        return []

    def warn_of_no_environment(self, stations: list[Station]) -> None:
        keys = self.config.model
        is_told = keys.model_fields_set & {"environment", "lee_environment", "calibration"}
        if is_told or self.config.land_cover or "environment" in self.defaults | self.override:
            return
        if any(
            s.propagation.model.uses_environment and "environment" not in s.given for s in stations
        ):
            self.findings.warn(NO_ENVIRONMENT)


def load_scenario(source: Source, progress: Progress | None = None, each: Each = map) -> Scenario:
    with in_memory.holding(source.frames):
        return _load(source, progress or Progress(), each)


def _load(source: Source, progress: Progress, each: Each) -> Scenario:
    loader = _Loader(source, progress)
    config = loader.config
    findings = loader.findings
    folder = source.folder
    listed = loader.records()
    if not (records := switched_on(listed)) and listed:
        findings.fault(f"{source.place('stations')}: {ALL_OFF}")
    discs = discs_of(records, loader.defaults, loader.override)
    geodata = TerrainLoader(source, config, discs, findings, loader.progress)
    terrain, classes = geodata.terrain()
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
            coverage=config.coverage,
        )
    grounds_m = np.full(len(records), np.nan)
    stations = []
    if terrain and records:
        with findings.collecting(source.place("dem")):
            roofs_of = builder.roofs_of if builder else lambda _: ()
            grounds_m = ground_under(records, terrain, findings, roofs_of, each=each)
    if builder and loader.defaults_are_sound:  # or every station would repeat their fault
        stations = with_bands(builder.build_all(records, grounds_m, config.stations.skip_bad_rows))
        warn_of_implausible(stations, calibration.frequencies_mhz if calibration else [], findings)

    area = population = districts = None
    with findings.collecting(f"{source.place('grid', 'area')}: grid.area"):
        area = None if config.grid.area is None else read_area(config.grid, folder)
    if config.population:
        with findings.collecting(source.place("population")):
            population = people.read_population(config.population, folder, findings)
    if config.districts:
        with findings.collecting(source.place("districts")):
            districts = people.read_districts(config.districts, folder)
    if config.traffic and stations and not (config.population and any(s.ofdm for s in stations)):
        findings.fault(
            f"{source.place('traffic')}: traffic needs `population:`, and stations with `standard: "
            "lte` or `nr`"
        )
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
    if config.coverage.time_reliability != 0.5 and any(
        s.propagation.holds_time_margin for s in stations
    ):
        findings.warn(
            "model.time_percent and coverage.time_reliability each add a margin for time; keep one"
        )
    built = {station.id for station in stations}
    return Scenario(
        source=source,
        config=config,
        stations=stations,
        records=[r for r in listed if r.values["id"] in built or r.values.get("switched_off")],
        terrain=terrain,
        builder=builder,
        area=area,
        population=population,
        districts=districts,
        warnings=findings.warnings,
        notes=findings.notes,
        credits=geodata.credits,
        buildings=buildings,
        buildings_text=geodata.buildings_text if buildings else None,
    )
