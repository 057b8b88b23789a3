"""DataFrames and shapes that stand in for files, so that they meet the same readers and checks.

Each gets a name such as `<stations>`, which the readers take for a path.
"""

import hashlib
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from covmap.core import geo
from covmap.core.errors import InputError

Frames = dict[str, Any]
_HELD: ContextVar[Mapping[str, Any] | None] = ContextVar("frames", default=None)


def _is_from(value: Any, *packages: str) -> bool:
    """Whether a value's type comes from one of the packages, told without importing them."""
    return any(kind.__module__.partition(".")[0] in packages for kind in type(value).__mro__)


def is_data(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and all(_is_from(item, "shapely") for item in value)
    return _is_from(value, "pandas", "shapely")


def _as_frame(value: Any, label: str) -> Any:
    import geopandas
    import pandas as pd

    if isinstance(value, geopandas.GeoSeries):
        return geopandas.GeoDataFrame(geometry=value.reset_index(drop=True))
    if isinstance(value, pd.DataFrame):
        has_names = any(name is not None and name not in value for name in value.index.names)
        frame = value.reset_index(drop=not has_names)
        if not isinstance(frame, geopandas.GeoDataFrame) or frame.active_geometry_name not in frame:
            return pd.DataFrame(frame)
        if frame.active_geometry_name == "geometry":
            return frame
        return frame.rename(columns={"geometry": "other geometry"}).rename_geometry("geometry")
    if _is_from(value, "pandas"):
        raise InputError(f"{label}: expected a DataFrame, not a {type(value).__name__}")
    shapes = value if isinstance(value, list | tuple) else [value]
    parts: list[Any] = []
    for shape in shapes:
        parts += shape.geoms if shape.geom_type in ("MultiPoint", "GeometryCollection") else [shape]
    return geopandas.GeoDataFrame(geometry=parts, crs=geo.WGS84)


def add(frames: Frames, label: str, value: Any) -> str:
    """Take a copy of the data, and return its name. Bare shapes are in longitude and latitude."""
    frame = _as_frame(value, label)
    if label == "buildings":  # cached path losses are kept under this name
        content = frame.to_wkb(hex=True).to_csv() + str(frame.crs) if has_shapes(frame) else ""
        label += f" {hashlib.sha256(content.encode()).hexdigest()[:16]}"
    while f"<{label}>" in frames:
        label += "+"
    frames[f"<{label}>"] = frame
    return f"<{label}>"


def has_shapes(frame: Any) -> bool:
    return _is_from(frame, "geopandas")


def is_name(path: str | Path) -> bool:
    return re.fullmatch(r"<[^/<>]+>", str(path)) is not None


@contextmanager
def holding(frames: Frames) -> Iterator[None]:
    token = _HELD.set({**(_HELD.get() or {}), **frames})
    try:
        yield
    finally:
        _HELD.reset(token)


def frame_at(path: Path) -> Any:
    """The frame that a name stands for, or None for a real file."""
    if not is_name(path):
        return None
    frame = (_HELD.get() or {}).get(str(path))
    if frame is None:
        raise InputError(f"{path} stands for data that a program gave; name a file in its place")
    return frame
