"""Positions on the Earth, and fast stand-ins for map projections near one place."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj

WGS84 = "EPSG:4326"
GEOD = pyproj.Geod(ellps="WGS84")
POLYNOMIAL_DEGREE = 5
_RIM_CORNERS = 24

Pair = tuple[Any, Any]
Mapping2D = Callable[[Any, Any], Pair]


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


@lru_cache(maxsize=64)
def is_geographic(crs: str) -> bool:
    return bool(pyproj.CRS(crs).is_geographic)


def transform(source: str, target: str, x: Any, y: Any) -> Pair:
    """Coordinates in another CRS, always in the order x (longitude), y (latitude)."""
    return (x, y) if source == target else _transformer(source, target).transform(x, y)


def unwrap(lon: Any, near_lon: Any) -> Any:
    """The same longitude within 180° of another, so that nothing jumps at the antimeridian."""
    return lon - 360 * np.round((np.asarray(lon) - near_lon) / 360)


def project(crs: str, lon: Any, lat: Any, near_lon: float) -> Pair:
    x, y = transform(WGS84, crs, lon, lat)
    return (unwrap(x, near_lon) if is_geographic(crs) else x), y


def apply_affine(affine: Any, x: Any, y: Any) -> Pair:
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f


def _same_shape(*values: Any) -> list[Any]:
    return [np.array(value, float) for value in np.broadcast_arrays(*values)]


def destination(lat: Any, lon: Any, azimuth_deg: Any, distance_m: Any) -> Pair:
    """Longitude and latitude at the end of a geodesic. The longitude stays near the start's."""
    lon, lat, azimuth_deg, distance_m = _same_shape(lon, lat, azimuth_deg, distance_m)
    end_lon, end_lat, _ = GEOD.fwd(lon, lat, azimuth_deg, distance_m)
    return unwrap(end_lon, lon), end_lat


def bearing(lat: Any, lon: Any, to_lat: Any, to_lon: Any) -> Pair:
    """True azimuth in degrees, 0 to 360, and distance in metres."""
    azimuth_deg, _, distance_m = GEOD.inv(*_same_shape(lon, lat, to_lon, to_lat))
    return np.mod(azimuth_deg, 360), distance_m


def rims(lat: Any, lon: Any, radius_m: Any) -> Pair:
    """Longitudes and latitudes of polygons that enclose discs; corners run along the last axis."""
    lat, lon, radius_m = (np.asarray(v)[..., None] for v in (lat, lon, radius_m))
    azimuth_deg = (np.arange(_RIM_CORNERS) + 0.5) * (360 / _RIM_CORNERS)
    return destination(lat, lon, azimuth_deg, radius_m / np.cos(np.pi / _RIM_CORNERS))


@dataclass(frozen=True)
class Disc:
    """All places within a distance of a centre."""

    lat: float
    lon: float
    radius_m: float

    def rim(self) -> Pair:
        return rims(self.lat, self.lon, self.radius_m)

    def lattice(self) -> tuple[Pair, Pair]:
        """Points spread over the disc: (east_m, north_m) and (lon, lat)."""
        azimuth = np.tile(np.arange(16) * np.pi / 8, 6)
        distance_m = np.repeat([0.1, 0.35, 0.6, 0.8, 0.93, 1.0], 16) * self.radius_m
        local = distance_m * np.sin(azimuth), distance_m * np.cos(azimuth)
        return local, destination(self.lat, self.lon, np.degrees(azimuth), distance_m)


def fit_polynomial(inputs: Pair, outputs: Pair) -> tuple[np.ndarray, float]:
    """Coefficients c[k, i, j] with output k = Σ c x^i y^j, and the largest error of the fit."""
    size = POLYNOMIAL_DEGREE + 1
    scale = float(np.abs(inputs).max())
    i, j = np.array([(i, j) for i in range(size) for j in range(size - i)]).T
    x_powers, y_powers = (np.vander(axis / scale, size, increasing=True) for axis in inputs)
    design = x_powers[:, i] * y_powers[:, j]
    targets = np.stack(outputs, 1)
    coefficients = np.zeros((2, size, size))
    if not (np.isfinite(design).all() and np.isfinite(targets).all()):
        return coefficients, np.inf
    solution = np.linalg.lstsq(design, targets, rcond=None)[0]
    coefficients[:, i, j] = solution.T / scale ** (i + j)
    return coefficients, float(np.abs(design @ solution - targets).max())


def map_lattice(mapping: Mapping2D, columns: np.ndarray, rows: np.ndarray, every: int = 16) -> Pair:
    """A smooth mapping on a whole lattice: exact at every few points and linear between them."""

    def knots(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        kept = np.append(np.arange(0, max(values.size - 1, 1), every), values.size - 1)
        position = np.interp(np.arange(values.size), kept, np.arange(kept.size))
        lower = np.minimum(position.astype(int), kept.size - 2)
        return values[kept], lower, position - lower

    knot_columns, left, across = knots(columns)
    knot_rows, top, down = knots(rows)
    results = []
    with np.errstate(invalid="ignore"):  # a projection gives inf far from its area
        for coarse in mapping(*np.meshgrid(knot_columns, knot_rows)):
            wide = coarse[:, left] + across * np.diff(coarse, axis=1)[:, left]
            fine = np.diff(wide, axis=0)[top]
            fine *= down[:, None]
            fine += wide[top]
            results.append(fine)
    return results[0], results[1]
