"""map.html: one file that needs no network.

folium makes the page and the map. Everything that holds users' text goes in afterwards as JSON,
because folium would run it through Jinja and into JavaScript string literals.
"""

import base64
import json
import operator
import re
import zlib
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import folium
import numpy as np
from xstatic.pkg import leaflet

from covmap.core import geo
from covmap.inputs.config.schema import Output
from covmap.network.layers import Layer
from covmap.outputs.pictures import ONLY_WHERE_COVERED, RELIEF_SIDE, Canvas, data_url, thinning
from covmap.outputs.product import Product
from covmap.outputs.templating import TEMPLATE_DIR, render

Each = Callable[[Any, Any], Iterable[Any]]
READOUT_LAYERS = ("signal_dbm", "best_server", "sinr_db", "indoor", "change", "difference_db")
LONGEST_LEGEND = 30
_DATA_TAG = '<script type="application/json" id="covmap-data">'
_LOOKUP_KNOTS = 65
_NO_VALUE = -32768
_POPUP_FIELDS = {
    "site": "Site",
    "height_m": "Height, m",
    "ground_m": "Ground, m",
    "frequency_mhz": "Frequency, MHz",
    "channel": "Channel",
    "eirp_dbm": "EIRP, dBm",
    "azimuth_deg": "Azimuth, °",
    "downtilt_deg": "Mechanical tilt, °",
    "electrical_tilt_deg": "Electrical tilt, °",
    "pattern": "Antenna",
    "covered_km2": "Serves, km²",
    "people_covered": "Serves, people",
}


def _packed(values: np.ndarray, layer: Layer) -> dict[str, Any]:
    """Whole numbers as differences along the rows, split into byte planes, deflated."""
    if layer.is_class:
        whole, scale, nodata = values, 1, int(layer.nodata)
    else:
        whole, scale, nodata = (
            np.nan_to_num(np.rint(values * 10), nan=_NO_VALUE).astype("<i2"),
            10,
            _NO_VALUE,
        )
    flat = whole.ravel()
    steps = np.diff(flat, prepend=flat.dtype.type(0)).view(f"<i{flat.itemsize}")
    folded = (steps << 1) ^ (
        steps >> (8 * flat.itemsize - 1)
    )  # small steps of either sign stay small
    planes = np.ascontiguousarray(folded.view(np.uint8).reshape(-1, flat.itemsize).T)
    deflater = zlib.compressobj(1, strategy=zlib.Z_RLE)
    text = base64.b64encode(deflater.compress(planes.data) + deflater.flush()).decode()
    return {
        "data": text,
        "bytes": flat.itemsize,
        "signed": not layer.is_class,
        "scale": scale,
        "nodata": nodata,
    }


def _readout(product: Product, canvas: Canvas) -> dict[str, Any]:
    """The map's own pixels, and a lattice that leads to them from longitude and latitude."""
    west, south, east, north = canvas.bounds
    lon, lat = np.meshgrid(
        np.linspace(west, east, _LOOKUP_KNOTS), np.linspace(south, north, _LOOKUP_KNOTS)
    )
    columns, rows = (
        np.round(np.clip(v, -1e9, 1e9), 4).ravel().tolist() for v in product.grid.pixel(lon, lat)
    )
    store, every = product.store, canvas.every
    layers = [store.layers[name] for name in READOUT_LAYERS if name in store.layers]
    return {
        "knots": _LOOKUP_KNOTS,
        "columns": columns,
        "rows": rows,
        "shape": product.grid.shape,
        "every": every,
        "layers": [
            {"title": layer.title, "unit": layer.unit}
            | {"labels": [s.label for s in product.palettes[layer.name].swatches if layer.is_class]}
            | _packed(store.read(layer.name, every=every), layer)
            for layer in layers
        ],
    }


def _theme(product: Product, layer: Layer, canvas: Canvas) -> dict[str, Any]:
    palette = product.palettes[layer.name]
    swatches = palette.swatches if palette.is_exact else palette.swatches[::-1]
    note = layer.description if not layer.is_class else ""
    if layer.name in ONLY_WHERE_COVERED:
        note = f"{note}{'. ' * bool(note)}Shown where there is coverage"
    if len(swatches) > LONGEST_LEGEND:
        swatches, note = (), "Areas have the colour of their station's wedge. Click for its name"
    return {
        "name": layer.name,
        "title": layer.title,
        "group": "Terrain on the path" if layer.folder else "Radio",
        "note": note,
        "legend": [(swatch.colour, swatch.label) for swatch in swatches],
        "image": data_url(canvas.layer_png(product, layer), "png"),
    }


def _stations(product: Product) -> dict[str, Any]:
    rows, scenario = product.summary["stations"], product.scenario
    headers = list(dict.fromkeys(header for row in rows for header in row["extra"]))
    colours = product.palettes.get("best_server")
    listed = []
    for number, row in enumerate(rows):
        antenna = scenario.stations[number].antenna if scenario else None
        facing = row["azimuth_deg"]
        facts = [round(v, 2) if isinstance(v, float) else v for v in map(row.get, _POPUP_FIELDS)]
        listed.append([
            row["id"], row["lat"], float(geo.unwrap(row["lon"], product.grid.centre_lon)),
            facing + antenna.pattern.peak_right_deg if antenna and facing is not None else facing,
            round(antenna.pattern.beamwidth_deg) if antenna else 65,
            colours.swatches[number].colour if colours else "#ffffff",
            facts + [row["extra"].get(header) for header in headers],
        ])  # fmt: skip
    return {"labels": [*_POPUP_FIELDS.values(), *headers], "rows": listed}


def _outlines(product: Product) -> list[Any]:
    """Of `grid.area` and the districts on the map, as latitudes and longitudes."""
    scenario = product.scenario
    if not (scenario and (scenario.area or scenario.districts)):
        return []
    import shapely

    areas = [(scenario.districts or {})[row["name"]] for row in product.summary["districts"]]
    shapes = [shape for area in [*areas, scenario.area] if area for shape in area.shapes]
    pixel_deg = scenario.terrain.resolution_m * thinning(product.grid) / 111_000
    parts = shapely.get_parts(shapely.simplify(shapes, pixel_deg / 2))
    rings = map(shapely.get_coordinates, shapely.get_rings(parts)) if shapes else ()
    return [
        np.column_stack([r[:, 1], geo.unwrap(r[:, 0], product.grid.centre_lon)]).round(6).tolist()
        for r in rings
    ]


def _leaflet() -> dict[str, str]:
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


def _relief(product: Product, bounds: list[list[float]]) -> dict[str, Any] | None:
    if product.scenario is None:
        return None
    picture, shore = Canvas(product.grid, True, RELIEF_SIDE).relief_pictures(
        product.scenario.terrain
    )
    shore_url = shore and data_url(shore, "png")
    return {"image": data_url(picture, "jpeg"), "shore": shore_url, "bounds": bounds}


def _buildings(product: Product, canvas: Canvas) -> str | None:
    return (
        data_url(canvas.buildings_png(product), "png") if "indoor" in product.store.layers else None
    )


def _page_data(product: Product, each: Each) -> dict[str, Any]:
    canvas = Canvas(product.grid, mercator=True)
    output = product.scenario.config.output if product.scenario else Output()
    west, south, east, north = canvas.bounds
    bounds = [[south, west], [north, east]]
    parts = [
        partial(_relief, product, bounds),
        partial(_readout, product, canvas),
        partial(_buildings, product, canvas),
    ]
    parts += [partial(_theme, product, layer, canvas) for layer in product.layers]
    relief, readout, buildings, *themes = each(operator.call, parts)
    return {
        "bounds": bounds,
        "relief": relief,
        "buildings": buildings,
        "outlines": _outlines(product),
        "tiles": {"url": output.tile_url, "credit": output.tile_attribution},
        "credits": product.summary["credits"],
        "themes": themes,
        "stations": _stations(product),
        "readout": readout,
    }


def write_web_map(
    path: Path, product: Product, relief: dict[str, Any] | None = None, each: Each = map
) -> None:
    """`each` maps a function over a list, and may do so on several threads."""
    data = _page_data(product, each)
    data["relief"] = data["relief"] or relief
    base = folium.Map(
        tiles=None, control_scale=True, zoom_snap=0.25, zoom_control="topright", max_zoom=19
    )
    base.default_js, base.default_css = [], []
    base._id = "covmap"  # else random, and two runs would differ
    page = base.get_root().render()
    head = render("map_head.html", title=product.title, **_leaflet())
    panel = render("map_panel.html", title=product.title, summary=product.summary)
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    script = (TEMPLATE_DIR / "map.js").read_text("utf-8")
    before_head_end, after_head_end = page.split("</head>")
    body, _ = after_head_end.split("</html>")
    before_body_end, after_body_end = body.split("</body>")
    with path.open("w", encoding="utf-8") as file:
        file.writelines([
            before_head_end, head, "</head>", before_body_end, panel, after_body_end,
            _DATA_TAG, text, "</script>\n<script>\n", script,
            f"\nwindow.covmap = startCovmap({base.get_name()});\n</script>\n</body>\n</html>\n",
        ])  # fmt: skip
