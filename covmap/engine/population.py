"""People and area covered, in all, per station and per district."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.errors import some
from covmap.core.grid import Box, Grid
from covmap.core.progress import Progress
from covmap.inputs.geodata.drawn_areas import DrawnAreas
from covmap.inputs.geodata.people import Residents
from covmap.inputs.scenario import Scenario
from covmap.outputs.tile_store import TileStore

COUNTED_LAYERS = ["covered", "best_server"]
_BLOCK_PIXELS = 512


@dataclass(frozen=True)
class PeopleRaster:
    """People per pixel, in a file. `box` is on the map's pixels, and may be larger than the map."""

    path: Path
    box: Box

    @classmethod
    def spread(cls, population: Residents, grid: Grid, box: Box, path: Path) -> "PeopleRaster":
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

    def on_map(self, scenario: Scenario) -> float:
        grid = scenario.grid
        area = scenario.area
        total = 0.0
        for block in grid.box.tiles(_BLOCK_PIXELS):
            people = self.read(block)
            total += float((people[area.mask(grid.local, block)] if area else people).sum())
        return total


@dataclass
class PopulationCounts:
    people: PeopleRaster | None = None
    totals: dict[str, float] = field(default_factory=dict)
    people_by_station: np.ndarray | None = None
    bands: dict[str, dict[str, float]] = field(default_factory=dict)
    districts: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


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


def _share(part: float, whole: float) -> float | None:
    return round(part / whole, 6) if whole else None


def count_population(
    scenario: Scenario,
    store: TileStore,
    band_stores: dict[str, TileStore],
    progress: Progress,
    people: PeopleRaster | None,
) -> PopulationCounts:
    """`people` may have been spread already."""
    if not (scenario.population or scenario.districts):
        return PopulationCounts()
    with progress.stage("Counting people and districts"):
        counts = _count(scenario, store, people)
        if band_stores:
            _count_by_band(counts, band_stores)
        return counts


def _count_by_band(counts: PopulationCounts, stores: dict[str, TileStore]) -> None:
    """A station's people are those whom it covers within its own band."""
    if counts.people is None or counts.people_by_station is None:
        return
    by_station = np.zeros(counts.people_by_station.size + 1)
    for band, store in stores.items():
        in_band = np.zeros(by_station.size)
        for block in store.box.tiles(_BLOCK_PIXELS):
            covered = store.read("covered", block) == 1
            servers = store.read("best_server", block)
            people = counts.people.read(block)
            in_band += np.bincount(servers[covered], people[covered], in_band.size)
        counts.bands[band] = people_figures(counts.totals["people"], float(in_band.sum()))
        by_station += in_band
    counts.people_by_station = by_station[1:]


def people_figures(people: float, served: float) -> dict[str, Any]:
    figures = {"people": round(people, 3), "people_covered": round(served, 3)}
    return figures | {"people_covered_share": _share(served, people)}


def _district_row(name: str, sums: list[float], with_people: bool) -> dict[str, Any]:
    area_km2, covered_km2, people, served = sums
    row = {"name": name, "area_km2": round(area_km2, 4), "covered_km2": round(covered_km2, 4)}
    row["covered_share"] = _share(covered_km2, area_km2)
    return row | people_figures(people, served) if with_people else row


def _count(scenario: Scenario, store: TileStore, spread: PeopleRaster | None) -> PopulationCounts:
    grid = scenario.grid
    names = list(scenario.districts or {})
    districts = _drawn_districts(scenario) if names else None
    boxes = districts.boxes if districts else {}
    box = Box.enclosing([grid.box, *boxes.values()])
    counts = PopulationCounts()
    if spread and spread.box == box:
        counts.people = spread
    elif scenario.population:
        counts.people = PeopleRaster.spread(scenario.population, grid, box, store.folder / "people")
    by_station = np.zeros(len(scenario.stations) + 1)
    by_district = np.zeros((len(names), 4))
    numbers = np.array(list(boxes), int)
    extents = np.array(list(boxes.values())).reshape(-1, 4)
    for block in box.tiles(_BLOCK_PIXELS):
        covered = store.read("covered", block) == 1
        people = counts.people.read(block) if counts.people else np.zeros(block.shape)
        servers = store.read("best_server", block)[covered]
        by_station += np.bincount(servers, people[covered], by_station.size)
        if districts and (met := numbers[block.meeting(extents)].tolist()):
            parts = [boxes[number].overlap(block) for number in met]
            # One by one, because they may overlap.
            for number, part, pixel_km2 in zip(
                met, parts, _pixel_areas_km2(grid, parts), strict=True
            ):
                inside = districts.mask(number, part)
                window = part.within(block)
                served, residents = covered[window][inside], people[window][inside]
                by_district[number] += (
                    pixel_km2 * served.size,
                    pixel_km2 * np.count_nonzero(served),
                    residents.sum(),
                    residents[served].sum(),
                )

    for number in boxes:
        sums = by_district[number].tolist()
        counts.districts.append(_district_row(names[number], sums, bool(counts.people)))
    if off_map := [name for number, name in enumerate(names) if number not in boxes]:
        counts.warnings.append(f"districts off the map are not listed: {some(off_map)}")
    if counts.people:
        counts.people_by_station = by_station[1:]
        on_map = counts.people.on_map(scenario)
        counts.totals = people_figures(on_map, float(by_station.sum()))
        if not on_map:
            counts.warnings.append(
                "nobody lives on the map; check the extent and CRS of `population:`"
            )
    return counts
