"""What the editor's page is told: the stations and figures, and what is heard at a spot."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings
from covmap.core.files import digest
from covmap.core.grid import Box
from covmap.editor import tiles
from covmap.editor.forms import settable_keys
from covmap.editor.painting import Painter
from covmap.editor.places import Backdrop
from covmap.editor.wording import in_page_words
from covmap.inputs.config.schema import Config
from covmap.inputs.config.sources import Source
from covmap.inputs.config.station_schema import PATH_FIELDS
from covmap.inputs.stations.records import FIELDS
from covmap.inputs.tables.reader import Record
from covmap.network.station import Station
from covmap.outputs.palettes import Palette
from covmap.outputs.web import web_tiles
from covmap.outputs.web.web_map import legend_of, marker_of
from covmap.project.open_project import OpenProject
from covmap.project.state import BandView, ProjectState
from covmap.studies.profile import chosen_station, study_path
from covmap.terrain.ray_kernels import DROP_PER_M2

_MOST_HEARD, _PROFILE_POINTS = 8, 500


def _shown_setting(value: Any) -> str | None:
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return ", ".join(value)
    return "(as in the config file)" if isinstance(value, list | dict) else value


def _settings(source: Source) -> dict[str, str | None]:
    """What the config itself says, by dotted key."""
    settings = {}
    for key in settable_keys():
        name, _, own = key.partition(".")
        value = source.document.get(name)
        settings[key] = _shown_setting((value or {}).get(own) if own else value)
    return settings


def _area(config: Config) -> list[list[float]] | None:
    """Its corners, if it is a box in degrees."""
    if not isinstance(config.grid.area, list):
        return None
    try:
        west, south, east, north = map(float, config.grid.area)
    except (ValueError, TypeError):
        return None
    return [[south, west], [north, east]] if max(abs(south), abs(north)) < 90 else None


def _extent(backdrop: Backdrop | None, source: Source) -> dict[str, Any] | None:
    if backdrop is None:
        return None
    west, south, east, north = backdrop.grid.lon_lat_bounds()
    return {
        "bounds": [[south, west], [north, east]],
        "reach": web_tiles.surroundings(backdrop.grid),
        "leastZoom": web_tiles.least_zoom(backdrop.grid),
        "terrain": digest(backdrop.terrain.files, source.document),  # so that tiles are drawn anew
    }


def _station_row(record: Record, station: Station | None, state: ProjectState) -> dict[str, Any]:
    """`given` is what the station says itself, and `inForce` what applies."""
    given = dict(record.values)
    builder = state.job.scenario.builder
    folder = state.job.scenario.source.folder
    for name in given.keys() & PATH_FIELDS:
        if os.path.splitdrive(given[name])[0] == folder.drive:
            given[name] = Path(os.path.relpath(given[name], folder)).as_posix()
    in_force = station.describe() if station else builder.defaults | record.values
    marker = (
        marker_of(station) if station else {"azimuth": in_force.get("azimuth_deg"), "width": 65}
    )
    return marker | {
        **{name: in_force.get(name) for name in ("id", "site", "band", "lat")},
        "lon": float(geo.unwrap(given["lon"], state.grid.centre_lon)),
        "isOff": station is None,
        "given": given,
        "inForce": {
            name: round(value, 4) if isinstance(value, float) else value
            for name, value in (builder.defaults | in_force).items()
            if name in FIELDS and name not in given and value is not None
        },
        "columns": record.extra,
    }


def _figures(state: ProjectState | None, band: str | None) -> dict[str, Any]:
    if state is None or not (band is None or band in state.losses.network.bands):
        return {}
    return state.evaluation.statistics(band)


def comparison(names: list[str], sides: list[ProjectState | None]) -> dict[str, Any]:
    """The figures of both, for all bands together and for each."""
    states = [state for state in sides if state]
    bands = dict.fromkeys(band for state in states for band in state.job.bands)
    return {
        "names": names,
        "hasFixedExtent": all(state.job.scenario.has_fixed_extent for state in states),
        "figures": {
            band or "": [_figures(state, band) for state in sides] for band in (None, *bands)
        },
    }


def _view(
    view: BandView, saved: ProjectState | None, palettes: dict[str, Palette]
) -> dict[str, Any]:
    state, band = view.state, view.band
    themes = [
        legend_of(layer, palettes[layer.name])
        | {"difference": legend_of(*tiles.difference_of(layer))}
        for layer in view.shown or [view.layers["signal_dbm"]]
    ]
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
        "savedFigures": _figures(saved, band),
    }


def _network(project: OpenProject, painter: Painter) -> dict[str, Any]:
    state = project.current
    scenario = state.job.scenario
    by_id = {station.id: station for station in state.losses.network.stations}
    bands = (None, *state.job.bands)
    views = [_view(state.of_band(b), project.saved, painter.palettes(state, b)) for b in bands]
    return {
        "serial": state.serial,
        "hasOldLoads": state.has_old_loads,
        "hasBuildings": scenario.buildings is not None,
        "offByDefault": bool(scenario.builder.defaults.get("switched_off")),
        "credits": scenario.credits,
        "warnings": [in_page_words(warning, project.folder) for warning in state.warnings],
        "views": views,
        "stations": [
            _station_row(record, by_id.get(record.values["id"]), state)
            | {"colour": painter.colours.get(record.values["id"], "#ffffff")}
            for record in scenario.records
        ],
    }


def page_state(project: OpenProject, painter: Painter, backdrop: Backdrop | None) -> dict[str, Any]:
    source = project.draft.source
    config = project.scenario.config if project.state else source.validated(Findings())
    nothing: dict[str, Any] = {"credits": [], "warnings": [], "views": [], "stations": []}
    return (_network(project, painter) if project.state else nothing) | {
        "title": config.name or source.path.stem,
        "canUndo": project.can_undo,
        "canRedo": project.can_redo,
        "isChanged": project.is_changed,
        "hasSaved": project.saved is not None,
        "settings": _settings(source),
        "area": _area(config),
        "extent": _extent(backdrop, source),
        "streets": {"url": config.output.tile_url, "credit": config.output.tile_attribution},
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
    indoor = [view.layers["indoor"]] if "indoor" in view.layers else []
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
    if any(view.read(each.name, pixel).item() == 1 for each in indoor):
        facts.append(["Receiver", "indoors"])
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
