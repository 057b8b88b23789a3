"""Reading everything that a config names, and reporting all its faults at once."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from covmap.core import geo
from covmap.core.errors import Findings, InputError, some
from covmap.core.grid import Grid
from covmap.core.progress import Each, Progress
from covmap.inputs.config.calibration_file import CalibrationFile
from covmap.inputs.config.model_choice import ModelChooser, model_warnings
from covmap.inputs.config.schema import Config, Stations
from covmap.inputs.config.sources import Source
from covmap.inputs.config.station_schema import DEFAULT_RADIUS_KM, PATH_FIELDS, overridden_by
from covmap.inputs.files import in_memory, regions
from covmap.inputs.files.text import find_files
from covmap.inputs.geodata import people
from covmap.inputs.geodata.buildings.sources import BuildingSource
from covmap.inputs.geodata.downloads import tiles_under
from covmap.inputs.geodata.map_grid import choose_grid, read_area, with_pixels_of_like
from covmap.inputs.geodata.polygon_set import PolygonSet
from covmap.inputs.geodata.terrain import Terrain
from covmap.inputs.geodata.terrain_loader import TerrainLoader
from covmap.inputs.stations.builder import StationBuilder, Values, name_as_calibrated, name_stations
from covmap.inputs.stations.carriers import with_bands
from covmap.inputs.stations.ground_heights import ground_under
from covmap.inputs.stations.plausibility import warn_of_implausible
from covmap.inputs.stations.records import STATION_SUFFIXES, read_station_records, record_from_yaml
from covmap.inputs.stations.roster import Roster, build_roster
from covmap.inputs.stations.sheet_clues import Shared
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
    """A config with all that it names read. `with_records` gives it other stations."""

    source: Source
    config: Config
    terrain: Terrain
    builder: StationBuilder
    calibration: CalibrationFile | None
    area: PolygonSet | None
    population: people.Residents | None
    districts: dict[str, PolygonSet] | None
    file_warnings: list[str]  # from reading, which no change of the stations takes away
    notes: list[str]  # which columns were taken as what
    credits: list[str]
    building_origin: str
    # The rest follows from the records.
    records: list[Record] = field(default_factory=list)  # as written, the switched-off ones too
    roster: Roster = field(default_factory=dict)
    stations: list[Station] = field(default_factory=list)
    buildings: BuildingSource | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def buildings_text(self) -> str | None:
        return self.building_origin if self.buildings else None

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
        own = {r.values[name] for r in self.records for name in PATH_FIELDS if name in r.values}
        return [
            self.source.path,
            *named,
            *self.station_files,
            *map(Path, own),
            *map(Path, self.terrain.files),
        ]

    @property
    def has_fixed_extent(self) -> bool:
        """Otherwise the map is as large as the stations' radii make it."""
        return self.area is not None or self.config.grid.like is not None

    @cached_property
    def grid(self) -> Grid:
        discs = list(dict.fromkeys(station.disc for station in self.stations))
        try:
            return choose_grid(self.config.grid, discs, self.area, self.source.folder)
        except InputError as error:
            raise InputError(f"{self.source.place('grid')}: {error}") from None

    @cached_property
    def buildings_on_map(self) -> BuildingSource | None:
        """Complete wherever a pixel counts."""
        if self.buildings is None:
            return None
        if self.has_fixed_extent:
            return self.buildings.within(regions.box_of(*self.grid.local.outline(self.grid.box)))
        return self.buildings.within(
            regions.around_discs(station.disc for station in self.stations)
        )

    def refuse_override(self, fields: Iterable[str]) -> None:
        """Changing a field would do nothing if `override` sets it."""
        forced = sorted(overridden_by(self.builder.override).intersection(fields))
        if forced:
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
        least_db = {station.min_sinr_db for station in self.stations}
        if len(least_db) == 1:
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


def _switched_on(records: list[Record], defaults: Values, override: Values) -> list[Record]:
    return [r for r in records if not (defaults | r.values | override).get("switched_off")]


def _discs_of(records: list[Record], defaults: Values, override: Values) -> list[geo.Disc]:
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


def locate_stations(
    records: list[Record],
    keys: Stations,
    defaults: Values,
    override: Values,
    findings: Findings,
    skip_bad: bool = False,
) -> None:
    """Give each record its latitude and longitude, from its own fields or the config's."""
    usual = {name: defaults[name] for name in _POSITION_FIELDS if name in defaults}
    forced = {name: override[name] for name in _POSITION_FIELDS if name in override}
    for record in records:
        if record.values.keys().isdisjoint(_POSITION_FIELDS):
            record.values |= usual
        record.values |= forced
    locate(records, findings, keys.crs or defaults.get("crs"), skip_bad)


def _read_records(
    source: Source, keys: Stations, defaults: Values, override: Values, findings: Findings
) -> list[Record]:
    """Those that are sound."""
    place = source.place("stations")
    with findings.collecting():
        records = read_station_records(
            keys, place, source.folder, findings, Shared(defaults, override)
        )
        name_stations(records, findings)
        locate_stations(records, keys, defaults, override, findings, keys.skip_bad_rows)
        if keys.skip_bad_rows and not any(record.sound for record in records):
            raise InputError(f"{place}: no row is sound; remove `skip_bad_rows` to see why")
        return [record for record in records if record.sound]
    return []


def _check_traffic(source: Source, config: Config, roster: Roster, findings: Findings) -> None:
    has_ofdm = any(built.station.ofdm for built in roster.values())
    if config.traffic and roster and not (config.population and has_ofdm):
        findings.fault(
            f"{source.place('traffic')}: traffic needs `population:`, and stations with `standard: "
            "lte` or `nr`"
        )


def _warn_of_settings(scenario: Scenario, findings: Findings) -> None:
    """Of settings that do not suit the stations' models."""
    config = scenario.config
    calibration = scenario.calibration
    models = list(dict.fromkeys(station.propagation for station in scenario.stations))
    for propagation in models:
        findings.warn_all(model_warnings(propagation))
    uses_buildings = any(propagation.uses_buildings for propagation in models)
    if calibration and uses_buildings and calibration.with_buildings != bool(scenario.buildings):
        findings.warn(
            f"the calibration was fitted {'with' if calibration.with_buildings else 'without'} "
            "buildings, unlike this config, so it corrects other terms; calibrate again"
        )
    is_told = (
        config.model.model_fields_set & {"environment", "lee_environment", "calibration"}
        or config.land_cover
        or "environment" in scenario.builder.defaults | scenario.builder.override
    )
    untold = (station for station in scenario.stations if "environment" not in station.given)
    if not is_told and any(station.propagation.model.uses_environment for station in untold):
        findings.warn(NO_ENVIRONMENT)
    if config.coverage.uplink == "serving" and any(s.receive_only for s in scenario.stations):
        findings.warn(
            "receive_only stations do nothing with `coverage.uplink: serving`; set `best`"
        )
    if config.coverage.time_reliability != 0.5 and any(each.holds_time_margin for each in models):
        findings.warn(
            "model.time_percent and coverage.time_reliability each add a margin for time; keep one"
        )


def _with_roster(scenario: Scenario, records: list[Record], roster: Roster) -> Scenario:
    """The scenario with these stations, and with the warnings about them."""
    findings = Findings()
    unlabelled = [built.station for built in roster.values()]
    stations = with_bands(
        unlabelled, findings, lambda station, band: roster[station.id].in_band(band)
    )
    buildings = buildings_among(scenario.terrain, stations)
    whole = replace(
        scenario, records=records, roster=roster, stations=stations, buildings=buildings
    )
    for name, built in roster.items():
        for message in built.warnings:
            findings.warn_about(name, message)
    calibrated_mhz = scenario.calibration.frequencies_mhz if scenario.calibration else []
    warn_of_implausible(stations, calibrated_mhz, findings)
    if buildings:
        warn_of_buildings(buildings, stations, findings)
    _warn_of_settings(whole, findings)
    whole.warnings = list(dict.fromkeys(scenario.file_warnings + findings.warnings))
    return whole


def _with_terrain_for(
    scenario: Scenario, discs: list[geo.Disc], findings: Findings, progress: Progress
) -> Scenario:
    """Tiles are downloaded for the stations' reach alone, so another reach may need others."""
    config = scenario.config
    cover_path = config.land_cover.path if config.land_cover else None
    if config.dem.path != ["copernicus"] and cover_path != ["worldcover"]:
        return scenario
    if tiles_under(discs) == tiles_under([station.disc for station in scenario.stations]):
        return scenario
    loader = TerrainLoader(scenario.source, config, discs, findings, progress)
    with in_memory.holding(scenario.source.frames):
        terrain = loader.terrain()[0]
    findings.raise_faults()
    assert terrain is not None
    return replace(scenario, terrain=terrain, credits=loader.credits, roster={})


def with_records(
    scenario: Scenario, records: list[Record], progress: Progress | None = None
) -> Scenario:
    """What the config would be with these stations in its file. Only new records are built."""
    findings = Findings()
    builder = scenario.builder
    on = _switched_on(records, builder.defaults, builder.override)
    if not on:
        raise InputError(ALL_OFF)
    discs = _discs_of(on, builder.defaults, builder.override)
    scenario = _with_terrain_for(scenario, discs, findings, progress or Progress())
    roster = build_roster(on, builder, scenario.terrain, findings, scenario.roster)
    _check_traffic(scenario.source, scenario.config, roster, findings)
    findings.raise_faults()
    return _with_roster(scenario, records, roster)


def load_scenario(
    source: Source,
    progress: Progress | None = None,
    each: Each = map,
    records: list[Record] | None = None,
) -> Scenario:
    """`records` stand in for the config's own stations."""
    with in_memory.holding(source.frames):
        return _load(source, progress or Progress(), each, records)


def _load(source: Source, progress: Progress, each: Each, records: list[Record] | None) -> Scenario:
    """Each step records its faults and lets the next go on with what is sound."""
    findings = Findings()
    folder = source.folder
    config = source.validated(findings)
    with findings.collecting(source.place("grid", "like")):
        config = config.model_copy(update={"grid": with_pixels_of_like(config.grid, folder)})
    faults_before = len(findings.faults)
    defaults = shared_fields(source, "defaults", findings)
    override = shared_fields(source, "override", findings)
    defaults_are_sound = len(findings.faults) == faults_before

    if records is None:
        records = _read_records(source, config.stations, defaults, override, findings)
    on = _switched_on(records, defaults, override)
    if records and not on:
        findings.fault(f"{source.place('stations')}: {ALL_OFF}")
    geodata = TerrainLoader(source, config, _discs_of(on, defaults, override), findings, progress)
    terrain, classes = geodata.terrain()
    builder = None
    with findings.collecting(source.place("model")):
        chooser = ModelChooser(config.model, folder, classes, findings)
        name_as_calibrated(records, set(chooser.configured.tuning.offset_by_station), findings)
        builder = StationBuilder(
            defaults, override, config.receiver, chooser.choose, findings, config.coverage
        )
    roster: Roster = {}
    with findings.collecting(source.place("dem")):
        if builder and defaults_are_sound:  # or every station would repeat their fault
            skip_bad = config.stations.skip_bad_rows
            roster = build_roster(on, builder, terrain, findings, {}, skip_bad, each)
        elif terrain and on:
            ground_under(on, terrain, findings, lambda _: ())

    area = population = districts = None
    with findings.collecting(f"{source.place('grid', 'area')}: grid.area"):
        area = None if config.grid.area is None else read_area(config.grid, folder)
    if config.population:
        with findings.collecting(source.place("population")):
            population = people.read_population(config.population, folder, findings)
    if config.districts:
        with findings.collecting(source.place("districts")):
            districts = people.read_districts(config.districts, folder)
    _check_traffic(source, config, roster, findings)
    findings.raise_faults()
    assert terrain is not None
    assert builder is not None
    scenario = Scenario(
        source=source,
        config=config,
        terrain=terrain,
        builder=builder,
        calibration=chooser.calibration,
        area=area,
        population=population,
        districts=districts,
        file_warnings=findings.warnings,
        notes=findings.notes,
        credits=geodata.credits,
        building_origin=geodata.buildings_text,
    )
    skipped = {record.values["id"] for record in on} - roster.keys()
    records = [record for record in records if record.values["id"] not in skipped]
    return _with_roster(scenario, records, roster)
