"""DEM tiles that share one lattice, read as one surface with its voids mended."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from covmap.core import geo
from covmap.core.files import digest
from covmap.core.grid import Box, Lattice
from covmap.inputs.geodata.rasters import BLOCKS, RasterFile

BLOCK_CELLS = 512
WIDEST_FILLED_VOID_CELLS = 64
PLAUSIBLE_M = (-11_100.0, 9_000.0)
UNTAGGED_VOIDS = (-32768, -32767, -9999, 32767, 65535)
SPIKE_M = 1_000.0  # above or below all four neighbours
_STRIP_CELLS = 4_000_000


class HeightBlock(NamedTuple):
    heights_m: np.ndarray
    filled: dict[str, int]  # mended cells, by the name of the block that they are in

    @property
    def nbytes(self) -> int:
        return self.heights_m.nbytes


def assemble(
    box: Box,
    blocks: Iterable[Box],
    key: str,
    make: Callable[[Box], HeightBlock],
    filled: dict[str, int],
) -> np.ndarray:
    """A box's heights from remembered blocks; NaN outside them."""
    heights_m = np.full(box.shape, np.nan, np.float32)
    for block in blocks:
        made = BLOCKS.get((key, block), partial(make, block))
        part = block.overlap(box)
        heights_m[part.within(box)] = made.heights_m[part.within(block)]
        filled |= made.filled
    return heights_m


def read_heights_m(tile: RasterFile, box: Box) -> np.ndarray:
    """A tile's heights in a box; NaN for every kind of void, tagged or not."""
    stored = tile.read(box)
    heights_m = stored.data.astype(np.float32)
    void = np.ma.getmaskarray(stored) | np.isin(heights_m, UNTAGGED_VOIDS)
    heights_m[void] = np.nan
    heights_m *= tile.scale * tile.metres_per_unit
    heights_m += tile.offset * tile.metres_per_unit
    heights_m[(heights_m < PLAUSIBLE_M[0]) | (heights_m > PLAUSIBLE_M[1])] = np.nan
    return heights_m


def offset_between(lattice: Lattice, raster: RasterFile, shift_deg: float = 0) -> Box | None:
    """The raster's place on a lattice, if its cells are the lattice's cells."""
    if raster.lattice.crs != lattice.crs:
        return None
    corners = np.array([[0, raster.shape[1], 0], [0, 0, raster.shape[0]]])
    x, y = geo.apply_affine(raster.lattice.transform, *corners)
    offsets = np.array(geo.apply_affine(~lattice.transform, x + shift_deg, y)) - corners
    whole = np.round(offsets[:, :1])
    if np.abs(offsets - whole).max() > 0.02:
        return None
    return raster.box.moved(int(whole[1, 0]), int(whole[0, 0]))


def _drop_spikes(z: np.ndarray) -> None:
    if not np.fmax.reduce(z, axis=None) - np.fmin.reduce(z, axis=None) > SPIKE_M:
        return
    around = np.stack([z[:-2, 1:-1], z[2:, 1:-1], z[1:-1, :-2], z[1:-1, 2:]])
    inner = z[1:-1, 1:-1]
    inner[(inner > around.max(0) + SPIKE_M) | (inner < around.min(0) - SPIKE_M)] = np.nan


def _small_voids(void: np.ndarray) -> np.ndarray:
    if void.sum() <= WIDEST_FILLED_VOID_CELLS:  # the usual case, which need not wait for scipy
        return void
    from scipy import ndimage

    labels, _ = ndimage.label(void)
    widths = [max(s.stop - s.start for s in extent) for extent in ndimage.find_objects(labels)]
    return np.append(False, np.array(widths) <= WIDEST_FILLED_VOID_CELLS)[labels]


class Mosaic:
    """Tiles read as one. Cells finer than `finest_cell_m` are averaged, to bound memory for lidar."""

    def __init__(self, tiles: list[RasterFile], finest_cell_m: float) -> None:
        first = tiles[0]
        native_m = max(first.cell_size_m)
        self.factor = max(int(finest_cell_m / native_m * 1.001), 1)
        self.cell_m = native_m * self.factor
        self.cell_sides_m = [float(f"{self.factor * m:.2g}") for m in first.cell_size_m]
        # Count cells from the CRS's origin, so that adding a tile does not renumber them.
        column, row = (round(v + 0.01) for v in geo.apply_affine(~first.lattice.transform, 0, 0))
        from_origin = first.lattice.transform_of(Box(row, column, 0, 0))
        native = replace(first.lattice, transform=from_origin)
        self.lattice = native.scaled(self.factor, self.factor)
        shifts_deg = (0, -360, 360) if geo.is_geographic(native.crs) else (0,)
        placed = [(t, offset_between(native, t, shift)) for t in tiles for shift in shifts_deg]
        self._placed = [(tile, box) for tile, box in placed if box is not None]
        self._boxes = np.array([box for _, box in self._placed])

    @cached_property
    def _key(self) -> str:
        return digest(self._placed, self.factor)

    def _native(self, box: Box) -> Box:
        return Box(*(edge * self.factor for edge in box))

    def _pieces(self, native: Box) -> list[tuple[RasterFile, Box]]:
        return [self._placed[index] for index in native.meeting(self._boxes)]

    def _read_native(self, box: Box) -> np.ndarray:
        heights_m = np.full(box.shape, np.nan, np.float32)
        for tile, placed in self._pieces(box):
            part = box.overlap(placed)
            target = heights_m[part.within(box)]
            values = read_heights_m(tile, part.moved(-placed.top, -placed.left))
            np.copyto(target, values, where=np.isnan(target))
        return heights_m

    def _read_raw(self, box: Box) -> np.ndarray:
        f = self.factor
        if f == 1:
            return self._read_native(box)
        heights_m = np.full(box.shape, np.nan, np.float32)
        for part in box.tiles(max(int(_STRIP_CELLS**0.5 / f), 1)):
            native = self._native(part)
            if self._pieces(native):
                squares = self._read_native(native).reshape(part.shape[0], f, part.shape[1], f)
                with np.errstate(invalid="ignore"):
                    known = np.isfinite(squares).sum((1, 3))
                    heights_m[part.within(box)] = np.nansum(squares, (1, 3), float) / known
        return heights_m

    def _inside_tiles(self, box: Box) -> np.ndarray:
        inside = np.zeros(box.shape, bool)
        f = self.factor
        for _, (top, left, bottom, right) in self._pieces(self._native(box)):
            part = Box(-(-top // f), -(-left // f), bottom // f, right // f).overlap(box)
            if part.pixels:
                inside[part.within(box)] = True
        return inside

    def _mend(self, block: Box) -> HeightBlock:
        """A block without spikes and small voids. It depends on the block alone, never on who asks."""
        heights_m = self._read_raw(block.grown(1))
        _drop_spikes(heights_m)
        heights_m = heights_m[1:-1, 1:-1]
        if not (np.isnan(heights_m) & self._inside_tiles(block)).any():
            return HeightBlock(heights_m, {})

        from rasterio.fill import fillnodata

        wide = block.grown(WIDEST_FILLED_VOID_CELLS + 2)
        heights_m = self._read_raw(wide)
        _drop_spikes(heights_m)
        small = _small_voids(np.isnan(heights_m) & self._inside_tiles(wide))
        # GDAL fills every cell of the mask from those outside it, so large voids stay in the mask.
        filled_m = fillnodata(heights_m.copy(), np.isfinite(heights_m), WIDEST_FILLED_VOID_CELLS)
        heights_m[small] = filled_m[small]
        inner = block.within(wide)
        name = f"{self.cell_m:.2g} {block.top} {block.left}"
        return HeightBlock(heights_m[inner].copy(), {name: int(small[inner].sum())})

    def read(self, box: Box, filled: dict[str, int]) -> np.ndarray:
        """Heights in metres, NaN where unknown. `filled` gains each block's count of mended cells."""
        blocks = [b for b in box.blocks(BLOCK_CELLS) if self._pieces(self._native(b))]
        return assemble(box, blocks, self._key, self._mend, filled)
