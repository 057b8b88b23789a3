"""Choosing the map's CRS, pixels and extent."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine

from covmap.core import geo, limits
from covmap.core.errors import InputError
from covmap.core.grid import Box, Grid, Lattice
from covmap.inputs.config.schema import GridKeys
from covmap.inputs.files import vectors
from covmap.inputs.files.text import missing_file, resolve
from covmap.inputs.files.values import parse_coordinate
from covmap.inputs.geodata.polygon_set import PolygonSet

_WIDEST_UTM_DEG = 16.0


def centre_of(lat: np.ndarray, lon: np.ndarray) -> tuple[float, float]:
    """The middle of some places' extent, the short way round."""
    lon = geo.unwrap(lon, np.ravel(lon)[0])
    return float(lat.min() + lat.max()) / 2, float(geo.unwrap((lon.min() + lon.max()) / 2, 0))


def _like(name: str, folder: Path) -> Grid:
    """The grid of another raster."""
    path = resolve(name, folder)
    if not path.is_file():
        raise missing_file(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with rasterio.open(path) as raster:
                crs, t, shape = raster.crs, raster.transform, raster.shape
    except rasterio.errors.RasterioError:
        raise InputError(f"grid.like: {path} is not readable as a raster; name a GeoTIFF") from None
    if not crs or t.b or t.d or t.a <= 0 or t.e >= 0:
        raise InputError(f"grid.like: {path} must have a CRS and north at the top; warp it so")
    code = crs.to_epsg(confidence_threshold=100)
    lattice = Lattice(vectors.check_crs(f"EPSG:{code}" if code else crs.to_wkt()), t)
    if not np.isfinite(lattice.outline(Box(0, 0, *shape))).all():
        raise InputError(f"grid.like: {path} reaches beyond what its CRS can show; clip it")
    return Grid(lattice, (0, 0), shape, float(lattice.lon_lat(shape[1] / 2, shape[0] / 2)[0]))


def with_pixels_of_like(keys: GridKeys, folder: Path) -> GridKeys:
    """The keys with the CRS and the resolution of `like`, if that is given."""
    if keys.like is None:
        return keys
    grid = _like(keys.like, folder)
    pixel_m = min(grid.local.cell_size_m(grid.shape[1] / 2, grid.shape[0] / 2))
    if not geo.is_geographic(grid.crs) and abs(grid.transform.a / pixel_m - 1) < 0.02:
        pixel_m = min(grid.transform.a, -grid.transform.e)
    if not 0.1 <= pixel_m <= 10_000:
        raise InputError(f"grid.like: its pixels are {pixel_m:g} m; they must be 0.1 m to 10 km")
    return keys.model_copy(update={"crs": grid.crs, "resolution_m": round(pixel_m, 3)})


def _projected_bounds(written: list[Any], crs: str) -> list[float] | None:
    """The bounds as numbers in `crs`, if they cannot be degrees."""
    try:
        edges = [float(edge) for edge in written]
    except (ValueError, TypeError):
        return None
    if max(map(abs, edges)) <= 360:
        return None
    if crs.lower() == "auto" or geo.is_geographic(vectors.check_crs(crs)):
        raise InputError("these are not degrees; set grid.crs to the CRS that they are in")
    if not (edges[0] < edges[2] and edges[1] < edges[3] and np.isfinite(edges).all()):
        raise InputError("expected [west, south, east, north]")
    return edges


def read_area(keys: GridKeys, folder: Path) -> PolygonSet:
    import shapely

    written = keys.area
    if isinstance(written, str):
        return PolygonSet.of_area(vectors.read_polygons(resolve(written, folder)).geometry)
    if not isinstance(written, list) or len(written) != 4:
        raise InputError(
            "expected a polygon file or [west, south, east, north]; use decimal points"
        )
    if edges := _projected_bounds(written, keys.crs):
        longer_side = max(np.subtract(edges[2:], edges[:2]))
        x, y = shapely.get_coordinates(shapely.segmentize(shapely.box(*edges), longer_side / 200)).T
        lon, lat = geo.transform(vectors.check_crs(keys.crs), geo.WGS84, x, y)
        if not np.isfinite(lon + lat).all():
            raise InputError("these bounds lie beyond grid.crs; check them")
        corners = np.column_stack([geo.unwrap(lon, lon[0]), lat])
        return PolygonSet.of_area([shapely.Polygon(corners)])
    west, south, east, north = map(parse_coordinate, map(str, written), ("EW", "NS", "EW", "NS"))
    if not (-90 <= south < north <= 90 and west != east and max(abs(west), abs(east)) <= 360):
        raise InputError("expected [west, south, east, north] in degrees")
    return PolygonSet.of_area([shapely.box(west, south, east + 360 * (east < west), north)])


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


def _area_box(columns: np.ndarray, rows: np.ndarray) -> Box:
    """The box around an area. One that lies on the grid comes back from degrees a hair off it."""
    edges = np.array([rows.min(), columns.min(), rows.max(), columns.max()])
    snapped = Box(*np.rint(edges).astype(int).tolist())
    is_on_grid = snapped.pixels and np.abs(edges - snapped).max() < 0.05
    return snapped if is_on_grid else Box.around(columns, rows)


def choose_grid(
    keys: GridKeys, discs: list[geo.Disc], area: PolygonSet | None, folder: Path
) -> Grid:
    if keys.like is not None:
        return _like(keys.like, folder)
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
        box = _area_box(*lattice.pixel(lon, lat, centre_lon))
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
