"""Population and districts. Population becomes weighted points, so no resampling can lose anyone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine

from covmap.core import geo
from covmap.core.errors import Findings, InputError
from covmap.core.grid import Box, Grid, Lattice
from covmap.inputs.config import geodata_schema, schema
from covmap.inputs.files import vectors
from covmap.inputs.files.text import find_files, resolve
from covmap.inputs.geodata.polygon_set import PolygonSet
from covmap.inputs.geodata.rasters import SUFFIXES, RasterFile, open_rasters
from covmap.inputs.tables.columns import POSITION, Fields
from covmap.inputs.tables.headers import Meaning
from covmap.inputs.tables.positions import locate
from covmap.inputs.tables.reader import parse_cell, read_table

Crowd = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Column and row on the map, and people."""

_CHUNK_POINTS = 1024  # a side


@dataclass
class Population:
    rasters: list[RasterFile] = field(default_factory=list)
    points: list[tuple[float, float, float]] = field(default_factory=list)  # lon, lat, people
    polygons: list[tuple[Any, float]] = field(default_factory=list)

    def crowds(self, grid: Grid) -> Iterator[Crowd]:
        """Everyone on or near the map, in pieces of bounded size."""
        if self.points:
            lon, lat, people = np.array(self.points).T
            yield *grid.pixel(lon, lat), people
        for raster in self.rasters:
            yield from _raster_crowds(raster, grid)
        for shape, people in self.polygons:
            yield from _polygon_crowds(shape, people, grid)


def _raster_crowds(raster: RasterFile, grid: Grid) -> Iterator[Crowd]:
    """Each cell's people, shared evenly among points about half a pixel apart."""
    window = Box.around(
        *raster.lattice.pixel(*grid.local.outline(grid.box), grid.centre_lon), margin=2
    )
    window = window.overlap(raster.box)
    if not window.pixels:
        return
    cell_m = max(
        raster.lattice.cell_size_m(
            (window.left + window.right) / 2, (window.top + window.bottom) / 2
        )
    )
    split = min(math.ceil(2 * cell_m / min(grid.local.cell_size_m(0, 0))), _CHUNK_POINTS)

    def to_map(column: np.ndarray, row: np.ndarray) -> geo.Pair:
        return grid.pixel(*raster.lattice.lon_lat(column, row))

    for part in window.tiles(_CHUNK_POINTS // split):
        stored = raster.read(part).astype(float) * raster.scale + raster.offset
        people = np.maximum(np.nan_to_num(stored.filled(0)), 0)  # negative values mark nodata
        if people.any():
            columns = part.left + (np.arange(part.shape[1] * split) + 0.5) / split
            rows = part.top + (np.arange(part.shape[0] * split) + 0.5) / split
            shares = (people / split**2).repeat(split, 0).repeat(split, 1)
            on_map = geo.map_lattice(to_map, columns, rows)
            yield on_map[0].ravel(), on_map[1].ravel(), shares.ravel()


def _polygon_crowds(shape: Any, people: float, grid: Grid) -> Iterator[Crowd]:
    """People shared evenly among the pixels in the polygon, on the map or not."""
    import shapely
    from rasterio.features import rasterize

    drawn = shapely.transform(
        shapely.segmentize(shape, 0.02), lambda p: np.column_stack(grid.pixel(*p.T))
    )
    if not np.isfinite(drawn.bounds).all():
        return
    box = Box.around(drawn.bounds[::2], drawn.bounds[1::2])
    if not box.grown(1).overlap(grid.box).pixels:
        return
    pixels = Lattice("", Affine.identity())

    def inside(part: Box) -> tuple[np.ndarray, ...]:
        return np.nonzero(rasterize([drawn], part.shape, transform=pixels.transform_of(part)))

    parts = box.tiles(2 * _CHUNK_POINTS)
    count = sum(inside(part)[0].size for part in parts)
    if not count:  # smaller than a pixel
        spot = drawn.representative_point()
        yield np.array([spot.x]), np.array([spot.y]), np.array([people])
    for part in parts if count else ():
        rows, columns = inside(part)
        yield columns + part.left + 0.5, rows + part.top + 0.5, np.full(rows.size, people / count)


def _add_features(
    population: Population, path: Path, keys: geodata_schema.Population, findings: Findings
) -> None:
    frame = vectors.read_features(path, "", keys.layer)
    cells = vectors.column_of(frame, keys.column or "population", path)
    for number, (shape, cell) in enumerate(zip(frame.geometry.make_valid(), cells, strict=True), 1):
        with findings.collecting(f"{path}, feature {number}"):
            people = parse_cell(str(cell), Meaning("population"), "number", ".")
            if people is None or people < 0 or shape is None or shape.is_empty:
                raise InputError("needs a geometry and a number of people, 0 or more")
            if shape.area > 0:
                population.polygons.append((shape, people))
            else:
                population.points.append((shape.centroid.x, shape.centroid.y, people))


def _add_table(
    population: Population, path: Path, keys: geodata_schema.Population, findings: Findings
) -> None:
    columns = {"population": schema.Column(column=keys.column)} if keys.column else {}
    fields: Fields = {**POSITION, "population": "number"}
    records = read_table(
        path, fields, findings, schema.TableKeys(columns=columns, sheet=keys.layer)
    )
    locate(records, findings)
    for record in records:
        if record.sound and record.values.get("population", -1) < 0:
            findings.fault(f"{record.place}: needs a `population` of 0 or more")
        elif record.sound:
            population.points.append(
                (record.values["lon"], record.values["lat"], record.values["population"])
            )


def read_population(
    keys: geodata_schema.Population, folder: Path, findings: Findings
) -> Population:
    population = Population()
    for path in find_files(keys.path, folder, (*vectors.SUFFIXES, *SUFFIXES)):
        if vectors.is_vector(path):
            _add_features(population, path, keys, findings)
        elif path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
            _add_table(population, path, keys, findings)
        else:
            population.rasters += open_rasters([str(path)], folder)
    for raster in population.rasters:
        if raster.is_picture:
            raise InputError(
                f"{raster.path}: is a colour picture; use the raster of people per cell"
            )
    return population


def read_districts(keys: geodata_schema.Districts, folder: Path) -> dict[str, PolygonSet]:
    """Polygons with one name are one district."""
    path = resolve(keys.path, folder)
    frame = vectors.read_polygons(path, keys.layer)
    shapes: dict[str, list[Any]] = {}
    for name, shape in zip(
        vectors.column_of(frame, keys.column, path), frame.geometry, strict=True
    ):
        shapes.setdefault(str(name), []).append(shape)
    return {name: PolygonSet.of_area(parts) for name, parts in shapes.items()}
