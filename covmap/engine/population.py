"""Where people live on a map, and the area and people that are covered in each district."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.grid import Box, Grid
from covmap.engine.statistics import people_figures, share_of
from covmap.inputs.geodata.drawn_areas import DrawnAreas
from covmap.inputs.scenario import Scenario
from covmap.outputs.tile_store import TileStore

_BLOCK_PIXELS = 512


@dataclass(frozen=True)
class PeopleRaster:
    """People per pixel, in a file. `box` is on the map's pixels, and may be larger than the map."""

    path: Path
    box: Box
    on_map: float = 0.0  # how many live within the map's area

    def mapped(self, mode: Any = "r") -> np.ndarray:
        return np.memmap(self.path, np.float64, mode, shape=self.box.shape)

    def read(self, box: Box) -> np.ndarray:
        return np.array(self.mapped()[box.within(self.box)])


def _drawn_districts(scenario: Scenario) -> DrawnAreas:
    """Each district that touches the map counts whole: a part would flatter its share."""
    districts = (scenario.districts or {}).values()
    shapes = [shape for district in districts for shape in district.shapes]
    numbers = np.repeat(np.arange(len(districts)), [len(d.shapes) for d in districts])
    return DrawnAreas(shapes, numbers, scenario.grid)


def _pixel_areas_km2(grid: Grid, boxes: list[Box]) -> list[float]:
    """`Grid.pixel_area_km2` for many boxes, with one projection."""
    top, left, bottom, right = np.array(boxes).reshape(-1, 4).T[..., None]
    columns = (left + right) / 2 + np.array([-0.5, 0.5, 0.5, -0.5])
    rows = (top + bottom) / 2 + np.array([-0.5, -0.5, 0.5, 0.5])
    corners = zip(*grid.lon_lat(columns, rows), strict=True)
    return [abs(geo.GEOD.polygon_area_perimeter(lon, lat)[0]) / 1e6 for lon, lat in corners]


def spread_people(scenario: Scenario, path: Path) -> PeopleRaster:
    """Put the scenario's population on its map's pixels, as far as its districts reach."""
    assert scenario.population is not None
    grid = scenario.grid
    boxes = _drawn_districts(scenario).boxes.values() if scenario.districts else ()
    box = Box.enclosing([grid.box, *boxes])
    raster = PeopleRaster(path, box)
    with path.open("wb") as file:
        file.truncate(8 * box.pixels)
        if hasattr(os, "posix_fallocate"):  # a full disk must fail here, not inside the mapping
            os.posix_fallocate(file.fileno(), 0, 8 * box.pixels)
    for columns, rows, people in scenario.population.crowds(grid.cut(box)):
        inside = (columns >= 0) & (columns < box.shape[1]) & (rows >= 0) & (rows < box.shape[0])
        pixels = rows[inside].astype(np.intp) * box.shape[1] + columns[inside].astype(np.intp)
        np.add.at(np.asarray(raster.mapped("r+")).reshape(-1), pixels, people[inside])
    on_map = 0.0
    for block in grid.box.tiles(_BLOCK_PIXELS):
        people = raster.read(block)
        if scenario.area:
            people = people[scenario.area.mask(grid.local, block)]
        on_map += float(people.sum())
    return replace(raster, on_map=on_map)


def _district_row(name: str, sums: list[float], with_people: bool) -> dict[str, Any]:
    area_km2, covered_km2, people, served = sums
    row = {
        "name": name,
        "area_km2": round(area_km2, 4),
        "covered_km2": round(covered_km2, 4),
        "covered_share": share_of(covered_km2, area_km2) if area_km2 else None,
    }
    return row | people_figures(people, served) if with_people else row


def district_rows(
    scenario: Scenario, store: TileStore, people: PeopleRaster | None
) -> list[dict[str, Any]]:
    """A row for each district that touches the map. The store must have the layer `covered`."""
    grid = scenario.grid
    names = list(scenario.districts or {})
    districts = _drawn_districts(scenario)
    boxes = districts.boxes
    sums = np.zeros((len(names), 4))
    numbers = np.array(list(boxes), int)
    extents = np.array(list(boxes.values())).reshape(-1, 4)
    for block in Box.enclosing([grid.box, *boxes.values()]).tiles(_BLOCK_PIXELS):
        met = numbers[block.meeting(extents)].tolist()
        if not met:
            continue
        covered = store.read("covered", block) == 1
        living = people.read(block) if people else np.zeros(block.shape)
        parts = [boxes[number].overlap(block) for number in met]
        # One by one, because they may overlap.
        for number, part, pixel_km2 in zip(met, parts, _pixel_areas_km2(grid, parts), strict=True):
            inside = districts.mask(number, part)
            served = covered[part.within(block)][inside]
            residents = living[part.within(block)][inside]
            sums[number] += (
                pixel_km2 * served.size,
                pixel_km2 * np.count_nonzero(served),
                residents.sum(),
                residents[served].sum(),
            )
    return [_district_row(names[number], sums[number].tolist(), bool(people)) for number in boxes]
