"""From records to stations: the one way, for a config's files and for every later change."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from covmap.core.errors import Findings
from covmap.core.progress import Each
from covmap.inputs.geodata.terrain import Terrain
from covmap.inputs.stations.builder import StationBuilder
from covmap.inputs.stations.ground_heights import ground_under
from covmap.inputs.tables.reader import Record
from covmap.network.station import Station


@dataclass(frozen=True)
class Built:
    """A record's station, before it is given a band, and the warnings that it drew."""

    record: Record
    station: Station
    warnings: list[str]
    _labelled: dict[str, Station] = field(default_factory=dict, compare=False)

    def in_band(self, band: str) -> Station:
        """The same object each time, so that a project sees at a glance that it has not changed."""
        if band not in self._labelled:
            self._labelled[band] = replace(self.station, band=band)
        return self._labelled[band]


Roster = Mapping[str, Built]
"""The stations that are switched on, by id and in order."""


def build_roster(
    records: list[Record],
    builder: StationBuilder,
    terrain: Terrain | None,
    findings: Findings,
    earlier: Roster,
    skip_bad: bool = False,
    each: Each = map,
) -> Roster:
    """Build the records that `earlier` lacks. Without terrain, that only serves to find faults."""
    kept = {}
    new = []
    for record in records:
        built = earlier.get(record.values["id"])
        if built and built.record is record:
            kept[built.station.id] = built
        else:
            new.append(record)
    grounds_m = np.full(len(new), np.nan)
    if terrain and new:
        grounds_m = ground_under(new, terrain, findings, builder.roofs_of, len(kept), each)
    stations = builder.reporting_to(findings).build_all(new, grounds_m, skip_bad)
    warnings = findings.take_station_warnings()
    by_id = {record.values["id"]: record for record in records}
    for station in stations:
        kept[station.id] = Built(by_id[station.id], station, warnings.get(station.id, []))
    return {name: kept[name] for name in by_id if name in kept}
