"""Which station each row of a drive test heard."""

import re
from collections import Counter
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings, InputError, some, suggestion
from covmap.inputs.stations.carriers import tuned
from covmap.inputs.tables.headers import Vocabulary, vocabulary
from covmap.inputs.tables.reader import Record, lat_lon
from covmap.network.station import Station

UNKNOWN = -1
_NAMES = ("station", "cell", "node")
_IDENTITY = (*_NAMES, "pci", "earfcn", "nr_arfcn", "technology", "station_lat", "station_lon")
_SAME_PLACE_M = 300.0
_PCI_RADII = 2.0  # farther out, the same PCI is more likely another cell's
_STANDARDS = {
    "4g|lte.*": ("lte",),
    "5g.*|nr.*": ("nr", "lte"),
    "[23]g|gsm|edge|umts|wcdma|h.*pa.*": (),
}


def _node_of(station: Station) -> str | None:
    """A station's node, from a column such as `eNodeB ID`, which stations only carry along."""
    names = vocabulary(("node",)).meanings
    return next((cell for h, cell in station.extra.items() if Vocabulary.key(h) in names), None)


def _is_other_technology(values: dict[str, Any], station: Station) -> bool:
    """Whether a row is of another generation than a station. Cell numbers repeat between them."""
    name = values.get("technology", "").lower()
    fitting = next((s for shape, s in _STANDARDS.items() if re.fullmatch(shape, name)), None)
    if fitting is None or station.standard_key is None:
        return False
    return station.standard_key not in fitting if fitting else station.ofdm is not None


def _is_on_carrier(station: Station, heard_mhz: dict[str, float | None]) -> bool:
    """Whether a channel, as each standard reads it, fits. One of the other standard only does not."""
    standards = [station.standard_key] if station.standard_key in heard_mhz else heard_mhz
    known_mhz = filter(None, (heard_mhz[standard] for standard in standards))
    return any(abs(mhz - station.frequency_mhz) <= station.bandwidth_mhz / 2 for mhz in known_mhz)


class _Matcher:
    def __init__(self, stations: list[Station]) -> None:
        self.stations = stations
        self.lat, self.lon = np.array([(station.lat, station.lon) for station in stations]).T
        self.by_name: dict[str, list[int]] = {}
        self.by_pci: dict[int | None, list[int]] = {}
        for number, station in enumerate(stations):
            self.by_pci.setdefault(station.pci, []).append(number)
            self.by_name.setdefault(station.site or "", []).append(number)
        self.by_name |= {station.id: [number] for number, station in enumerate(stations)}
        self.by_name.pop("", None)

    def _named(self, values: dict[str, Any]) -> list[int] | None:
        node = values.get("node")
        cell = values.get("cell") or values.get("station")
        names = [f"{node}{mark}{cell}" for mark in "-_:." if node and cell]
        if node and cell and f"{node}{cell}".isdigit():
            names.append(str(256 * int(node) + int(cell)))  # LTE's cell identity
        for name in (*names, values.get("station"), values.get("cell")):
            found = self.by_name.get(name or "", [])
            if node:
                found = [n for n in found if _node_of(self.stations[n]) in (None, "", node)]
            if found:
                return found
        return None

    def _with_pci(self, values: dict[str, Any]) -> list[int]:
        heard_mhz = {standard: tuned(values, standard).frequency_mhz for standard in ("lte", "nr")}
        found = self.by_pci.get(int(values["pci"]), [])
        if not any(heard_mhz.values()):
            return found
        return [n for n in found if _is_on_carrier(self.stations[n], heard_mhz)]

    def candidates(self, values: dict[str, Any]) -> tuple[list[int], bool]:
        """The stations that fit, and whether the nearest of them is meant."""
        found = self._named(values)
        by_pci = "pci" in values and list(self.by_pci) != [None]
        if by_pci and (found is None or len(found) > 1):
            return [n for n in self._with_pci(values) if found is None or n in found], True
        if found is None and values.get("station_lat"):
            place = values["station_lat"], values.get("station_lon", 0)
            _, apart_m = geo.bearing(*place, self.lat, self.lon)
            found = np.flatnonzero(apart_m < _SAME_PLACE_M).tolist()
        if found is None:
            is_named = "station" in values or "cell" in values
            found = [] if is_named else list(range(len(self.stations)))
        return found, False

    def apart_m(self, records: list[Record], numbers: list[int]) -> np.ndarray:
        """Distances, with a row for each record and a column for each station."""
        lat, lon = lat_lon(records)[..., None]
        return geo.bearing(lat, lon, self.lat[numbers], self.lon[numbers])[1]


def _keep_nearest_node(
    matcher: _Matcher, records: list[Record], numbers: np.ndarray, findings: Findings
) -> None:
    """Of several nodes that fit one station, keep the nearest. Each node numbers its own cells."""
    rows: dict[int, dict[str, list[int]]] = {}
    for row, (record, number) in enumerate(zip(records, numbers.tolist(), strict=True)):
        if number != UNKNOWN and "node" in record.values:
            rows.setdefault(number, {}).setdefault(record.values["node"], []).append(row)
    for number, by_node in rows.items():
        if len(by_node) == 1:
            continue
        apart_m = {
            node: np.median(matcher.apart_m([records[row] for row in own], [number]))
            for node, own in by_node.items()
        }
        kept, *others = sorted(apart_m, key=apart_m.__getitem__)
        numbers[[row for node in others for row in by_node[node]]] = UNKNOWN
        name = matcher.stations[number].id
        findings.warn(
            f"station {name}: the log has this cell under the nodes {some([kept, *others])}, and "
            f"{kept}, the nearest, is taken; to settle it, name the station NODE-CELL"
        )


def match_cells(records: list[Record], stations: list[Station], findings: Findings) -> np.ndarray:
    """Each record's station, or UNKNOWN: by name, node and cell, PCI and nearness, or position."""
    matcher = _Matcher(stations)
    groups: dict[tuple[Any, ...], list[int]] = {}
    for row, record in enumerate(records):
        groups.setdefault(tuple(map(record.values.get, _IDENTITY)), []).append(row)
    numbers = np.full(len(records), UNKNOWN)
    has_names = any(station or cell for station, cell, *_ in groups)
    for rows in groups.values():
        first = records[rows[0]]
        found, by_nearness = matcher.candidates(first.values)
        found = [n for n in found if not _is_other_technology(first.values, stations[n])]
        if by_nearness and found:
            apart_m = matcher.apart_m([records[row] for row in rows], found)
            nearest = np.array(found)[apart_m.argmin(1)]
            reach_m = _PCI_RADII * np.array([stations[n].disc.radius_m for n in nearest])
            numbers[rows] = np.where(apart_m.min(1) <= reach_m, nearest, UNKNOWN)
        elif len(found) == 1:
            numbers[rows] = found[0]
        elif found and (first.values.get("station") or not has_names):
            raise InputError(
                f"{first.place}: which of {len(found)} stations was measured? Give its id in a "
                "`station` column, or a `pci` both here and for the stations"
            )
    if (numbers == UNKNOWN).all():
        heard = Counter(r.values.get("station") or r.values.get("cell") or "" for r in records)
        name = heard.most_common(1)[0][0]
        raise InputError(
            f"{records[0].place}: no station {name!r} in the config, nor any other of the log's cells; "
            f"{suggestion(name, [s.id for s in stations])} (with one station, list the log's cell "
            "columns under measurements.ignore)"
        )
    _keep_nearest_node(matcher, records, numbers, findings)
    return numbers
