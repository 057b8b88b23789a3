"""QGIS styles and the project file."""

import warnings
from pathlib import Path
from typing import Any

import pyproj

from covmap.core import geo
from covmap.outputs.palettes import Palette
from covmap.outputs.product import Product
from covmap.outputs.templating import render


def write_style(path: Path, palette: Palette) -> None:
    path.write_text(render("style.qml", palette=palette), "utf-8")


def _crs_fields(text: str) -> dict[str, Any]:
    crs = pyproj.CRS(text)
    with warnings.catch_warnings():  # the WKT carries what a PROJ string loses
        warnings.simplefilter("ignore")
        proj4 = crs.to_proj4()
    authid = text if text.startswith("EPSG:") else ""
    return {
        "wkt": crs.to_wkt(),
        "proj4": proj4,
        "authid": authid,
        "name": crs.name,
        "geographic": crs.is_geographic,
    }


def write_project(path: Path, product: Product, with_geopackage: bool) -> None:
    """Paths are relative and styles inline: a project ignores the .qml files."""
    grid = product.grid
    page = render(
        "project.qgs",
        title=product.title,
        crs=_crs_fields(grid.crs),
        wgs84=_crs_fields(geo.WGS84),
        extent=grid.local.bounds_of(grid.box),
        layers=product.layers,
        palettes=product.palettes,
        with_geopackage=with_geopackage,
    )
    path.write_text(page, "utf-8")
