"""Planet's geodata, which Atoll and ASSET read too: a folder of bare tiles, listed in `index.txt`."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from affine import Affine

from covmap.core import limits
from covmap.core.errors import InputError
from covmap.inputs.files.text import read_text, resolve

DTYPE = ">i2"
NODATA = -9999
_TILE = re.compile(r"(.+?)" + r"\s+(-?\d+(?:\.\d*)?)" * 5)  # west, east, south, north, cell
_WGS_84 = re.compile(r"wgs.?(19)?84|etrs.?(19)?89|grs.?(19)?80|nad.?(19)?83", re.I)  # within 2 m


class Tile(NamedTuple):
    path: Path
    transform: Affine
    shape: tuple[int, int]


def _named(folder: Path, stem: str) -> Path | None:
    names = stem, f"{stem}.txt"
    with suppress(OSError):
        return next(
            (p for p in sorted(folder.iterdir()) if p.name.lower() in names and p.is_file()), None
        )
    return None


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    numbered = enumerate(read_text(path, limits.TABLE_BYTES).split("\n"), 1)
    return ((number, line.strip()) for number, line in numbered if line.strip())


def index_at(path: Path) -> Path | None:
    """The index of a folder of tiles, if the path is that folder or the index itself."""
    index = _named(path, "index") if path.is_dir() else path
    if index is None or index.stem.lower() != "index" or index.suffix.lower() not in ("", ".txt"):
        return None
    with suppress(InputError, StopIteration):
        first = _TILE.fullmatch(next(_lines(index))[1])
        return index if first and not first[1].lower().endswith((".tif", ".tiff")) else None
    return None


def _tile(index: Path, number: int, line: str) -> Tile:
    place = f"{index}, line {number}"
    match = _TILE.fullmatch(line)
    west, east, south, north, cell_m = map(float, match.groups()[1:]) if match else [0.0] * 5
    if not (match and west < east and south < north and cell_m > 0):
        raise InputError(
            f"{place}: expected a file, its west, east, south and north, and the cell size"
        )
    listed = resolve(match[1].strip('"'), index.parent)
    # An index made on Windows may differ in case, or hold the paths of another machine.
    alike = (path for path in index.parent.iterdir() if path.name.lower() == listed.name.lower())
    path = listed if listed.is_file() else next(alike, None)
    if path is None:
        raise InputError(f"{place}: there is no file {listed.name}; fetch it, or remove the line")
    rows, columns = (round(side_m / cell_m) for side_m in (north - south, east - west))
    if path.stat().st_size != 2 * rows * columns:
        raise InputError(
            f"{place}: {path.name} has {path.stat().st_size:,} bytes, where {columns} × {rows} cells of "
            f"16 bits need {2 * rows * columns:,}; fetch it again, or correct the line"
        )
    return Tile(path, Affine(cell_m, 0, west, 0, -cell_m, north), (rows, columns))


def tiles_of(index: Path) -> list[Tile]:
    return [_tile(index, number, line) for number, line in _lines(index)]


def projection_of(index: Path) -> Path | None:
    """The folder's projection file. Vendors often put one with the heights only."""
    folder = index.absolute().parent
    beside = sorted(other for other in folder.parent.iterdir() if _named(other, "index"))
    return next(
        filter(None, (_named(each, "projection") for each in (folder, folder.parent, *beside))),
        None,
    )


def crs_of(index: Path) -> str:
    """From four lines: datum, zone, projection; and latitude, meridian, false easting and northing."""
    cure = "name the CRS beside the path, as in `crs: EPSG:25832`"
    path = projection_of(index)
    if path is None:
        raise InputError(f"{index}: this Planet data has no projection.txt; {cure}")
    datum, zone, method, origin, *_ = [line for _, line in _lines(path)] + [""] * 4
    number = re.fullmatch(r"(-?)(\d\d?) ?([NS]?)", zone, re.I)
    if not (
        _WGS_84.search(datum)
        and method.upper().startswith("UTM")
        and number
        and 0 < int(number[2]) <= 60
    ):
        raise InputError(f"{path}: {method or 'this'} on {datum} is not UTM on WGS 84; {cure}")
    is_south = number[1] or number[3].upper() == "S" or re.search(r"\s10000000(\.0*)?$", origin)
    return f"EPSG:{(32700 if is_south else 32600) + int(number[2])}"


def menu_of(index: Path) -> dict[str, str]:
    """The name of each clutter class by its code; none without a `menu.txt`."""
    path = _named(index.parent, "menu")
    matches = (re.fullmatch(r"(\d+)\s+(.+)", line) for _, line in _lines(path)) if path else ()
    return {str(int(match[1])): match[2] for match in matches if match}
