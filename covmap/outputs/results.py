"""Reading a result folder back."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from rasterio.crs import CRS

from covmap.core.errors import InputError, suggestion
from covmap.outputs.folder import LAST_FILE, ResultFolder

RESULT_FORMAT = 1
SUMMARY = LAST_FILE


@dataclass(frozen=True)
class Raster:
    """One layer in memory.

    Attributes
    ----------
    values
        Rows from north to south. Pixels without a value hold `nodata`, which is NaN for floats.
    crs, transform
        The transform leads from (column, row) to coordinates in the CRS.
    """

    values: np.ndarray
    crs: CRS
    transform: Affine
    nodata: float
    unit: str


@dataclass(frozen=True)
class Result:
    """A finished run: its folder, and the contents of its summary.json."""

    path: Path
    summary: dict[str, Any]

    @property
    def layers(self) -> list[str]:
        """Names of the rasters that it has."""
        return list(self.summary["layers"])

    @property
    def bands(self) -> list[str]:
        """Labels of the bands that have layers of their own; none for a network of one band."""
        return list(self.summary.get("bands", ()))

    def layer(self, name: str, band: str | None = None) -> Raster:
        """Read one raster whole: that of one band, or else that of all together."""
        with open_layer(self, name, band) as dataset:
            return Raster(
                values=dataset.read(1),
                crs=dataset.crs,
                transform=dataset.transform,
                nodata=dataset.nodata,
                unit=dataset.units[0],
            )


def layer_files(result: Result, band: str | None) -> dict[str, str]:
    if band is None or {band} == {s.get("band") for s in result.summary["stations"]}:
        return result.summary["layers"]
    if band not in result.bands:
        cure = suggestion(band, result.bands) if result.bands else "leave the band out"
        raise InputError(f"{result.path} has no band {band!r}; {cure}")
    return result.summary.get("band_layers", {}).get(band, {})


def open_layer(result: Result, name: str, band: str | None = None) -> Any:
    if name not in (files := layer_files(result, band)):
        cure = suggestion(name, files) if files else "add geotiff to output.formats"
        raise InputError(f"{result.path} has no layer {name!r}; {cure}")
    try:
        return rasterio.open(result.path / files[name])
    except rasterio.errors.RasterioError:
        raise InputError(
            f"{result.path}: the layer {name} is missing or damaged; run again"
        ) from None


def read_result(path: Path) -> Result:
    ResultFolder(path).recover()
    try:
        summary = json.loads((path / SUMMARY).read_text("utf-8"))
        is_newer = summary["format_version"] > RESULT_FORMAT
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path}: no readable {SUMMARY}; give a folder that `covmap run` wrote"
        ) from None
    if is_newer:
        raise InputError(f"{path}: written by a newer covmap; upgrade covmap to read it")
    return Result(path, summary)
