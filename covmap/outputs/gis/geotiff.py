"""Cloud-optimised GeoTIFFs, each with its QGIS style beside it."""

import math
from functools import partial
from pathlib import Path

import rasterio

from covmap._version import __version__
from covmap.core import geo
from covmap.core.errors import InputError, quoted
from covmap.core.grid import Grid
from covmap.core.progress import Each
from covmap.network.layers import Layer
from covmap.outputs.gis.cog import sample_options, write_cog
from covmap.outputs.gis.qgis import write_style
from covmap.outputs.map_layers import MapLayers


def check_can_hold(grid: Grid) -> None:
    """GDAL leaves out a CRS that a GeoTIFF's tags cannot say, and the rasters would have no place."""
    layout = {"height": 1, "width": 1, "count": 1, "dtype": "uint8", "transform": grid.transform}
    with rasterio.Env(GDAL_PAM_ENABLED=False), rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", crs=grid.crs, **layout):
            pass
        with memory.open() as sample:
            kept = sample.crs
    x, y = grid.transform.c, grid.transform.f
    if kept and (kept.is_projected or kept.is_geographic):
        there = geo.transform(grid.crs, kept.to_wkt(), x, y)
        if math.dist(there, (x, y)) < grid.transform.a / 100:
            return
    raise InputError(
        f"grid.crs: a GeoTIFF cannot hold {quoted(grid.crs, 80)}; choose `auto` or a UTM zone"
    )


def _first_pixel(maps: MapLayers, layer: Layer) -> bytes:
    """A GeoTIFF with all of the layer's tags."""
    with rasterio.Env(GDAL_PAM_ENABLED=False), rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=1,
            width=1,
            count=1,
            dtype=layer.dtype,
            crs=maps.grid.crs,
            transform=maps.grid.transform,
            nodata=layer.nodata,
            **sample_options(layer.dtype),
        ) as sample:
            sample.set_band_description(1, layer.description)
            sample.set_band_unit(1, layer.unit)
            sample.update_tags(TIFFTAG_SOFTWARE=f"covmap {__version__}")
            if credits_ := maps.summary.get("credits"):
                sample.update_tags(TIFFTAG_COPYRIGHT="; ".join(credits_))
        return memory.read()


def write_layer(folder: Path, maps: MapLayers, layer: Layer, each: Each = map) -> None:
    path = folder / maps.folder / layer.path
    pick = partial(maps.store.pick, layer.name)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        write_cog(file, _first_pixel(maps, layer), maps.grid.box, pick, each)
    write_style(path.with_suffix(".qml"), maps.palettes[layer.name])
