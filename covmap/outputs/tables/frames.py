"""Results as pandas, geopandas and xarray objects."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covmap.core import geo
from covmap.core.errors import CovmapError


def station_frame(rows: Sequence[dict[str, Any]]) -> Any:
    """From rows as the summary has them. A user's column never hides one of covmap's."""
    import geopandas

    frame = pd.DataFrame(rows).drop(columns="extra")
    frame.insert(1, "number", np.arange(1, len(rows) + 1))
    for header, column in pd.DataFrame([row["extra"] for row in rows]).items():
        while header in frame or header == "geometry":
            header = f"{header}_"
        frame[header] = column
    return geopandas.GeoDataFrame(
        frame, geometry=geopandas.points_from_xy(frame.lon, frame.lat), crs=geo.WGS84
    )


def read_table(path: Path, texts: Sequence[str]) -> pd.DataFrame:
    """One of covmap's own CSV files, without the apostrophes that guard its text."""
    frame = pd.read_csv(
        path, dtype=dict.fromkeys(texts, object), keep_default_na=False, na_values=[""]
    )
    for name in texts:
        frame[name] = frame[name].map(lambda text: text.removeprefix("'"), na_action="ignore")
    return frame


def dataset_of(rasters: dict[str, Any], title: str) -> Any:
    try:
        import xarray
    except ImportError:
        raise CovmapError("this needs xarray; `pip install xarray`") from None
    first = next(iter(rasters.values()))
    t = first.transform
    (height, width) = first.values.shape
    wkt = first.crs.to_wkt()
    place = {"crs_wkt": wkt, "spatial_ref": wkt, "GeoTransform": " ".join(map(repr, t.to_gdal()))}
    coordinates = {
        "y": t.f + t.e * (np.arange(height) + 0.5),
        "x": t.c + t.a * (np.arange(width) + 0.5),
        "spatial_ref": ((), 0, place),
    }
    variables = {
        name: (
            ("y", "x"),
            r.values,
            {"units": r.unit, "nodata": r.nodata, "grid_mapping": "spatial_ref"},
        )
        for name, r in rasters.items()
    }
    return xarray.Dataset(variables, coordinates, {"title": title})
