import html
import io
import xml.etree.ElementTree as ET
import zipfile

import geopandas
import numpy as np
import pytest
import rasterio
from PIL import Image
from support import HOSTILE_NAME, config, random_pixels

import covmap
from covmap.network.layers import LAYERS

KML = "{http://www.opengis.net/kml/2.2}"


def test_every_layer_is_a_described_cog_with_a_style(result):
    assert set(LAYERS) - set(result.layers) == {
        "best_band",
        "total_throughput_mbps",
        "rs_sinr_db",
        "ss_sinr_db",
    }
    for path in result.summary["layers"].values():
        with rasterio.open(result.path / path) as raster:
            assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            assert (raster.crs, raster.res, raster.scales) == ("EPSG:32632", (50, 50), (1,))
            assert all([raster.units[0], raster.descriptions[0], raster.nodata is not None])
            assert 0.5 < (raster.read_masks(1) > 0).mean() < 0.9 or "interference" in path
        assert ET.parse((result.path / path).with_suffix(".qml")).getroot().tag == "qgis"


def test_overviews_of_classes_do_not_blend(run, flat_dem):
    sites = [
        {"id": n, "lat": 46, "lon": 8 + 0.01 * (n == 8), "eirp_dbm": 50 - 40 * (0 < n < 8)}
        for n in range(9)
    ]
    path = run(
        config(
            flat_dem,
            sites,
            grid={"resolution_m": 10},
            output={"layers": "best_server", "formats": "geotiff"},
        )
    ).path
    with rasterio.open(path / "best_server.tif", overview_level=0) as overview:
        assert set(np.unique(overview.read(1))) == {0, 1, 9}


def test_geopackage_carries_names_and_extra_columns(result):
    stations = geopandas.read_file(result.path / "coverage.gpkg", layer="stations")
    assert stations["id"].tolist() == [HOSTILE_NAME, "=1+1"]
    assert (stations[HOSTILE_NAME].tolist(), stations["fid_"].tolist()) == (
        [HOSTILE_NAME, "plain"],
        ["x", "y"],
    )
    assert stations.to_crs(4326).geometry.x.tolist() == pytest.approx([7.99, 8.01], abs=1e-7)
    assert (stations.number.tolist(), stations.eirp_dbm.tolist()) == ([1, 2], [50, 50])
    areas = geopandas.read_file(result.path / "coverage.gpkg", layer="service_areas")
    assert (areas.area / 1e6).tolist() == pytest.approx(
        [s["covered_km2"] for s in result.summary["stations"]], rel=0.002
    )


def test_kmz_overlay_lies_where_the_raster_does(result):
    with zipfile.ZipFile(result.path / "coverage.kmz") as archive:
        document = ET.fromstring(archive.read("doc.kml"))
        assert {link.text for link in document.iter(f"{KML}href")} <= set(archive.namelist())
        picture = np.array(
            Image.open(io.BytesIO(archive.read("line_of_sight.png"))).convert("RGBA")
        )
    north, south, east, west = (float(edge.text) for edge in next(document.iter(f"{KML}LatLonBox")))
    sight = result.layer("line_of_sight")
    values, points = random_pixels(
        type(sight)(**vars(sight) | {"values": sight.values.astype(float)}), 500
    )
    rows, columns = (
        (north - points[:, 0]) / (north - south) * len(picture),
        (points[:, 1] - west) / (east - west) * picture.shape[1],
    )
    assert ((picture[rows.astype(int), columns.astype(int), 3] > 0) == (values == 1)).all()
    mark = next(document.iter(f"{KML}Placemark"))
    balloon = mark.find(f"{KML}description").text
    assert mark.find(f"{KML}name").text == HOSTILE_NAME
    assert "<b>" not in balloon
    assert HOSTILE_NAME in html.unescape(balloon)


def test_results_go_into_a_folder_with_an_exclamation_mark(flat_dem):
    result = covmap.run(config(flat_dem, output={"formats": ["gpkg"]}), out="new!/out")
    assert (result.path / "coverage.gpkg").read_bytes().startswith(b"SQLite")
