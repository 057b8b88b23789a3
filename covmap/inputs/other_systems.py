"""The table of other systems' transmitters and receivers that `covmap emc` reads."""

from dataclasses import dataclass
from pathlib import Path

from covmap.core.errors import Findings
from covmap.inputs.config.schema import Stations
from covmap.inputs.config.station_schema import ALTERNATIVES
from covmap.inputs.scenario import Scenario
from covmap.inputs.stations.builder import StationBuilder, name_stations
from covmap.inputs.stations.ground_heights import ground_under
from covmap.inputs.stations.records import read_station_file
from covmap.inputs.tables.cells import Fields
from covmap.inputs.tables.positions import locate
from covmap.models.propagation import Propagation
from covmap.network.station import Station

_OWN_FIELDS: Fields = {"sensitivity_dbm": "number", "protection_db": "number"}


@dataclass(frozen=True)
class Terminal:
    """One end of a possible interference path."""

    station: Station
    transmits: bool
    sensitivity_dbm: float | None  # None if it does not receive
    protection_db: float | None = None

    @property
    def receive_mhz(self) -> float:
        return self.station.frequency_mhz - (self.station.duplex_mhz or 0.0)


def read_other_systems(path: Path, scenario: Scenario, findings: Findings) -> list[Terminal]:
    """The table's terminals, without our `defaults`. A power transmits and a sensitivity receives."""
    records = read_station_file(path, Stations(), findings, _OWN_FIELDS)
    own = [{name: record.values.pop(name, None) for name in _OWN_FIELDS} for record in records]
    name_stations(records, findings)
    locate(records, findings)
    findings.raise_faults()

    # Their frequencies need not suit the config's model, so they are built under one that fits all.
    free_space = Propagation("free_space")
    builder = StationBuilder(
        defaults={},
        override={},
        receiver=scenario.config.receiver,
        choose_model=lambda *_: free_space,
        findings=findings,
    )
    transmits = []
    for record in records:
        with findings.collecting(record.place):
            transmits.append(not builder.values_of(record).keys().isdisjoint(ALTERNATIVES[1]))
            if not transmits[-1]:
                record.values["power_dbm"] = 0.0  # never used
    ground = ground_under(records, scenario.terrain, findings, builder.roofs_of)
    stations = builder.build_all(records, ground)
    findings.raise_faults()
    terminals = []
    for station, sends, values in zip(stations, transmits, own, strict=True):
        sensitivity_dbm = values["sensitivity_dbm"] or station.budget.base_sensitivity_dbm
        if not sends and sensitivity_dbm is None:
            findings.fault(
                f"{station.place}: needs a power to transmit, or sensitivity_dbm to receive"
            )
        elif sensitivity_dbm is not None and not -180 <= sensitivity_dbm < 0:
            findings.fault(f"{station.place}: sensitivity_dbm must be from −180 to 0, like −104")
        terminals.append(Terminal(station, sends, sensitivity_dbm, values["protection_db"]))
    findings.raise_faults()
    return terminals
