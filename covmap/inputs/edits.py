"""Changing a scenario's stations, under the checks that a file of them would meet."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from covmap.core import limits
from covmap.core.errors import Findings, InputError, suggestion
from covmap.inputs.config.schema import Stations
from covmap.inputs.config.sources import Source, as_parsed
from covmap.inputs.config.station_schema import overridden_by
from covmap.inputs.scenario import Scenario, locate_stations, shared_fields, with_records
from covmap.inputs.stations.builder import layered
from covmap.inputs.stations.records import checked_value, resolve_paths
from covmap.inputs.stations.sheet_clues import Shared
from covmap.inputs.tables.reader import Record
from covmap.inputs.tables.split_cells import azimuth_lists
from covmap.network.station import Station

_PROJECTED = ("x", "y", "crs")
_NOT_COPIED = (*_PROJECTED, "pci", "prach_root", "locked", "height_asl_m")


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


class Context(NamedTuple):
    """What a config says of all its stations."""

    folder: Path
    keys: Stations
    shared: Shared

    @classmethod
    def of_scenario(cls, scenario: Scenario) -> "Context":
        shared = Shared(scenario.builder.defaults, scenario.builder.override)
        return cls(scenario.source.folder, scenario.config.stations, shared)

    @classmethod
    def of_source(cls, source: Source) -> "Context":
        """This checks the config's own keys, but none of the files that it names."""
        findings = Findings()
        keys = source.validated(findings).stations
        shared = Shared(*(shared_fields(source, name, findings) for name in Shared._fields))
        findings.raise_faults()
        return cls(source.folder, keys, shared)


def _checked_fields(context: Context, name: str, edit: Change | Addition) -> dict[str, Any]:
    forced = overridden_by(context.shared.override) if isinstance(edit, Change) else set()
    values = {}
    faults = {}
    for key, value in edit.fields.items():
        try:
            if key in forced:
                raise InputError("the config's `override` sets this for every station")
            if (
                key == "azimuth_deg"
                and isinstance(value, str)
                and azimuth_lists([value], None, False)
            ):
                raise InputError(f"{value!r} lists several sectors; give each cell its own azimuth")
            values[key] = checked_value(key, as_parsed(value, name))
        except InputError as error:
            faults[key] = str(error)
    if faults:
        raise FieldError(name, faults)
    return values


def _revised(context: Context, record: Record, edit: Change | Addition) -> Record:
    name = str(record.values.get("id") or edit.fields.get("id") or "new")
    values = _checked_fields(context, name, edit)
    given = {key: value for key, value in values.items() if value is not None}
    resolve_paths(Record("", given, folder=context.folder))
    stale = set(values)
    if given.keys() & {"x", "y"} or ("crs" in given and "x" in record.values):
        stale |= {"lat", "lon"}
    elif stale & {"lat", "lon"}:
        stale |= set(_PROJECTED)
    kept = {key: value for key, value in record.values.items() if key not in stale}
    columns = record.extra | dict(edit.columns)
    revised = replace(record, place="the change", values=layered(kept, given), extra=columns)

    findings = Findings()
    locate_stations([revised], context.keys, *context.shared, findings)
    faults = {}
    if findings.faults:
        axis = "lon" if "lon" in values and "lat" not in values else "lat"
        faults[axis] = findings.faults[0].removeprefix(f"{revised.place}: ")
    if "id" not in revised.values:
        faults["id"] = "a station needs one"
    if faults:
        raise FieldError(name, faults)
    return revised


def edited_records(context: Context, before: list[Record], edits: Iterable[Edit]) -> list[Record]:
    """A changed station keeps its place in the list."""
    records = dict(enumerate(before))
    places = {record.values["id"]: place for place, record in records.items()}
    for new_place, edit in enumerate(edits, len(records)):
        if isinstance(edit, Addition):
            place = new_place
            records[place] = Record("", {})
        elif edit.id in places:
            place = places.pop(edit.id)
        else:
            raise InputError(f"no station {edit.id!r}; {suggestion(str(edit.id), places)}")
        if isinstance(edit, Removal):
            del records[place]
            continue
        records[place] = _revised(context, records[place], edit)
        name = records[place].values["id"]
        if places.setdefault(name, place) != place:
            raise FieldError(name, {"id": "another station has it; choose a new one"})
    if len(places) > limits.STATIONS:
        raise InputError(f"over the limit of {limits.STATIONS:,} stations")
    return list(records.values())


def edited(scenario: Scenario, edits: Iterable[Edit]) -> Scenario:
    """The scenario after all the edits."""
    records = edited_records(Context.of_scenario(scenario), scenario.records, edits)
    return with_records(scenario, records)


def tried(scenario: Scenario, change: Change) -> Station:
    """One station alone after a change that does not move it, for a search that tries many."""
    built = scenario.roster[change.id]
    record = _revised(Context.of_scenario(scenario), built.record, change)
    return scenario.builder.reporting_to(Findings()).build(record, built.station.ground_m)


def copied_fields(scenario: Scenario, record: Record) -> dict[str, Any]:
    """What a station's copy takes over: its height above the ground, and no identity or lock."""
    fields = {name: value for name, value in record.values.items() if name not in _NOT_COPIED}
    built = scenario.roster.get(record.values["id"])
    if built and "height_asl_m" in layered(scenario.builder.defaults, record.values):
        fields["height_m"] = built.station.height_m
    return fields
