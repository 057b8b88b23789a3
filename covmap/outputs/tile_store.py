"""Finished tiles on disk, one file each, so that no layer is ever whole in memory."""

import shutil
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import numpy as np

from covmap.core.files import replacing
from covmap.core.grid import Box, Grid
from covmap.core.memo import lazy
from covmap.network.layers import Layer


def middles(start: int, stop: int, every: int) -> np.ndarray:
    """The middle of each run of so many rows or columns."""
    return np.minimum(np.arange(start + every // 2, stop + every // 2, every), stop - 1)


@dataclass(frozen=True)
class TileStore:
    folder: Path
    box: Box
    layers: dict[str, Layer]
    tile_pixels: int

    @classmethod
    def create(cls, parent: Path, grid: Grid, layers: list[Layer], tile_pixels: int) -> "TileStore":
        folder = parent / f"tiles-{uuid.uuid4().hex[:8]}"
        folder.mkdir()
        return cls(folder, grid.box, {layer.name: layer for layer in layers}, tile_pixels)

    def __enter__(self) -> "TileStore":
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _path(self, tile: Box) -> Path:
        return self.folder / f"{tile.top}_{tile.left}"

    def write(self, tile: Box, raster_of: Callable[[Layer], np.ndarray]) -> None:
        with replacing(self._path(tile)) as part, part.open("wb") as file:
            for layer in self.layers.values():
                file.write(np.ascontiguousarray(raster_of(layer), layer.dtype).data)

    @lazy
    def _bytes_before(self) -> dict[str, int]:
        """The bytes a pixel of all the layers that come before each in a tile's file."""
        sizes = (np.dtype(layer.dtype).itemsize for layer in self.layers.values())
        return dict(zip(self.layers, accumulate(sizes, initial=0), strict=False))

    def _read_rows(self, name: str, tile: Box, part: Box) -> np.ndarray:
        """A layer in a part as wide as its tile. A tile that no station reaches has no file."""
        layer = self.layers[name]
        values = np.empty(part.shape, layer.dtype)
        above_bytes = (part.top - tile.top) * tile.shape[1] * values.itemsize
        try:
            with open(self._path(tile), "rb", buffering=0) as file:
                file.seek(tile.pixels * self._bytes_before[name] + above_bytes)
                file.readinto(values.data)
        except FileNotFoundError:
            values.fill(layer.nodata)
        return values

    def pick(self, name: str, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """A layer's values in some rows and columns, both rising; nodata beyond the map."""
        layer = self.layers[name]
        box = Box.around(columns, rows)
        box = box._replace(bottom=box.bottom + 1, right=box.right + 1)
        values = np.full((rows.size, columns.size), layer.nodata, layer.dtype)
        for block in box.overlap(self.box).blocks(self.tile_pixels):
            tile = block.overlap(self.box)
            strip = tile._replace(top=max(tile.top, box.top), bottom=min(tile.bottom, box.bottom))
            stored = self._read_rows(name, tile, strip)
            part = tile.overlap(box)
            if values.shape == box.shape:
                values[part.within(box)] = stored[part.within(strip)]
            else:
                i = slice(*np.searchsorted(rows, (tile.top, tile.bottom)))
                j = slice(*np.searchsorted(columns, (tile.left, tile.right)))
                values[i, j] = stored[rows[i] - strip.top].take(columns[j] - tile.left, 1)
        return values

    def read(self, name: str, box: Box | None = None, every: int = 1) -> np.ndarray:
        """A layer in any box; with `every`, the middle of each square of that side."""
        box = box or self.box
        return self.pick(
            name, middles(box.top, box.bottom, every), middles(box.left, box.right, every)
        )
