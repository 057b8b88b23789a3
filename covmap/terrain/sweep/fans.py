"""Path geometry for every pixel around a mast, in independent fans of rays."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from covmap.terrain.buildings.building_kernels import sweep_buildings
from covmap.terrain.geometry import Need, PathGeometry, rows_for
from covmap.terrain.ray_kernels import Antennas, Fan
from covmap.terrain.surroundings import Surroundings
from covmap.terrain.sweep.pixel_kernels import Axis, Grouping, Polar, group_by_ray, locate_pixels
from covmap.terrain.sweep.quantile_kernels import HISTOGRAM_SHAPE
from covmap.terrain.sweep.running_kernels import SCRATCH_ROWS, RayScratch, X
from covmap.terrain.sweep.search_kernels import BLOCK, Skyline
from covmap.terrain.sweep.sweep_kernels import RARE_NEEDS, sweep_rays

FAN_PIXELS = 160_000  # enough to hide Python's overhead, few enough to stay in the CPU's cache
FEWEST_RAYS = 720


@dataclass(frozen=True)
class PixelFrame:
    """A window of map pixels as seen from a mast."""

    shape: tuple[int, int]
    mast_pixel: tuple[float, float]  # column and row; the first pixel's centre is (0.5, 0.5)
    to_local: np.ndarray  # polynomial from pixels off the mast to true metres east and north
    radius_m: float
    pixel_m: float

    @property
    def ray_count(self) -> int:
        """Enough that a ray passes within half a pixel of every pixel."""
        return max(math.ceil(2 * math.pi * self.radius_m / self.pixel_m), FEWEST_RAYS)


def quadrant_fans(frame: PixelFrame, quadrant: int) -> list[Fan]:
    """The pixels in one of the four quadrants of the window about the mast."""

    def leading_away(size: int, centre: float, forwards: int, stride: int) -> Axis:
        offsets = np.arange(size) + 0.5 - centre
        chosen = np.flatnonzero(offsets >= 0) if forwards else np.flatnonzero(offsets < 0)[::-1]
        return Axis(offsets[chosen], (chosen * stride).astype(np.int32))

    def room(*shape: int) -> Polar:
        return Polar(np.empty(shape, np.float32), np.empty(shape, np.float32))

    height, width = frame.shape
    mast_column, mast_row = frame.mast_pixel
    columns = leading_away(width, mast_column, quadrant & 1, 1)
    rows = leading_away(height, mast_row, quadrant & 2, width)
    capacity = columns.offsets.size * rows.offsets.size
    rays = frame.ray_count
    grouped = Grouping(
        starts=np.zeros(rays + 1, np.int64),
        cursor=np.zeros(rays, np.int64),
        farthest_m=np.zeros(rays, np.float32),
        pixel=np.empty(capacity, np.int32),
        polar=room(capacity),
    )
    located = room(rows.offsets.size, columns.offsets.size)
    starts = grouped.starts
    locate_pixels(frame.to_local, columns.offsets, rows.offsets, located)
    group_by_ray(located, columns, rows, float(frame.radius_m), grouped)
    parts = math.ceil(starts[-1] / FAN_PIXELS)
    cuts = np.unique(np.searchsorted(starts, np.linspace(0, starts[-1], parts + 1)))
    fans = []
    for first, stop in pairwise(cuts):
        pixels = slice(starts[first], starts[stop])
        fans.append(
            Fan(
                ray_azimuths_rad=(np.arange(first, stop) + 0.5) * (2 * math.pi / rays),
                starts=starts[first : stop + 1] - starts[first],
                pixel=grouped.pixel[pixels],
                distance_m=grouped.polar.distance_m[pixels],
                azimuth_deg=grouped.polar.azimuth_deg[pixels],
            )
        )
    return fans


def joined(fans: list[Fan]) -> Fan:
    offsets = np.cumsum([0, *(fan.pixel.size for fan in fans)])
    starts = [fan.starts[:-1] + offset for fan, offset in zip(fans, offsets[:-1], strict=True)]
    return Fan(
        ray_azimuths_rad=np.concatenate([fan.ray_azimuths_rad for fan in fans]),
        starts=np.concatenate([*starts, offsets[-1:]]),
        pixel=np.concatenate([fan.pixel for fan in fans]),
        distance_m=np.concatenate([fan.distance_m for fan in fans]),
        azimuth_deg=np.concatenate([fan.azimuth_deg for fan in fans]),
    )


def sweep(
    around: Surroundings, fan: Fan, base_m: float, mobile_m: float, needs: Need
) -> PathGeometry:
    """Geometry of the paths from an antenna `base_m` above the ground to a fan's pixels."""
    ground = around.ground
    antennas = Antennas(float(base_m), float(mobile_m))
    samples = int(fan.distance_m.max() / ground.step_m) + 4 + BLOCK
    work = np.empty((SCRATCH_ROWS, samples))
    work[X] = np.arange(samples) * ground.step_m
    longest = max(samples, int(np.diff(fan.starts).max()))
    scratch = RayScratch(
        work=work,
        bins=np.zeros(samples, np.int32),
        histogram=np.zeros(HISTOGRAM_SHAPE, np.int16),
        skyline=Skyline.with_room(fan.distance_m, ground.step_m, longest),
        hull=np.zeros(samples, np.int32),
        land=np.zeros(samples, np.uint8),
        ends_m=np.empty(longest),
        ends_ground_m=np.empty(longest),
    )
    rows = np.empty((rows_for(needs, ground.classes.size > 0), fan.pixel.size), np.float32)
    classes = ground.classes if ground.classes.size else None
    rare_needs = int(needs) & RARE_NEEDS or None
    sweep_rays(ground, fan, antennas, int(needs), classes, rare_needs, scratch, rows)
    return around.geometry(fan.distance_m, rows, needs, sweep_buildings, fan, antennas)
