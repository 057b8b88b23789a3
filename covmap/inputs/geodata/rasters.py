"""Finding, checking and reading raster files."""

import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyproj
import rasterio
from rasterio.errors import RasterioError

from covmap.core import geo
from covmap.core.errors import InputError, unreadable
from covmap.core.files import fingerprint
from covmap.core.grid import Box, Lattice
from covmap.core.memo import Memo
from covmap.inputs.files.text import find_files, resolve
from covmap.inputs.files.vectors import check_crs
from covmap.inputs.geodata import planet
from covmap.inputs.geodata.raster_sources import checked_files, cut_short
from covmap.inputs.tables.units import FOOT_M

SUFFIXES = (
    ".tif", ".tiff", ".hgt", ".zip", ".gz", ".asc", ".vrt", ".img", ".bil", ".dem", ".dt0", ".dt1",
    ".dt2", ".nc", ".flt", ".grd", ".jp2", ".sdat", ".xyz",
)  # fmt: skip
BLOCKS = Memo(budget_bytes=160 * 2**20)
"""Decoded pieces of inputs, shared by neighbouring masts."""

_HGT_NAME = re.compile(r"[NS]\d\d[EW]\d{3}(\.\w+)?\.hgt(\.zip|\.gz)?", re.IGNORECASE)
_TEXT_SUFFIXES = (".txt", ".csv")  # grids go by these names too, but so do notes
_STREAM_SUFFIXES = (".zip", ".asc", ".xyz", *_TEXT_SUFFIXES)
_TEXT_GRID = re.compile(
    rb"\A\W*ncols\s|^(?:[ \t]*(?:[-+.\d]+[ \t,;]+){2}[-+.\d]+\s*\n){4}", re.I | re.M
)
_METRES_FROM_COLOUR = {"terrain-rgb": (0.1, -10_000.0), "terrarium": (1 / 256, -32_768.0)}
"""Scale and offset of the 24-bit number that red, green and blue make up."""
_WHOLE_READ_CELLS = 3601**2
_LARGEST_READ_CELLS = 4096  # a side; finer rasters are thinned

# covmap reports such a file itself.
warnings.filterwarnings("ignore", category=rasterio.errors.NotGeoreferencedWarning)


@dataclass(frozen=True)
class RasterFile:
    """What is known of a raster without its values. Equal ones hold equal values."""

    path: Path
    address: str  # for GDAL; it may point into an archive
    lattice: Lattice
    shape: tuple[int, int]
    dtype: str
    scale: float
    offset: float
    unit: str  # of the values, where the file states one
    is_picture: bool
    stamp: tuple[Any, ...]
    is_packed: bool = False  # one value is spread over red, green and blue
    is_bare: bool = False  # a tile of Planet's, which GDAL does not know

    def decoded(self, encoding: str) -> "RasterFile":
        """This picture as the heights that its colours stand for."""
        scale, offset = _METRES_FROM_COLOUR[encoding]
        packed = replace(self, dtype="int32", is_picture=False, is_packed=True)
        return replace(packed, scale=scale, offset=offset, unit="m")

    def refuse_picture(self, cure: str) -> None:
        if self.is_picture:
            raise InputError(f"{self.path}: is a colour picture; {cure}")

    @property
    def metres_per_unit(self) -> float:
        in_feet = self.unit in ("ft", "us-ft", "ftus") or "foot" in self.unit or "feet" in self.unit
        return FOOT_M if in_feet else {"cm": 0.01, "dm": 0.1}.get(self.unit, 1.0)

    @property
    def box(self) -> Box:
        return Box(0, 0, *self.shape)

    @property
    def cell_size_m(self) -> tuple[float, float]:
        """Width and height, in the middle."""
        return self.lattice.cell_size_m(self.shape[1] / 2, self.shape[0] / 2)

    @cached_property
    def lon_lat_bounds(self) -> tuple[float, float, float, float]:
        """West, south, east, north, with east past 180 if it crosses the antimeridian."""
        rows, columns = (np.linspace(0, size, 9) for size in self.shape)
        lon, lat = self.lattice.lon_lat(*np.meshgrid(columns, rows))
        if not geo.is_geographic(self.lattice.crs):
            known = np.isfinite(lon)
            lon, lat = geo.unwrap(lon[known], lon[4, 4]), lat[known]
        return float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max())

    @property
    def is_stream(self) -> bool:
        return self.address.startswith("/vsi") or self.path.suffix.lower() in _STREAM_SUFFIXES

    def read(self, box: Box, every: int = 1) -> np.ma.MaskedArray:
        """Stored values, nodata masked; with `every`, the middle one of each such square."""
        if self.is_stream and every == 1 and self.box.pixels <= _WHOLE_READ_CELLS:
            # An archive can only be unpacked from its start, so do that once.
            return BLOCKS.get(self, lambda: self._read(self.box, 1))[box.within(self.box)]
        return self._read(box, every)

    def overview(self, side: int) -> np.ma.MaskedArray:
        """The whole raster, thinned to at most `side` cells each way."""
        return self.read(self.box, every=max(self.shape) // side + 1)

    def nearest(self, columns: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of some neighbouring places lie on the raster, and their stored values; nodata is 0."""
        west, _, east, _ = self.lon_lat_bounds
        if geo.is_geographic(self.lattice.crs) and east - west > 359:
            columns = columns % self.shape[1]
        inside = (columns >= 0) & (columns < self.shape[1]) & (rows >= 0) & (rows < self.shape[0])
        if not inside.any():
            return inside, np.zeros(0)
        columns, rows = columns[inside], rows[inside]
        window = Box.around(columns, rows, margin=1).overlap(self.box)
        stored = self.read(window, every=max(window.shape) // _LARGEST_READ_CELLS + 1)
        i = ((rows - window.top) * (stored.shape[0] / window.shape[0])).astype(np.intp)
        j = ((columns - window.left) * (stored.shape[1] / window.shape[1])).astype(np.intp)
        return inside, np.nan_to_num(stored.filled(0)[i, j])

    def _read_bare(self, window: Any, shape: tuple[int, ...]) -> np.ma.MaskedArray:
        rows, columns = (
            (start + (np.arange(size) + 0.5) * (end - start) / size).astype(np.intp)
            for (start, end), size in zip(window, shape, strict=True)
        )
        try:
            cells = np.memmap(self.path, planet.DTYPE, "r", shape=self.shape)
        except (OSError, ValueError):
            raise cut_short(self.path) from None
        stored = np.array(cells[np.ix_(rows, columns)], self.dtype)
        return np.ma.masked_array(stored, stored == planet.NODATA)

    def _read(self, box: Box, every: int) -> np.ma.MaskedArray:
        window = ((box.top, box.bottom), (box.left, box.right))
        shape = tuple(-(-size // every) for size in box.shape)
        if self.is_bare:
            return self._read_bare(window, shape)
        try:
            with rasterio.open(self.address) as dataset:  # anew: threads must not share a dataset
                if not self.is_packed:
                    return dataset.read(1, window=window, out_shape=shape, masked=True)
                bands = dataset.read((1, 2, 3), window=window, out_shape=(3, *shape), masked=True)
        except RasterioError:
            raise cut_short(self.path) from None
        red, green, blue = bands.data.astype(np.int32)
        packed = red << 16 | green << 8 | blue
        return np.ma.masked_array(packed, np.ma.getmaskarray(bands).all(0) | (packed == 0))


def _unreadable(path: Path, name: str, reason: str) -> InputError:
    if name.lower().endswith((".xyz", ".xyz.gz", *_TEXT_SUFFIXES)):
        return InputError(
            f"{path}: not a regular grid (GDAL: {reason}); sort its lines by y and then x, or make "
            "a GeoTIFF of it with gdal_grid"
        )
    if ".hgt" in name.lower() and not _HGT_NAME.fullmatch(name):
        return InputError(
            f"{path}: an .hgt file takes its position from its name; rename it like N49E011.hgt"
        )
    if ".hgt" in name.lower():
        return InputError(
            f"{path}: not the size of an SRTM tile; it is truncated, so fetch it again"
        )
    return InputError(
        f"{path}: not a raster that GDAL reads, or truncated; fetch it again or export it as "
        f"GeoTIFF (GDAL: {reason})"
    )


def _is_text_grid(file: IO[bytes]) -> bool:
    with file:
        return bool(_TEXT_GRID.search(file.read(2000)))


def _addresses(path: Path) -> list[str]:
    try:
        if path.is_file():
            path.open("rb").close()  # GDAL would blame the format
    except OSError as error:
        raise unreadable(path, error) from None
    if path.suffix.lower() == ".gz":
        return [f"/vsigzip/{path}"]
    if path.suffix.lower() != ".zip":
        return [str(path)]
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not Path(name).name.startswith(".")]
            members = [n for n in names if n.lower().endswith(SUFFIXES) and n[-4:] != ".zip"]
            texts = [name for name in names if name.lower().endswith(_TEXT_SUFFIXES)]
            members = members or [name for name in texts if _is_text_grid(archive.open(name))]
    except (zipfile.BadZipFile, zlib.error, OSError, RuntimeError):
        raise InputError(f"{path}: the archive is truncated or damaged; fetch it again") from None
    if not members:
        raise InputError(f"{path}: the archive holds no raster; check that it is the right one")
    return [f"/vsizip/{path}/{name}" for name in members]


def _horizontal_crs(dataset: Any) -> tuple[str, str]:
    """The CRS without any vertical part, and that part's unit."""
    crs = pyproj.CRS(dataset.crs.to_wkt())
    unit = crs.axis_info[2].unit_name if len(crs.axis_info) > 2 else ""
    crs = crs.to_2d() if unit else crs
    code = crs.to_json_dict().get("id", {})
    is_listed = code.get("authority") == "EPSG"
    return check_crs(f"EPSG:{code['code']}" if is_listed else crs.to_wkt()), unit


def _describe(path: Path, address: str, crs: str | None) -> RasterFile:
    try:
        with rasterio.open(address) as dataset:
            if dataset.count == 0:
                raise InputError(
                    f"{path}: holds several datasets; export the one you mean as GeoTIFF"
                )
            colours = {band.name for band in dataset.colorinterp}
            is_picture = "red" in colours or (dataset.count >= 3 and dataset.dtypes[0] == "uint8")
            if dataset.transform.is_identity or dataset.transform.is_degenerate:
                what = "is a picture that has" if is_picture else "has"
                raise InputError(
                    f"{path}: {what} no position on the Earth and no CRS; use a GeoTIFF"
                )
            if not dataset.crs and not crs:
                raise InputError(
                    f"{path}: has no CRS; restore its .prj file or name it beside the path, as in "
                    "`dem: {path: ..., crs: EPSG:25832}`"
                )
            crs, unit = _horizontal_crs(dataset) if dataset.crs else (check_crs(crs or ""), "")
            raster = RasterFile(
                path=path,
                address=address,
                lattice=Lattice(crs, dataset.transform),
                shape=dataset.shape,
                dtype=dataset.dtypes[0],
                scale=dataset.scales[0],
                offset=dataset.offsets[0],
                unit=(dataset.units[0] or unit).lower(),
                is_picture=is_picture,
                stamp=fingerprint(dict.fromkeys([str(path), *checked_files(dataset)])),
            )
    except RasterioError as error:
        raise _unreadable(path, address.rpartition("/")[2], str(error)[:300]) from None
    lon, lat = raster.lattice.lon_lat(raster.shape[1] / 2, raster.shape[0] / 2)
    if not abs(lat) <= 90:
        raise InputError(
            f"{path}: its coordinates do not fit its CRS; export it with the right CRS"
        )
    return replace(raster, lattice=replace(raster.lattice, data_lon=float(lon)))


def _planet_tiles(index: Path, crs: str | None) -> list[RasterFile]:
    crs = check_crs(crs) if crs else planet.crs_of(index)
    rasters = []
    for path, transform, shape in planet.tiles_of(index):
        lattice = Lattice(crs, transform)
        lattice = replace(lattice, data_lon=float(lattice.lon_lat(shape[1] / 2, shape[0] / 2)[0]))
        raster = RasterFile(
            path=path,
            address=str(path),
            lattice=lattice,
            shape=shape,
            dtype="int16",
            scale=1.0,
            offset=0.0,
            unit="",
            is_picture=False,
            stamp=fingerprint([path]),
            is_bare=True,
        )
        rasters.append(raster)
    return rasters


def find_geodata(names: list[str], folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """Like `find_files`, but a geodatabase is one file, and a Planet folder gives its index."""
    found = []
    for name in names:
        path = resolve(name, folder)
        whole = path if path.suffix.lower() == ".gdb" and path.is_dir() else planet.index_at(path)
        found += [whole] if whole else find_files([name], folder, suffixes)
    return list(dict.fromkeys(found))


def _find_rasters(name: str, folder: Path) -> list[Path]:
    """The rasters under a name. Grids named like text count only in a folder that holds no other."""
    try:
        return find_geodata([name], folder, SUFFIXES)
    except InputError:
        with suppress(InputError, OSError):
            texts = find_files([name], folder, _TEXT_SUFFIXES)
            if grids := [path for path in texts if _is_text_grid(path.open("rb"))]:
                return grids
        raise


def open_rasters(names: list[str], folder: Path, crs: str | None = None) -> list[RasterFile]:
    rasters = []
    faults: list[str] = []
    for path in dict.fromkeys(path for name in names for path in _find_rasters(name, folder)):
        try:
            if planet.index_at(path):
                rasters += _planet_tiles(path, crs)
            else:
                rasters += [_describe(path, address, crs) for address in _addresses(path)]
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return rasters


def meet(bounds: np.ndarray, lon: np.ndarray, lat: np.ndarray, margin_deg: float = 0) -> np.ndarray:
    """Which rows of west, south, east and north overlap the extent of some places."""
    west, south, east, north = bounds.T
    apart_deg = np.abs(geo.unwrap((west + east - lon.min() - lon.max()) / 2, 0))
    meets = apart_deg <= (east - west + np.ptp(lon)) / 2 + margin_deg
    return meets & (south <= lat.max() + margin_deg) & (north >= lat.min() - margin_deg)


class RasterIndex:
    """Finds the few files near a place among thousands."""

    def __init__(self, rasters: list[RasterFile]) -> None:
        self.rasters = rasters
        self._bounds = np.array([raster.lon_lat_bounds for raster in rasters]).reshape(-1, 4)

    def near(self, lon: np.ndarray, lat: np.ndarray, margin_deg: float = 0.0) -> list[RasterFile]:
        meets = meet(self._bounds, lon, lat, margin_deg)
        return [self.rasters[index] for index in np.flatnonzero(meets)]

    def under(self, lattice: Lattice, box: Box) -> Iterator[tuple[RasterFile, geo.Pair]]:
        """Each raster near a box, with the places of the box's cells on it."""
        lon, lat = lattice.outline(box)
        for raster in self.near(lon, lat):
            yield raster, cells_in(raster.lattice, lattice, box, lon[4, 4])


def cells_in(source: Lattice, target: Lattice, box: Box, near_lon: float) -> geo.Pair:
    """Where the centres of the target's cells lie among the source's, as column and row."""

    def mapping(column: np.ndarray, row: np.ndarray) -> geo.Pair:
        return source.pixel(*target.lon_lat(column, row), near_lon)

    columns, rows = np.arange(box.left, box.right), np.arange(box.top, box.bottom)
    return geo.map_lattice(mapping, columns + 0.5, rows + 0.5)
