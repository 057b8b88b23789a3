"""Layers as pictures in another projection, for the web map and Google Earth."""

import base64
import math
import struct
import zlib
from dataclasses import dataclass

import numpy as np
from affine import Affine
from isal import isal_zlib

from covmap.core import geo
from covmap.core.grid import Box, Grid, Lattice
from covmap.core.memo import lazy
from covmap.network.layers import Layer
from covmap.outputs.map_layers import MapLayers
from covmap.outputs.palettes import BUILDING, looked_up
from covmap.outputs.tile_store import middles

MOST_PIXELS = 6_000_000
LONGEST_SIDE = 4096
ENLARGED_SIDE = 1600
ONLY_WHERE_COVERED = (
    "best_band",
    "best_server",
    "handover",
    "rs_sinr_db",
    "rsrq_db",
    "sinr_db",
)  # elsewhere nobody is served
STRIP = 512
_EQUATOR_M = 2 * math.pi * 6_378_137


def thinning(grid: Grid) -> int:
    """Every how many pixels a picture of this map takes."""
    return max(
        math.ceil((grid.box.pixels / MOST_PIXELS) ** 0.5), math.ceil(max(grid.shape) / LONGEST_SIDE)
    )


def data_url(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _deflated_rows(numbers: np.ndarray, is_enlarged: bool) -> bytes:
    """Each row begins with its filter. An enlarged picture's differences from above are long runs."""
    if not is_enlarged:
        return isal_zlib.compress(np.pad(numbers, ((0, 0), (1, 0))), 2)
    rows = np.pad(numbers, ((0, 0), (1, 0)))
    rows[1:, 1:] -= numbers[:-1]
    rows[:, 0] = 2
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return packer.compress(rows.data) + packer.flush()


def png(numbers: np.ndarray, colours: list[str], is_enlarged: bool = False) -> bytes:
    """0 is transparent, and the colours count from 1. Pillow would take five times as long."""
    (height, width) = numbers.shape
    palette = "ffffff" + "".join(colour[1:] for colour in colours)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0),  # 8 bits into a palette
        b"PLTE" + bytes.fromhex(palette),
        b"tRNS\0",
        b"IDAT" + _deflated_rows(numbers, is_enlarged),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", isal_zlib.crc32(chunk))
        for chunk in chunks
    )


def rim(mask: np.ndarray, n: int) -> np.ndarray:
    """The pixels of a mask that lie within n of its edge."""
    around = np.pad(mask, n, "edge")
    before = slice(None, -2 * n)
    middle = slice(n, -n)
    after = slice(2 * n, None)
    return mask & ~(
        around[before, middle]
        & around[after, middle]
        & around[middle, before]
        & around[middle, after]
    )


def _mercator(grid: Grid) -> str:
    """Centred on the map, so that nothing wraps at the antimeridian."""
    return f"+proj=webmerc +lon_0={grid.centre_lon} +datum=WGS84 +type=crs"


@dataclass
class Frame:
    """The pixels of a picture near a map."""

    grid: Grid
    box: Box
    lattice: Lattice

    @classmethod
    def of_web_tile(cls, grid: Grid, zoom: int, x: int, y: int, side: int = 256) -> "Frame":
        tile_m = _EQUATOR_M / 2**zoom
        west_m = x * tile_m - _EQUATOR_M * (0.5 + grid.centre_lon / 360)
        north_m = _EQUATOR_M / 2 - y * tile_m
        transform = Affine(tile_m / side, 0, west_m, 0, -tile_m / side, north_m)
        return cls(grid, Box(0, 0, side, side), Lattice(_mercator(grid), transform))

    def centres(self, lattice: Lattice, box: Box) -> geo.Pair:
        def mapping(column: np.ndarray, row: np.ndarray) -> geo.Pair:
            return lattice.pixel(*self.lattice.lon_lat(column, row), self.grid.centre_lon)

        return geo.map_lattice(
            mapping, np.arange(box.left, box.right) + 0.5, np.arange(box.top, box.bottom) + 0.5, 32
        )


class Canvas(Frame):
    """A picture's pixels over a map. Viewers stretch a picture linearly in their own projection."""

    def __init__(
        self, grid: Grid, mercator: bool, longest_side: int = LONGEST_SIDE, coarser: int = 1
    ) -> None:
        self.every = thinning(grid) * coarser
        self.bounds = west, south, east, north = grid.lon_lat_bounds()
        crs = _mercator(grid) if mercator else geo.WGS84
        (left, right), (bottom, top) = geo.transform(geo.WGS84, crs, [west, east], [south, north])
        whole = Lattice(crs, Affine(right - left, 0, left, 0, bottom - top, top))
        sides = np.array(whole.scaled(0.01, 0.01).cell_size_m(50, 50)) * 100
        sides /= min(grid.local.cell_size_m(grid.shape[1] / 2, grid.shape[0] / 2)) * self.every
        # Small maps are enlarged, or turning their few pixels would show.
        scale = min(
            max(1, min(ENLARGED_SIDE / coarser / sides.max(), 8)), longest_side / sides.max()
        )
        self._is_enlarged = bool(scale > 1.2)
        width, height = np.ceil(sides * scale).astype(int).tolist()
        super().__init__(grid, Box(0, 0, height, width), whole.scaled(1 / width, 1 / height))

    @lazy
    def _source(self) -> np.ndarray:
        """For each of the picture's pixels, 1 + the flat position in a thinned layer; 0 for none."""
        source = np.zeros(self.box.shape, np.int32)
        (height, width) = self.grid.shape
        for strip in self.box.tiles(STRIP):
            columns, rows = self.centres(self.grid.local, strip)
            inside = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
            i, j = ((v[inside] * (1 / self.every)).astype(np.int32) for v in (rows, columns))
            source[strip.within(self.box)][inside] = 1 + i * -(-width // self.every) + j
        return source

    def _placed(self, numbers: np.ndarray) -> np.ndarray:
        return looked_up(np.append(np.uint8(0), numbers), self._source)

    def whole_png(self, numbers: np.ndarray, colours: list[str]) -> bytes:
        """A picture from the colour numbers of all the map's pixels."""
        rows, columns = (middles(0, size, self.every) for size in self.grid.shape)
        return png(self._placed(numbers[np.ix_(rows, columns)]), colours)

    def layer_png(self, maps: MapLayers, layer: Layer, even_if_blank: bool = True) -> bytes | None:
        """A layer is blank if it shows nothing, or has the same value everywhere."""
        palette = maps.palettes[layer.name]
        values = maps.store.read(layer.name, every=self.every)
        numbers = palette.paint(values, layer.nodata)
        if layer.name in ONLY_WHERE_COVERED:
            numbers *= maps.store.read("covered", every=self.every) == 1
        if not even_if_blank:
            first = values.flat[numbers.argmax()]
            if not (
                numbers.any()
                and ((values != first) & (values == values) & (values != layer.nodata)).any()
            ):
                return None
        return png(self._placed(numbers), palette.colours, self._is_enlarged)

    def buildings_png(self, maps: MapLayers) -> bytes:
        """The outlines of the footprints, to draw over any layer."""
        indoor = maps.store.read("indoor", every=self.every) == 1
        return png(rim(self._placed(indoor).view(bool), 1).view(np.uint8), [BUILDING])
