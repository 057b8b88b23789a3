"""What the editor's page is told: the stations and figures, and what is heard at a spot."""

import math
import os
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.grid import Box
from covmap.editor import tiles
from covmap.inputs.config.station_schema import PATH_FIELDS, StationFields
from covmap.inputs.stations.records import FIELDS
from covmap.inputs.tables.reader import Record
from covmap.network.station import Station
from covmap.outputs.palettes import Palette
from covmap.outputs.web.web_map import legend_of, marker_of
from covmap.project.open_project import OpenProject
from covmap.project.state import BandView, ProjectState
from covmap.studies.profile import chosen_station, study_path
from covmap.terrain.ray_kernels import DROP_PER_M2

_MOST_HEARD, _PROFILE_POINTS = 8, 500


def setup(project: OpenProject) -> dict[str, Any]:
    """What stays the same while the editor runs."""
    scenario = project.opened
    grid = project.current.grid
    output = scenario.config.output
    (west, south, east, north) = grid.lon_lat_bounds()
    return {
        "title": scenario.name,
        "bounds": [[south, west], [north, east]],
        "zooms": [tiles.least_zoom(grid), tiles.MOST_ZOOM],
        "streets": {"url": output.tile_url, "credit": output.tile_attribution},
        "credits": scenario.credits,
        "fields": [
            {"name": name, "kind": kind, "help": StationFields.model_fields[name].description}
            for name, kind in FIELDS.items()
            if name not in ("x", "y", "crs")
        ],
        "offByDefault": bool(scenario.builder.defaults.get("switched_off")),
        "saveAs": f"{scenario.source.path.stem}_stations.csv",
        "exportTo": f"{scenario.source.path.stem}_edited",
    }


def _station_row(record: Record, station: Station | None, project: OpenProject) -> dict[str, Any]:
    """`given` is what the station says itself, and `inForce` what applies."""
    given = dict(record.values)
    builder = project.opened.builder
    folder = project.opened.source.folder
    for name in given.keys() & PATH_FIELDS:
        if os.path.splitdrive(given[name])[0] == folder.drive:
            given[name] = os.path.relpath(given[name], folder)
    in_force = station.describe() if station else builder.defaults | record.values
    marker = (
        marker_of(station) if station else {"azimuth": in_force.get("azimuth_deg"), "width": 65}
    )
    return marker | {
        **{name: in_force.get(name) for name in ("id", "site", "band", "lat")},
        "lon": float(geo.unwrap(given["lon"], project.current.grid.centre_lon)),
        "isOff": station is None,
        "given": given,
        "inForce": {
            name: round(value, 4) if isinstance(value, float) else value
            for name, value in (builder.defaults | in_force).items()
            if name in FIELDS and name not in given and value is not None
        },
        "columns": record.extra,
    }


def _view(view: BandView, saved: ProjectState, palettes: dict[str, Palette]) -> dict[str, Any]:
    state, band = view.state, view.band
    themes = [
        legend_of(layer, palettes[layer.name])
        | {"difference": legend_of(*tiles.difference_of(layer))}
        for layer in view.shown or [view.layers["signal_dbm"]]
    ]
    was_there = band is None or band in saved.losses.network.bands
    return {
        "band": band,
        "opening": state.job.opening_layer(band),
        "themes": themes,
        "footprints": {
            name: legend_of(view.layers["signal_dbm"], palettes[name])
            | {"note": "This cell's own level, whoever serves"}
            for name in ("signal_dbm", "rsrp_dbm")
        },
        "figures": state.evaluation.statistics(band),
        "hasFixedExtent": state.job.scenario.has_fixed_extent,
        "savedFigures": saved.evaluation.statistics(band) if was_there else {},
    }


def page_state(project: OpenProject, palettes_of: Any, colours: dict[str, str]) -> dict[str, Any]:
    state = project.current
    by_id = {station.id: station for station in state.losses.network.stations}
    return {
        "canUndo": project.can_undo,
        "canRedo": project.can_redo,
        "isChanged": project.is_changed,
        "warnings": state.warnings,
        "reach": tiles.surroundings(state.grid),
        "views": [
            _view(state.of_band(band), project.saved, palettes_of(band))
            for band in (None, *state.job.bands)
        ],
        "stations": [
            _station_row(record, by_id.get(record.values["id"]), project)
            | {"colour": colours.get(record.values["id"], "#ffffff")}
            for record in project.records
        ],
    }


def spot(view: BandView, name: str, palette: Palette, lat: float, lon: float) -> dict[str, Any]:
    """The chosen layer's value in a pixel, and the strongest stations there."""
    losses = view.state.losses
    layer = view.layers[name]
    column, row = (float(v) for v in losses.grid.pixel(lon, lat))
    if not (0 <= column < losses.grid.shape[1] and 0 <= row < losses.grid.shape[0]):
        return {"facts": [], "cells": []}
    pixel = Box(int(row), int(column), int(row) + 1, int(column) + 1)
    facts = []
    for each in dict.fromkeys((layer, view.layers["sinr_db"])):
        value = view.read(each.name, pixel).item()
        if math.isfinite(value) and value != each.nodata:
            labels = {
                s.upper: s.label for s in palette.swatches if each is layer and palette.is_exact
            }
            facts.append(
                [
                    each.title,
                    labels.get(value) or f"{value:.{2 if each.unit == '0-1' else 1}f} {each.unit}",
                ]
            )
    heard = []
    for window in losses.windows(pixel):
        for reception in map(window.reception, window.senders):
            station = reception.station
            level_dbm = (reception.rsrp_dbm if station.ofdm else reception.signal_dbm).item()
            if math.isfinite(level_dbm) and view.band in (None, station.band):
                label = "RSRP " if station.ofdm else ""
                heard.append((level_dbm, station.id, f"{label}{level_dbm:.1f} dBm"))
    strongest = sorted(heard, reverse=True)[:_MOST_HEARD]
    return {"facts": facts, "cells": [{"id": name, "level": text} for _, name, text in strongest]}


def profile(state: ProjectState, station_id: str, lat: float, lon: float) -> dict[str, Any]:
    """The ground is raised by the Earth's bulge, so that the ray is straight."""
    station = chosen_station(state.losses.network.stations, station_id)
    study = study_path(state.job.scenario, station, lat, lon)
    view = study.side_view
    length_m = float(view.profile.distance_m[-1])
    distance_m = np.linspace(0, length_m, _PROFILE_POINTS)
    ground_m = np.interp(distance_m, view.profile.distance_m, view.profile.ground_m)
    between_m2 = distance_m * (length_m - distance_m)
    lons, lats = geo.destination(station.lat, station.lon, study.paths.azimuth_deg[0], distance_m)
    blocks = np.column_stack(view.buildings).round(1).tolist() if view.buildings else []
    return {
        "heading": f"{station.id}: {study.heading}",
        "budget": [
            [name.strip(), f"{value:.1f} {unit}"]
            for name, value, unit in study.items()
            if name.isupper()
        ],
        "distanceM": distance_m.round(1).tolist(),
        "groundM": ground_m.round(1).tolist(),
        "bulgeM": (between_m2 * DROP_PER_M2).round(2).tolist(),
        "fresnelM": np.sqrt(299.8 / station.frequency_mhz * between_m2 / length_m)
        .round(2)
        .tolist(),
        "heightsM": [station.height_m, station.link.mobile_m],
        "buildings": blocks,
        "places": np.column_stack([lats, geo.unwrap(lons, state.grid.centre_lon)])
        .round(6)
        .tolist(),
    }
