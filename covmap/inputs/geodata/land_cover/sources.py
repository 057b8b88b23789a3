"""Land cover and water, as one class number for each cell of any lattice."""

from pathlib import Path
from typing import Protocol

import numpy as np

from covmap.core import geo
from covmap.core.errors import InputError, some
from covmap.core.grid import Box, Lattice
from covmap.inputs.files import vectors
from covmap.inputs.geodata.land_cover.classes import WATER_INDEX
from covmap.inputs.geodata.polygon_set import PolygonSet
from covmap.inputs.geodata.rasters import (
    SUFFIXES,
    RasterFile,
    RasterIndex,
    find_geodata,
    open_rasters,
)
from covmap.inputs.tables.sheets import as_text


class CoverSource(Protocol):
    """A raster or polygons that give land classes. Later sources paint over earlier ones."""

    def paint(self, classes: np.ndarray, lattice: Lattice, box: Box) -> None: ...

    def signature(self, disc: geo.Disc | None) -> object:
        """All that its classes within a disc, or anywhere, depend on."""


class RasterCover:
    """Rasters of class codes or, without a table of codes, a water mask."""

    def __init__(self, rasters: list[RasterFile], index_by_code: dict[str, int] | None) -> None:
        for raster in rasters:
            raster.refuse_picture("use the raster of class codes")
        self.index = RasterIndex(rasters)
        self._index_by_code = index_by_code

    def signature(self, disc: geo.Disc | None) -> object:
        rasters = self.index.near(*disc.rim(), 0.01) if disc else self.index.rasters
        return rasters, self._index_by_code

    def _classes_of(self, codes: np.ndarray, raster: RasterFile) -> np.ndarray:
        present, position = np.unique(codes, return_inverse=True)
        if self._index_by_code is None:
            if present.size > 16:
                raise InputError(
                    f"{raster.path}: holds many different values, so it is no water mask; use 1 "
                    "for water and 0 for land, or give it as `land_cover:`"
                )
            return np.where(codes != 0, WATER_INDEX, 0)
        table = {"0": 0} | self._index_by_code
        names = [as_text(float(code)) for code in present]
        if unknown := [name for name in names if name not in table]:
            raise InputError(
                f"{raster.path}: holds the codes {some(unknown)}, which the class table lacks; set "
                "`land_cover.classes` to worldcover, corine or nlcd, or to a table that has them"
            )
        return np.array([table[name] for name in names], np.uint8)[position]

    def covers(self, lattice: Lattice, box: Box) -> np.ndarray:
        """Which cells lie on a raster, be it nodata there."""
        covered = np.zeros(box.shape, bool)
        for raster, cells in self.index.under(lattice, box):
            covered |= raster.nearest(*cells)[0]
        return covered

    def paint(self, classes: np.ndarray, lattice: Lattice, box: Box) -> None:
        for raster, cells in self.index.under(lattice, box):
            inside, codes = raster.nearest(*cells)
            painted = self._classes_of(codes, raster)
            classes[inside] = np.where(painted > 0, painted, classes[inside])


def read_cover_sources(
    names: list[str],
    folder: Path,
    layer: str | None,
    index_by_code: dict[str, int] | None = None,
    column: str = "",
    crs: str | None = None,
) -> list[CoverSource]:
    """Land cover if there is a table of codes; else water."""
    paths = find_geodata(names, folder, (*vectors.SUFFIXES, *SUFFIXES))
    rasters = [str(path) for path in paths if not vectors.is_vector(path)]
    cover_sources: list[CoverSource] = []
    if rasters:
        cover_sources.append(RasterCover(open_rasters(rasters, folder, crs), index_by_code))
    for path in filter(vectors.is_vector, paths):
        frame = vectors.read_polygons(path, layer)
        numbers = [WATER_INDEX] * len(frame)
        if index_by_code is not None:
            table = {code.casefold(): index for code, index in index_by_code.items()}
            cells = vectors.column_of(frame, column, path)
            texts = [as_text(cell if isinstance(cell, float) else str(cell)) for cell in cells]
            codes = [text.strip().casefold() for text in texts]
            if unknown := sorted(set(codes) - table.keys()):
                raise InputError(
                    f"{path}: the column {column!r} holds {some(unknown)}, but the classes are "
                    f"{some(index_by_code, 10)}; list yours under `land_cover.classes`"
                )
            numbers = [table[code] for code in codes]
        cover_sources.append(PolygonSet(np.array(frame.geometry), np.array(numbers)))
    return cover_sources
