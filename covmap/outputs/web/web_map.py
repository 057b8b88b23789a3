"""map.html: one file that needs no network. Users' text reaches its script only as JSON."""

import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from xstatic.pkg import leaflet

from covmap.core import geo
from covmap.inputs.config.schema import Output
from covmap.network.layers import Layer
from covmap.network.station import Station
from covmap.outputs import pictures
from covmap.outputs.map_layers import MapLayers, Relief
from covmap.outputs.palettes import LONGEST_LEGEND, Palette
from covmap.outputs.pictures import Canvas, data_url
from covmap.outputs.templating import TEMPLATE_DIR, bundled, render
from covmap.outputs.web import readout

_DATA_TAG = '<script type="application/json" id="covmap-data">'
# A page takes in more values up to the first size, and is made coarser beyond the second.
_USUAL_BYTES, _MOST_BYTES = 7.3e6, 19e6
_MOST_STATION_BYTES, _MOST_OUTLINE_BYTES = 7e6, 2e6
_POPUP_FIELDS = {
    "site": "Site",
    "band": "Band",
    "pci": "PCI",
    "height_m": "Height, m",
    "ground_m": "Ground, m",
    "frequency_mhz": "Frequency, MHz",
    "channel": "Channel",
    "eirp_dbm": "EIRP, dBm",
    "azimuth_deg": "Azimuth, °",
    "downtilt_deg": "Mechanical tilt, °",
    "electrical_tilt_deg": "Electrical tilt, °",
    "pattern": "Antenna",
    "load": "Load",
    "covered_km2": "Serves, km²",
    "people_covered": "Serves, people",
}


def legend_of(layer: Layer, palette: Palette) -> dict[str, Any]:
    swatches = palette.legend
    note = layer.description if not layer.is_class else ""
    if layer.name in pictures.ONLY_WHERE_COVERED:
        note = f"{note}. Shown where there is coverage" if note else "Shown where there is coverage"
    if len(swatches) > LONGEST_LEGEND:
        swatches = ()
        note = "Areas have the colour of their station's wedge. Click for its name"
    return {
        "name": layer.name,
        "title": layer.title,
        "group": "Terrain on the path" if layer.folder else "Radio",
        "note": note,
        "legend": [(swatch.colour, swatch.label) for swatch in swatches],
    }


def _theme(maps: MapLayers, layer: Layer, canvas: Canvas) -> dict[str, Any] | None:
    """A layer's legend and picture; None for a layer that says nothing."""
    picture = canvas.layer_png(maps, layer, even_if_blank=layer.name in (maps.opening, "covered"))
    if picture is None:
        return None
    return legend_of(layer, maps.palettes[layer.name]) | {"image": data_url(picture, "png")}


def marker_of(station: Station) -> dict[str, Any]:
    """How the page draws a station's antenna, and turns its level into RSRP."""
    antenna = station.antenna
    azimuth_deg = None
    if antenna and station.azimuth_deg is not None:
        azimuth_deg = station.azimuth_deg + antenna.pattern.peak_right_deg
    return {
        "azimuth": azimuth_deg,
        "width": round(antenna.pattern.beamwidth_deg) if antenna else 65,
        "rsrpOffset": station.rsrp_offset_db and round(station.rsrp_offset_db, 3),
    }


def _as_json(data: Any) -> str:
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")


def _stations(maps: MapLayers) -> dict[str, Any]:
    rows = maps.summary["stations"]
    scenario = maps.scenario
    headers = list(dict.fromkeys(header for row in rows for header in row["extra"]))
    colours = maps.palettes.get("best_server")
    listed = []
    for number, row in enumerate(rows):
        facts = [round(v, 2) if isinstance(v, float) else v for v in map(row.get, _POPUP_FIELDS)]
        plain = {"azimuth": row["azimuth_deg"], "width": 65, "rsrpOffset": None}
        listed.append(
            {name: row.get(name) for name in ("id", "site", "band")}
            | {"lat": round(row["lat"], 6)}
            | {"lon": round(float(geo.unwrap(row["lon"], maps.grid.centre_lon)), 6)}
            | (marker_of(scenario.stations[number]) if scenario else plain)
            | {"colour": colours.swatches[number].colour if colours else "#ffffff"}
            | {"facts": facts + [row["extra"].get(header) for header in headers]}
        )
    return {
        "labels": [*_POPUP_FIELDS.values(), *headers],
        "keys": list(listed[0]),
        "rows": [list(station.values()) for station in listed],
    }


def _fitting(stations: dict[str, Any]) -> dict[str, Any]:
    """A country's stations go without their facts, and if need be altogether."""
    if len(_as_json(stations)) <= _MOST_STATION_BYTES:
        return stations
    bare = stations | {"labels": [], "rows": [[*row[:-1], []] for row in stations["rows"]]}
    return bare if len(_as_json(bare)) <= _MOST_STATION_BYTES else bare | {"rows": []}


def _outlines(maps: MapLayers) -> list[Any]:
    """The outlines of `grid.area` and of the districts on the map, as latitudes and longitudes."""
    scenario = maps.scenario
    if not (scenario and (scenario.area or scenario.districts)):
        return []
    import shapely

    areas = [(scenario.districts or {})[row["name"]] for row in maps.summary["districts"]]
    shapes = [shape for area in [*areas, scenario.area] if area for shape in area.shapes]
    pixel_deg = scenario.terrain.resolution_m * pictures.thinning(maps.grid) / 111_000
    parts = shapely.get_parts(shapely.simplify(shapes, pixel_deg / 2))
    rings = map(shapely.get_coordinates, shapely.get_rings(parts)) if shapes else ()
    outlines = [
        np.column_stack([r[:, 1], geo.unwrap(r[:, 0], maps.grid.centre_lon)]).round(6).tolist()
        for r in rings
    ]
    return outlines if len(_as_json(outlines)) <= _MOST_OUTLINE_BYTES else []


def leaflet_sources() -> dict[str, str]:
    folder = Path(leaflet.BASE_DIR)
    style = re.sub(
        r"url\((images/[\w.-]+)\)",
        lambda match: f"url({data_url((folder / match[1]).read_bytes(), 'png')})",
        (folder / "leaflet.css").read_text("utf-8"),
    )
    script = re.sub(r"//# sourceMappingURL=.*", "", (folder / "leaflet.js").read_text("utf-8"))
    return {"leaflet_css": style, "leaflet_js": script}


def relief_in(page: Path) -> dict[str, Any] | None:
    """The relief of an earlier map, for a map that has no DEM of its own."""
    try:
        text = page.read_text("utf-8").partition(_DATA_TAG)[2].partition("</script>")[0]
        return json.loads(text)["relief"]
    except (OSError, ValueError, KeyError):
        return None


def _relief(relief: Relief, bounds: list[list[float]]) -> dict[str, Any]:
    shore_url = relief.shore_png and data_url(relief.shore_png, "png")
    return {"image": data_url(relief.jpeg, "jpeg"), "shore": shore_url, "bounds": bounds}


def _pictured(maps: MapLayers, coarser: int) -> tuple[Canvas, dict[str, Any]]:
    """All bands together, then each alone. Those have smaller pictures, and no terrain layers."""
    canvas = Canvas(maps.grid, True, coarser=coarser)
    side = max(pictures.ENLARGED_SIDE, round(pictures.LONGEST_SIDE / max(len(maps.bands), 1)))
    small = Canvas(maps.grid, True, side, coarser) if maps.bands else canvas
    views = []
    for view in maps.with_bands:
        if view is maps:
            themes = [_theme(view, layer, canvas) for layer in view.layers]
        else:
            themes = [_theme(view, layer, small) for layer in view.layers if not layer.folder]
        views.append({"opening": view.opening, "themes": [theme for theme in themes if theme]})
    has_buildings = "indoor" in maps.store.layers
    buildings = data_url(canvas.buildings_png(maps), "png") if has_buildings else None
    return canvas, {"buildings": buildings, "views": views, "readout": readout.lookup(maps, canvas)}


def _layers_within(maps: MapLayers, taken_bytes: int) -> dict[str, Any]:
    """The pictures and values, as fine as the page has room for."""
    room_bytes = max(_MOST_BYTES - taken_bytes, _MOST_BYTES / 5)
    coarser = 1
    while True:
        canvas, layers = _pictured(maps, coarser)
        pictures_bytes = len(_as_json(layers))
        spare_bytes = _USUAL_BYTES - taken_bytes - pictures_bytes
        values = readout.values_to_embed(maps, canvas, spare_bytes, room_bytes - pictures_bytes)
        size_bytes = pictures_bytes + sum(len(each["data"]) for each in values.values())
        if size_bytes <= room_bytes:
            break
        coarser = math.ceil(coarser * (size_bytes / room_bytes) ** 0.5)
    for shown, view, band in zip(
        layers["views"], maps.with_bands, [None, *maps.bands], strict=True
    ):
        shown["band"] = band
        shown["values"] = {name: v for (folder, name), v in values.items() if folder == view.folder}
    return layers


def write_web_map(path: Path, maps: MapLayers, relief: dict[str, Any] | None = None) -> None:
    """Write the page. `relief` is an earlier map's, and stands in if `maps` has none."""
    output = maps.scenario.config.output if maps.scenario else Output()
    west, south, east, north = maps.grid.lon_lat_bounds()
    bounds = [[south, west], [north, east]]
    data = {
        "bounds": bounds,
        "relief": _relief(maps.relief, bounds) if maps.relief else relief,
        "outlines": _outlines(maps),
        "tiles": {"url": output.tile_url, "credit": output.tile_attribution},
        "credits": maps.summary["credits"],
        "stations": _fitting(_stations(maps)),
    }
    page = render("map.html", title=maps.title, summary=maps.summary, **leaflet_sources())
    text = _as_json(data | _layers_within(maps, len(page) + len(_as_json(data))))
    script = bundled(TEMPLATE_DIR / "map.js")
    with path.open("w", encoding="utf-8") as file:  # the data are too large to go through Jinja
        file.writelines([page, _DATA_TAG, text, "</script>\n"])
        file.write(f"<script>\n{script}</script>\n</body>\n</html>\n")
