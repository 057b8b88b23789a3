"""Which station each row of a drive test heard."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings, InputError, some, suggestion
from covmap.inputs.logs.agreement import Values, disagreement, on_carrier, own_column, plain_name
from covmap.inputs.tables import advice
from covmap.inputs.tables.columns import Layout
from covmap.inputs.tables.reader import Record, lat_lon
from covmap.network.station import Station

UNKNOWN = -1
NOT_IN_CONFIG = "of cells that the config does not have"
_IDENTITY = (
    "station", "cell", "node", "pci", "earfcn", "nr_arfcn", "carrier_mhz", "band", "technology",
    "operator", "mcc", "mnc", "station_lat", "station_lon",
)  # fmt: skip
_GLOBAL_IDENTITY = re.compile(r"\d{3}[-_:. ]\d{1,3}[-_:. ](?:\d+[-_:. ])?(\d+)")  # MCC, MNC, cell
_SAME_PLACE_M = 300.0
_PCI_RADII = 2.0  # farther out, the same PCI is more likely another cell's


@dataclass
class _Group:
    """The rows that say the same of their cell."""

    rows: list[int]
    values: Values
    named: list[int] | None  # the stations of that name, if any

    @property
    def has_name(self) -> bool:
        return "station" in self.values or "cell" in self.values


class _Stations:
    def __init__(self, stations: list[Station]) -> None:
        self.stations = stations
        self.lat, self.lon = np.array([(station.lat, station.lon) for station in stations]).T
        self.by_name: dict[str, list[int]] = {}
        self.by_pci: dict[int | None, list[int]] = {}
        for number, station in enumerate(stations):
            self.by_pci.setdefault(station.pci, []).append(number)
            self.by_name.setdefault(station.site or "", []).append(number)
        identities = [own_column(station, "cell") for station in stations]
        if len(set(identities)) == len(stations):  # else they count within each node
            self.by_name |= {name: [number] for number, name in enumerate(identities)}
        for number, station in enumerate(stations):
            if plain_name(station.id) != station.id:
                self.by_name.setdefault(plain_name(station.id), []).append(number)
        self.by_name |= {station.id: [number] for number, station in enumerate(stations)}
        self.by_name.pop("", None)
        self.has_numbers = any(re.fullmatch(r"[\d_:.-]{3,}", name) for name in self.by_name)

    def named(self, values: Values) -> list[int] | None:
        node = plain_name(values.get("node", ""))
        cell = plain_name(values.get("cell") or values.get("station", ""))
        names = [f"{node}{mark}{cell}" for mark in "-_:." if node and cell]
        if node and cell and f"{node}{cell}".isdecimal() and len(f"{node}{cell}") < 20:
            names.append(str(256 * int(node) + int(cell)))  # LTE's cell identity
        names += [values[field] for field in ("station", "cell") if field in values]
        names += [plain_name(name) for name in names]
        if match := _GLOBAL_IDENTITY.fullmatch(cell):
            names.append(plain_name(match[1]))
        for name in names:
            found = self.by_name.get(name, [])
            if node:
                found = [n for n in found if own_column(self.stations[n], "node") in ("", node)]
            if found:
                return found
        return None

    def candidates(self, group: _Group, names_count: bool) -> tuple[list[int], bool]:
        """The stations that a group may mean, and whether the nearest of them is meant."""
        values = group.values
        found = group.named
        by_pci = "pci" in values and list(self.by_pci) != [None]
        if by_pci and (found is None or len(found) > 1):
            with_pci = self.by_pci.get(int(values["pci"]), [])
            return [n for n in with_pci if found is None or n in found], True
        if found is None and values.get("station_lat"):
            place = values["station_lat"], values.get("station_lon", 0)
            _, apart_m = geo.bearing(*place, self.lat, self.lon)
            found = np.flatnonzero(apart_m < _SAME_PLACE_M).tolist()
        if found is None:
            found = [] if group.has_name and names_count else list(range(len(self.stations)))
        return found, False

    def apart_m(self, records: list[Record], numbers: list[int]) -> np.ndarray:
        """Distances, with a row for each record and a column for each station."""
        lat, lon = lat_lon(records)[..., None]
        return geo.bearing(lat, lon, self.lat[numbers], self.lon[numbers])[1]


class Matches:
    """Each record's station, or UNKNOWN: by name, node and cell, PCI and nearness, or position.

    Whatever else a row says of its cell must agree with that station.
    """

    def __init__(
        self, records: list[Record], layout: Layout, stations: list[Station], findings: Findings
    ) -> None:
        self._records = records
        self._layout = layout
        self._index = _Stations(stations)
        self._findings = findings
        self.numbers = np.full(len(records), UNKNOWN)
        self.left_out: Counter[str] = Counter()  # by the reason

        rows: dict[tuple[object, ...], list[int]] = {}
        for row, record in enumerate(records):
            rows.setdefault(tuple(map(record.values.get, _IDENTITY)), []).append(row)
        firsts = [(own, records[own[0]].values) for own in rows.values()]
        self._groups = [_Group(own, values, self._index.named(values)) for own, values in firsts]
        self._known_by_name = {
            n for g in self._groups if g.named and len(g.named) == 1 for n in g.named
        }
        for group in self._groups:
            self._match(group)
        if (self.numbers == UNKNOWN).all():
            raise InputError(self._why_none())
        self._keep_nearest_node()
        self._check_one_cell_each()

    def _match(self, group: _Group) -> None:
        stations = self._index.stations
        values = group.values
        # The network's numbers for its cells say nothing if the config uses none.
        names_count = bool(self._known_by_name) or "station" in values or self._index.has_numbers
        found, by_nearness = self._index.candidates(group, names_count)
        if by_nearness and group.named is None and "cell" in values:
            found = [number for number in found if number not in self._known_by_name]
        reasons = [disagreement(values, stations[number]) for number in found]
        found = [number for number, reason in zip(found, reasons, strict=True) if reason is None]
        if by_nearness and found:
            apart_m = self._index.apart_m([self._records[row] for row in group.rows], found)
            nearest = np.array(found)[apart_m.argmin(1)]
            reach_m = _PCI_RADII * np.array([stations[n].disc.radius_m for n in nearest])
            self.numbers[group.rows] = np.where(apart_m.min(1) <= reach_m, nearest, UNKNOWN)
        elif len(found) == 1:
            self.numbers[group.rows] = found[0]
        elif found and ("station" in values or not self._known_by_name):
            raise InputError(
                f"{self._records[group.rows[0]].place}: which of {len(found)} stations was measured? "
                "Give its id in a `station` column, or a `pci` both here and for the stations"
            )
        reason = NOT_IN_CONFIG if found or not reasons else reasons[0]
        self.left_out[reason or NOT_IN_CONFIG] += int((self.numbers[group.rows] == UNKNOWN).sum())

    def _why_none(self) -> str:
        records = self._records
        reason = self.left_out.most_common(1)[0][0]
        if reason != NOT_IN_CONFIG:
            return (
                f"{records[0].place}: no row is a reading of a station in the config, since most are "
                f"{reason}; correct the station, or list the log's column under measurements.ignore"
            )
        heard = Counter(r.values.get("station") or r.values.get("cell") or "" for r in records)
        name = heard.most_common(1)[0][0]
        cure = suggestion(name, [station.id for station in self._index.stations])
        return (
            f"{records[0].place}: no station {name!r} in the config, nor any other of the log's cells; "
            f"{cure} (with one station, list the log's cell columns under measurements.ignore)"
        )

    def _rows_by(self, field: str) -> dict[int, dict[str, list[int]]]:
        """For each station whose rows differ in a field: those rows, by their value."""
        rows: dict[int, dict[str, list[int]]] = {}
        for row, (record, number) in enumerate(
            zip(self._records, self.numbers.tolist(), strict=True)
        ):
            if number != UNKNOWN and field in record.values:
                value = plain_name(str(record.values[field]))
                rows.setdefault(number, {}).setdefault(value, []).append(row)
        return {number: by_value for number, by_value in rows.items() if len(by_value) > 1}

    def _keep_nearest_node(self) -> None:
        """Of several nodes that fit one station, keep the nearest. Each node numbers its own cells."""
        for number, by_node in self._rows_by("node").items():
            apart_m = {
                node: np.median(self._index.apart_m([self._records[row] for row in own], [number]))
                for node, own in by_node.items()
            }
            kept, *others = sorted(apart_m, key=apart_m.__getitem__)
            dropped = [row for node in others for row in by_node[node]]
            self.numbers[dropped] = UNKNOWN
            self.left_out[NOT_IN_CONFIG] += len(dropped)
            self._findings.warn(
                f"station {self._index.stations[number].id}: the log has this cell under the nodes "
                f"{some([kept, *others])}, and {kept}, the nearest, is taken; to settle it, name the "
                "station NODE-CELL"
            )

    def _check_one_cell_each(self) -> None:
        """A station that states too little takes any row. Those of two operators cannot both be its."""
        for field in ("operator", "mnc", "earfcn", "nr_arfcn", "pci", "cell"):
            for number, by_value in self._rows_by(field).items():
                station = self._index.stations[number]
                if number in self._known_by_name or (field == "pci" and station.pci is not None):
                    continue
                rows = [row for own in by_value.values() for row in own]
                is_operator = field in ("operator", "mnc")
                if is_operator and all(on_carrier(self._records[r].values, station) for r in rows):
                    continue  # they share the carrier
                header = self._layout.header_of(field)
                first = self._records[rows[0]].values[field]
                cure = advice.line("filter", {header: first})
                doubt = (
                    f"{self._layout.path.name}: rows with {some(by_value)} in {header!r} all count as "
                    f"station {station.id}; give it an earfcn and a pci, or keep its own rows under "
                    f"`measurements:`, as in {cure}"
                )
                if is_operator:
                    raise InputError(doubt)
                self._findings.warn(doubt)
                return
