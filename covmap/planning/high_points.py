"""Candidate sites on the high points of the map."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from covmap.core import geo
from covmap.core.grid import Box
from covmap.inputs.scenario import Scenario
from covmap.network.station import Station

_SEARCH_SIDE = 1500


def find_high_points(scenario: Scenario, count: int) -> list[tuple[float, float, float]]:
    """Latitude, longitude and height of the places that stand highest over their surroundings."""
    grid = scenario.grid
    dem = scenario.terrain.dem
    every = max(grid.shape) // _SEARCH_SIDE + 1
    lattice = grid.local.scaled(every, every)
    box = Box(0, 0, *(max(size // every, 1) for size in grid.shape))
    lon, lat = lattice.lon_lat(
        *np.meshgrid(np.arange(box.right) + 0.5, np.arange(box.bottom) + 0.5)
    )
    heights_m = dem.heights_at(lon.ravel(), lat.ravel(), grid.centre_lon).reshape(box.shape)
    allowed = (
        np.isfinite(heights_m)
        & ~np.array([c.water for c in scenario.terrain.classes])[
            scenario.terrain.cover(lattice, box)
        ]
    )
    if scenario.area:
        allowed &= scenario.area.mask(lattice, box)
    apart = max(0.6 * (allowed.sum() / count) ** 0.5, 1)
    known = np.isfinite(heights_m).astype(float)
    around_m = ndimage.uniform_filter(np.nan_to_num(heights_m), int(4 * apart)) / np.maximum(
        ndimage.uniform_filter(known, int(4 * apart)), 1e-9
    )
    merit = np.where(allowed, heights_m - around_m, -np.inf)
    rows, columns = np.ogrid[: box.bottom, : box.right]
    points: list[tuple[float, float, float]] = []
    while len(points) < count and merit.max() > -np.inf:
        i, j = np.unravel_index(merit.argmax(), merit.shape)
        points.append(
            (
                round(float(lat[i, j]), 6),
                round(float(geo.unwrap(lon[i, j], 0)), 6),
                float(heights_m[i, j]),
            )
        )
        merit[(rows - i) ** 2 + (columns - j) ** 2 <= apart**2] = -np.inf
    return points


def with_high_points(scenario: Scenario, count: int) -> Scenario:
    """The scenario with a copy of its first site on each high point. The map stays as it was."""
    template = [s for s in scenario.stations if s.site_key == scenario.stations[0].site_key]
    taken = {station.id for station in scenario.stations} | {
        station.site for station in scenario.stations
    }
    added: list[Station] = []
    for number, (lat, lon, ground_m) in enumerate(find_high_points(scenario, count), 1):
        site = f"peak{number}"
        while any(
            name and name.startswith(site) and not name[len(site) :][:1].isdigit() for name in taken
        ):
            site = f"new-{site}"
        for sector, model in enumerate(template, 1):
            own: dict[str, Any] = {
                "id": f"{site}-{sector}" if len(template) > 1 else site,
                "site": site,
                "lat": lat,
                "lon": lon,
            }
            given = {k: v for k, v in model.given.items() if k != "height_asl_m"} | own
            given |= {"height_m": model.height_m, "locked": False}
            added.append(
                replace(model, **own, ground_m=ground_m, locked=False, given=given, extra={})
            )
    larger = replace(scenario, stations=scenario.stations + added)
    larger.grid = scenario.grid
    return larger
