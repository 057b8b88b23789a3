"""cells.csv: a row for each station, on what it covers within its own band."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from covmap.core.errors import some
from covmap.network.network import Network
from covmap.network.station import Station
from covmap.network.tally import LEVEL_BINS, Tally
from covmap.outputs.results import CELLS_FILE


def _medians(station: Station, number: int, tally: Tally) -> dict[str, float | None]:
    medians = {
        name: bins.median(tally.levels[name, number])
        for name, bins in LEVEL_BINS.items()
        if (name, number) in tally.levels
    }
    names = ["signal_dbm", "sinr_db"]
    if station.ofdm:
        names += ["rsrp_dbm", "rsrq_db", "throughput_mbps"]
    if station.ofdm and medians:
        medians["rsrp_dbm"] = medians["signal_dbm"] + station.ofdm.per_subcarrier_db
        medians["throughput_mbps"] = float(station.throughput_mbps(medians["sinr_db"]))
    return {f"median_{name}": round(medians[name], 1) if medians else None for name in names}


def cell_rows(
    network: Network, tally: Tally, people: np.ndarray | None, offered: np.ndarray | None
) -> list[dict[str, Any]]:
    rows = []
    for number, station in enumerate(network.stations):
        covered_km2, interfered_km2, overshoot_km2 = (
            tally.stations.get((name, number), 0.0)
            for name in ("covered", "interfered", "overshoot")
        )
        row: dict[str, Any] = {
            "id": station.id,
            "site": station.site,
            "band": station.band,
            "pci": station.pci,
        }
        row["covered_km2"] = round(covered_km2, 4)
        if people is not None:
            row["people_covered"] = round(float(people[number]), 3)
        row["load"] = round(station.load, 4)
        if offered is not None and station.ofdm:
            row["offered_load"] = round(float(offered[number]), 4)
            row["overloaded"] = bool(offered[number] >= 1)
        row |= _medians(station, number, tally)
        has_neighbours = np.isfinite(network.site_spacings_km[number])
        row["interfered_share"] = round(interfered_km2 / covered_km2, 4) if covered_km2 else None
        row["overshoot_share"] = (
            round(overshoot_km2 / covered_km2, 4) if covered_km2 and has_neighbours else None
        )
        rows.append(row)
    return rows


def overload_warnings(rows: Sequence[dict[str, Any]]) -> list[str]:
    overloaded = sorted(
        (row for row in rows if row.get("overloaded")), key=lambda row: -row["offered_load"]
    )
    if not overloaded:
        return []
    names = some(row["id"] for row in overloaded)
    return [f"overloaded, with more traffic than they can carry: {names}; see {CELLS_FILE}"]
