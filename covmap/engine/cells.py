"""cells.csv: a row for each station, on what it covers within its own band."""

import math
from typing import Any

from covmap.core.errors import some
from covmap.engine.evaluate import Evaluation
from covmap.network.network import Criteria
from covmap.network.reception import NOWHERE, StationReception
from covmap.network.station import Station
from covmap.network.tally import BINS, Tally
from covmap.outputs.results import CELLS_FILE

_PLACES = {"uplink_throughput_mbps": 2}
OVERSHOOT_SPACINGS = 1.5  # a cell overshoots beyond this many times the distance between sites


def _medians(station: Station, tally: Tally) -> dict[str, float | None]:
    medians = {
        name: bins.quantile(tally.histograms[name, station.id], 0.5)
        for name, bins in BINS.items()
        if (name, station.id) in tally.histograms
    }
    names = ["signal_dbm", "sinr_db"]
    if station.ofdm:
        names += [
            "rsrp_dbm",
            "rsrq_db",
            "throughput_mbps",
            "uplink_sinr_db",
            "uplink_throughput_mbps",
        ]
    if station.ofdm and medians:
        reception = StationReception(station, medians["signal_dbm"], NOWHERE, Criteria())
        for name in ("rsrp_dbm", "uplink_sinr_db", "uplink_throughput_mbps"):
            medians[name] = float(getattr(reception, name))
        medians["throughput_mbps"] = float(station.throughput_mbps(medians["sinr_db"]))
    return {
        f"median_{name}": round(medians[name], _PLACES.get(name, 1)) if medians else None
        for name in names
    }


def _overshoot_share(station: Station, spacing_km: float, tally: Tally) -> float | None:
    counts = tally.histograms.get(("lg_distance_km", station.id))
    if counts is None or not spacing_km > 0:
        return None
    within = BINS["lg_distance_km"].share_below(counts, math.log10(OVERSHOOT_SPACINGS * spacing_km))
    return round(1 - within, 4)


def cell_rows(evaluation: Evaluation) -> list[dict[str, Any]]:
    network = evaluation.losses.network
    tally = evaluation.tally
    rows = []
    for number, station in enumerate(network.stations):
        covered_km2 = tally.stations.get(("covered", station.id), 0.0)
        interfered_km2 = tally.stations.get(("interfered", station.id), 0.0)
        row: dict[str, Any] = {
            name: getattr(station, name) for name in ("id", "site", "band", "pci")
        }
        row["covered_km2"] = round(covered_km2, 4)
        if evaluation.losses.people:
            row["people_covered"] = round(tally.stations.get(("people", station.id), 0.0), 3)
        row["load"] = round(station.load, 4)
        if evaluation.offered is not None and station.ofdm:
            row["offered_load"] = round(float(evaluation.offered[number]), 4)
            row["overloaded"] = bool(evaluation.offered[number] >= 1)
        if station.budget.noise_rise_db is not None:
            row["noise_rise_db"] = station.budget.noise_rise_db
        row |= _medians(station, tally)
        row["interfered_share"] = round(interfered_km2 / covered_km2, 4) if covered_km2 else None
        row["overshoot_share"] = _overshoot_share(station, network.site_spacings_km[number], tally)
        rows.append(row)
    return rows


def overload_warnings(evaluation: Evaluation) -> list[str]:
    offered = evaluation.offered
    if offered is None or offered.max() < 1:
        return []
    stations = evaluation.job.scenario.stations
    worst_first = (-offered).argsort(kind="stable")
    names = some(stations[number].id for number in worst_first if offered[number] >= 1)
    return [f"overloaded, with more traffic than they can carry: {names}; see {CELLS_FILE}"]
