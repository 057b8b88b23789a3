"""One layer of a result on a folium map, which an analyst can add to."""

import re
from typing import Any

import folium
import numpy as np

from covmap.core import geo
from covmap.core.grid import Grid, Lattice
from covmap.outputs.palettes import LONGEST_LEGEND, Palette
from covmap.outputs.pictures import Canvas, data_url
from covmap.outputs.templating import render


def _inert(text: object) -> str:
    """HTML that shows the text. folium runs text through Jinja and into JavaScript's backticks."""
    return re.sub(r"[^A-Za-z0-9 ]", lambda match: f"&#{ord(match[0])};", str(text))


def _sites(stations: list[dict[str, Any]], near_lon: float) -> folium.GeoJson:
    by_place: dict[tuple[float, float], list[dict[str, Any]]] = {}
    for station in stations:
        place = float(geo.unwrap(station["lon"], near_lon)), station["lat"]
        by_place.setdefault(place, []).append(station)
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": place},
            "properties": {
                "Site": _inert(cells[0].get("site") or cells[0]["id"]),
                "Stations": ", ".join(_inert(cell["id"]) for cell in cells),
            },
        }
        for place, cells in by_place.items()
    ]
    return folium.GeoJson(
        {"type": "FeatureCollection", "features": features},
        name="Stations",
        marker=folium.CircleMarker(radius=5, color="#16212e", fill_color="white", fill_opacity=1),
        tooltip=folium.GeoJsonTooltip(["Site", "Stations"]),
    )


def folium_map(
    raster: Any,
    shown: np.ndarray | None,
    palette: Palette,
    stations: list[dict[str, Any]],
    title: str,
    sources: list[str],
) -> folium.Map:
    """`shown` marks the raster's pixels to draw, if not all, and `sources` are credited."""
    lattice = Lattice(raster.crs.to_wkt(), raster.transform)
    height, width = raster.values.shape
    grid = Grid(lattice, (0, 0), (height, width), float(lattice.lon_lat(width / 2, height / 2)[0]))
    canvas = Canvas(grid, mercator=True)
    numbers = palette.paint(raster.values, raster.nodata)
    if shown is not None:
        numbers *= shown
    west, south, east, north = canvas.bounds
    bounds = [[south, west], [north, east]]
    base = folium.Map(control_scale=True)
    base.fit_bounds(bounds)
    folium.raster_layers.ImageOverlay(
        data_url(canvas.whole_png(numbers, palette.colours), "png"),
        bounds,
        name=_inert(title),
        opacity=palette.opacity,
        attribution=_inert(". ".join(sources)),
    ).add_to(base)
    _sites(stations, grid.centre_lon).add_to(base)
    rows = [(_inert(swatch.colour or "none"), _inert(swatch.label)) for swatch in palette.legend]
    legend = render(
        "folium_legend.html", title=_inert(title), rows=rows if len(rows) <= LONGEST_LEGEND else []
    )
    page: Any = base.get_root()
    page.html.add_child(folium.Element(legend))
    return base
