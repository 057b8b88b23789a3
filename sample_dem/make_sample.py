"""Rebuild the data in this folder: python sample_dem/make_sample.py. README.md describes it."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import shapely
from affine import Affine
from matplotlib import cbook
from rasterio.features import shapes
from scipy import ndimage

import covmap

HERE = Path(__file__).parent
# matplotlib's own latitudes are wrong: its `ymax` is the north edge, and `ymin` is 32 km off.
TRANSFORM = Affine(1 / 1200, 0, -84.41375, 0, -1 / 1200, 36.44625)
LAKE_LEVEL_M = 305
DEMO_AREA = shapely.box(-84.29, 36.235, -84.082, 36.41)

TOWN_CENTRE = np.array([-84.158, 36.346])
TOWNS = {  # a line through each town, its half width in degrees, and invented inhabitants
    "La Follette": ([(-84.140, 36.367), (-84.120, 36.381), (-84.102, 36.388)], 0.009, 7000),
    "Jacksboro": ([(-84.192, 36.326), (-84.170, 36.342)], 0.007, 2500),
    "Caryville": ([(-84.224, 36.302), (-84.212, 36.296)], 0.006, 2000),
}


def write_features(name: str, features: list[tuple[shapely.Geometry, dict]]) -> None:
    rows = [
        json.dumps(
            {
                "type": "Feature",
                "properties": properties,
                "geometry": shapely.set_precision(shape, 1e-6).__geo_interface__,
            }
        )
        for shape, properties in features
    ]
    (HERE / name).write_text(
        '{"type": "FeatureCollection", "features": [\n' + ",\n".join(rows) + "\n]}\n"
    )


def regions(mask: np.ndarray) -> list[shapely.Geometry]:
    return [
        shapely.geometry.shape(s)
        for s, _ in shapes(mask.astype("uint8"), mask, transform=TRANSFORM)
    ]


def write_terrain() -> None:
    heights_m = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"]
    rows, columns = heights_m.shape
    profile = {
        "count": 1,
        "dtype": "int16",
        "crs": "EPSG:4326",
        "compress": "deflate",
        "predictor": 2,
    }
    with rasterio.open(
        HERE / "jacksboro.tif", "w", height=rows, width=columns, transform=TRANSFORM, **profile
    ) as dem:
        dem.write(heights_m, 1)
        dem.set_band_unit(1, "m")

    patches, _ = ndimage.label(heights_m == LAKE_LEVEL_M, np.ones((3, 3)))
    lake = (np.bincount(patches.ravel()) >= 20)[patches] & (patches > 0)
    write_features(
        "norris_lake.geojson", [(shapely.union_all(regions(lake)), {"name": "Norris Lake"})]
    )

    uplands = regions(ndimage.gaussian_filter(heights_m.astype(float), 4) > 560)
    forests = [shape.simplify(0.002) for shape in uplands if shape.area > 2e-4]
    towns = {
        name: shapely.LineString(line).buffer(width, quad_segs=3)
        for name, (line, width, _) in TOWNS.items()
    }
    centre = shapely.Point(-84.120, 36.381).buffer(0.005, quad_segs=3)
    cover = [(shape, {"class": "forest"}) for shape in forests]
    cover += [(shape, {"class": "suburban", "name": name}) for name, shape in towns.items()]
    write_features(
        "land_cover.geojson", [*cover, (centre, {"class": "urban", "name": "La Follette centre"})]
    )

    farms = DEMO_AREA.difference(shapely.union_all([*forests, *towns.values()]))
    people = [
        (towns[name], {"name": name, "population": count}) for name, (_, _, count) in TOWNS.items()
    ]
    write_features(
        "people.geojson", [*people, (farms, {"name": "Countryside", "population": 4000})]
    )


def write_buildings() -> None:
    """An invented town on the valley floor: closed blocks, lower towards the edge, and a park."""
    rng, features = np.random.default_rng(3), []
    turn, metres_per_degree = np.exp(1j * np.radians(38)), np.array([89_700, 111_000])
    for east, north in itertools.product(range(-8, 9), range(-6, 7)):
        edge = np.hypot(east / 8.6, north / 6.4)
        if edge > 1 or (east, north) in {(1, 1), (2, 1), (1, 2), (2, 2), (-3, -1)}:
            continue
        left, bottom = 104 * east + 14 * (east > 0), 84 * north + 14 * (north > 0)  # two avenues
        plots = [(0, 0, 42, 16), (42, 0, 86, 16), (0, 50, 50, 66), (50, 50, 86, 66)]
        plots += [(0, 16, 15, 50), (71, 16, 86, 50)]
        for x0, y0, x1, y1 in plots:
            if rng.random() < edge**3:
                continue
            corners = np.array([x0, x1, x1, x0]) + 1j * np.array([y0, y0, y1, y1])
            corners = (corners + complex(left - 43, bottom - 33)) * turn
            lon_lat = (
                TOWN_CENTRE + np.column_stack([corners.real, corners.imag]) / metres_per_degree
            )
            height_m = round(22 - 14 * edge + rng.normal(0, 2) + 22 * (rng.random() < 0.015))
            features.append((shapely.Polygon(lon_lat), {"height": max(height_m, 5)}))
    write_features("buildings.geojson", features)


def driven(config: str, **overrides: str) -> pd.DataFrame:
    """The default model's prediction along two lines. `error_db` makes it weaker, steeper and noisy."""
    routes = [
        [(-84.228, 36.305), (-84.185, 36.330), (-84.150, 36.358), (-84.095, 36.392)],
        [(-84.195, 36.265), (-84.200, 36.310), (-84.150, 36.335), (-84.105, 36.360)],
    ]
    places = [
        shapely.LineString(r).interpolate(s, normalized=True)
        for r in routes
        for s in np.linspace(0, 1, 150)
    ]
    table = covmap.predict(HERE.parent / "configs" / config, places, overrides=overrides)
    noise_db = np.random.default_rng(1).normal(0, 5, len(table))
    return table.assign(error_db=noise_db - 6 - 4 * np.log10(table.distance_km))


def write_drive_test() -> None:
    table = driven("demo.yaml", stations=str(HERE / "sites.csv"))
    heard = table.sort_values("signal_dbm").groupby(["lat", "lon"]).tail(2).sort_index()
    heard["rx_dbm"] = (heard.signal_dbm + heard.error_db).round().clip(lower=-110).astype(int)
    heard[["lat", "lon", "station", "rx_dbm"]].to_csv(
        HERE / "drive_test.csv", index=False, float_format="%.5f"
    )


def write_scanner_log() -> None:
    """The strongest cell of each band, known only by its channel and PCI."""
    table = driven("network.yaml").merge(
        pd.read_csv(HERE / "cells.csv"), left_on="station", right_on="Cell ID"
    )
    heard = table.sort_values("rsrp_dbm").groupby(["lat", "lon", "Band"]).tail(1).sort_index()
    heard["RSRP"] = (heard.rsrp_dbm + heard.error_db).round().astype(int)
    heard = heard.loc[heard.rsrp_dbm > -120, ["lat", "lon", "EARFCN", "PCI", "RSRP"]]
    heard.to_csv(HERE / "scanner_log.csv", index=False, float_format="%.5f")


if __name__ == "__main__":
    write_terrain()
    write_buildings()
    write_drive_test()
    write_scanner_log()
