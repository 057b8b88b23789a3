"""Path geometry for every pixel around a mast, in independent fans of rays."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from covmap.terrain.geometry import Need, PathGeometry
from covmap.terrain.ground import Ground
from covmap.terrain.pixel_kernels import group_by_ray
from covmap.terrain.ray_kernels import ROW_COUNT
from covmap.terrain.running_kernels import HISTOGRAM_BINS, SCRATCH_ROWS, X
from covmap.terrain.sweep_kernels import sweep_rays

FAN_PIXELS = 100_000  # enough to hide Python's overhead, few enough to stay in the CPU's cache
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


@dataclass(frozen=True)
class Fan:
    """Neighbouring rays and their pixels."""

    ray_azimuths_rad: np.ndarray
    starts: np.ndarray  # of each ray's pixels in the arrays below, and the end of the last
    index: np.ndarray  # into the flattened window
    distance_m: np.ndarray
    azimuth_deg: np.ndarray


def quadrant_fans(frame: PixelFrame, quadrant: int) -> list[Fan]:
    """The pixels in one of the four quadrants of the window about the mast."""

    def leading_away(size: int, centre: float, forwards: int) -> tuple[np.ndarray, np.ndarray]:
        offsets = np.arange(size) + 0.5 - centre
        chosen = np.flatnonzero(offsets >= 0) if forwards else np.flatnonzero(offsets < 0)[::-1]
        return offsets[chosen], chosen.astype(np.int32)

    columns = leading_away(frame.shape[1], frame.mast_pixel[0], quadrant & 1)
    offsets, rows = leading_away(frame.shape[0], frame.mast_pixel[1], quadrant & 2)
    width, rays = columns[0].size, frame.ray_count
    capacity = width * rows.size
    index = np.empty(capacity, np.int32)
    distance_m, azimuth_deg = np.empty(capacity, np.float32), np.empty(capacity, np.float32)
    starts = np.zeros(rays + 1, np.int64)
    group_by_ray(
        frame.to_local,
        columns,
        (offsets, rows * np.int32(frame.shape[1])),
        float(frame.radius_m),
        (np.empty(width, np.float32), np.empty(width, np.float32), np.zeros(rays, np.int64)),
        starts,
        (index, distance_m, azimuth_deg),
    )
    parts = math.ceil(starts[-1] / FAN_PIXELS)
    cuts = np.unique(np.searchsorted(starts, np.linspace(0, starts[-1], parts + 1)))
    fans = []
    for first, stop in pairwise(cuts):
        pixels = slice(starts[first], starts[stop])
        fans.append(
            Fan(
                (np.arange(first, stop) + 0.5) * (2 * math.pi / rays),
                starts[first : stop + 1] - starts[first],
                index[pixels],
                distance_m[pixels],
                azimuth_deg[pixels],
            )
        )
    return fans


def joined(fans: list[Fan]) -> Fan:
    offsets = np.cumsum([0, *(fan.index.size for fan in fans)])
    starts = [fan.starts[:-1] + offset for fan, offset in zip(fans, offsets[:-1], strict=True)]
    return Fan(
        np.concatenate([fan.ray_azimuths_rad for fan in fans]),
        np.concatenate([*starts, offsets[-1:]]),
        np.concatenate([fan.index for fan in fans]),
        np.concatenate([fan.distance_m for fan in fans]),
        np.concatenate([fan.azimuth_deg for fan in fans]),
    )


def sweep(ground: Ground, fan: Fan, base_m: float, mobile_m: float, needs: Need) -> PathGeometry:
    """Geometry of the paths from an antenna `base_m` above the ground to a fan's pixels."""
    samples = int(fan.distance_m.max() / ground.step_m) + 4
    work = np.empty((SCRATCH_ROWS, samples))
    work[X] = np.arange(samples) * ground.step_m
    counters = np.zeros((3, max(samples, HISTOGRAM_BINS + 1)), np.int32)
    spare = np.empty((4, max(samples, int(np.diff(fan.starts).max()))))
    rows = np.empty((ROW_COUNT, fan.index.size), np.float32)
    sweep_rays(
        ground.arrays,
        ground.classes,
        (fan.ray_azimuths_rad, fan.starts),
        (fan.distance_m, fan.azimuth_deg),
        (float(base_m), float(mobile_m), float(ground.step_m)),
        int(needs),
        (work, counters, np.zeros(samples, np.uint8), spare),
        rows,
    )
    return PathGeometry.from_rows(fan.distance_m, rows, needs, ground.has_cover)
