"""The values that the web map shows on a click."""

import base64
import itertools
import math
from typing import Any

import numpy as np
from isal import isal_zlib

from covmap.network.layers import Layer
from covmap.outputs.map_layers import MapLayers
from covmap.outputs.pictures import Canvas

ALWAYS_SHOWN = ("signal_dbm", "best_server", "sinr_db", "indoor", "change", "difference_db")
_OF_CELLS = ("signal_dbm", "best_server", "second_dbm", "second_server")
_LOOKUP_KNOTS = 65
_NO_VALUE = -32768


def _packed(values: np.ndarray, layer: Layer) -> dict[str, Any]:
    """Whole numbers as differences along the rows, split into byte planes, deflated."""
    if layer.is_class:
        scale = 1
        whole = values
    else:
        scale = 100 if layer.unit == "0-1" or layer.name == "uplink_throughput_mbps" else 10
        scale = 1 if np.fmax.reduce(np.abs(values), axis=None) * scale > 32_000 else scale
        whole = np.fmax(np.rint(values * scale), _NO_VALUE).astype("<i2")
    flat = whole.ravel()
    steps = np.diff(flat, prepend=flat.dtype.type(0)).view(f"<i{flat.itemsize}")
    signs = steps >> (8 * flat.itemsize - 1)
    folded = (steps << 1) ^ signs  # small steps of either sign stay small
    planes = np.array([(folded >> 8 * n).astype(np.uint8) for n in range(flat.itemsize)])
    text = base64.b64encode(isal_zlib.compress(planes, 2)).decode()
    return {
        "data": text,
        "bytes": flat.itemsize,
        "signed": not layer.is_class,
        "scale": scale,
        "nodata": int(layer.nodata) if layer.is_class else _NO_VALUE,
    }


def _embedded(maps: MapLayers, layer: Layer, canvas: Canvas) -> dict[str, Any]:
    palette = maps.palettes.get(layer.name)
    is_named = palette is not None and palette.is_exact and layer.unit != "station"
    return {
        "title": layer.title,
        "unit": "" if layer.unit in ("0-1", "stations") else layer.unit,
        "labels": [swatch.label for swatch in palette.swatches] if palette and is_named else [],
    } | _packed(maps.store.read(layer.name, every=canvas.every), layer)


def _groups(maps: MapLayers) -> list[list[tuple[MapLayers, str]]]:
    """The most wanted first."""
    bands = list(maps.bands.values())
    with_servers = [view for view in bands or [maps] if "best_server" in view.store.layers]
    return [
        [(maps, name) for name in ALWAYS_SHOWN],
        [(maps, maps.opening)],
        [(view, name) for view in with_servers for name in _OF_CELLS],
        [(view, name) for view in bands for name in (*ALWAYS_SHOWN, view.opening)],
        [(maps, layer.name) for layer in maps.layers if not layer.folder],
        [(view, layer.name) for view in bands for layer in view.layers if not layer.folder],
        [(maps, layer.name) for layer in maps.layers],
    ]


def values_to_embed(
    maps: MapLayers, canvas: Canvas, spare_bytes: float, most_bytes: float
) -> dict[tuple[str, str], dict[str, Any]]:
    """By a view's folder and the layer's name. Each group comes whole, while the page has room for it.

    The first always does, the next two within `most_bytes`, and the others within `spare_bytes`.
    """
    chosen: dict[tuple[str, str], dict[str, Any]] = {}
    limits = itertools.chain([math.inf, most_bytes, most_bytes], itertools.repeat(spare_bytes))
    used_bytes = 0
    for group, limit_bytes in zip(_groups(maps), limits, strict=False):
        new = {}
        for view, name in group:
            key = view.folder, name
            if name in view.store.layers and key not in chosen:
                if used_bytes > limit_bytes:
                    return chosen
                new[key] = _embedded(view, view.store.layers[name], canvas)
                used_bytes += len(new[key]["data"])
        if used_bytes > limit_bytes:
            break
        chosen |= new
    return chosen


def lookup(maps: MapLayers, canvas: Canvas) -> dict[str, Any]:
    """A lattice that leads from longitude and latitude to the map's own pixels."""
    west, south, east, north = canvas.bounds
    lon = np.linspace(west, east, _LOOKUP_KNOTS)
    lat = np.linspace(south, north, _LOOKUP_KNOTS)
    columns, rows = np.round(np.clip(maps.grid.pixel(*np.meshgrid(lon, lat)), -1e9, 1e9), 4)
    return {
        "knots": _LOOKUP_KNOTS,
        "columns": columns.ravel().tolist(),
        "rows": rows.ravel().tolist(),
        "shape": maps.grid.shape,
        "every": canvas.every,
        "always": ALWAYS_SHOWN,
    }
