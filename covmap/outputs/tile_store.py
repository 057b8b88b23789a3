"""Finished tiles on disk, one file each, so that no layer is ever whole in memory."""

import shutil
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from covmap.core.files import replacing
from covmap.core.grid import Box, Grid
from covmap.network.layers import Layer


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

    def _read_tile(self, name: str, tile: Box) -> np.ndarray | None:
        """None for a tile that no station reaches."""
        sizes = [np.dtype(layer.dtype).itemsize for layer in self.layers.values()]
        values = np.empty(tile.shape, self.layers[name].dtype)
        try:
            with self._path(tile).open("rb", buffering=0) as file:
                file.seek(tile.pixels * sum(sizes[: list(self.layers).index(name)]))
                file.readinto(values.data)
        except FileNotFoundError:
            return None
        return values

    def read(self, name: str, box: Box | None = None, every: int = 1) -> np.ndarray:
        """A layer in any box, with nodata beyond the map; with `every`, each such square's middle."""
        layer, box = self.layers[name], box or self.box
        rows, columns = (
            np.minimum(np.arange(start + every // 2, stop + every // 2, every), stop - 1)
            for start, stop in ((box.top, box.bottom), (box.left, box.right))
        )
        values = np.full((rows.size, columns.size), layer.nodata, layer.dtype)
        for block in box.overlap(self.box).blocks(self.tile_pixels):
            tile = block.overlap(self.box)
            if (stored := self._read_tile(name, tile)) is None:
                continue
            if every == 1:
                part = tile.overlap(box)
                values[part.within(box)] = stored[part.within(tile)]
            else:
                i = slice(*np.searchsorted(rows, (tile.top, tile.bottom)))
                j = slice(*np.searchsorted(columns, (tile.left, tile.right)))
                values[i, j] = stored[np.ix_(rows[i] - tile.top, columns[j] - tile.left)]
        return values
