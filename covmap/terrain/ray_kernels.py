"""What the sweep and the exact profile share: sampling a ray, and the layout of their results.

An obstacle's `edge` is h √(2 d / (d1 d2)) in √m, positive where it blocks the path. Divided by √λ
it is the Fresnel parameter ν, so terrain results serve every frequency.
"""

import math
from typing import NamedTuple

import numpy as np

from covmap.core.jit import inline, int64, kernel, uint64
from covmap.core.jit.lanes import LANES, Lanes, floor, lanes_of, load, store, where
from covmap.core.math_kernels import F32, read_between

EARTH_RADIUS_M = 6371e3 * 4 / 3
DROP_PER_M2 = 1 / (2 * EARTH_RADIUS_M)
NO_EDGE = -1000.0
NEAREST_M = F32(1.0)  # the pixel under the mast still needs a path
ROUGHNESS_SPAN_M = 10_000.0
SLOPE_SPAN_M = 5_000.0
REFLECTION_SPAN_M = 1_000.0
MEAN_GROUND_END_M = 15_000.0
FIRST_SEGMENT_M = 1_000.0

# Rows of a result array, in the order of PathGeometry's fields: the most used first.
(
    GROUND, RISE, LAUNCH, EFFECTIVE_HEIGHT, SLOPE, BULLINGTON_EDGE, IN_SIGHT, MOBILE_EDGE, DELTA_H,
    COVER, WATER_FRACTION, WATER_POSITION, FOREST_DEPTH, FOREST_START, SEGMENT_LOSS,
    RELATIVE_HEIGHT, RIDGE_HEIGHT, RIDGE_DISTANCE, HORIZON_GAP, WORST_EDGE,
    EDGE_BEFORE, EDGE_AFTER, EDGE_BETWEEN, REFLECTION_HEIGHT, SMOOTH_BASE, SMOOTH_MOBILE,
    ROW_COUNT,
) = range(27)  # fmt: skip

# Optional work, as bits.
NEED_DELTA_H, NEED_RIDGE, NEED_WORST_EDGE, NEED_THREE_EDGES, NEED_REFLECTION, NEED_SMOOTH = (
    1 << bit for bit in range(6)
)
NEED_MOBILE_EDGE = 1 << 6

# Columns of the land-class table that kernels get.
IS_WATER, IS_FOREST, SLOPE_DB_PER_DECADE = range(3)

NO_COVER = np.zeros((0, 0), np.uint8)
NO_CLASSES = np.zeros((0, 3))

Line = tuple[float, float, float, float, float, float]
"""A polynomial's coefficients, from the constant up."""


class Ground(NamedTuple):
    """A window of the DEM around one mast, in its own cells, so that no warp blurs it.

    `to_cell` is a polynomial from true metres east and north of the mast to (column, row), with
    cell centres at whole numbers. A geodesic from the mast is thus a straight ray, in any CRS.
    """

    heights_m: np.ndarray  # float32, NaN where unknown
    to_cell: np.ndarray
    step_m: float  # between samples along a path
    cover: np.ndarray  # uint8 land class over the same window, in finer cells; or NO_COVER
    classes: np.ndarray  # a row for each land class, with the columns above; or NO_CLASSES
    roofs_m: np.ndarray  # for each land class: diffraction ends there, if the mobile is lower

    @property
    def has_cover(self) -> bool:
        return self.cover.size > 0


class Antennas(NamedTuple):
    """The heights of a path's two ends above their ground."""

    base_m: float
    mobile_m: float


class Fan(NamedTuple):
    """Neighbouring rays and their pixels, grouped by ray and sorted by distance."""

    ray_azimuths_rad: np.ndarray
    starts: np.ndarray  # of each ray's pixels in the arrays below, and the end of the last
    pixel: np.ndarray  # into the flattened window
    distance_m: np.ndarray
    azimuth_deg: np.ndarray


class PathEnds(NamedTuple):
    """Where each of some paths from one mast ends."""

    azimuth_rad: np.ndarray
    distance_m: np.ndarray
    mobile_m: np.ndarray


class Chord(NamedTuple):
    """A straight line in the plane of a profile: distance x and height y at each end."""

    x0: float
    y0: float
    x1: float
    y1: float


class Moments(NamedTuple):
    """Integrals of a series s along a path."""

    area: float  # ∫s dx
    moment: float  # ∫x s dx


class Obstruction(NamedTuple):
    """The largest H, H / x and H / (d − x), H being the terrain over the line between the antennas."""

    highest_m: float
    base_angle: float
    mobile_angle: float


@inline
def unsigned(index: int) -> int:
    """An unsigned index spares numba's test for a negative one, which tells in the inner loops."""
    return uint64(index)


@inline
def between_samples(series: np.ndarray, position: Lanes) -> Lanes:
    k = floor(position)
    return read_between(series, k, position - k)


@inline
def _line_term(c: np.ndarray, order: int, sine: float, cosine: float) -> float:
    total, power = 0.0, 1.0
    for i in range(order + 1):
        term = c[i, order - i] * power
        for _ in range(order - i):
            term *= cosine
        total += term
        power *= sine
    return total


@inline
def ray_line(c: np.ndarray, azimuth_rad: float) -> Line:
    """A polynomial in (east, north), reduced to one in the distance along an azimuth."""
    sine, cosine = math.sin(azimuth_rad), math.cos(azimuth_rad)
    one = int64(1)
    return (
        c[0, 0],
        _line_term(c, one, sine, cosine),
        _line_term(c, 2 * one, sine, cosine),
        _line_term(c, 3 * one, sine, cosine),
        _line_term(c, 4 * one, sine, cosine),
        _line_term(c, 5 * one, sine, cosine),
    )


@inline
def along(line: Line, x: Lanes) -> Lanes:
    return line[0] + x * (line[1] + x * (line[2] + x * (line[3] + x * (line[4] + x * line[5]))))


@kernel
def bilinear_along(
    heights_m: np.ndarray,
    to_cell: np.ndarray,
    azimuth_rad: float,
    x: np.ndarray,
    z: np.ndarray,
) -> None:
    """Bilinear heights at the distances x along an azimuth; NaN outside the window."""
    columns, rows = ray_line(to_cell[0], azimuth_rad), ray_line(to_cell[1], azimuth_rad)
    height, width = heights_m.shape
    z = z[: x.size]
    from_second_row = heights_m[1]
    for k in range(0, x.size, LANES):
        column, row = along(columns, load(x, k)), along(rows, load(x, k))
        inside = (column >= 0) & (column < width - 1) & (row >= 0) & (row < height - 1)
        at = where(inside, floor(row) * width + floor(column), 0)
        across, down = lanes_of(column - floor(column), F32), lanes_of(row - floor(row), F32)
        upper = read_between(heights_m, at, across)
        lower = read_between(from_second_row, at, across)
        height_m = where(inside, upper + down * (lower - upper), np.nan)
        store(z, k, lanes_of(height_m, np.float64))


@inline
def class_at(cover: np.ndarray, heights_m: np.ndarray, column: float, row: float) -> int:
    """Land class at a place. `cover` spans the same ground as `heights_m` in finer cells."""
    i = int((row + 0.5) * (cover.shape[0] / heights_m.shape[0]))
    j = int((column + 0.5) * (cover.shape[1] / heights_m.shape[1]))
    return cover[min(max(i, 0), cover.shape[0] - 1), min(max(j, 0), cover.shape[1] - 1)]


@inline
def edge_rank(x0: float, y0: float, x: float, y: float, x1: float, y1: float) -> float:
    """Signed square of the edge at (x, y) between two ends; it sorts as the edge does."""
    near, far = x - x0, x1 - x
    scaled_height = (y - y0) * (x1 - x0) - (y1 - y0) * near
    return 2 * scaled_height * abs(scaled_height) / ((x1 - x0) * near * far)


@inline
def edge_of(rank: float) -> float:
    return max(math.copysign(math.sqrt(abs(rank)), rank), NO_EDGE)


@inline
def worst_between(
    x: np.ndarray, y: np.ndarray, first: int, last: int, chord: Chord
) -> tuple[int, float]:
    """Index and rank of the worst obstacle among samples first to last, by looking at each."""
    worst = first
    worst_rank = -np.inf
    for k in range(first, last + 1):
        rank = edge_rank(chord.x0, chord.y0, x[k], y[k], chord.x1, chord.y1)
        if rank > worst_rank:
            worst, worst_rank = k, rank
    return worst, worst_rank


@inline
def store_side_edges(
    x: np.ndarray, y: np.ndarray, main: int, last: int, d: float, rise: float, out: np.ndarray
) -> None:
    """The worst obstacle on each side of the main one, and the main one between those two."""
    before, before_rank = worst_between(x, y, int64(1), main - 1, Chord(0.0, 0.0, x[main], y[main]))
    after, after_rank = worst_between(x, y, main + 1, last, Chord(x[main], y[main], d, rise))
    x0, y0 = (x[before], y[before]) if before_rank > 0 else (0.0, 0.0)
    x1, y1 = (x[after], y[after]) if after_rank > 0 else (d, rise)
    out[EDGE_BEFORE] = edge_of(before_rank)
    out[EDGE_AFTER] = edge_of(after_rank)
    out[EDGE_BETWEEN] = edge_of(edge_rank(x0, y0, x[main], y[main], x1, y1))


@inline
def bullington_edge(base_slope: float, mobile_slope: float, d: float, rise: float) -> float:
    """The edge where the two horizon rays cross; each slope is seen from its own antenna."""
    return math.sqrt(2 * d * max((base_slope - rise / d) * (mobile_slope + rise / d), 0.0))


@inline
def store_cover_sums(d: float, water: Moments, forest: Moments, out: np.ndarray) -> None:
    """From ∫c dx and ∫x c dx over the path, c being 1 on water or forest."""
    length, moment = water
    out[WATER_FRACTION] = min(length / d, 1.0)
    out[WATER_POSITION] = 0.5
    if 1e-6 < length < d * (1 - 1e-6):
        out[WATER_POSITION] = min(max((moment / length - length / 2) / (d - length), 0.0), 1.0)
    length, moment = forest
    out[FOREST_DEPTH] = length
    out[FOREST_START] = max(moment / length - length / 2, 0.0) if length > 1e-6 else 0.0


@inline
def store_smooth_heights(
    d: float,
    moments: Moments,
    obstruction: Obstruction,
    antennas: Antennas,
    ground_m: float,
    out: np.ndarray,
) -> None:
    """Antenna heights over the smooth surface of ITU-R P.526. Heights count from the base's foot.

    `ground_m` is the ground under the mobile.
    """
    area, moment = moments
    highest, base_angle, mobile_angle = obstruction
    base_m, mobile_m = antennas
    at_base = (4 * area * d - 6 * moment) / d**2
    at_mobile = (6 * moment - 2 * area * d) / d**2
    if highest > 0:
        at_base -= highest * base_angle / (base_angle + mobile_angle)
        at_mobile -= highest * mobile_angle / (base_angle + mobile_angle)
    out[SMOOTH_BASE] = base_m - min(at_base, 0.0)
    out[SMOOTH_MOBILE] = ground_m + mobile_m - min(at_mobile, ground_m)


@inline
def relative_height(ground: float, low: float, median: float, high: float) -> float:
    """+1 at or above the 90 % quantile, 0 at the median, −1 at or below the 10 % quantile."""
    span = high - median if ground > median else median - low
    # A floor under the span keeps centimetres on a plain from swinging the result end to end.
    return min(max((ground - median) / max(span, 2.0), -1.0), 1.0)


@inline
def segment_density(classes: np.ndarray, land_class: int, x: float) -> float:
    """Extra dB per metre from a class's slope, whose integral is Σ B lg(end / start)."""
    if x < FIRST_SEGMENT_M:
        return 0.0
    return classes[land_class, SLOPE_DB_PER_DECADE] / (x * math.log(10))


@kernel
def sample_profile(
    ground: Ground,
    azimuth_rad: float,
    x: np.ndarray,
    z: np.ndarray,
    land: np.ndarray,
) -> None:
    """Height and land class at the distances x along one azimuth."""
    heights_m, cover, to_cell = ground.heights_m, ground.cover, ground.to_cell
    bilinear_along(heights_m, to_cell, azimuth_rad, x, z)
    if cover.size:
        columns, rows = ray_line(to_cell[0], azimuth_rad), ray_line(to_cell[1], azimuth_rad)
        for k in range(x.size):
            land[k] = class_at(cover, heights_m, along(columns, x[k]), along(rows, x[k]))
