"""People and area covered, in all, per station and per district."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core.grid import Box, Grid
from covmap.core.progress import Progress
from covmap.inputs.cover import PolygonCoat
from covmap.inputs.people import Population
from covmap.inputs.scenario import Scenario
from covmap.outputs.tile_store import TileStore

_BLOCK_PIXELS = 512


@dataclass(frozen=True)
class PeopleRaster:
    """People per pixel, in a file. `box` is on the map's pixels, and may be larger than the map."""

    path: Path
    box: Box

    @classmethod
    def spread(cls, population: Population, grid: Grid, box: Box, path: Path) -> "PeopleRaster":
        raster = cls(path, box)
        with path.open("wb") as file:
            file.truncate(8 * box.pixels)
            if hasattr(os, "posix_fallocate"):  # a full disk must fail here, not inside the mapping
                os.posix_fallocate(file.fileno(), 0, 8 * box.pixels)
        for columns, rows, people in population.crowds(grid.cut(box)):
            inside = (columns >= 0) & (columns < box.shape[1]) & (rows >= 0) & (rows < box.shape[0])
            pixels = rows[inside].astype(np.intp) * box.shape[1] + columns[inside].astype(np.intp)
            np.add.at(np.asarray(raster._mapped("r+")).reshape(-1), pixels, people[inside])
        return raster

    def _mapped(self, mode: Any) -> np.ndarray:
        return np.memmap(self.path, np.float64, mode, shape=self.box.shape)

    def read(self, box: Box) -> np.ndarray:
        return np.array(self._mapped("r")[box.within(self.box)])


@dataclass
class Census:
    people: PeopleRaster | None = None
    totals: dict[str, float] = field(default_factory=dict)
    people_by_station: np.ndarray | None = None
    districts: list[dict[str, Any]] = field(default_factory=list)


def _census_box(scenario: Scenario) -> tuple[Box, set[int]]:
    """The map and every district that touches it, whole: a part would flatter its share."""
    grid, boxes, touching = scenario.grid, [scenario.grid.box], set()
    if scenario.districts:
        import shapely

        coat = scenario.districts.coat
        extents = []
        for shape, number in zip(coat.shapes, coat.numbers.tolist(), strict=True):
            pixels = grid.pixel(*shapely.get_coordinates(shapely.segmentize(shape, 0.05)).T)
            if np.isfinite(pixels).all():
                extents.append((Box.around(*pixels, margin=1), number))
        touching = {number for box, number in extents if box.overlap(grid.box).pixels}
        boxes += [box for box, number in extents if number in touching]
    return Box.enclosing(boxes), touching


def _painted(coat: PolygonCoat, grid: Grid, block: Box) -> np.ndarray:
    numbers = np.zeros(block.shape, np.int32)
    coat.paint(numbers, grid.local, block)
    return numbers


def _share(part: float, whole: float) -> float | None:
    return round(part / whole, 6) if whole else None


def take_census(scenario: Scenario, store: TileStore, progress: Progress) -> Census:
    if not (scenario.population or scenario.districts):
        return Census()
    with progress.stage("Counting people and districts"):
        return _count(scenario, store)


def _count(scenario: Scenario, store: TileStore) -> Census:
    grid, districts = scenario.grid, scenario.districts
    box, touching = _census_box(scenario)
    raster = scenario.population and PeopleRaster.spread(
        scenario.population, grid, box, store.folder / "people"
    )
    by_station = np.zeros(len(scenario.stations) + 1)
    by_district = np.zeros((4, len(districts.names) + 1 if districts else 1))
    on_map = 0.0
    for block in box.tiles(_BLOCK_PIXELS):
        covered = store.read("covered", block) == 1
        people = raster.read(block) if raster else np.zeros(block.shape)
        servers = store.read("best_server", block)[covered]
        by_station += np.bincount(servers, people[covered], by_station.size)
        if (part := block.overlap(grid.box)).pixels:
            mapped = people[part.within(block)]
            on_map += (
                mapped[_painted(scenario.area, grid, part) > 0] if scenario.area else mapped
            ).sum()
        if districts:
            numbers, km2 = _painted(districts.coat, grid, block).ravel(), grid.pixel_area_km2(block)
            weights = (np.full(block.shape, km2), covered * km2, people, people * covered)
            by_district += [np.bincount(numbers, w.ravel(), by_district.shape[1]) for w in weights]

    census = Census(raster or None)
    if raster:
        served = float(by_station.sum())
        census.people_by_station = by_station[1:]
        census.totals = {"people": round(on_map, 3), "people_covered": round(served, 3)}
        census.totals["people_covered_share"] = _share(served, on_map) or 0.0
    for number, name in enumerate(districts.names if districts else [], 1):
        if number in touching:
            area_km2, covered_km2, residents, served = by_district[:, number].tolist()
            row = {
                "name": name,
                "area_km2": round(area_km2, 4),
                "covered_km2": round(covered_km2, 4),
            }
            row["covered_share"] = _share(covered_km2, area_km2)
            if raster:
                row |= {"people": round(residents, 3), "people_covered": round(served, 3)}
                row["people_covered_share"] = _share(served, residents)
            census.districts.append(row)
    return census
