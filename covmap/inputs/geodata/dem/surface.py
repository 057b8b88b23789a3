"""Heights on a lattice, read by the box or at single places."""

from collections.abc import Callable

import numpy as np

from covmap.core.grid import Box, Lattice
from covmap.core.progress import Each
from covmap.inputs.geodata.dem.mosaic import BLOCK_CELLS


def by_block(
    lattice: Lattice,
    lon: np.ndarray,
    lat: np.ndarray,
    near_lon: float,
    sample: Callable[[np.ndarray, np.ndarray], np.ndarray],
    each: Each = map,
) -> np.ndarray:
    """Values at places anywhere. `sample` gets the columns and rows of one block's places."""
    columns, rows = lattice.pixel(lon, lat, near_lon)
    values = np.full(columns.size, np.nan)
    known = np.flatnonzero(np.abs(columns) + np.abs(rows) < 1e12)
    if not known.size:
        return values
    blocks = rows[known] // BLOCK_CELLS * 2.0**26 + columns[known] // BLOCK_CELLS
    order = np.argsort(blocks, stable=True)
    groups = np.split(known[order], np.flatnonzero(np.diff(blocks[order])) + 1)
    samples = each(lambda at: sample(columns[at], rows[at]), groups)
    for group, found in zip(groups, samples, strict=True):
        values[group] = found
    return values


class Surface:
    lattice: Lattice

    def read(self, box: Box, filled: dict[str, int] | None = None) -> np.ndarray:
        """Heights in metres, NaN where unknown. `filled` gains the counts of mended cells."""
        raise NotImplementedError

    def sample(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Bilinear heights at places on `lattice` that lie close together."""
        box = Box.around(columns, rows, margin=2)
        z = self.read(box).ravel()
        width = box.shape[1]
        down, i = np.modf((rows - (box.top + 0.5)).astype(np.float32))
        across, j = np.modf((columns - (box.left + 0.5)).astype(np.float32))
        at = i.astype(np.intp) * width + j.astype(np.intp)
        upper, lower = (z[k] + across * (z[k + 1] - z[k]) for k in (at, at + width))
        return upper + down * (lower - upper)

    def heights_at(
        self, lon: np.ndarray, lat: np.ndarray, near_lon: float, each: Each = map
    ) -> np.ndarray:
        """Heights at places anywhere, read a block at a time."""
        return by_block(self.lattice, lon, lat, near_lon, self.sample, each)
