"""GeoParquet, of which only the row groups that meet a region are read."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.errors import InputError
from covmap.inputs.files import regions
from covmap.inputs.files.regions import Region

SUFFIXES = (".parquet", ".geoparquet")
_EDGES = ("xmin", "ymin", "xmax", "ymax")
_BATCH_ROWS = 8192


def _about(schema: Any) -> tuple[str, dict[str, Any]]:
    """The geometry's column, and what the file says of it."""
    about = json.loads((schema.metadata or {}).get(b"geo", b"{}"))
    name = about.get("primary_column", "geometry")
    return name, about.get("columns", {}).get(name, {})


def row_group_bounds(file: Any) -> np.ndarray:
    """West, south, east and north of each row group. Without statistics it reaches everywhere."""
    covering = _about(file.schema_arrow)[1].get("covering", {}).get("bbox", {})
    paths = [".".join(covering.get(edge, ["bbox", edge])) for edge in _EDGES]
    leaves = [file.schema.column(index).path for index in range(file.metadata.num_columns)]
    bounds = np.tile([-1e30, -1e30, 1e30, 1e30], (file.num_row_groups, 1))
    for edge, path in enumerate(paths):
        for group in range(file.num_row_groups) if path in leaves else ():
            statistics = file.metadata.row_group(group).column(leaves.index(path)).statistics
            if statistics and statistics.has_min_max:
                bounds[group, edge] = statistics.min if edge < 2 else statistics.max
    return bounds


def _frames(file: Any, columns: list[str], region: Region | None) -> Iterator[Any]:
    import geopandas
    import shapely

    geometry, about = _about(file.schema_arrow)
    crs = about.get("crs", geo.WGS84)
    box = regions.bounds_in(region, crs) if region and crs else None
    groups = np.arange(file.num_row_groups)
    if box:
        groups = groups[regions.meets(shapely.box(*box), row_group_bounds(file))]
    for group in groups.tolist():
        for batch in file.iter_batches(_BATCH_ROWS, [group], columns, use_threads=False):
            table = batch.to_pandas(ignore_metadata=True)
            shapes = shapely.from_wkb(table.pop(geometry).to_numpy(), on_invalid="fix")
            frame = geopandas.GeoDataFrame(table, geometry=shapes, crs=crs)
            yield frame[regions.meets(shapely.box(*box), shapely.bounds(shapes))] if box else frame


def read_parquet(path: Path, region: Region | None) -> list[Any]:
    """Its features in pieces, without nested columns: Overture's names are most of its bulk."""
    import geopandas
    import pyarrow as pa
    from pyarrow import parquet

    with path.open("rb") as source:
        file = parquet.ParquetFile(source, buffer_size=2**20)
        schema = file.schema_arrow
        geometry, about = _about(schema)
        if geometry not in schema.names:
            raise InputError(f"{path}: has no geometry column; export it as GeoParquet")
        plain = [f.name for f in schema if f.name == geometry or not pa.types.is_nested(f.type)]
        if about.get("encoding", "WKB") != "WKB":
            return [geopandas.read_parquet(source, plain)]
        return list(_frames(file, plain, region))
