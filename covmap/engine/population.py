"""Where people live on a map."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from uuid import UUID, uuid4

import numpy as np

from covmap.core.grid import Box
from covmap.inputs.geodata.drawn_areas import DrawnAreas
from covmap.inputs.scenario import Scenario

_BLOCK_PIXELS = 512


@dataclass(frozen=True)
class PeopleRaster:
    """People per pixel, in a file. `box` is on the map's pixels, and may be larger than the map."""

    path: Path
    box: Box
    on_map: float = 0.0  # how many live within the map's area
    identity: UUID = field(default_factory=uuid4)  # its path may be used again

    def mapped(self, mode: Any = "r") -> np.ndarray:
        return np.memmap(self.path, np.float64, mode, shape=self.box.shape)

    def read(self, box: Box) -> np.ndarray:
        return np.array(self.mapped()[box.within(self.box)])


def drawn_districts(scenario: Scenario) -> DrawnAreas:
    districts = (scenario.districts or {}).values()
    shapes = [shape for district in districts for shape in district.shapes]
    numbers = np.repeat(np.arange(len(districts)), [len(d.shapes) for d in districts])
    return DrawnAreas(shapes, numbers, scenario.grid)


def spread_people(scenario: Scenario, needed: Box, path: Path) -> PeopleRaster:
    """Put the scenario's population on its map's pixels, as far as needed and as its districts reach."""
    assert scenario.population is not None
    grid = scenario.grid
    boxes = drawn_districts(scenario).boxes.values() if scenario.districts else ()
    box = Box.enclosing([needed, *boxes])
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
