"""On a ray itself the sweep has no excuse: it must find what looking at every sample finds."""

import numpy as np
import pytest

from covmap.terrain.exact.paths import exact_paths, path_ends
from covmap.terrain.geometry import EVERYTHING
from covmap.terrain.ray_kernels import NO_CLASSES, NO_COVER, Fan, Ground
from covmap.terrain.surroundings import Surroundings
from covmap.terrain.sweep.fans import sweep

CELLS = 300


def ground_of(heights_m, reach_m, step_m, roof_m=0.0):
    to_cell = np.zeros((2, 6, 6))
    to_cell[:, 0, 0] = CELLS / 2
    to_cell[0, 1, 0] = to_cell[1, 0, 1] = (CELLS / 2 - 3) / reach_m
    return Ground(
        heights_m.astype(np.float32), to_cell, step_m, NO_COVER, NO_CLASSES, np.array([roof_m])
    )


def hills(relief_m):
    walk = np.random.default_rng(1).normal(size=(CELLS, CELLS)).cumsum(0).cumsum(1)
    bumps = np.random.default_rng(2).normal(0, 0.004, walk.shape)
    return relief_m * ((walk - walk.min()) / np.ptp(walk) + bumps)


def both_ways(ground, reach_m, base_m, counts):
    """`counts` are the pixels on each ray."""
    rng, around = np.random.default_rng(0), Surroundings(ground)
    ray_deg = np.float32(rng.uniform(0, 360, len(counts)))
    distance_m = np.concatenate([np.sort(rng.uniform(1, reach_m, n)) for n in counts]).astype("f4")
    fan = Fan(
        ray_azimuths_rad=np.radians(ray_deg, dtype=float),
        starts=np.cumsum([0, *counts]),
        pixel=np.arange(distance_m.size, dtype=np.int32),
        distance_m=distance_m,
        azimuth_deg=ray_deg.repeat(counts),
    )
    exact = exact_paths(around, path_ends(fan.azimuth_deg, distance_m, 1.5), base_m)
    return sweep(around, fan, base_m, 1.5, EVERYTHING), exact


@pytest.mark.parametrize(
    ("relief_m", "reach_m", "base_m", "roof_m"),
    [
        (300, 18e3, 30, 0),
        (300, 18e3, 200, 12),
        (6000, 9e3, 10, 0),
        (0, 60e3, 30, 9),
        (5, 300, 5, 0),
    ],
)
def test_the_worst_obstacle_and_both_horizons_are_never_missed(relief_m, reach_m, base_m, roof_m):
    ground = ground_of(hills(relief_m), reach_m, 30.0, float(roof_m))
    swept, exact = both_ways(ground, reach_m, base_m, [*range(18), *[150] * 12])
    for name in ("bullington_edge", "mobile_edge", "worst_edge"):
        assert getattr(swept, name) == pytest.approx(getattr(exact, name), abs=2e-3, rel=1e-4), name
    assert swept.launch_gradient == pytest.approx(exact.launch_gradient, abs=1e-5)
    assert np.array_equal(swept.in_sight, exact.in_sight)
    if relief_m:  # on smooth ground, neighbouring samples are equally good
        for name in ("ridge_distance_m", "horizon_gap_m", "edge_before", "edge_after"):
            assert np.isclose(getattr(swept, name), getattr(exact, name), atol=0.01).mean() > 0.995


@pytest.mark.parametrize("reach_m", [3000, 20_000])
def test_pixels_far_apart_on_their_ray_as_near_a_mast(reach_m):
    """Then the eight that are searched together share little, and guesses are poor."""
    swept, exact = both_ways(ground_of(hills(400), reach_m, 30.0, 9.0), reach_m, 30, [9] * 3000)
    for name in ("bullington_edge", "mobile_edge", "worst_edge"):
        assert np.allclose(getattr(swept, name), getattr(exact, name), atol=2e-3, rtol=1e-4), name


@pytest.mark.parametrize("step_m", [30.0, 0.25])
def test_roughness_at_the_samples_is_numpys(step_m):
    """At 0.25 m the window holds more samples than the histogram can count."""
    ground = ground_of(hills(400), 14e3, step_m)
    ends = np.arange(1200, 13_900, 1200) * 4 // int(4 * step_m)
    distance_m = np.float32(ends * step_m)
    fan = Fan(np.zeros(1), np.array([0, ends.size]), np.int32(ends), distance_m, 0 * distance_m)
    rows = CELLS / 2 + np.arange(ends[-1] + 1) * step_m * ground.to_cell[1, 0, 1]
    z = np.interp(rows, np.arange(CELLS), ground.heights_m[:, CELLS // 2])
    windows = [np.sort(z[max(end - round(10_000 / step_m), 0) : end + 1]) for end in ends]
    expected_m = [w[-1 - (w.size + 4) // 10] - w[(w.size + 4) // 10] for w in windows]
    swept = sweep(Surroundings(ground), fan, 30, 1.5, EVERYTHING)
    assert swept.delta_h_m == pytest.approx(expected_m, abs=np.ptp(z) / 500)
