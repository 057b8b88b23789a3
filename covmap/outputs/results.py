"""Reading a result folder back."""

import html
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import rasterio
from affine import Affine
from rasterio.crs import CRS

from covmap.core.errors import CovmapError, InputError, suggestion
from covmap.outputs.folder import LAST_FILE, ResultFolder

if TYPE_CHECKING:
    import folium
    import geopandas
    import pandas as pd
    from matplotlib.axes import Axes

    from covmap.outputs.palettes import Palette

RESULT_FORMAT = 1
SUMMARY = LAST_FILE
CELLS_FILE = "cells.csv"


@dataclass(frozen=True, repr=False)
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

    def __repr__(self) -> str:
        rows, columns = self.values.shape
        return f"<covmap.Raster: {columns:,} × {rows:,} pixels of {self.unit}>"


@dataclass(frozen=True, repr=False)
class Result:
    """A finished run or comparison: its folder, and the contents of its summary.json.

    Rasters are read when asked for. Once another run has replaced the folder, that is an error.
    """

    path: Path
    summary: dict[str, Any]
    _opened: tuple[Path, int] | None = field(
        default=None, compare=False
    )  # where; the summary's CRC

    @property
    def layers(self) -> list[str]:
        """Names of the rasters that it has."""
        return list(self.summary["layers"])

    @property
    def bands(self) -> list[str]:
        """Labels of the bands that have layers of their own; none for a network of one band."""
        return list(self.summary.get("bands", ()))

    @property
    def statistics(self) -> dict[str, Any]:
        return self.summary["statistics"]

    @property
    def stations(self) -> "geopandas.GeoDataFrame":
        """Every value in force, in longitude and latitude. `number` is the value in `best_server`."""
        from covmap.outputs.tables.frames import station_frame

        return station_frame(self.summary["stations"])

    @property
    def cells(self) -> "pd.DataFrame":
        """The contents of cells.csv."""
        from covmap.outputs.tables.frames import read_table

        with self._reading() as folder:
            if not self.summary.get("cells"):
                raise InputError(
                    f"{self.path} has no {CELLS_FILE} of covmap's; run again, into another folder"
                )
            return read_table(folder / CELLS_FILE, ("id", "site", "band"))

    def layer(self, name: str, band: str | None = None) -> Raster:
        """Read one raster whole: that of one band, or else that of all together."""
        with self._reading(), open_layer(self, name, band) as dataset:
            return Raster(
                values=dataset.read(1),
                crs=dataset.crs,
                transform=dataset.transform,
                nodata=dataset.nodata,
                unit=dataset.units[0],
            )

    def _drawn(
        self, name: str | None, band: str | None
    ) -> tuple[str, "Palette", list[dict[str, Any]], str]:
        """The layer to draw, its palette, the band's stations, and a title."""
        from covmap.outputs.gis.qgis import read_style

        files = layer_files(self, band)
        name = name or ("rsrp_dbm" if "rsrp_dbm" in files else next(iter(files), "signal_dbm"))
        with self._reading() as folder:
            palette = read_style((folder / _layer_file(self, name, band)).with_suffix(".qml"))
        stations = [s for s in self.summary["stations"] if band in (None, s.get("band"))]
        title = f"{self.summary['name']}: {name}"
        return name, palette, stations, f"{title}, {band}" if band else title

    def plot(
        self, name: str | None = None, band: str | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw a layer in its legend's colours, with the stations. The default is RSRP or the signal."""
        from covmap.outputs.plots.layer import plot_layer

        name, palette, stations, title = self._drawn(name, band)
        return plot_layer(ax, self.layer(name, band), palette, stations, title)

    def to_folium(self, name: str | None = None, band: str | None = None) -> "folium.Map":
        """A folium map of a layer, with its legend and the stations, to which you can add.

        The default is RSRP or the signal. As in map.html, SINR and the like show only where there is
        coverage.
        """
        from covmap.outputs.pictures import ONLY_WHERE_COVERED
        from covmap.outputs.web.folium_map import folium_map

        name, palette, stations, title = self._drawn(name, band)
        shown = None
        if name in ONLY_WHERE_COVERED and "covered" in layer_files(self, band):
            shown = self.layer("covered", band).values == 1
        sources = self.summary.get("credits", [])
        return folium_map(self.layer(name, band), shown, palette, stations, title, sources)

    def to_xarray(self, band: str | None = None) -> Any:
        """All layers as an xarray Dataset, with the CRS where rioxarray looks for it. Needs xarray."""
        from covmap.outputs.tables.frames import dataset_of

        names = layer_files(self, band) or ["signal_dbm"]  # whose lack is explained
        return dataset_of({name: self.layer(name, band) for name in names}, self.summary["name"])

    @contextmanager
    def _reading(self) -> Iterator[Path]:
        """Checked afterwards too, in case a run publishes meanwhile."""
        yield _folder_of(self)
        _folder_of(self)

    def __repr__(self) -> str:
        figures = self.statistics
        if "gained_km2" in figures:
            gist = f"{figures['gained_km2']:,.1f} km² gained, {figures['lost_km2']:,.1f} lost"
        else:
            gist = f"{figures['covered_km2']:,.1f} km² covered"
        return f"<covmap.Result {self.summary['name'][:40]!r}: {gist}, {len(self.layers)} layers>"

    def _repr_html_(self) -> str | None:
        """For Jupyter: the web map, in a frame that keeps its scripts apart from the notebook's."""
        if "html" not in self.summary.get("config", {}).get("output", {}).get("formats", ["html"]):
            return None
        with self._reading() as folder:
            page = (folder / "map.html").read_text("utf-8")
        style = "width: 100%; height: 620px; border: 0"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(page)}"></iframe>'


def _folder_of(result: Result) -> Path:
    """Raises if the folder no longer holds this result."""
    if result._opened is None:
        return result.path
    folder, crc = result._opened
    try:
        if zlib.crc32((folder / SUMMARY).read_bytes()) == crc:
            return folder
    except OSError:
        raise InputError(
            f"{result.path} has been moved or deleted; open it where it is now"
        ) from None
    raise CovmapError(
        f"{result.path} now holds a later run, so this result's files are gone; give each run its own "
        "`out`, or use covmap.open_result for the new one"
    )


def layer_files(result: Result, band: str | None) -> dict[str, str]:
    if band is None or {band} == {s.get("band") for s in result.summary["stations"]}:
        return result.summary["layers"]
    if band not in result.bands:
        cure = suggestion(band, result.bands) if result.bands else "leave the band out"
        raise InputError(f"{result.path} has no band {band!r}; {cure}")
    return result.summary.get("band_layers", {}).get(band, {})


def _layer_file(result: Result, name: str, band: str | None) -> str:
    files = layer_files(result, band)
    if name not in files:
        cure = suggestion(name, files) if files else "add geotiff to output.formats"
        raise InputError(f"{result.path} has no layer {name!r}; {cure}")
    return files[name]


def open_layer(result: Result, name: str, band: str | None = None) -> Any:
    try:
        return rasterio.open(_folder_of(result) / _layer_file(result, name, band))
    except rasterio.errors.RasterioError:
        raise InputError(
            f"{result.path}: the layer {name} is missing or damaged; run again"
        ) from None


def read_result(path: Path) -> Result:
    ResultFolder(path).recover()
    try:
        content = (path / SUMMARY).read_bytes()
        summary = json.loads(content)
        is_newer = summary["format_version"] > RESULT_FORMAT
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path}: no readable {SUMMARY}; give a folder that `covmap run` wrote"
        ) from None
    if is_newer:
        raise InputError(f"{path}: written by a newer covmap; upgrade covmap to read it")
    return Result(path, summary, (path.absolute(), zlib.crc32(content)))
