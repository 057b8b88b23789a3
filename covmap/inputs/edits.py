"""Changing a scenario's stations, under the checks that a file of them would meet."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from covmap.core import limits
from covmap.core.errors import Findings, InputError, suggestion
from covmap.core.progress import Progress
from covmap.inputs.config.sources import as_parsed
from covmap.inputs.config.station_schema import ALTERNATIVES
from covmap.inputs.files import in_memory
from covmap.inputs.files.text import resolve
from covmap.inputs.geodata.downloads import tiles_under
from covmap.inputs.geodata.terrain_loader import TerrainLoader
from covmap.inputs.scenario import ALL_OFF, Scenario, discs_of, switched_on
from covmap.inputs.stations.builder import layered
from covmap.inputs.stations.carriers import with_bands
from covmap.inputs.stations.ground_heights import ground_under
from covmap.inputs.stations.plausibility import warn_of_implausible
from covmap.inputs.stations.records import checked_value
from covmap.inputs.stations.surroundings import buildings_among, warn_of_buildings
from covmap.inputs.tables.positions import locate
from covmap.inputs.tables.reader import Record
from covmap.network.station import Station

_PROJECTED = ("x", "y", "crs")


class FieldError(InputError):
    """Faults that belong to single fields of a station."""

    def __init__(self, station: str, by_field: dict[str, str]) -> None:
        super().__init__(
            *(f"station {station}: {name}: {fault}" for name, fault in by_field.items())
        )
        self.by_field = by_field


@dataclass(frozen=True)
class Change:
    """New values for one station. None takes a field away, so that its default applies."""

    id: str
    fields: Mapping[str, Any]
    columns: Mapping[str, str] = field(default_factory=dict)  # the user's own


@dataclass(frozen=True)
class Addition:
    fields: Mapping[str, Any]
    columns: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Removal:
    id: str


Edit = Change | Addition | Removal


def _revised(scenario: Scenario, record: Record, edit: Change | Addition) -> Record:
    values = {}
    faults = {}
    name = str(record.values.get("id") or edit.fields.get("id") or "new")
    forced = {
        n for group in ALTERNATIVES if scenario.builder.override.keys() & group for n in group
    }
    for key, value in edit.fields.items():
        try:
            if isinstance(edit, Change) and key in {*scenario.builder.override, *forced}:
                raise InputError("the config's `override` sets this for every station")
            values[key] = checked_value(key, as_parsed(value, name))
        except InputError as error:
            faults[key] = str(error)
    given = {key: value for key, value in values.items() if value is not None}
    if "pattern" in given:
        given["pattern"] = str(resolve(given["pattern"], scenario.source.folder))
    is_projected = not given.keys().isdisjoint(("x", "y"))
    stale = {*values, *(("lat", "lon") if is_projected else _PROJECTED)}
    kept = {key: value for key, value in record.values.items() if key not in stale}
    revised = replace(
        record,
        place=f"station {name}",
        values=layered(kept, given),
        extra=record.extra | dict(edit.columns),
    )
    if not faults:
        locate([revised], findings := Findings(), scenario.config.stations.crs)
        for fault in findings.faults:
            faults["lon" if "lon" in values and "lat" not in values else "lat"] = (
                fault.removeprefix(f"{revised.place}: ")
            )
    if "id" not in revised.values:
        faults.setdefault("id", "a station needs one")
    if faults:
        raise FieldError(name, faults)
    return revised


def edited(scenario: Scenario, records: Sequence[Record], edits: Iterable[Edit]) -> list[Record]:
    """A changed station keeps its place in the list, and the others stay the same objects."""
    result: list[Record | None] = list(records)
    places = {record.values["id"]: place for place, record in enumerate(records)}
    for edit in edits:
        if isinstance(edit, Addition):
            place = len(result)
            record = Record("", {}, folder=scenario.source.folder)
            result.append(None)
        elif edit.id in places:
            record = result[place := places.pop(edit.id)] or Record("", {})
        else:
            raise InputError(f"no station {edit.id!r}; {suggestion(str(edit.id), places)}")
        result[place] = revised = (
            None if isinstance(edit, Removal) else _revised(scenario, record, edit)
        )
        if revised and places.setdefault(name := revised.values["id"], place) != place:
            raise FieldError(name, {"id": "another station has it; choose a new one"})
    if len(places) > limits.STATIONS:
        raise InputError(f"over the limit of {limits.STATIONS:,} stations")
    return [record for record in result if record]


class Rebuilder:
    """Makes the scenario for other records, and builds again only the stations that differ."""

    def __init__(self, scenario: Scenario) -> None:
        self._last = scenario
        self._built: dict[
            int, tuple[Record, Station]
        ] = {}  # by the record's identity, before bands
        records = switched_on(scenario.records)
        self._build(
            scenario, records, [station.ground_m for station in scenario.stations], Findings()
        )

    def _build(
        self, scenario: Scenario, records: list[Record], grounds_m: Any, findings: Findings
    ) -> None:
        builder = copy.copy(scenario.builder)
        builder.findings = findings
        findings.raise_faults()
        for record, ground_m in zip(records, grounds_m, strict=True):
            with findings.collecting(record.place):
                self._built[id(record)] = record, builder.build(record, float(ground_m))
        findings.raise_faults()

    def _with_terrain_for(self, records: list[Record], findings: Findings) -> Scenario:
        """Tiles are downloaded for the stations' reach alone."""
        last = self._last
        config = last.config
        discs = discs_of(records, last.builder.defaults, last.builder.override)
        before = list(dict.fromkeys(station.disc for station in last.stations))
        is_downloaded = config.dem.path == ["copernicus"] or (
            config.land_cover and config.land_cover.path == ["worldcover"]
        )
        if not (is_downloaded and tiles_under(discs) != tiles_under(before)):
            return last
        with in_memory.holding(last.source.frames):
            loader = TerrainLoader(last.source, config, discs, findings, Progress())
            terrain = loader.terrain()[0]
        findings.raise_faults()
        assert terrain is not None
        self._built.clear()
        return replace(last, terrain=terrain, credits=loader.credits)

    def scenario_of(self, records: list[Record]) -> Scenario:
        """Its `warnings` are those of the stations that changed."""
        if not (on := switched_on(records)):
            raise InputError(ALL_OFF)
        scenario = self._with_terrain_for(on, findings := Findings())
        if new := [record for record in on if id(record) not in self._built]:
            grounds_m = ground_under(
                new, scenario.terrain, findings, scenario.builder.roofs_of, len(on) - len(new)
            )
            self._build(scenario, new, grounds_m, findings)
        self._built = {id(record): self._built[id(record)] for record in on}
        stations = with_bands([station for _, station in self._built.values()])
        names = {r.values["id"] for r in new}
        changed = [s for s in stations if s.id in names]
        buildings = buildings_among(scenario.terrain, stations)
        warn_of_implausible(changed, [], findings)
        if buildings and changed:
            warn_of_buildings(buildings, changed, findings)
        self._last = replace(
            scenario,
            stations=stations,
            records=records,
            buildings=buildings,
            warnings=findings.warnings,
        )
        return self._last
