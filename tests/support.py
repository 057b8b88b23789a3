"""Terrain, configs and look-ups that the tests share."""

import csv
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
from affine import Affine

ROOT = Path(__file__).parent.parent
OUTSIDE_DATA = Path(os.environ.get("COVMAP_TEST_DATA", ROOT.parent / "shared" / "data"))
GEOD = pyproj.Geod(ellps="WGS84")
HOME = (46.0, 8.0)
HOSTILE_NAME = "</script><b>`${1+1}` {{7*7}} {% ../ & \"q\" 'Вежа' C:\\users"

needs_outside_data = pytest.mark.skipif(
    not OUTSIDE_DATA.is_dir(), reason="needs the outside data in COVMAP_TEST_DATA"
)
needs_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")


def place(east_m, north_m, centre=HOME):
    """Latitude and longitude at true offsets from a centre."""
    east_m, north_m = np.broadcast_arrays(np.asarray(east_m, float), np.asarray(north_m, float))
    start = np.full(east_m.shape, centre[1]), np.full(east_m.shape, centre[0])
    lon, lat, _ = GEOD.fwd(
        *start, np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m)
    )
    return (lat, lon) if east_m.ndim else (float(lat), float(lon))


def offsets(crs, transform, shape, centre=HOME):
    """True metres east and north of a centre, for each pixel."""
    columns, rows = np.meshgrid(np.arange(shape[1]) + 0.5, np.arange(shape[0]) + 0.5)
    t = transform
    x, y = t.a * columns + t.b * rows + t.c, t.d * columns + t.e * rows + t.f
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    azimuth, _, distance = GEOD.inv(np.full(shape, centre[1]), np.full(shape, centre[0]), lon, lat)
    return distance * np.sin(np.radians(azimuth)), distance * np.cos(np.radians(azimuth))


def pixel_offsets(raster, centre=HOME):
    return offsets(raster.crs, raster.transform, raster.values.shape, centre)


def flat(east, north):
    return np.full(east.shape, 100.0)


def hill(east, north):
    return 100 + 150 * np.exp(-((east - 1200) ** 2 + (north - 600) ** 2) / 600**2)


def rough(east, north):
    return (
        300 + 60 * np.sin(east / 410) * np.cos(north / 330 + 1) + 25 * np.sin((east + north) / 170)
    )


def write_raster(path, values, crs, transform, **profile):
    bands = values if values.ndim == 3 else values[None]
    path.parent.mkdir(parents=True, exist_ok=True)
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(
        path, "w", dtype=values.dtype, crs=crs, transform=transform, **shape, **profile
    ) as file:
        file.write(bands)
    return path


def surface_grid(surface=flat, centre=HOME, half_km=5, cell_m=50, crs="EPSG:4326"):
    """Values of a surface given in true metres from the centre, with their CRS and transform."""
    lat, lon = place(
        [-1000 * half_km, 1000 * half_km, 0, 0], [0, 0, -1000 * half_km, 1000 * half_km], centre
    )
    lon = centre[1] + (lon - centre[1] + 180) % 360 - 180
    x, y = (
        (lon, lat)
        if crs == "EPSG:4326"
        else pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    )
    size = round(2000 * half_km / cell_m)
    transform = Affine(np.ptp(x) / size, 0, x.min(), 0, -np.ptp(y) / size, y.max())
    return surface(*offsets(crs, transform, (size, size), centre)).astype("float32"), crs, transform


def write_dem(path, surface=flat, **layout):
    return write_raster(path, *surface_grid(surface, **layout))


def write_polygons(path, *boxes, centre=HOME):
    """Each box is (west, south, east, north) in metres from the centre, and its properties."""
    features = []
    for (west, south, east, north), properties in boxes:
        lat, lon = place(
            [west, east, east, west, west], [south, south, north, north, south], centre
        )
        geometry = {"type": "Polygon", "coordinates": [np.column_stack([lon, lat]).tolist()]}
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")
    return path


def station(name="A", east_m=0, north_m=0, centre=HOME, **fields):
    lat, lon = place(east_m, north_m, centre)
    return {"id": name, "lat": lat, "lon": lon} | fields


def config(dem, stations=None, **keys):
    defaults = {"height_m": 30, "frequency_mhz": 900, "eirp_dbm": 50, "radius_km": 3}
    usual = {"grid": {"resolution_m": 50}, "output": {"formats": ["geotiff"]}}
    usual["model"] = {"environment": "suburban"}
    stations = [station()] if stations is None else stations
    return (
        usual
        | keys
        | {"dem": dem, "stations": stations, "defaults": defaults | keys.get("defaults", {})}
    )


def write_config(path, settings):
    """JSON is YAML."""
    path.write_text(json.dumps(settings, indent=1, default=str), "utf-8")
    return path


def value_at(raster, lat, lon):
    x, y = pyproj.Transformer.from_crs(4326, raster.crs, always_xy=True).transform(lon, lat)
    rows, columns = rasterio.transform.rowcol(raster.transform, x, y)
    return raster.values[rows, columns]


def random_pixels(raster, count):
    """Values and (lat, lon) of random pixel centres that have a value."""
    rows, columns = np.nonzero(np.isfinite(raster.values))
    chosen = np.random.default_rng(0).choice(rows.size, count, replace=False)
    x, y = rasterio.transform.xy(raster.transform, rows[chosen], columns[chosen])
    lon, lat = pyproj.Transformer.from_crs(raster.crs, 4326, always_xy=True).transform(x, y)
    return raster.values[rows[chosen], columns[chosen]], np.column_stack([lat, lon])


def read_csv(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    """Every visible file's bytes, by name."""
    files = (
        path for path in Path(folder).rglob("*") if path.is_file() and ".covmap" not in path.parts
    )
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def row_of(outcome, name):
    return next(
        line.strip().removeprefix(name).split()
        for line in outcome.out.splitlines()
        if line.strip().startswith(name)
    )


def city_blocks(half_m=600, height=18, **properties):
    """Boxes for `write_polygons`: blocks of 60 m between streets of 20 m, which cross at the centre."""
    corners = range(10 - 80 * (half_m // 80), half_m - 60, 80)
    properties = {"height": height} | properties
    return [((x, y, x + 60, y + 60), properties) for x in corners for y in corners]


def in_city_block(east, north, half_m=600):
    within = np.maximum(np.abs(east), np.abs(north)) < 80 * (half_m // 80)
    return within & (np.abs(east % 80 - 40) < 30) & (np.abs(north % 80 - 40) < 30)


def values(scenario, *names):
    """Of each station: one field, or a tuple of several."""
    rows = [[station.describe()[name] for name in names] for station in scenario.stations]
    return [row[0] if len(names) == 1 else tuple(row) for row in rows]
