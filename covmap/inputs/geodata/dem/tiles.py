"""The DEM: any number of tiles in any CRS, read on the lattice of the finest."""

import math
from dataclasses import replace

import numpy as np
import pyproj

from covmap.core import geo
from covmap.core.errors import Findings, InputError
from covmap.core.files import digest
from covmap.core.grid import Box
from covmap.inputs.geodata.dem import mosaic
from covmap.inputs.geodata.dem.mosaic import BLOCK_CELLS, PLAUSIBLE_M, HeightBlock, Mosaic, assemble
from covmap.inputs.geodata.dem.surface import Surface
from covmap.inputs.geodata.rasters import RasterFile, RasterIndex, cells_in


def tile_name(south: int, west: int) -> str:
    west = (west + 180) % 360 - 180
    return f"{'S' if south < 0 else 'N'}{abs(south):02d}{'W' if west < 0 else 'E'}{abs(west):03d}"


def _looks_like_hillshade(raster: RasterFile) -> bool:
    """Whether it is plain bytes that reach 150: level hillshade is about 180, and few DEMs are bytes."""
    is_bytes = raster.dtype == "uint8" and raster.scale == 1
    return is_bytes and bool(raster.overview(256).filled(0).max() >= 150)


def _check_encoding(raster: RasterFile) -> None:
    """Refuse the wrong encoding or a photograph, whose heights come out in hundreds of kilometres."""
    stored = raster.overview(256).compressed()
    middle_m = float(np.median(stored)) * raster.scale + raster.offset if stored.size else 0
    if not PLAUSIBLE_M[0] < middle_m < PLAUSIBLE_M[1]:
        raise InputError(
            f"{raster.path}: its colours decode to heights around {middle_m:,.0f} m; set "
            "`dem.encoding` to the other of terrain-rgb and terrarium, or use the elevation data"
        )


def _as_tile(raster: RasterFile, z_unit: str | None, findings: Findings) -> RasterFile:
    """The raster with the unit of its heights, unless it cannot be a DEM."""
    if raster.is_picture:
        raise InputError(
            f"{raster.path}: is a colour picture, not heights; use the elevation data (DEM) or, "
            "if its colours encode heights, set `dem.encoding` to terrain-rgb or terrarium"
        )
    if raster.is_packed:
        _check_encoding(raster)
    if z_unit is None and _looks_like_hillshade(raster):
        raise InputError(
            f"{raster.path}: holds values from 0 to 255, like a hillshade picture; use the "
            "elevation data or, if these are heights, say so with `z_unit: m`"
        )
    if not raster.is_stream and raster.path.suffix.lower() != ".vrt":
        # A cut download fails here, not mid-run. Rows may run either way.
        raster.read(Box(raster.shape[0] - 1, raster.shape[1] - 1, *raster.shape))
        if raster.path.suffix.lower() not in (".tif", ".tiff"):
            raster.read(Box(0, 0, 1, 1))
    unit = z_unit or raster.unit
    if not unit and "foot" in pyproj.CRS(raster.lattice.crs).axis_info[0].unit_name.lower():
        findings.warn(
            f"{raster.path.name}: its CRS is in feet, but it does not state the unit of its "
            "heights; metres are assumed, so set `dem.z_unit` to m or ft"
        )
    return replace(raster, unit=unit)


def _heights_at(tile: RasterFile, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    heights_m = np.full(lon.size, np.nan)
    for n in range(lon.size):
        column, row = map(math.floor, tile.lattice.pixel(lon[n], lat[n], lon[n]))
        cell = Box(row, column, row + 1, column + 1).overlap(tile.box)
        if cell.pixels:
            heights_m[n] = mosaic.read_heights_m(tile, cell)[0, 0]
    return heights_m


def _check_overlaps(index: RasterIndex) -> None:
    """Refuse tiles that disagree: a folder of them often holds a mask or a slope map too."""
    across, down = np.array([(0.5, 0.5), (0.3, 0.3), (0.7, 0.3), (0.3, 0.7), (0.7, 0.7)]).T
    for raster in index.rasters:
        lon, lat = raster.lattice.lon_lat(across * raster.shape[1], down * raster.shape[0])
        for other in [near for near in index.near(lon[:1], lat[:1]) if near != raster][:3]:
            apart_m = np.abs(_heights_at(raster, lon, lat) - _heights_at(other, lon, lat))
            apart_m = apart_m[np.isfinite(apart_m)]
            allowed_m = 30 + 0.5 * max(_cell_area_m2(raster), _cell_area_m2(other)) ** 0.5
            is_mask = (raster.dtype == "uint8") != (other.dtype == "uint8")
            if apart_m.size and (is_mask or np.median(apart_m) > allowed_m):
                raise InputError(
                    f"{raster.path} and {other.path} cover the same ground but differ by "
                    f"{np.median(apart_m):.0f} m; name only the heights, as in `dem: "
                    "tiles/*_DEM.tif`"
                )


def _cell_area_m2(raster: RasterFile) -> float:
    return math.prod(raster.cell_size_m)


def _extend_edges(z: np.ndarray) -> np.ndarray:
    """Continue the surface one cell past its edges, so that interpolation leaves no seam."""
    z = z.copy()
    for view in (z, z.T):
        after, before = 2 * view[1:-1] - view[:-2], 2 * view[1:-1] - view[2:]
        np.copyto(view[2:], after, where=np.isnan(view[2:]))
        np.copyto(view[:-2], before, where=np.isnan(view[:-2]))
    return z


class DemSurface(Surface):
    def __init__(
        self, rasters: list[RasterFile], z_unit: str | None, resolution_m: float, findings: Findings
    ) -> None:
        groups: list[list[RasterFile]] = []
        for raster in sorted(rasters, key=lambda raster: raster.address):
            tile = _as_tile(raster, z_unit, findings)
            home = next((g for g in groups if mosaic.offset_between(g[0].lattice, tile)), None)
            if home is None:
                groups.append([tile])
            else:
                home.append(tile)
        groups.sort(key=lambda group: _cell_area_m2(group[0]))
        self._mosaics = [Mosaic(group, resolution_m / 3) for group in groups]
        self.lattice = self._mosaics[0].lattice
        self.cell_m = float(f"{self._mosaics[0].cell_m:.2g}")
        self.cell_sides_m = self._mosaics[0].cell_sides_m
        self.index = RasterIndex(list(dict.fromkeys(tile for group in groups for tile in group)))
        _check_overlaps(self.index)
        self.key = digest(self.index.rasters, resolution_m)

    def signature(self, disc: geo.Disc) -> object:
        """All that the heights within a disc depend on, mended voids included."""
        margin_deg = 0.002 * self._mosaics[-1].cell_m + 0.1  # and what tells clutter from ground
        near = self.index.near(*disc.rim(), margin_deg)
        cells = [round(v, 12) + 0.0 for v in self.lattice.transform[:6]]
        return self.lattice.crs, cells, self.cell_sides_m, near

    def _blend(self, block: Box) -> HeightBlock:
        from scipy import ndimage

        filled: dict[str, int] = {}
        heights_m = self._mosaics[0].read(block, filled)
        centre = (block.left + block.right) / 2, (block.top + block.bottom) / 2
        near_lon = float(self.lattice.lon_lat(*centre)[0])
        for coarser in self._mosaics[1:]:
            gaps = np.isnan(heights_m)
            if not gaps.any():
                break
            columns, rows = cells_in(coarser.lattice, self.lattice, block, near_lon)
            gaps &= np.isfinite(columns)
            if not gaps.any():
                continue
            box = Box.around(columns[gaps], rows[gaps], margin=3)
            at = np.array([rows[gaps] - box.top, columns[gaps] - box.left]) - 0.5
            source_m = _extend_edges(coarser.read(box, filled))
            heights_m[gaps] = ndimage.map_coordinates(source_m, at, order=1, cval=np.nan)
        return HeightBlock(heights_m, filled)

    def read(self, box: Box, filled: dict[str, int] | None = None) -> np.ndarray:
        """Heights in metres on `lattice`, NaN where no tile has any."""
        filled = {} if filled is None else filled
        if len(self._mosaics) == 1:
            return self._mosaics[0].read(box, filled)
        return assemble(box, box.blocks(BLOCK_CELLS), self.key, self._blend, filled)

    @property
    def lon_lat_bounds(self) -> list[float]:
        bounds = np.array([raster.lon_lat_bounds for raster in self.index.rasters])
        return [*bounds[:, :2].min(0).tolist(), *bounds[:, 2:].max(0).tolist()]

    def describe_bounds(self) -> str:
        west, south, east, north = self.lon_lat_bounds
        return f"latitude {south:.3f} to {north:.3f}, longitude {west:.3f} to {east:.3f}"
