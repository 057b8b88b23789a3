"""Terrain parameters against what geometry says, in the rasters and on exact paths."""

import numpy as np
import pytest
from profiles import measure_profiles
from support import (
    config,
    pixel_offsets,
    place,
    random_pixels,
    rough,
    station,
    write_dem,
    write_polygons,
)

import covmap
from covmap.terrain.exact.paths import GroundProfile
from covmap.terrain.flat import flat_paths


def layers(result, *names):
    east, north = pixel_offsets(first := result.layer(names[0]))
    known = np.isfinite(first.values)
    return east[known], north[known], *(result.layer(name).values[known] for name in names)


def test_flat_ground(run, flat_dem):
    result = run(config(flat_dem, defaults={"radius_km": 24}, grid={"resolution_m": 200}))
    names = "delta_h_m", "slope_mrad", "effective_height_m", "water_fraction", "diffraction_db"
    _, _, *values = layers(result, *names)
    for layer, expected in zip(values, (0, 0, 30, 0, 0), strict=True):
        assert layer == pytest.approx(expected, abs=0.02)


def test_tilted_plane(run, tmp_path):
    dem = write_dem(
        tmp_path / "d.tif", lambda east, north: 900 + 0.02 * east, half_km=20, cell_m=200
    )
    result = run(config(dem, defaults={"radius_km": 18}, grid={"resolution_m": 100}))
    east, north, slope, height, delta_h = layers(
        result, "slope_mrad", "effective_height_m", "delta_h_m"
    )
    d = np.hypot(east, north)
    gradient = 0.02 * east / d
    assert slope == pytest.approx(1000 * gradient, abs=0.15)
    assert height == pytest.approx(30 - 0.6 * gradient * np.minimum(d, 15_000), abs=0.7)
    assert delta_h == pytest.approx(
        0.8 * np.abs(gradient) * np.minimum(d, 10_000), abs=2.5
    )  # a step's rise


def test_sine_ridges(run, tmp_path):
    dem = write_dem(
        tmp_path / "d.tif",
        lambda east, north: 500 + 40 * np.sin(east * np.pi / 1000),
        half_km=13,
        cell_m=40,
    )
    keys = config(dem, defaults={"radius_km": 12.5})
    expected_m = 2 * 40 * np.sin(0.4 * np.pi)  # the quantiles of whole periods of a sine
    east, north, delta_h = layers(run(keys), "delta_h_m")
    assert delta_h[(east > 10_200) & (np.abs(north) < 100)] == pytest.approx(expected_m, abs=1.2)
    assert covmap.predict(keys, [place(11_000, 0)]).delta_h_m[0] == pytest.approx(
        expected_m, abs=1.2
    )


def test_half_water_path(run, flat_dem, tmp_path):
    lake = write_polygons(tmp_path / "lake.geojson", ((1400, -3500, 3500, 3500), {}))
    keys = config(flat_dem, water=lake, grid={"resolution_m": 25})
    east, _, fraction = layers(run(keys), "water_fraction")
    assert fraction == pytest.approx(np.maximum(1 - 1400 / np.maximum(east, 1), 0), abs=0.02)
    row = covmap.predict(keys, [place(2800, 0)]).iloc[0]
    assert row.water_fraction == pytest.approx(0.5, abs=0.01)
    assert row.term_water_db == pytest.approx(
        -7.5, abs=0.12
    )  # Okumura's Fig. 35, water at the mobile


def test_earth_curvature_ends_the_line_of_sight(run, flat_dem):
    keys = config(flat_dem, defaults={"radius_km": 24, "height_m": 10}, grid={"resolution_m": 200})
    east, north, _, in_sight = layers(run(keys), "signal_dbm", "line_of_sight")
    assert np.hypot(east, north)[in_sight == 1].max() == pytest.approx(
        4120 * (10**0.5 + 1.5**0.5), abs=100
    )


def test_exact_profile_against_plain_numpy():
    x = np.arange(0, 18_001, 30.0)
    z = 400 + np.random.default_rng(0).normal(0, 4, x.size).cumsum()
    path = measure_profiles([GroundProfile(x, z, 0 * x)], 25, 2)
    assert path.delta_h_m[0] == pytest.approx(
        np.ptp(np.percentile(z[x >= 8000], [10, 90])), abs=1e-3
    )
    fine = np.linspace(0, 18_000, 180_001)
    ground = np.interp(fine, x, z)
    assert path.slope_mrad[0] == pytest.approx(
        1000 * np.polyfit(fine[-50_001:], ground[-50_001:], 1)[0], abs=1e-3
    )
    assert path.effective_height_m[0] == pytest.approx(
        z[0] + 25 - ground[30_000:150_001].mean(), abs=1e-3
    )


def test_closed_form_for_flat_ground_is_the_limit_of_sampling():
    distances_m = np.array([100.0, 2000, 20_000, 40_000, 90_000])
    profiles = [
        GroundProfile(np.linspace(0, d, 20_000), np.zeros(20_000), np.zeros(20_000))
        for d in distances_m
    ]
    sampled, closed = measure_profiles(profiles, 30, 1.5), flat_paths(distances_m, 30, 1.5)
    for name in ("bullington_edge", "worst_edge", "launch_gradient"):
        assert getattr(closed, name) == pytest.approx(getattr(sampled, name), rel=1e-4)
    assert closed.edge_before[3:] == pytest.approx(sampled.edge_before[3:], rel=1e-3)


@pytest.mark.parametrize(
    "model",
    [
        *({"name": name} for name in ("okumura_lee", "okumura", "lee", "delta_bullington")),
        *(
            {"name": "hata", "diffraction": d}
            for d in ("knife_edge", "epstein_peterson", "deygout")
        ),
        {"name": "lee", "effective_height": "reflection"},
    ],
    ids=str,
)
def test_sweep_agrees_with_exact_paths(run, tmp_path, model):
    keys = config(write_dem(tmp_path / "d.tif", rough), model=model, grid={"resolution_m": 20})
    raster, points = random_pixels(run(keys).layer("path_loss_db"), 500)
    median, high = np.percentile(
        np.abs(covmap.predict(keys, points).path_loss_db - raster), [50, 95]
    )
    assert median <= 0.3
    assert high <= 2


def test_thin_ridge_and_far_receiver(run, tmp_path):
    dem = write_dem(
        tmp_path / "d.tif", lambda east, north: 100.0 + 80 * (np.abs(east - 625) < 20), half_km=8
    )
    keys = config(dem, defaults={"radius_km": 7.5}, grid={"resolution_m": 75})
    raster, points = random_pixels(run(keys).layer("diffraction_db"), 3000)
    behind = points[:, 1] > place(5000, 0)[1]
    assert raster[behind].min() > 15
    assert raster[behind] == pytest.approx(
        covmap.predict(keys, points[behind]).diffraction_db.values, abs=1
    )


@pytest.mark.parametrize(
    ("surface", "layout", "radius_km", "pixel_m"),
    [
        (lambda e, n: 4400 + 4000 * np.sin(e / 2500) * np.cos(n / 3100), {"half_km": 9}, 8, 50),
        (lambda e, n: 20 + np.sin(e / 9) * np.cos(n / 13), {"half_km": 0.25, "cell_m": 1}, 0.2, 1),
        (
            lambda e, n: 20 + np.sin(e / 40) * np.cos(n / 55),
            {"half_km": 0.4, "cell_m": 1},
            0.35,
            10,
        ),
    ],
    ids=["8,000 m of relief", "1 m lidar", "1 m lidar under 10 m pixels"],
)
def test_extreme_terrain(run, tmp_path, surface, layout, radius_km, pixel_m):
    dem = write_dem(tmp_path / "d.tif", surface, **layout)
    keys = config(dem, [station(radius_km=radius_km)], grid={"resolution_m": pixel_m})
    result = run(keys)
    exact = covmap.predict(keys, random_pixels(result.layer("delta_h_m"), 300)[1])
    assert result.summary["statistics"]["no_terrain_km2"] == 0
    for name, close in (
        ("delta_h_m", 0.1 + 0.02 * exact.delta_h_m.median()),
        ("path_loss_db", 0.3),
    ):
        assert np.median(np.abs(exact[name] - random_pixels(result.layer(name), 300)[0])) < close
