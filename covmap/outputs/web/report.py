"""report.html: one file with the maps, figures and assumptions of a run, laid out for printing."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.network.layers import Layer
from covmap.network.tally import RATES
from covmap.outputs.distributions import Distribution, distribution
from covmap.outputs.map_layers import MapLayers
from covmap.outputs.pictures import Canvas, data_url
from covmap.outputs.plots.distributions import plot_distributions
from covmap.outputs.templating import render
from covmap.outputs.web.web_map import legend_of
from covmap.radio.ofdm import per_subcarrier_db

_PICTURE_SIDE = 1400
_MOST_MARKERS = 1500
_MOST_NAMES = 30
_MOST_ROWS = 1000
_ASSUMED = {
    "model": "Propagation model",
    "environment": "Environment",
    "standard": "Standard",
    "frequency_mhz": "Frequency, MHz",
    "bandwidth_mhz": "Bandwidth, MHz",
    "height_m": "Antenna height, m",
    "eirp_dbm": "EIRP, dBm",
    "radius_km": "Radius computed, km",
    "least_rsrp_dbm": "Least RSRP for service, dBm",
    "least_signal_dbm": "Least signal for service, dBm",
    "penetration_loss_db": "Penetration loss, dB",
    "min_sinr_db": "Least SINR, dB",
    "load": "Load",
    "mimo_layers": "MIMO layers",
    "beam_columns": "Columns that steer beams",
    "broadcast_loss_db": "Broadcast beam under the traffic beams, dB",
    "noise_rise_db": "Uplink noise rise, dB",
}
_RANGE_REASONS = {
    "frequency": "another frequency",
    "too near": "close to a mast",
    "too far": "far from the mast",
    "base too low": "an antenna that stands low over the land",
    "base too high": "an antenna that stands high over the land",
    "mobile height": "another height of the receiver",
}


def _sites(maps: MapLayers, canvas: Canvas) -> list[dict[str, Any]]:
    """The sites to mark, placed in thousandths of the picture's width."""
    sites: dict[tuple[float, float], dict[str, Any]] = {}
    for row in maps.summary["stations"]:
        name = row["site"] or row["id"]
        site = sites.setdefault((row["lon"], row["lat"]), {"name": name, "azimuths": set()})
        site["azimuths"] |= {row["azimuth_deg"]} - {None}
    lon, lat = np.array([*sites]).T
    places = canvas.lattice.pixel(lon, lat, maps.grid.centre_lon)
    x, y = np.round(np.array(places) * 1000 / canvas.box.right, 1).tolist()
    placed = [site | {"x": a, "y": b} for site, a, b in zip(sites.values(), x, y, strict=True)]
    return placed if len(placed) <= _MOST_MARKERS else []


def _scale_bar(canvas: Canvas) -> dict[str, Any]:
    west, south, east, north = canvas.bounds
    middle = (south + north) / 2
    width_km = float(geo.bearing(middle, west, middle, east)[1]) / 1000
    decade = 10 ** math.floor(math.log10(width_km / 4))
    bar_km = max(n * decade for n in (1, 2, 5) if n * decade <= width_km / 4)
    return {"length": round(1000 * bar_km / width_km, 1), "label": f"{bar_km:g} km"}


def _map(view: MapLayers, layer: Layer, canvas: Canvas) -> dict[str, Any]:
    image = data_url(canvas.layer_png(view, layer) or b"", "png")
    return legend_of(layer, view.palettes[layer.name]) | {"image": image, "band": view.band}


def _class_rows(view: MapLayers, layer: Layer, found: Distribution) -> list[dict[str, Any]]:
    amounts = found.by_class[:, ::-1]
    shares = amounts / np.maximum(amounts.sum(1, keepdims=True), 1e-30)
    rows = []
    for n, swatch in enumerate(view.palettes[layer.name].swatches[::-1]):
        own = {"swatch": swatch, "amounts": amounts[:, n], "shares": shares[:, n]}
        if amounts[0, n]:
            rows.append(own | {"at_least": shares[:, : n + 1].sum(1)})
    return rows


def _summed_up(values: list[Any]) -> str:
    """The values of some stations, as one, a few or a range."""
    known = [value for value in values if value is not None]
    if known and not isinstance(known[0], str):
        low, high = (f"{round(value, 2):g}".replace("-", "−") for value in (min(known), max(known)))
        return low if low == high else f"{low} to {high}"
    return ", ".join(name for name, _ in Counter(known).most_common(3))


def _with_threshold(station: dict[str, Any]) -> dict[str, Any]:
    """In the measure that the maps show: RSRP for LTE and NR."""
    least_dbm = station["mobile_sensitivity_dbm"]
    if blocks := station["resource_blocks"]:
        return station | {"least_rsrp_dbm": least_dbm + per_subcarrier_db(blocks)}
    return station | {"least_signal_dbm": least_dbm}


def _assumptions(maps: MapLayers) -> list[list[str]]:
    stations = [*map(_with_threshold, maps.summary["stations"])]
    groups = [[s for s in stations if s["band"] == band] for band in maps.bands] or [stations]
    rows = [
        [label, *(_summed_up([s.get(name) for s in group]) for group in groups)]
        for name, label in _ASSUMED.items()
    ]
    return [row for row in rows if any(row[1:])]


def write_report(path: Path, maps: MapLayers) -> None:
    canvas = Canvas(maps.grid, True, _PICTURE_SIDE)
    names = (maps.level_layer.name, "sinr_db", *RATES)
    layers = [maps.store.layers[name] for name in names if name in maps.store.layers]
    curves = {}
    for layer in layers:
        views = [view for view in maps.with_bands if layer.name in view.store.layers]
        curves[layer] = {view.band or "All bands": distribution(view, layer) for view in views}
    pictured = [*layers, maps.store.layers["best_server"], maps.store.layers["covered"]]
    pictures = [_map(maps, layer, canvas) for layer in pictured]
    for band in maps.bands.values():
        pictures += [_map(band, band.level_layer, canvas), _map(band, layers[1], canvas)]
    sites = _sites(maps, canvas)
    page = render(
        "report.html",
        title=maps.title,
        summary=maps.summary,
        height=round(1000 * canvas.box.bottom / canvas.box.right, 1),
        relief=maps.relief and data_url(maps.relief.jpeg, "jpeg"),
        sites=sites,
        with_names=len(sites) <= _MOST_NAMES,
        scale_bar=_scale_bar(canvas),
        maps=pictures,
        classes=[(layer, _class_rows(maps, layer, curves[layer]["All bands"])) for layer in layers],
        curves=data_url(plot_distributions(curves), "png"),
        cells=maps.cells,
        range_reasons=_RANGE_REASONS,
        most_rows=_MOST_ROWS,
        assumptions=_assumptions(maps),
    )
    path.write_text(page, "utf-8")
