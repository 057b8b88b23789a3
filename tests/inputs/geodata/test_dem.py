import gzip
import zipfile

import numpy as np
import pytest
import rasterio
from affine import Affine
from support import (
    HOME,
    config,
    flat,
    hill,
    offsets,
    pixel_offsets,
    place,
    station,
    surface_grid,
    value_at,
    write_dem,
    write_polygons,
    write_raster,
)

import covmap

PROBES = [(2400, 1200), (800, 400), (-1500, 900), (300, -2500), (1900, 1300)]


def losses(dem, centre=HOME, **keys):
    points = [place(*probe, centre) for probe in PROBES]
    return covmap.predict(config(dem, [station(centre=centre)], **keys), points).path_loss_db.values


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return losses(write_dem(tmp_path_factory.mktemp("hill") / "d.tif", hill, cell_m=25))


def warnings_of(result):
    return " ".join(result.summary["warnings"])


def test_paths_that_leave_the_dem_are_nodata_with_a_warning(run, tmp_path):
    dem = write_dem(tmp_path / "d.tif", half_km=2)
    result = run(config(dem))
    east, north = pixel_offsets(signal := result.layer("signal_dbm"))
    from_edge_m = 2000 - np.maximum(np.abs(east), np.abs(north))
    assert np.isnan(signal.values[from_edge_m < 0]).all()
    assert np.isfinite(signal.values[from_edge_m > 80]).all()
    for word in ("% of the pixels", "N45E007, N45E008, N46E007, N46E008", "outside: sea"):
        assert word in warnings_of(result)
    with pytest.raises(covmap.InputError, match="leave the DEM"):
        run(config({"path": dem, "outside": "error"}))
    at_sea = run(config({"path": dem, "outside": "sea"}))
    assert value_at(at_sea.layer("water_fraction"), *place(2900, 0)) == pytest.approx(
        0.9 / 2.9, abs=0.03
    )
    assert "leave the DEM" not in warnings_of(at_sea)


def test_a_large_void_casts_a_shadow_of_nodata(run, tmp_path):
    dem = write_dem(
        tmp_path / "d.tif",
        lambda e, n: np.where((np.abs(e - 1000) < 100) & (np.abs(n) < 2500), np.nan, 100),
    )
    signal = run(config(dem)).layer("signal_dbm")
    assert np.isnan(value_at(signal, *place(2000, 0)))
    assert np.isfinite(value_at(signal, *place(-2000, 0)))


@pytest.mark.parametrize(
    ("lat", "lon", "cure"),
    [(8, 46, "look swapped"), (46, -8, "sign looks wrong"), (47, 8, "add the DEM tile")],
)
def test_a_station_outside_the_dem(load, flat_dem, lat, lon, cure):
    with pytest.raises(
        covmap.InputError, match=rf"station far .*latitude 45.77\d to 46.22\d.*{cure}"
    ):
        load(config(flat_dem, [station(), {"id": "far", "lat": lat, "lon": lon}]))


def test_four_tiles_of_mixed_resolution_leave_no_seam(run, tmp_path):
    def tile(name, west, north, cells, width_deg):
        transform = Affine(width_deg / cells, 0, west, 0, -width_deg / cells, north)
        east_m, north_m = offsets("EPSG:4326", transform, (cells, cells))
        return write_raster(
            tmp_path / name,
            (900 + 0.05 * east_m + 0.03 * north_m).astype("f4"),
            "EPSG:4326",
            transform,
        )

    whole = tile("whole.tif", 7.95, 46.05, 360, 0.1)
    parts = [
        tile(
            f"parts/{n}.tif",
            7.95 + 0.05 * (n % 2),
            46.05 - 0.05 * (n // 2),
            (180, 60, 60, 180)[n],
            0.05,
        )
        for n in range(4)
    ]
    site = [station(east_m=-700, north_m=-400, radius_km=2.5)]
    reference = run(config(whole, site)).layer("path_loss_db").values
    for dem in (parts, parts[::-1], tmp_path / "parts", "parts/*.tif"):
        assert run(config(dem, site)).layer("path_loss_db").values == pytest.approx(
            reference, abs=0.05, nan_ok=True
        )


@pytest.mark.parametrize(
    ("value", "nodata"),
    [(-32768, -32768), (-32768, None), (np.nan, None), (32767, None), (5000, None)],
)
def test_voids_and_spikes_are_mended_and_counted(run, tmp_path, value, nodata):
    values, crs, transform = surface_grid()
    clean = run(config(write_raster(tmp_path / "clean.tif", values, crs, transform)))
    values[100, 120] = values[70, 90] = value
    result = run(config(write_raster(tmp_path / "d.tif", values, crs, transform, nodata=nodata)))
    assert result.layer("path_loss_db").values == pytest.approx(
        clean.layer("path_loss_db").values, abs=0.01, nan_ok=True
    )
    assert "2 void or spike cells" in warnings_of(result)


@pytest.mark.parametrize("lowered_m", [0, 400])
def test_paths_run_over_the_water_and_not_its_bed(tmp_path, lowered_m):
    def coast(depth_m, lowered_m):
        return lambda e, n: (
            np.where(
                e > 1000, -depth_m * (1 + np.sin(n / 300) / 2), np.clip((700 - e) * 0.02, 0, 20)
            )
            - lowered_m
        )

    sea = write_polygons(tmp_path / "sea.geojson", ((1000, -6000, 6000, 6000), {}))
    surface = losses(write_dem(tmp_path / "a.tif", coast(0, 0)), water=sea)
    assert losses(write_dem(tmp_path / "b.tif", coast(200, lowered_m)), water=sea) == pytest.approx(
        surface, abs=0.01
    )


@pytest.mark.parametrize(
    "centre", [(-33, 151), (-20, -60), (40, -100), (51, 0), (0, 30), (-17, 180), (70, 25)]
)
def test_the_same_hill_anywhere(run, tmp_path, expected, centre):
    dem = write_dem(tmp_path / "d.tif", hill, centre=centre, cell_m=25)
    assert losses(dem, centre) == pytest.approx(expected, abs=0.1)
    raster = run(config(dem, [station(centre=centre)], grid={"resolution_m": 25})).layer(
        "path_loss_db"
    )
    assert [value_at(raster, *place(*probe, centre)) for probe in PROBES] == pytest.approx(
        expected, abs=0.8
    )
    distance_m = np.hypot(*pixel_offsets(raster, centre))
    assert np.isfinite(raster.values[distance_m < 2999]).all()
    assert np.isnan(raster.values[distance_m > 3001]).all()


def test_one_tile_across_the_antimeridian_serves_a_mast_on_either_side(run, tmp_path):
    centre = (-17, 180)
    sites = [station(f"S{n}", 1500 * n, centre=centre) for n in (-1, 1)]
    summary = run(config(write_dem(tmp_path / "d.tif", centre=centre), sites)).summary
    assert [s["covered_share"] for s in summary["stations"]] == pytest.approx([0.5, 0.5], abs=0.01)


def test_tiles_on_both_sides_of_the_antimeridian(tmp_path, expected):
    for name, west in (("west.tif", 179.95), ("east.tif", -180)):
        transform = Affine(0.00025, 0, west, 0, -0.00025, -16.95)
        write_raster(
            tmp_path / "dem" / name,
            hill(*offsets("EPSG:4326", transform, (400, 200), (-17, -179.995))),
            "EPSG:4326",
            transform,
        )
    assert losses(tmp_path / "dem", (-17, -179.995)) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(
    "crs", ["EPSG:32632", "EPSG:3857", "EPSG:3035", "+proj=utm +zone=32 +units=us-ft"]
)
def test_the_same_terrain_in_any_crs(tmp_path, expected, crs):
    dem = write_dem(tmp_path / "d.tif", hill, crs=crs, cell_m=25)
    assert losses({"path": dem, "z_unit": "m"}) == pytest.approx(expected, abs=0.1)


def test_feet_scale_offset_and_south_up_rows(load, tmp_path, expected):
    values, crs, t = surface_grid(hill, cell_m=25)
    feet = write_raster(tmp_path / "feet.tif", values / 0.3048, crs, t)
    assert losses({"path": feet, "z_unit": "ft"}) == pytest.approx(expected, abs=0.01)
    with rasterio.open(feet, "r+") as file:
        file.set_band_unit(1, "ft")
    assert losses(feet) == pytest.approx(expected, abs=0.01)

    packed = write_raster(
        tmp_path / "packed.tif", np.round((values - 50) * 100).astype("int16"), crs, t
    )
    with rasterio.open(packed, "r+") as file:
        file.scales, file.offsets = [0.01], [50]
    assert losses(packed) == pytest.approx(expected, abs=0.02)
    assert load(config(packed)).stations[0].ground_m == pytest.approx(hill(0, 0), abs=0.05)

    south_up = Affine(t.a, 0, t.c, 0, -t.e, t.f + t.e * len(values))
    assert losses(write_raster(tmp_path / "up.tif", values[::-1], crs, south_up)) == pytest.approx(
        expected, abs=0.01
    )


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:4326", "EPSG:3035"])
def test_distances_and_areas_are_true_on_any_grid(run, flat_dem, crs):
    result = run(config(flat_dem, model="free_space", grid={"resolution_m": 50, "crs": crs}))
    loss = result.layer("path_loss_db")
    known = np.isfinite(loss.values)
    slant_km = np.hypot(np.hypot(*pixel_offsets(loss))[known], 28.5) / 1000
    assert loss.crs == crs
    assert loss.values[known] == pytest.approx(32.45 + 20 * np.log10(900 * slant_km), abs=0.01)
    assert result.summary["statistics"]["area_km2"] == pytest.approx(np.pi * 9, rel=0.005)


def test_hgt_tiles_plain_zipped_and_gzipped(load, tmp_path):
    content = np.full((1201, 1201), 321, ">i2").tobytes()
    (tmp_path / "N46E008.hgt").write_bytes(content)
    (tmp_path / "N46E008.hgt.gz").write_bytes(gzip.compress(content))
    for name, member in (
        ("N46E008.hgt.zip", "N46E008.hgt"),
        ("download (1).zip", "L32/N46E008.hgt"),
    ):
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(member, content)
    for name in ("N46E008.hgt", "N46E008.hgt.gz", "N46E008.hgt.zip", "download (1).zip"):
        assert load(config(name, [station(centre=(46.5, 8.5))])).stations[0].ground_m == 321


def test_files_that_are_no_dem(load, tmp_path):
    values, crs, transform = surface_grid(hill)
    write_raster(tmp_path / "bare.tif", values, None, transform)
    write_raster(tmp_path / "photo.tif", np.stack([values] * 3).astype("uint8"), crs, transform)
    write_raster(
        tmp_path / "grey.tif",
        np.clip(180 + 9 * np.gradient(values)[0], 0, 255).astype("uint8"),
        crs,
        transform,
    )
    whole = write_dem(tmp_path / "whole.tif", flat).read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) * 9 // 10])
    (tmp_path / "dem.hgt").write_bytes(bytes(2 * 1201**2))
    (tmp_path / "N46E008.hgt").write_bytes(bytes(1000))
    faults = {
        "bare.tif": "has no CRS",
        "photo.tif": "colour picture",
        "grey.tif": "hillshade",
        "cut.tif": "truncated",
        "dem.hgt": "rename it like N49E011.hgt",
        "N46E008.hgt": "truncated",
        "whol.tif": "did you mean 'whole.tif'",
    }
    for name, message in faults.items():
        with pytest.raises(covmap.InputError, match=f"{name}.*{message}"):
            load(config(name))
    assert load(config({"path": "bare.tif", "crs": "EPSG:4326"})).stations[0].ground_m > 100


def test_a_river_out_of_a_lake_keeps_its_fall(tmp_path):
    dem = write_dem(tmp_path / "d.tif", lambda e, n: 300 + 0.05 * np.minimum(n, 0))
    water = write_polygons(
        tmp_path / "w.geojson", ((-2000, 0, 2000, 3000), {}), ((-80, -4000, 80, 10), {})
    )
    keys = config(dem, [station(east_m=-500, north_m=-2500)], water=water)
    assert covmap.predict(keys, [place(0, -2500)]).ground_m[0] == pytest.approx(175, abs=1)


def test_a_mast_in_the_sea_stands_on_the_surface(load, tmp_path):
    dem = write_dem(tmp_path / "d.tif", lambda e, n: np.where(e > -2000, -200.0, 10))
    sea = write_polygons(tmp_path / "w.geojson", ((-2000, -6000, 6000, 6000), {}))
    (found,) = load(config(dem, [station(height_asl_m=40)], water=sea)).stations
    assert (found.ground_m, found.height_m) == (0, 40)


def test_sea_assumed_in_the_mountains_draws_a_warning(run, tmp_path):
    keys = config(
        {
            "path": write_dem(tmp_path / "d.tif", lambda e, n: 1500 + 0 * e, half_km=2),
            "outside": "sea",
        }
    )
    assert "borders ground at 1500 m" in warnings_of(run(keys))
    with pytest.warns(UserWarning, match="borders ground at 1500 m"):
        covmap.predict(keys, [place(2500, 0)])


def test_only_heights_count_as_terrain_in_a_folder(load, run, tmp_path):
    write_dem(tmp_path / "d.tif", cell_m=100)
    run(config("."))
    assert load(config(".")).stations[0].ground_m == 100
    write_dem(tmp_path / "aux" / "slope.tif", lambda e, n: 2 + 0 * e)
    with pytest.raises(covmap.InputError, match="cover the same ground but differ by 98 m"):
        load(config("."))


def test_a_grid_crs_that_tears_at_the_antimeridian_is_refused(run, tmp_path):
    centre = (-17, 179.99)
    keys = config(
        write_dem(tmp_path / "d.tif", centre=centre),
        [station(centre=centre)],
        grid={"crs": "EPSG:3857"},
    )
    with pytest.raises(covmap.InputError, match="tears the map apart"):
        run(keys)
