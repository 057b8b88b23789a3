"""Vector files, through geopandas."""

import warnings
from pathlib import Path
from typing import Any

import pyproj

from covmap.core import geo, limits
from covmap.core.errors import InputError, some, suggestion
from covmap.inputs.files.text import check_size

SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".kml", ".kmz", ".fgb", ".gml", ".shp.zip")
_KML_OWN_COLUMNS = {
    "timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude", "visibility",
    "drawOrder", "icon", "snippet", "id",
}  # fmt: skip


def is_vector(path: Path) -> bool:
    return path.name.lower().endswith(SUFFIXES)


def check_crs(text: str) -> str:
    try:
        crs = pyproj.CRS(text.strip())
    except (pyproj.exceptions.CRSError, ValueError):
        raise InputError(f"{text[:60]!r} is not a CRS; write it like EPSG:25832") from None
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{crs.name} does not place things on the Earth; use one like EPSG:25832")
    return crs.to_string()


def _choose_layers(path: Path, layer: str | None, kind: str) -> list[str]:
    import pyogrio

    layers = dict(pyogrio.list_layers(path).tolist())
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


def read_features(path: Path, kind: str, layer: str | None = None, crs: str | None = None) -> Any:
    """A GeoDataFrame in WGS 84. `kind`, Point or Polygon, picks among several layers."""
    check_size(path, limits.VECTOR_BYTES)
    import geopandas
    import pandas as pd

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frames = [
                geopandas.read_file(path, layer=name) for name in _choose_layers(path, layer, kind)
            ]
            frame = pd.concat(frames, ignore_index=True) if frames else None
    except (RuntimeError, ValueError, OSError) as error:
        cause = str(error).splitlines()[0][:200]
        raise InputError(
            f"{path}: not readable as a vector file ({cause}); export it again"
        ) from None
    if not isinstance(frame, geopandas.GeoDataFrame) or frame.empty:
        raise InputError(f"{path}: holds no features with a geometry; export it again")
    if path.suffix.lower() in (".kml", ".kmz"):
        frame = frame.drop(columns=_KML_OWN_COLUMNS & set(frame.columns)).dropna(axis=1, how="all")
        frame = frame.rename(columns={"id2": "id"})  # GDAL's name for an `id` of the user's
    if crs:
        frame = frame.set_crs(check_crs(crs), allow_override=True)
    if frame.crs is None:
        raise InputError(f"{path}: has no CRS; restore its .prj file, or export it with a CRS")
    if frame.crs.is_projected:  # a straight edge is not straight in another CRS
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
    return frame


def read_polygons(path: Path, layer: str | None = None) -> Any:
    frame = read_features(path, "Polygon", layer)
    frame = frame[frame.geom_type.isin(["Polygon", "MultiPolygon"]) & ~frame.is_empty]
    if frame.empty:
        raise InputError(f"{path}: holds no polygons; export areas, not points or lines")
    return frame.set_geometry(frame.make_valid(method="structure", keep_collapsed=False))


def column_of(frame: Any, name: str, path: Path) -> Any:
    columns = {str(column).lower(): column for column in frame.columns if column != "geometry"}
    if name.lower() not in columns:
        cure = suggestion(name, columns.values()) if columns else "it has no columns at all"
        raise InputError(f"{path}: no column {name!r}; set `column:` ({cure})")
    return frame[columns[name.lower()]]
