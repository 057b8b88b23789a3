"""Population and districts. Population becomes weighted points, so no resampling can lose anyone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings, InputError
from covmap.core.grid import Box, Grid
from covmap.inputs.config import schema
from covmap.inputs.config.geodata_schema import Districts, Population
from covmap.inputs.files import in_memory, outlines, vectors
from covmap.inputs.files.text import find_files, resolve
from covmap.inputs.geodata.drawn_areas import DrawnAreas
from covmap.inputs.geodata.polygon_set import PolygonSet
from covmap.inputs.geodata.rasters import SUFFIXES, RasterFile, open_rasters
from covmap.inputs.tables.cells import Fields, parse_cell
from covmap.inputs.tables.columns import POSITION
from covmap.inputs.tables.positions import locate
from covmap.inputs.tables.reader import read_table
from covmap.inputs.tables.units import Meaning

Crowd = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Column and row on the map, and people."""

_CHUNK_POINTS = 1024  # a side
_LOCAL_DEG = 2.0  # a wider outline bends too much on a map to bound anything


@dataclass
class Residents:
    rasters: list[RasterFile] = field(default_factory=list)
    points: list[tuple[float, float, float]] = field(default_factory=list)  # lon, lat, people
    polygons: list[tuple[Any, float]] = field(default_factory=list)

    @cached_property
    def _outline(self) -> geo.Pair:
        """Longitudes and latitudes that bound everyone."""
        import shapely

        shapes = [shape.envelope for shape, _ in self.polygons]
        places = [np.reshape(self.points, (-1, 3))[:, :2]]
        places += [shapely.get_coordinates(shapely.segmentize(shapes, 0.02))] if shapes else []
        places += [np.reshape(r.lattice.outline(r.box), (2, -1)).T for r in self.rasters]
        lon, lat = np.concatenate(places).T
        return lon, lat

    def part_of(self, grid: Grid, box: Box) -> Box:
        """The part of a box on the map's pixels where anyone may live."""
        lon, lat = self._outline
        if not lon.size or max(np.ptp(lon), np.ptp(lat)) > _LOCAL_DEG:
            return box
        pixels = grid.pixel(lon, lat)
        return Box.around(*pixels, margin=2).overlap(box) if np.isfinite(pixels).all() else box

    def crowds(self, grid: Grid) -> Iterator[Crowd]:
        """Everyone on or near the map, in pieces of bounded size."""
        if self.points:
            lon, lat, people = np.array(self.points).T
            yield *grid.pixel(lon, lat), people
        for raster in self.rasters:
            yield from _raster_crowds(raster, grid)
        if self.polygons:
            yield from _gathered(_polygon_crowds(self.polygons, grid))


def _raster_crowds(raster: RasterFile, grid: Grid) -> Iterator[Crowd]:
    """Each cell's people, shared evenly among points about half a pixel apart."""
    outline = raster.lattice.pixel(*grid.local.outline(grid.box), grid.centre_lon)
    window = Box.around(*outline, margin=2).overlap(raster.box)
    if not window.pixels:
        return
    middle = (window.left + window.right) / 2, (window.top + window.bottom) / 2
    cell_m = max(raster.lattice.cell_size_m(*middle))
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


def _polygon_crowds(polygons: list[tuple[Any, float]], grid: Grid) -> Iterator[Crowd]:
    """Each polygon's people, shared evenly among the pixels in it, on the map or not."""
    areas = DrawnAreas([shape for shape, _ in polygons], np.arange(len(polygons)), grid)
    specks = []  # smaller than a pixel
    for number, box in areas.boxes.items():
        shape, people = polygons[number]
        parts = box.tiles(2 * _CHUNK_POINTS)
        count = sum(np.count_nonzero(areas.mask(number, part)) for part in parts)
        if not count:
            specks.append((*shape.representative_point().coords[0][:2], people))
            continue
        for part in parts:
            rows, columns = areas.mask(number, part).nonzero()
            shares = np.full(rows.size, people / count)
            yield columns + (part.left + 0.5), rows + (part.top + 0.5), shares
    if specks:
        lon, lat, residents = np.array(specks).T
        yield *grid.pixel(lon, lat), residents


def _joined(crowds: list[Crowd]) -> Crowd:
    columns, rows, people = map(np.concatenate, zip(*crowds, strict=True))
    return columns, rows, people


def _gathered(crowds: Iterator[Crowd]) -> Iterator[Crowd]:
    """Small crowds joined into few large ones."""
    held = []
    points = 0
    for crowd in crowds:
        held.append(crowd)
        points += crowd[0].size
        if points >= _CHUNK_POINTS**2:
            yield _joined(held)
            held = []
            points = 0
    if held:
        yield _joined(held)


def _add_features(population: Residents, path: Path, keys: Population, findings: Findings) -> None:
    frame = vectors.read_features(path, "", keys.layer)
    cells = vectors.column_of(frame, keys.column or "population", path)
    shapes, _ = outlines.mended(np.array(frame.geometry), path)
    for number, (shape, cell) in enumerate(zip(shapes, cells, strict=True), 1):
        with findings.collecting(f"{path}, feature {number}"):
            people = parse_cell(str(cell), Meaning("population", scale=keys.scale), "number", ".")
            if people is None or people < 0 or shape is None or shape.is_empty:
                raise InputError("needs a geometry and a number of people, 0 or more")
            if shape.area > 0:
                population.polygons.append((shape, people))
            else:
                population.points.append((shape.centroid.x, shape.centroid.y, people))


def _add_table(population: Residents, path: Path, keys: Population, findings: Findings) -> None:
    columns = {"population": schema.Column(column=keys.column)} if keys.column else {}
    fields: Fields = {**POSITION, "population": "number"}
    table_keys = schema.TableKeys(columns=columns, sheet=keys.layer)
    records = read_table(path, fields, findings, table_keys).records
    locate(records, findings)
    for record in records:
        values = record.values
        if record.sound and values.get("population", -1) < 0:
            findings.fault(f"{record.place}: needs a `population` of 0 or more")
        elif record.sound:
            population.points.append(
                (values["lon"], values["lat"], keys.scale * values["population"])
            )


def read_population(keys: Population, folder: Path, findings: Findings) -> Residents:
    population = Residents()
    for path in find_files(keys.path, folder, (*vectors.SUFFIXES, *SUFFIXES)):
        if vectors.is_vector(path):
            _add_features(population, path, keys, findings)
        elif in_memory.is_name(path) or path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
            _add_table(population, path, keys, findings)
        else:
            population.rasters += open_rasters([str(path)], folder)
    for raster in population.rasters:
        raster.refuse_picture("use the raster of people per cell")
    return population


def read_districts(keys: Districts, folder: Path) -> dict[str, PolygonSet]:
    """The districts by name. Polygons with one name are one district."""
    path = resolve(keys.path, folder)
    frame = vectors.read_polygons(path, keys.layer)
    shapes: dict[str, list[Any]] = {}
    names = vectors.column_of(frame, keys.column, path)
    for name, shape in zip(names, frame.geometry, strict=True):
        shapes.setdefault(str(name), []).append(shape)
    return {name: PolygonSet.of_area(parts) for name, parts in shapes.items()}
