"""Candidate sites on the high points of the map."""

import numpy as np
from scipy import ndimage

from covmap.core import geo
from covmap.core.grid import Box
from covmap.inputs.edits import Addition, copied_fields
from covmap.inputs.scenario import Scenario

_SEARCH_SIDE = 1500


def find_high_points(scenario: Scenario, count: int) -> list[tuple[float, float]]:
    """Latitude and longitude of the places that stand highest over their surroundings."""
    grid = scenario.grid
    dem = scenario.terrain.dem
    every = max(grid.shape) // _SEARCH_SIDE + 1
    lattice = grid.local.scaled(every, every)
    box = Box(0, 0, *(max(size // every, 1) for size in grid.shape))
    lon, lat = lattice.lon_lat(
        *np.meshgrid(np.arange(box.right) + 0.5, np.arange(box.bottom) + 0.5)
    )
    heights_m = dem.heights_at(lon.ravel(), lat.ravel(), grid.centre_lon).reshape(box.shape)
    is_water = np.array([land.water for land in scenario.terrain.classes])
    allowed = np.isfinite(heights_m) & ~is_water[scenario.terrain.cover(lattice, box)]
    if scenario.area:
        allowed &= scenario.area.mask(lattice, box)
    apart = max(0.6 * (allowed.sum() / count) ** 0.5, 1)
    known = np.isfinite(heights_m).astype(float)
    around_m = ndimage.uniform_filter(np.nan_to_num(heights_m), int(4 * apart)) / np.maximum(
        ndimage.uniform_filter(known, int(4 * apart)), 1e-9
    )
    merit = np.where(allowed, heights_m - around_m, -np.inf)
    rows, columns = np.ogrid[: box.bottom, : box.right]
    for lon_lat in {(s.lon, s.lat) for s in scenario.stations if s.locked}:  # sites already
        j, i = lattice.pixel(*lon_lat, grid.centre_lon)
        merit[(rows - i) ** 2 + (columns - j) ** 2 <= (apart / 2) ** 2] = -np.inf
    points: list[tuple[float, float]] = []
    while len(points) < count and merit.max() > -np.inf:
        i, j = np.unravel_index(merit.argmax(), merit.shape)
        points.append((round(float(lat[i, j]), 6), round(float(geo.unwrap(lon[i, j], 0)), 6)))
        merit[(rows - i) ** 2 + (columns - j) ** 2 <= apart**2] = -np.inf
    return points


def high_point_sites(scenario: Scenario, count: int, band: str | None) -> list[Addition]:
    """On each high point, a copy of the first site that has the band."""
    scenario.refuse_override(["lat", "lon", "site"])
    first_site = next(s.site_key for s in scenario.stations if band in (None, s.band))
    cells = [scenario.roster[s.id].record for s in scenario.stations if s.site_key == first_site]
    taken = {record.values.get(name) for record in scenario.records for name in ("id", "site")}
    suffixes = [f"-{sector}" for sector in range(1, len(cells) + 1)] if len(cells) > 1 else [""]
    additions = []
    for number, (lat, lon) in enumerate(find_high_points(scenario, count), 1):
        site = f"peak{number}"
        while site in taken or any(site + suffix in taken for suffix in suffixes):
            site = f"new-{site}"
        for record, suffix in zip(cells, suffixes, strict=True):
            own = {"id": site + suffix, "site": site, "lat": lat, "lon": lon, "locked": False}
            additions.append(Addition(copied_fields(scenario, record) | own))
    return additions
