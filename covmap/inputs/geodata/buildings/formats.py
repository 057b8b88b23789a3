"""Footprints from any kind of file, known by its content."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings, InputError
from covmap.inputs.config.geodata_schema import Buildings
from covmap.inputs.config.schema import TableKeys
from covmap.inputs.files import archives, in_memory, regions, vectors
from covmap.inputs.files.regions import Region
from covmap.inputs.geodata import planet
from covmap.inputs.tables.sheets import Sheet, as_text, first_rows, open_sheets

_POLYGON = re.compile(r"(?:SRID=(\d+); ?)?((?:MULTI)?POLYGON ?Z?M? ?\(.*\))", re.I | re.S)
_OSM_TAGS = ("height", "building:levels", "location", "parking")
_ROWS_AT_ONCE = 10_000
_SMALL_FILE_BYTES = 20 * 2**20


def is_osm(path: Path) -> bool:
    return path.name.lower().endswith(vectors.OSM_SUFFIXES)


def _is_table_of_outlines(path: Path) -> bool:
    """Whether a file is a table with well-known text, as Google's Open Buildings are."""
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return True
    start = archives.first_bytes(path, 2**16).replace(b"\0", b"")
    return not start.lstrip().startswith((b"{", b"<")) and bool(
        re.search(rb"POLYGON ?Z?M? ?\(", start)
    )


def holds_footprints(path: Path) -> bool:
    if vectors.is_vector(path) or is_osm(path) or in_memory.is_name(path):
        return True
    if path.suffix.lower() in (".tif", ".tiff") or planet.index_at(path):
        return False
    return _is_table_of_outlines(path) or vectors.has_layers(path)


def _table_frames(sheet: Sheet, region: Region | None, crs: str | None) -> Iterator[Any]:
    import geopandas
    import pandas as pd
    import shapely

    top, _ = first_rows(sheet.rows, 2)
    outlined = (
        i for i, cell in enumerate(top[-1][1] if top else []) if _POLYGON.fullmatch(as_text(cell))
    )
    column = next(outlined, None)
    if column is None or len(top) < 2 or len(top[0][1]) != len(top[1][1]):
        return
    headers = [as_text(cell) for cell in top[0][1]]
    rows = top[1:] + list(islice(sheet.rows, _ROWS_AT_ONCE))
    while rows:
        table = pd.DataFrame([cells for _, cells in rows if any(cells)]).reindex(
            columns=range(len(headers))
        )
        parts = table.pop(column).astype(str).str.extract(_POLYGON)
        crs = crs or next((f"EPSG:{srid}" for srid in parts[0].dropna()), geo.WGS84)
        shapes = shapely.from_wkt(parts[1].to_numpy(object, na_value=None), on_invalid="ignore")
        table.columns = [headers[index] for index in table.columns]
        frame = geopandas.GeoDataFrame(table, geometry=shapes, crs=vectors.check_crs(crs))
        box = regions.bounds_in(region, frame.crs) if region else None
        yield frame[regions.meets(shapely.box(*box), shapely.bounds(shapes))] if box else frame
        rows = list(islice(sheet.rows, _ROWS_AT_ONCE))


def _read_table(path: Path, keys: Buildings, region: Region | None) -> Any:
    for sheet in open_sheets(path, TableKeys(sheet=keys.layer), Findings()):
        if frames := list(_table_frames(sheet, region, keys.crs)):
            return vectors.in_wgs_84(frames, path, region=region)
    raise InputError(
        f"{path}: no column under its header holds outlines such as POLYGON ((…)); add one"
    )


def _read_osm(path: Path, keys: Buildings, region: Region | None) -> Any:
    frame = vectors.read_osm_areas(path, "building", region)
    cells = frame.pop("other_tags").fillna("{}")
    tags = [json.loads(cell) if isinstance(cell, str) else cell for cell in cells]
    for name in filter(None, (*_OSM_TAGS, keys.column, keys.levels_column, keys.ground_column)):
        frame[name] = [each.get(name) for each in tags]
    return frame


def read_footprints(path: Path, keys: Buildings, region: Region | None) -> Any:
    """The features that meet a region, in WGS 84."""
    if is_osm(path):
        return _read_osm(path, keys, region)
    if not (vectors.is_vector(path) or in_memory.is_name(path)) and _is_table_of_outlines(path):
        return _read_table(path, keys, region)
    return vectors.read_features(path, "Polygon", keys.layer, keys.crs, region)


def bounds_of(path: Path, keys: Buildings) -> np.ndarray:
    """A row of west, south, east and north around a file's buildings, to say where they are."""
    if path.is_file() and path.stat().st_size > _SMALL_FILE_BYTES:
        raise InputError(
            f"{path}: no building is within any station's radius; check that the file is of this area, "
            "and that its CRS and axis order are right"
        )
    return read_footprints(path, keys, None).total_bounds[None]
