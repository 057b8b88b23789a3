"""QGIS styles and the project file."""

import math
import warnings
from pathlib import Path
from typing import Any
from xml.etree import ElementTree as ET

import pyproj

from covmap.core import geo
from covmap.core.errors import InputError
from covmap.core.grid import Grid
from covmap.outputs.map_layers import MapLayers
from covmap.outputs.palettes import Palette, Swatch
from covmap.outputs.templating import render

HILLSHADE = "hillshade.jpg"
_FRAME_MM = 217, 172  # of the map on the layout's A4 page


def write_style(path: Path, palette: Palette) -> None:
    path.write_text(render("style.qml", palette=palette), "utf-8")


def read_style(path: Path) -> Palette:
    try:
        root = ET.parse(path).getroot()
        classes = list(root.iter("paletteEntry"))
        swatches = []
        for entry in classes or root.iter("item"):
            colour = None if entry.get("alpha") == "0" else entry.attrib["color"]
            swatches.append(Swatch(float(entry.attrib["value"]), colour, entry.attrib["label"]))
        return Palette((swatches[0], *swatches[1:]), is_exact=bool(classes))
    except (OSError, ET.ParseError, LookupError, ValueError):
        raise InputError(
            f"{path} is missing, or is not the style that covmap wrote; run again"
        ) from None


def _crs_fields(text: str) -> dict[str, Any]:
    crs = pyproj.CRS(text)
    with warnings.catch_warnings():  # the WKT carries what a PROJ string loses
        warnings.simplefilter("ignore")
        proj4 = crs.to_proj4()
    return {
        "wkt": crs.to_wkt(),
        "proj4": proj4,
        "authid": text if text.startswith("EPSG:") else "",
        "name": crs.name,
        "geographic": crs.is_geographic,
    }


def _extent(grid: Grid) -> dict[str, Any]:
    """The map's bounds, those of the layout's frame, and how north and metres appear in its CRS."""
    west, south, east, north = bounds = grid.local.bounds_of(grid.box)
    half_height = 1.02 * max(north - south, (east - west) * _FRAME_MM[1] / _FRAME_MM[0]) / 2
    half_width = half_height * _FRAME_MM[0] / _FRAME_MM[1]
    x, y = (west + east) / 2, (south + north) / 2
    lon, lat = geo.transform(grid.crs, geo.WGS84, x, y)
    ahead_x, ahead_y = geo.transform(geo.WGS84, grid.crs, lon, lat + 0.001)
    return {
        "extent": bounds,
        "frame": (x - half_width, y - half_height, x + half_width, y + half_height),
        "frame_mm": _FRAME_MM,
        "north_deg": round(math.degrees(math.atan2(ahead_x - x, ahead_y - y)), 2),
        "units_per_m": math.hypot(ahead_x - x, ahead_y - y) / 111.2,
    }


def write_project(path: Path, maps: MapLayers, with_geopackage: bool) -> None:
    """Write the project, with relative paths and inline styles: it would ignore the .qml files."""
    if relief := maps.relief:
        (path.parent / HILLSHADE).write_bytes(relief.jpeg)
        wkt = pyproj.CRS(relief.lattice.crs).to_wkt()
        place = render("hillshade.xml", wkt=wkt, transform=relief.lattice.transform.to_gdal())
        (path.parent / f"{HILLSHADE}.aux.xml").write_text(place, "utf-8")
    page = render(
        "project.qgs",
        maps=maps,
        crs=_crs_fields(maps.grid.crs),
        hillshade=relief and {"path": HILLSHADE, "crs": _crs_fields(relief.lattice.crs)},
        with_geopackage=with_geopackage,
        **_extent(maps.grid),
    )
    path.write_text(page, "utf-8")
