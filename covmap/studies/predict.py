"""`covmap predict`: a table with a row for each point and station."""

import math
from typing import Any

import numpy as np

from covmap.core.errors import Findings, InputError
from covmap.engine.evaluate import stations_in_operation
from covmap.engine.runner import Settings
from covmap.inputs.geodata.terrain import ground_warnings
from covmap.inputs.points import Points
from covmap.inputs.scenario import Scenario
from covmap.models.diffraction import terrain_layers
from covmap.models.propagation import RANGE_FLAGS
from covmap.studies.points import Paths, mobile_heights_m, trace_all

MOST_ROWS = 20_000_000


def range_reasons(flags: np.ndarray) -> np.ndarray:
    words = [
        ", ".join(r for bit, r in enumerate(RANGE_FLAGS) if f >> bit & 1)
        for f in range(1 << len(RANGE_FLAGS))
    ]
    return np.array(words, object)[flags]


def _columns(paths: Paths, scenario: Scenario) -> dict[str, Any]:
    geometry = paths.geometry
    propagation = paths.station.propagation
    reception = paths.reception(scenario.criteria)
    with np.errstate(all="ignore"):
        measured = terrain_layers(paths.case) | {
            "ground_m": geometry.ground_m,
            "line_of_sight": geometry.line_of_sight,
            "elevation_deg": propagation.elevation_deg(geometry),
            "antenna_loss_db": paths.antenna_loss_db,
            "spread_db": reception.spread_db,
        }
        if paths.station.budget.uplink_lead_db is not None:
            measured["uplink_margin_db"] = reception.uplink_margin_db
        if paths.station.ofdm:
            measured["uplink_sinr_db"] = reception.uplink_sinr_db
            measured["uplink_throughput_mbps"] = reception.uplink_throughput_mbps
    if scenario.buildings:
        measured |= {"indoor": paths.indoor, "indoor_loss_db": paths.indoor_loss_db}
    else:
        measured.pop("building_depth_m", None)
    sent = math.nan if paths.station.receive_only else 0.0
    return (
        {
            "distance_km": geometry.distance_km,
            "path_loss_db": paths.loss_db,
            "signal_dbm": reception.signal_dbm + sent,
            "rsrp_dbm": reception.rsrp_dbm + sent,
        }
        | {name: np.where(paths.has_terrain, values, np.nan) for name, values in measured.items()}
        | {"azimuth_deg": paths.azimuth_deg}
        | {f"term_{name}_db": values for name, values in paths.terms.items()}
        | {"out_of_range": propagation.range_flags(paths.case) * paths.has_terrain}
    )


def _columns_by_height(paths: Paths, heights_m: np.ndarray, scenario: Scenario) -> dict[str, Any]:
    """Models take one receiver height at a time."""
    columns: dict[str, np.ndarray] = {}
    order = np.argsort(heights_m, kind="stable")
    for at in np.split(order, np.flatnonzero(np.diff(heights_m[order])) + 1):
        part = paths.part(at, float(heights_m[at[0]]))
        for name, values in _columns(part, scenario).items():
            if name not in columns:
                columns[name] = np.full(heights_m.size, np.nan)
            columns[name][at] = values
    return columns | {"height_m": heights_m}


def predict(
    scenario: Scenario, points: Points, findings: Findings, workers: int | None = None
) -> dict[str, np.ndarray]:
    """Columns of equal length: the first point with each station in turn, then the second."""
    shape = points.lat.size, len(scenario.stations)
    if shape[0] * shape[1] > MOST_ROWS:
        raise InputError(
            f"{shape[0]:,} points times {shape[1]:,} stations is over the limit of {MOST_ROWS:,} "
            "rows; split the points, or choose stations with `filter:`"
        )
    numbers: dict[str, np.ndarray] = {}
    notes = []
    stations = stations_in_operation(scenario, Settings(workers))
    traced = trace_all(scenario.terrain, stations, points.lat, points.lon, workers, points.height_m)
    for number, paths in traced:
        notes.append(paths.notes)
        if points.height_m is None:
            found = _columns(paths, scenario)
        else:
            heights_m = mobile_heights_m(paths.station, points.height_m, shape[0])
            found = _columns_by_height(paths, heights_m, scenario)
        for name, values in found.items():
            if name not in numbers:
                numbers[name] = np.full(shape, np.nan)
            numbers[name][:, number] = values
    findings.warn_all(ground_warnings(notes))
    if empty := int(np.isnan(numbers["path_loss_db"]).sum()):
        message = (
            f"{empty:,} of {shape[0] * shape[1]:,} paths leave the DEM "
            f"({scenario.terrain.dem.describe_bounds()}) and have no result; check the points, add "
            "terrain, or set `outside: sea` under `dem:`"
        )
        if scenario.terrain.outside == "error" or empty == shape[0] * shape[1]:
            raise InputError(message)
        findings.warn(message)
    reasons = range_reasons(numbers.pop("out_of_range").astype(int).ravel())
    columns = {
        "lat": points.lat.repeat(shape[1]),
        "lon": points.lon.repeat(shape[1]),
        "station": np.tile(np.array([station.id for station in stations], object), shape[0]),
        **{name: values.ravel() for name, values in numbers.items()},
        "out_of_range": reasons,
    }
    for name, cells in points.extra.items():
        columns[f"input_{name}" if name in columns else name] = np.array(cells, object).repeat(
            shape[1]
        )
    return columns
