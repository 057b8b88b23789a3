"""Choosing the map's CRS, pixels and extent."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine

from covmap.core import geo, limits
from covmap.core.errors import InputError
from covmap.core.grid import Box, Grid, Lattice
from covmap.inputs.config.schema import GridKeys
from covmap.inputs.files import vectors
from covmap.inputs.files.text import resolve
from covmap.inputs.files.values import parse_coordinate
from covmap.inputs.geodata.polygon_set import PolygonSet

_WIDEST_UTM_DEG = 16.0


def centre_of(lat: np.ndarray, lon: np.ndarray) -> tuple[float, float]:
    """The middle of some places' extent, the short way round."""
    lon = geo.unwrap(lon, np.ravel(lon)[0])
    return float(lat.min() + lat.max()) / 2, float(geo.unwrap((lon.min() + lon.max()) / 2, 0))


def read_area(written: Any, folder: Path) -> PolygonSet:
    import shapely

    if isinstance(written, str):
        shapes = np.array(vectors.read_polygons(resolve(written, folder)).geometry)
    elif isinstance(written, list) and len(written) == 4:
        west, south, east, north = (
            parse_coordinate(str(edge), axis)
            for edge, axis in zip(written, ("EW", "NS") * 2, strict=True)
        )
        if not (-90 <= south < north <= 90 and west != east and max(abs(west), abs(east)) <= 360):
            raise InputError("expected [west, south, east, north] in degrees")
        shapes = np.array([shapely.box(west, south, east + 360 * (east < west), north)])
    else:
        raise InputError(
            "expected a polygon file or [west, south, east, north]; use decimal points"
        )
    return PolygonSet.of_area(shapes)


def _automatic_crs(lat: float, lon: float, width_deg: float) -> str:
    if width_deg > _WIDEST_UTM_DEG:
        return f"+proj=laea +lat_0={round(lat)} +lon_0={round(lon)} +datum=WGS84 +units=m +type=crs"
    return f"EPSG:{(32600 if lat >= 0 else 32700) + int((lon + 180) // 6) % 60 + 1}"


def _lattice(crs: str, resolution_m: float, lat: float, lon: float) -> Lattice:
    """Pixels of `resolution_m` on the ground: a round number of metres where the CRS allows."""
    # Rounded, so that moving one mast does not change every pixel and with it the whole cache.
    x, y = geo.transform(geo.WGS84, crs, round(lon, 1), round(lat, 1))
    probe = 1e-4 if geo.is_geographic(crs) else 1.0
    sizes_m = Lattice(crs, Affine(probe, 0, x, 0, -probe, y)).cell_size_m(0, 0)
    if not all(0 < size_m < math.inf for size_m in sizes_m):
        raise InputError(f"grid.crs: {crs[:60]} does not reach {lat:.2f}, {lon:.2f}; use `auto`")
    for unit_m in (1.0, 0.3048):
        if probe == 1 and all(abs(size_m / unit_m - 1) < 0.02 for size_m in sizes_m):
            return Lattice(crs, Affine(resolution_m / unit_m, 0, 0, 0, -resolution_m / unit_m, 0))
    width, height = (float(f"{resolution_m * probe / size_m:.3g}") for size_m in sizes_m)
    return Lattice(crs, Affine(width, 0, 0, 0, -height if probe < 1 else -width, 0))


def disc_boxes(lattice: Lattice, discs: list[geo.Disc], near_lon: float) -> list[Box]:
    lat, lon, radius_m = np.array([(disc.lat, disc.lon, disc.radius_m) for disc in discs]).T
    columns, rows = lattice.pixel(*geo.rims(lat, lon, radius_m), near_lon)
    if not np.isfinite(columns + rows).all():
        raise InputError(
            "the stations are too far apart for one map in this CRS; check their positions"
        )
    sides = np.array([np.ptp(columns, axis=1), np.ptp(rows, axis=1)])
    if (sides.max(0) > 20 * sides.min(0)).any():
        raise InputError("grid.crs tears the map apart at 180°; use `auto`")
    edges = np.floor([rows.min(1), columns.min(1), rows.max(1) + 1, columns.max(1) + 1])
    return [Box(*box) for box in edges.astype(int).T.tolist()]


def choose_grid(keys: GridKeys, discs: list[geo.Disc], area: PolygonSet | None) -> Grid:
    if area is None:
        lat, lon = np.array([(disc.lat, disc.lon) for disc in discs]).T
    else:
        lon, lat = area.outline_points()
    centre_lat, centre_lon = centre_of(lat, lon)
    width_deg = float(np.ptp(geo.unwrap(lon, centre_lon)))
    auto = keys.crs.lower() == "auto"
    crs = _automatic_crs(centre_lat, centre_lon, width_deg) if auto else vectors.check_crs(keys.crs)
    lattice = _lattice(crs, keys.resolution_m, centre_lat, centre_lon)
    if area is None:
        box = Box.enclosing(disc_boxes(lattice, discs, centre_lon))
    else:
        box = Box.around(*lattice.pixel(lon, lat, centre_lon))
    if box.pixels > limits.MAP_PIXELS:
        raise InputError(
            f"the map would have {box.shape[1]:,} × {box.shape[0]:,} pixels, over the limit of "
            f"{limits.MAP_PIXELS:,}; raise grid.resolution_m, set grid.area, or look for a stray "
            "station"
        )
    if not np.isfinite(lattice.outline(box)).all():
        raise InputError(
            "the map is too wide for its CRS; look for a stray station, or split the job"
        )
    return Grid(lattice, (box.top, box.left), box.shape, centre_lon)
