"""The part of the Earth for which a large file is read, as a shapely area in WGS 84."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from covmap.core import geo

Region = Any
_STEP_DEG = 0.002  # edges are rounded outwards to this, so that neighbours share theirs
_METRES_PER_DEG = 110_500.0  # the least


def _of_bounds(west: Any, south: Any, east: Any, north: Any) -> Region:
    import shapely

    edges = np.column_stack([west, south, east, north]) / _STEP_DEG
    edges = np.unique(np.hstack([np.floor(edges[:, :2]), np.floor(edges[:, 2:]) + 1]), axis=0)
    edges *= _STEP_DEG
    turned = np.vstack([edges + np.array([turn, 0, turn, 0]) for turn in (-360, 0, 360)])
    turned = turned[(turned[:, 0] < 180) & (turned[:, 2] > -180)]
    return shapely.union_all(shapely.box(*turned.T))


def around_discs(discs: Iterable[geo.Disc], margin_m: float = 0.0) -> Region:
    lat, lon, radius_m = np.array([(disc.lat, disc.lon, disc.radius_m) for disc in set(discs)]).T
    up_deg = (radius_m + margin_m) / _METRES_PER_DEG
    across_deg = up_deg / np.cos(np.radians(np.minimum(np.abs(lat) + up_deg, 89)))
    return _of_bounds(lon - across_deg, lat - up_deg, lon + across_deg, lat + up_deg)


def around_points(lon: np.ndarray, lat: np.ndarray) -> Region:
    return _of_bounds(lon, lat, lon, lat)


def box_of(lon: np.ndarray, lat: np.ndarray) -> Region:
    lon = geo.unwrap(lon, lon.flat[0])
    return _of_bounds(lon.min(), lat.min(), lon.max(), lat.max())


def meets(region: Region, bounds: np.ndarray) -> np.ndarray:
    """Which rows of west, south, east and north touch the region."""
    import shapely

    west, south, east, north = region.bounds
    near = (bounds[:, 0] <= east) & (bounds[:, 2] >= west)
    near &= (bounds[:, 1] <= north) & (bounds[:, 3] >= south)
    shapely.prepare(region)
    near[near] = shapely.intersects(region, shapely.box(*bounds[near].T))
    return near


def bounds_in(region: Region, crs: Any) -> tuple[float, float, float, float] | None:
    """The box around the region in some CRS, if it has one there."""
    import pyproj

    west, south, east, north = region.bounds
    if east - west > 180:  # it lies on both sides of the antimeridian
        return None
    to_crs = pyproj.Transformer.from_crs(geo.WGS84, crs, always_xy=True)
    bounds = to_crs.transform_bounds(west, south, east, north)
    return bounds if np.isfinite(bounds).all() and bounds[0] < bounds[2] else None
