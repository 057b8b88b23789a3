"""The area and the people that are covered in each district."""

from typing import Any, NamedTuple

import numpy as np

from covmap.core import geo
from covmap.core.errors import some
from covmap.core.grid import Box, Grid
from covmap.engine.evaluate import Evaluation
from covmap.engine.population import drawn_districts
from covmap.engine.reach import Reach
from covmap.engine.statistics import share_of
from covmap.engine.warnings import ended_by_radius
from covmap.network.layers import LAYERS
from covmap.outputs.tile_store import TileStore

_BLOCK_PIXELS = 512
_WHOLLY_MAPPED = 0.99


class Amounts(NamedTuple):
    """Of km², or of people."""

    whole: float
    mapped: float
    covered: float

    @property
    def covered_share(self) -> float | None:
        return share_of(self.covered, self.mapped) if self.mapped else None


def _pixel_areas_km2(grid: Grid, boxes: list[Box]) -> list[float]:
    """`Grid.pixel_area_km2` for many boxes, with one projection."""
    top, left, bottom, right = np.array(boxes).reshape(-1, 4).T[..., None]
    columns = (left + right) / 2 + np.array([-0.5, 0.5, 0.5, -0.5])
    rows = (top + bottom) / 2 + np.array([-0.5, -0.5, 0.5, 0.5])
    corners = zip(*grid.lon_lat(columns, rows), strict=True)
    return [abs(geo.GEOD.polygon_area_perimeter(lon, lat)[0]) / 1e6 for lon, lat in corners]


def _in_extent(evaluation: Evaluation, block: Box) -> np.ndarray:
    if evaluation.extent is None:
        return np.ones(block.shape, bool)
    wanted = evaluation.losses.wanted(block)
    if wanted is None:
        wanted = np.zeros(block.shape, bool)
        on_map = block.overlap(evaluation.losses.grid.box)
        if on_map.pixels:
            wanted[on_map.within(block)] = True
    return wanted


def _row(name: str, km2: Amounts, people: Amounts | None) -> dict[str, Any]:
    row = {
        "name": name,
        "area_km2": round(km2.whole, 4),
        "mapped_share": share_of(km2.mapped, km2.whole) if km2.whole else None,
        "covered_km2": round(km2.covered, 4),
        "covered_share": km2.covered_share,
    }
    if people:
        row["people"] = round(people.whole, 3)
        row["people_covered"] = round(people.covered, 3)
        row["people_covered_share"] = people.covered_share
    return row


def district_rows(evaluation: Evaluation, store: TileStore) -> list[dict[str, Any]]:
    """A row for each district that touches the map. The store must have the layer `covered`.

    Ground beyond every radius counts as mapped and not covered, unless a radius cuts coverage short.
    """
    scenario = evaluation.job.scenario
    grid = scenario.grid
    people = evaluation.losses.people
    reach = Reach(grid, (station.disc for station in scenario.stations))
    is_cut_short = bool(ended_by_radius(scenario, evaluation.tally))
    names = list(scenario.districts or {})
    districts = drawn_districts(scenario)
    boxes = districts.boxes
    sums = np.zeros((len(names), 2, 3))
    numbers = np.array(list(boxes), int)
    extents = np.array(list(boxes.values())).reshape(-1, 4)
    for block in Box.enclosing([grid.box, *boxes.values()]).tiles(_BLOCK_PIXELS):
        met = numbers[block.meeting(extents)].tolist()
        if not met:
            continue
        codes = store.read("covered", block)
        mapped = codes != LAYERS["covered"].nodata
        if not is_cut_short:
            empty = _in_extent(evaluation, block) & ~mapped
            if evaluation.tally.km2["no terrain"]:
                empty &= ~reach.holds(block, empty)
            mapped |= empty
        living = people.read(block) if people else np.zeros(block.shape)
        parts = [boxes[number].overlap(block) for number in met]
        # One by one, because they may overlap.
        for number, part, pixel_km2 in zip(met, parts, _pixel_areas_km2(grid, parts), strict=True):
            inside = districts.mask(number, part)
            at = part.within(block)
            for column, mask in enumerate((inside, inside & mapped[at], inside & (codes[at] == 1))):
                sums[number, :, column] += (
                    pixel_km2 * np.count_nonzero(mask),
                    living[at][mask].sum(),
                )
    rows = []
    for number in boxes:
        km2, residents = (Amounts(*amounts) for amounts in sums[number].tolist())
        rows.append(_row(names[number], km2, residents if people else None))
    return rows


def district_warnings(names: list[str], rows: list[dict[str, Any]]) -> list[str]:
    """`names` are those of all the districts."""
    warnings = []
    partial = [
        f"{row['name']} ({100 * row['mapped_share']:.0f} %)"
        for row in rows
        if row["mapped_share"] is not None and row["mapped_share"] < _WHOLLY_MAPPED
    ]
    if partial:
        warnings.append(
            f"only part of these districts is mapped, and their shares are of that part: "
            f"{some(partial)}; widen grid.area, the DEM or radius_km to judge them whole"
        )
    listed = {row["name"] for row in rows}
    if off_map := [name for name in names if name not in listed]:
        warnings.append(f"districts off the map are not listed: {some(off_map)}")
    return warnings
