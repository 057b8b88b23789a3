"""The sweep: walk each ray once and keep running state, so that a pixel costs O(1)."""

import math

import numpy as np

from covmap.core.jit import float64, inline, kernel
from covmap.terrain import ray_kernels as ray
from covmap.terrain.horizon_kernels import store_horizons, store_smooth_earth
from covmap.terrain.running_kernels import X, Z, between_samples, prepare_ray, store_averages


@inline
def _store_classes(
    ground: tuple[np.ndarray, np.ndarray, np.ndarray],
    ray_rad: float,
    distance_m: np.ndarray,
    azimuth_deg: np.ndarray,
    out: np.ndarray,
) -> None:
    """Each pixel's own land class, not that of the ray beside it."""
    heights_m, cover, to_cell = ground
    columns, rows = ray.ray_line(to_cell[0], ray_rad), ray.ray_line(to_cell[1], ray_rad)
    sine, cosine = math.sin(ray_rad), math.cos(ray_rad)
    for p in range(distance_m.size):
        d = distance_m[p]
        aside_m = d * (math.radians(azimuth_deg[p]) - ray_rad)
        column = ray.along(columns, d) + aside_m * (
            to_cell[0, 1, 0] * cosine - to_cell[0, 0, 1] * sine
        )
        row = ray.along(rows, d) + aside_m * (to_cell[1, 1, 0] * cosine - to_cell[1, 0, 1] * sine)
        out[ray.COVER, p] = ray.class_at(cover, heights_m, column, row)


@kernel
def sweep_rays(
    ground: tuple[np.ndarray, np.ndarray, np.ndarray],
    classes: np.ndarray,
    rays: tuple[np.ndarray, np.ndarray],
    pixels: tuple[np.ndarray, np.ndarray],
    link: tuple[float, float, float],
    needs: int,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    out: np.ndarray,
) -> None:
    """Geometry for pixels that are grouped by ray and sorted by distance.

    `rays` is their azimuths in radians and where each one's pixels start; `pixels` is distances
    and azimuths in degrees. A pixel whose path meets missing ground gets NaN as its ground.
    """
    work, counters, land, spare = scratch
    base_m, mobile_m, step_m = link
    ray_azimuths, starts = rays
    for r in range(ray_azimuths.size):
        first, stop = starts[r], starts[r + 1]
        if first == stop:
            continue
        distance_m, result = pixels[0][first:stop], out[:, first:stop]
        count = int(float64(distance_m[-1]) * (1 / step_m)) + 2
        ray.sample_profile(ground, ray_azimuths[r], work[X][:count], spare, work[Z][:count], land)
        foot_m = work[Z, 0]
        count = prepare_ray(work, counters, land, classes, count, link, needs)

        reached = distance_m.size
        while reached and int(float64(distance_m[reached - 1]) * (1 / step_m)) + 2 > count:
            reached -= 1
            result[:, reached] = 0.0
            result[ray.GROUND, reached] = np.nan
        if not reached:
            continue
        distance_m = distance_m[:reached]
        ends_m, ground_m = spare[2][:reached], spare[3][:reached]
        for p in range(reached):
            ends_m[p] = distance_m[p]
        ray.heights_along(ground, ray_azimuths[r], ends_m, spare, ground_m)
        for p in range(reached):
            if math.isnan(ground_m[p]):  # a void's corner, clipped between two samples
                ground_m[p] = foot_m + between_samples(work[Z], ends_m[p] * (1 / step_m))
            result[ray.GROUND, p] = ground_m[p]
            result[ray.RISE, p] = ground_m[p] - foot_m + mobile_m - base_m
        if classes.size:
            _store_classes(ground, ray_azimuths[r], ends_m, pixels[1][first:stop], result)
        store_averages(work, distance_m, foot_m, link, needs, classes.size > 0, result)
        store_horizons(work, counters[2], distance_m, link, needs, result)
        if needs & ray.NEED_SMOOTH:
            store_smooth_earth(work, counters[2], distance_m, link, result)
