"""Vector files, through geopandas."""

import sys
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from covmap.core import geo, limits
from covmap.core.errors import InputError, some, suggestion, unreadable
from covmap.inputs.files import in_memory, outlines, parquet, regions
from covmap.inputs.files.archives import first_bytes
from covmap.inputs.files.regions import Region
from covmap.inputs.files.text import check_size
from covmap.inputs.files.vector_text import TEXT_SUFFIXES, is_sequence, readable_copy

OSM_SUFFIXES = (".pbf", ".osm", ".osm.gz")
_READ_BY_GDAL = (".gpkg", ".shp", ".fgb", ".shp.zip", ".geojsonl", ".geojsons", ".mif")
SUFFIXES = (*TEXT_SUFFIXES, *_READ_BY_GDAL, *parquet.SUFFIXES)
_KML_OWN_COLUMNS = {
    "timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude", "visibility",
    "drawOrder", "icon", "snippet", "id",
}  # fmt: skip


def is_vector(path: Path) -> bool:
    if path.suffix.lower() == ".tab":  # MapInfo's, or a table with tabs
        return first_bytes(path, 6).lower() == b"!table"
    return path.name.lower().endswith(SUFFIXES) or in_memory.has_shapes(in_memory.frame_at(path))


def check_crs(text: str) -> str:
    try:
        crs = pyproj.CRS(text.strip())
    except (pyproj.exceptions.CRSError, ValueError):
        raise InputError(f"{text[:60]!r} is not a CRS; write it like EPSG:25832") from None
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{crs.name} does not place things on the Earth; use one like EPSG:25832")
    return crs.to_string()


def _address(path: Path) -> str:
    """A path for pyogrio, which takes `!` for the end of an archive's name except in GDAL's paths."""
    if path.suffix.lower() == ".gz":
        return f"/vsigzip/{path}"
    if "!" not in str(path):
        return str(path)
    return f"/vsizip/{path}" if path.suffix.lower() == ".zip" else f"/vsisubfile/0,{path}"


def _choose_layers(path: Path, address: str, layer: str | None, kind: str) -> list[str]:
    import pyogrio

    layers = dict(pyogrio.list_layers(address).tolist())
    if layer is not None:
        if layer not in layers:
            raise InputError(f"{path}: no layer {layer!r}; {suggestion(layer, layers)}")
        return [layer]
    if path.suffix.lower() in (".kml", ".kmz"):  # its folders are one list to the user
        return list(layers)
    fitting = [name for name, shape in layers.items() if shape and kind in shape] or list(layers)
    if len(fitting) > 1:
        raise InputError(
            f"{path}: has the layers {some(fitting)}; choose one with `layer:` (stations: `sheet:`)"
        )
    return fitting


@contextmanager
def _reading(path: Path, is_whole: bool) -> Iterator[None]:
    check_size(path, limits.VECTOR_BYTES if is_whole else sys.maxsize)
    try:
        if path.is_file():
            path.open("rb").close()  # GDAL would blame the format
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except PermissionError as error:
        raise unreadable(path, error) from None
    except (RuntimeError, ValueError, OSError, zipfile.BadZipFile, zlib.error) as error:
        cause = str(error).partition("\n")[0][:200]
        fault = f"not readable as a vector file ({cause}); export it again"
        raise InputError(f"{path}: {fault}") from None


def read_osm_areas(path: Path, key: str, region: Region | None) -> Any:
    """The areas of an OpenStreetMap extract that have a tag; `other_tags` holds the rest as JSON."""
    import pyogrio

    with _reading(path, is_whole=region is None):
        pyogrio.set_gdal_config_options({"CPL_TMPDIR": tempfile.gettempdir()})  # else the cwd
        frame = pyogrio.read_dataframe(
            _address(path),
            layer="multipolygons",
            where=f"{key} IS NOT NULL",
            columns=[key, "other_tags"],
            bbox=region and region.bounds,
            on_invalid="fix",
            TAGS_FORMAT="JSON",
            USE_CUSTOM_INDEXING="NO",  # editors write ids in any order
        )
    if frame.empty and region is None:
        raise InputError(f"{path}: holds no area with a `{key}` tag; check the extract")
    return frame


def has_layers(path: Path) -> bool:
    """Whether GDAL finds shapes in a file, whatever it is called."""
    import pyogrio

    if is_sequence(path):
        return True
    with suppress(RuntimeError, ValueError, OSError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return any(shape for _, shape in pyogrio.list_layers(_address(path)))
    return False


def _check_shapefile(path: Path) -> None:
    """Refuse a file that is cut short, since GDAL gives the features past the cut no geometry."""
    with path.open("rb") as file:
        stated_words = int.from_bytes(file.read(28)[24:], "big")  # of 16 bits
        if path.stat().st_size < 2 * stated_words:
            raise InputError(f"{path}: the file is cut short; fetch or export it again")


def _read_layer(address: str, name: str, crs: str | None, region: Region | None) -> Any:
    import pyogrio

    crs = region and (crs or pyogrio.read_info(address, layer=name)["crs"])
    box = regions.bounds_in(region, crs) if crs else None
    return pyogrio.read_dataframe(address, layer=name, bbox=box, on_invalid="fix")


def _read_layers(
    path: Path, layer: str | None, kind: str, crs: str | None, region: Region | None
) -> list[Any]:
    if path.suffix.lower() == ".shp":
        _check_shapefile(path)
    with readable_copy(path) as (readable, count):
        address = f"GeoJSONSeq:{_address(path)}" if is_sequence(path) else _address(readable)
        names = _choose_layers(path, address, layer, kind)
        frames = [_read_layer(address, name, crs, None if count else region) for name in names]
    found = sum(map(len, frames))
    if count and found < count:
        raise InputError(
            f"{path}: only {found} of its {count} features can be read; make it valid JSON, with "
            '"type": "Feature" in each'
        )
    return frames


def in_wgs_84(
    frames: list[Any], path: Path, crs: str | None = None, region: Region | None = None
) -> Any:
    """The pieces of a file as one frame. Only with a region may that be empty."""
    import geopandas
    import pandas as pd

    frame = pd.concat(frames, ignore_index=True) if frames else geopandas.GeoDataFrame(geometry=[])
    if not isinstance(frame, geopandas.GeoDataFrame) or (frame.empty and region is None):
        raise InputError(f"{path}: holds no features with a geometry; export it again")
    if frame.empty:
        return frame
    if path.suffix.lower() in (".kml", ".kmz"):
        frame = frame.drop(columns=_KML_OWN_COLUMNS & set(frame.columns)).dropna(axis=1, how="all")
        frame = frame.rename(columns={"id2": "id"})  # GDAL's name for an `id` of the user's
        is_unread = (frame.bounds == 0).all(axis=1)  # GDAL puts what it cannot read at 0°, 0°
        frame = frame.set_geometry(frame.geometry.where(~is_unread, None))
    if crs:
        frame = frame.set_crs(crs, allow_override=True)
    if frame.crs is None and in_memory.is_name(path):
        raise InputError(f"{path}: has no CRS; use set_crs")
    if frame.crs is None:
        raise InputError(f"{path}: has no CRS; restore its .prj file, or export it with a CRS")
    # A long straight edge is not straight in another CRS. Regions are for small shapes.
    if frame.crs.is_projected and region is None:
        west, south, east, north = frame.total_bounds
        longest = max(east - west, north - south) / 50
        if longest > 0:
            frame = frame.set_geometry(frame.segmentize(longest))
    frame = frame.to_crs(geo.WGS84)
    west, south, east, north = frame.total_bounds
    if not (-361 <= west <= east <= 361 and -90 <= south <= north <= 90):
        raise InputError(
            f"{path}: its coordinates do not fit its CRS; export it with the right CRS"
        )
    if region is None:
        return frame
    bounds = frame.bounds.to_numpy()
    return frame[regions.meets(region, bounds) | np.isnan(bounds[:, 0])]


def read_features(
    path: Path,
    kind: str,
    layer: str | None = None,
    crs: str | None = None,
    region: Region | None = None,
) -> Any:
    """A GeoDataFrame in WGS 84, of all or of a region. `kind`, Point or Polygon, picks a layer."""
    crs = crs and check_crs(crs)
    frame = in_memory.frame_at(path)
    if frame is not None:
        return in_wgs_84([frame], path, crs)
    with _reading(path, is_whole=region is None or path.suffix.lower() in TEXT_SUFFIXES):
        if path.name.lower().endswith(parquet.SUFFIXES):
            frames = parquet.read_parquet(path, None if crs else region)
        else:
            frames = _read_layers(path, layer, kind, crs, region)
        return in_wgs_84(frames, path, crs, region)


def read_polygons(path: Path, layer: str | None = None) -> Any:
    frame = read_features(path, "Polygon", layer)
    frame = frame[frame.geom_type.isin(["Polygon", "MultiPolygon"]) & ~frame.is_empty]
    if frame.empty:
        raise InputError(f"{path}: holds no polygons; export areas, not points or lines")
    return frame.set_geometry(outlines.mended(np.array(frame.geometry), path)[0], crs=frame.crs)


def column_of(frame: Any, name: str, path: Path) -> Any:
    columns = {str(column).lower(): column for column in frame.columns if column != "geometry"}
    if name.lower() not in columns:
        cure = suggestion(name, columns.values()) if columns else "it has no columns at all"
        raise InputError(f"{path}: no column {name!r}; set `column:` ({cure})")
    return frame[columns[name.lower()]]
