"""A result folder's GeoTIFFs as web tiles and as values at a spot, for `covmap view`."""

import json
import math
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine

from covmap.core.grid import Box, Grid, Lattice
from covmap.network.layers import CHANGE, DIFFERENCES, LAYERS
from covmap.outputs.folder import LAST_FILE
from covmap.outputs.gis.qgis import read_style
from covmap.outputs.pictures import Frame
from covmap.outputs.web import web_tiles
from covmap.outputs.web.readout import ALWAYS_SHOWN

_MOST_READ_PIXELS = 768  # on a side; beyond that, an overview will do
_TITLES = {each.name: each.title for each in (*LAYERS.values(), *DIFFERENCES.values(), CHANGE)}


class ResultTiles:
    """Bands go by their labels, and all together by ""."""

    def __init__(self, folder: Path) -> None:
        summary = json.loads((folder / LAST_FILE).read_bytes())
        listed = {"": summary["layers"]} | summary.get("band_layers", {})
        root = folder.resolve()
        self._files = {
            band: {
                name: folder / file
                for name, file in files.items()
                if (folder / file).resolve().is_relative_to(root)
            }
            for band, files in listed.items()
        }
        self._palette_of = cache(lambda path: read_style(path.with_suffix(".qml")))
        with self._open("", next(iter(self._files[""]))) as dataset:
            lattice = Lattice(dataset.crs.to_wkt(), Affine(*dataset.transform[:6]))
            height, width = dataset.shape
        centre_lon = float(lattice.lon_lat(width / 2, height / 2)[0])
        self._grid = Grid(lattice, (0, 0), (height, width), centre_lon)

    def _open(self, band: str, name: str) -> Any:
        return rasterio.open(self._files[band][name], driver="GTiff")

    def describe(self) -> dict[str, Any]:
        return {
            "rasters": {band: list(files) for band, files in self._files.items()},
            "bounds": web_tiles.surroundings(self._grid),
            "zooms": [web_tiles.least_zoom(self._grid), web_tiles.MOST_ZOOM],
        }

    def _sampled(self, band: str, name: str, frame: Frame, under: web_tiles.Under) -> np.ndarray:
        if name not in self._files[band]:  # without `covered`, a layer shows everywhere
            return np.ones(frame.box.shape, np.uint8)
        with self._open(band, name) as dataset:
            values = np.full(frame.box.shape, dataset.nodata, dataset.dtypes[0])
            if not under.places.size:
                return values
            box = Box.around(under.columns + 0.5, under.rows + 0.5)
            every = math.ceil(max(box.shape) / _MOST_READ_PIXELS)
            height, width = (math.ceil(side / every) for side in box.shape)
            read = dataset.read(1, window=box.slices, out_shape=(height, width))
        rows = (under.rows - box.top) * height // box.shape[0]
        columns = (under.columns - box.left) * width // box.shape[1]
        values.ravel()[under.places] = read[rows, columns]
        return values

    def tile(self, band: str, name: str, zoom: int, x: int, y: int) -> bytes:
        if not web_tiles.is_near(self._grid, zoom, x, y):
            raise LookupError(zoom, x, y)
        frame = Frame.of_web_tile(self._grid, zoom, x, y)
        under = web_tiles.pixels_under(frame, self._grid)
        with self._open(band, name) as dataset:
            nodata = dataset.nodata
        palette = self._palette_of(self._files[band][name])
        return web_tiles.painted(
            name, palette, nodata, lambda each: self._sampled(band, each, frame, under)
        )

    def _fact(self, band: str, name: str, pixel: Box) -> list[str] | None:
        with self._open(band, name) as dataset:
            value = dataset.read(1, window=pixel.slices).item()
            if not math.isfinite(value) or value == dataset.nodata:
                return None
            unit = dataset.units[0]
        title = _TITLES[name]
        palette = self._palette_of(self._files[band][name])
        if palette.is_exact:
            return [title, palette.swatches[value - int(palette.swatches[0].upper)].label]
        if isinstance(value, int):
            return [title, str(value)]
        return [title, f"{value:.3f}" if unit == "0-1" else f"{value:.2f} {unit}"]

    def spot(self, band: str, name: str, lat: float, lon: float) -> list[list[str]]:
        """Titles and values of that layer, and of those that a click always shows."""
        column, row = (float(each) for each in self._grid.pixel(lon, lat))
        if not (0 <= column < self._grid.shape[1] and 0 <= row < self._grid.shape[0]):
            return []
        pixel = Box(int(row), int(column), int(row) + 1, int(column) + 1)
        names = [each for each in dict.fromkeys((name, *ALWAYS_SHOWN)) if each in self._files[band]]
        return [fact for each in names if (fact := self._fact(band, each, pixel))]


@lru_cache(maxsize=8)
def _opened(folder: Path, _written_ns: int) -> ResultTiles:
    return ResultTiles(folder)


def tiles_of(folder: Path) -> ResultTiles | None:
    """Of the run that the folder holds now. None if it has no GeoTIFFs that can be read."""
    try:
        return _opened(folder, (folder / LAST_FILE).stat().st_mtime_ns)
    except (OSError, ValueError, LookupError, TypeError, StopIteration):
        return None
