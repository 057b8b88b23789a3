"""The sweep: walk each ray once and keep running state, so that a pixel costs O(1).

Along a ray, z is the ground above the mast's foot and y the ground above the horizontal plane
through the antenna, Earth curvature included.
"""

import math

import numpy as np

from covmap.core.jit import float64, inline, int64, kernel, uint64
from covmap.terrain import ray_kernels as ray

HISTOGRAM_BINS = 1 << 16
HULL_PROBES = 12

# Rows of the scratch array. Each series is followed by its running ∫s dx and ∫x s dx.
X, Y, LOW, MEDIAN, HIGH, Z = range(6)
WATER, FOREST, SEGMENT, SCRATCH_ROWS = Z + 3, Z + 6, Z + 9, Z + 12


@inline
def _at(index: int) -> int:
    """An unsigned index spares numba's test for a negative one, which tells in the inner loops."""
    return uint64(index)


@inline
def _accumulate(work: np.ndarray, row: int, count: int, step_m: float) -> None:
    series, areas, moments = work[row], work[row + 1], work[row + 2]
    area = moment = areas[0] = moments[0] = 0.0
    for k in range(1, count):
        strip = (series[k - 1] + series[k]) * (0.5 * step_m)
        area += strip
        moment += strip * ((k - 0.5) * step_m) + (series[k] - series[k - 1]) * (step_m**2 / 12)
        areas[k], moments[k] = area, moment


@inline
def _moments(work: np.ndarray, row: int, x: float, step_m: float) -> tuple[float, float]:
    """∫s dx and ∫x s dx from the mast to x, exact for a series that is linear between samples."""
    whole_steps = int64(x * (1 / step_m))
    k, length = uint64(whole_steps), x - whole_steps * step_m
    change = (work[row, k + uint64(1)] - work[row, k]) * (length * (1 / step_m))
    strip = (work[row, k] + 0.5 * change) * length
    moment = strip * (x - 0.5 * length) + change * length * length * (1 / 12)
    return work[row + 1, k] + strip, work[row + 2, k] + moment


@inline
def _gradient(
    work: np.ndarray, whole: tuple[float, float], d: float, span_m: float, step_m: float
) -> float:
    """Least-squares gradient of the ground over the last `span_m`."""
    length = min(d, span_m)
    area, moment = _moments(work, int64(Z), d - length, step_m)
    return 12 * (whole[1] - moment - (d - 0.5 * length) * (whole[0] - area)) / length**3


@inline
def _seek_rank(histogram: np.ndarray, cell: int, below: int, rank: int) -> tuple[int, int]:
    """Move a pointer to the bin that holds a rank; `below` counts the samples in lower bins."""
    while below > rank:
        cell -= 1
        below -= histogram[_at(cell)]
    while below + histogram[_at(cell)] <= rank:
        below += histogram[_at(cell)]
        cell += 1
    return cell, below


@inline
def _slide_quantiles(
    work: np.ndarray,
    count: int,
    window: int,
    with_median: bool,
    bins: np.ndarray,
    tally: np.ndarray,
) -> None:
    """10, 50 and 90 % quantiles of the last `window` samples, from a sliding histogram."""
    z = work[Z]
    lowest = highest = 0.0
    for k in range(count):
        lowest, highest = min(lowest, z[k]), max(highest, z[k])
    relief = highest - lowest
    width = max(min(max(relief / 256, 0.01), 0.5), relief / (HISTOGRAM_BINS - 2))
    for k in range(count):
        bins[k] = int((z[k] - lowest) * (1 / width) + 0.5)
    low = median = high = int64(bins[0])
    below_low = below_median = below_high = int64(0)
    for k in range(count):
        new, old = bins[k], HISTOGRAM_BINS
        tally[_at(new)] += 1
        if k >= window:
            old = bins[k - window]
            tally[_at(old)] -= 1
        top_rank = min(k, window - 1)
        low_rank = (top_rank + 5) // 10
        below_low += int(new < low) - int(old < low)
        below_high += int(new < high) - int(old < high)
        low, below_low = _seek_rank(tally, low, below_low, low_rank)
        high, below_high = _seek_rank(tally, high, below_high, top_rank - low_rank)
        work[LOW, k], work[HIGH, k] = lowest + low * width, lowest + high * width
        if with_median:
            below_median += int(new < median) - int(old < median)
            median, below_median = _seek_rank(tally, median, below_median, top_rank // 2)
            work[MEDIAN, k] = lowest + median * width
    for k in range(max(count - window, 0), count):
        tally[bins[k]] = 0


@inline
def _between_samples(series: np.ndarray, position: float) -> float:
    k = int(position)
    return series[_at(k)] + (position - k) * (series[_at(k + 1)] - series[_at(k)])


@inline
def _push(hull: np.ndarray, size: int, y: np.ndarray, k: int) -> int:
    """Add sample k to the upper convex hull, and return the hull's new size."""
    while size >= 2:
        a, b = hull[_at(size - 2)], hull[_at(size - 1)]
        if (y[_at(b)] - y[_at(a)]) * (k - b) > (y[_at(k)] - y[_at(b)]) * (b - a):
            break
        size -= 1
    hull[_at(size)] = k
    return size + 1


@inline
def _tangent(hull: np.ndarray, size: int, at: int, y: np.ndarray, end: float, end_y: float) -> int:
    """The hull vertex that is the horizon from beyond the hull's end. It is near the last one."""
    at = min(at, size - 1)
    while at > 0:
        a, b = hull[_at(at - 1)], hull[_at(at)]
        if (y[_at(a)] - end_y) * (end - b) < (y[_at(b)] - end_y) * (end - a):
            break
        at -= 1
    while at < size - 1:
        a, b = hull[_at(at)], hull[_at(at + 1)]
        if (y[_at(b)] - end_y) * (end - a) <= (y[_at(a)] - end_y) * (end - b):
            break
        at += 1
    return at


@inline
def _highest(hull: np.ndarray, size: int, at: int, y: np.ndarray, gradient: float) -> int:
    """The hull vertex farthest above a line of this gradient per sample."""
    at = min(at, size - 1)
    while at > 0 and y[hull[at]] - y[hull[at - 1]] < gradient * (hull[at] - hull[at - 1]):
        at -= 1
    while at < size - 1 and y[hull[at + 1]] - y[hull[at]] > gradient * (hull[at + 1] - hull[at]):
        at += 1
    return at


@inline
def _worst_obstacle(
    work: np.ndarray, hull: np.ndarray, span: tuple[int, int], last: int, d: float, rise: float
) -> tuple[int, float]:
    """Sample and rank of the worst obstacle.

    On a blocked path it is a hull vertex between the two horizons. On a clear one it may also be
    ground under the hull near the mobile, where the Fresnel zone is narrow.
    """
    x, y = work[X], work[Y]
    worst = int64(hull[span[1]])
    worst_rank = ray.edge_rank(0.0, 0.0, x[worst], y[worst], d, rise)
    stride = (span[1] - span[0]) // HULL_PROBES + 1
    for at in range(span[0], span[1], stride):
        rank = ray.edge_rank(0.0, 0.0, x[hull[at]], y[hull[at]], d, rise)
        if rank > worst_rank:
            worst, worst_rank = hull[at], rank
    if worst_rank > 0 and stride == 1:
        return worst, worst_rank
    back = 0
    while back < last:
        rank = ray.edge_rank(0.0, 0.0, x[last - back], y[last - back], d, rise)
        if rank > worst_rank:
            worst, worst_rank = last - back, rank
        back += 1 + back // 2
    reach = (last - worst) // 4 + 1
    while reach > 0:
        for k in (max(worst - reach, 1), min(worst + reach, last)):
            rank = ray.edge_rank(0.0, 0.0, x[k], y[k], d, rise)
            if rank > worst_rank:
                worst, worst_rank = k, rank
        reach //= 2
    return worst, worst_rank


@inline
def _vertex_of(hull: np.ndarray, size: int, sample: int) -> int:
    low, high = 0, size - 1
    while low < high:
        middle = (low + high) // 2
        if hull[middle] < sample:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def prepare_ray(
    work: np.ndarray,
    counters: np.ndarray,
    land: np.ndarray,
    classes: np.ndarray,
    count: int,
    link: tuple[float, float, float],
    needs: int,
) -> int:
    """Fill the running sums of a sampled ray. Returns how many samples precede missing ground."""
    base_m, _, step_m = link
    x, y, z = work[X], work[Y], work[Z]
    foot_m = z[0]
    for k in range(count):
        if math.isnan(z[k]):
            count = k
            break
        z[k] -= foot_m
        y[k] = z[k] - base_m - x[k] * x[k] * ray.DROP_PER_M2
    _accumulate(work, int64(Z), count, step_m)
    if count and needs & (ray.NEED_DELTA_H | ray.NEED_RIDGE):
        window = int(ray.ROUGHNESS_SPAN_M / step_m + 0.5) + 1
        with_median = needs & ray.NEED_RIDGE != 0
        _slide_quantiles(work, count, window, with_median, counters[0], counters[1])
    if classes.size:
        for k in range(count):
            work[WATER, k] = classes[land[k], ray.IS_WATER]
            work[FOREST, k] = classes[land[k], ray.IS_FOREST]
            work[SEGMENT, k] = ray.segment_density(classes, land[k], x[k])
        for row in range(WATER, SCRATCH_ROWS, 3):
            _accumulate(work, row, count, step_m)
    return count


@kernel
def store_averages(
    work: np.ndarray,
    distance_m: np.ndarray,
    foot_m: float,
    link: tuple[float, float, float],
    needs: int,
    with_cover: bool,
    out: np.ndarray,
) -> None:
    """The parameters that come from running sums and quantiles."""
    base_m, _, step_m = link
    z_row = int64(Z)
    for p in range(distance_m.size):
        d = float64(distance_m[p])
        whole = _moments(work, z_row, d, step_m)
        end = min(d, ray.MEAN_GROUND_END_M)
        area = whole[0] if end == d else _moments(work, z_row, end, step_m)[0]
        area -= _moments(work, z_row, 0.2 * end, step_m)[0]
        out[ray.EFFECTIVE_HEIGHT, p] = base_m - area / (0.8 * end)
        out[ray.SLOPE, p] = 1000 * _gradient(work, whole, d, float(ray.SLOPE_SPAN_M), step_m)
        if needs & ray.NEED_REFLECTION:
            gradient = _gradient(work, whole, d, float(ray.REFLECTION_SPAN_M), step_m)
            out[ray.REFLECTION_HEIGHT, p] = base_m - (out[ray.GROUND, p] - foot_m) + gradient * d
        if needs & (ray.NEED_DELTA_H | ray.NEED_RIDGE):
            low = _between_samples(work[LOW], d * (1 / step_m))
            high = _between_samples(work[HIGH], d * (1 / step_m))
            out[ray.DELTA_H, p] = high - low
            if needs & ray.NEED_RIDGE:
                median = _between_samples(work[MEDIAN], d * (1 / step_m))
                ground_m = out[ray.GROUND, p] - foot_m
                out[ray.RELATIVE_HEIGHT, p] = ray.relative_height(ground_m, low, median, high)
        if with_cover:
            water = _moments(work, int64(WATER), d, step_m)
            forest = _moments(work, int64(FOREST), d, step_m)
            ray.store_cover_sums(d, water, forest, out[:, p])
            out[ray.SEGMENT_LOSS, p] = _moments(work, int64(SEGMENT), d, step_m)[0]


@kernel
def store_horizons(
    work: np.ndarray,
    hull: np.ndarray,
    distance_m: np.ndarray,
    link: tuple[float, float, float],
    needs: int,
    out: np.ndarray,
) -> None:
    """The parameters that come from the steepest angle so far and the convex hull."""
    step_m = link[2]
    x, y = work[X], work[Y]
    last = size = mobile_at = base_horizon = int64(0)
    base_slope = -np.inf
    for p in range(distance_m.size):
        d = float64(distance_m[p])
        position = d * (1 / step_m)
        while last + 1.5 <= position:  # obstacles lie at least half a step from the mobile
            last += 1
            size = _push(hull, size, y, last)
            if y[last] > base_slope * x[last]:
                base_slope, base_horizon = y[last] / x[last], last
        rise = out[ray.RISE, p] - d * d * ray.DROP_PER_M2
        out[ray.LAUNCH, p] = max(base_slope, rise / d)
        blocked = base_slope * d > rise
        worst, worst_rank, mobile_horizon = last, -np.inf, last
        if last > 0:
            mobile_at = _tangent(hull, size, mobile_at, y, position, rise)
            mobile_horizon = hull[mobile_at]
            if not blocked:
                whole_hull = (int64(0), size - 1)
                worst, worst_rank = _worst_obstacle(work, hull, whole_hull, last, d, rise)
            elif needs & (ray.NEED_WORST_EDGE | ray.NEED_THREE_EDGES):
                span = (min(_vertex_of(hull, size, base_horizon), mobile_at), mobile_at)
                worst, worst_rank = _worst_obstacle(work, hull, span, last, d, rise)
        if blocked:
            mobile_slope = (y[mobile_horizon] - rise) / (d - x[mobile_horizon])
            out[ray.BULLINGTON_EDGE, p] = ray.bullington_edge(base_slope, mobile_slope, d, rise)
        else:
            out[ray.BULLINGTON_EDGE, p] = ray.edge_of(worst_rank)
        if needs & (ray.NEED_WORST_EDGE | ray.NEED_THREE_EDGES):
            out[ray.WORST_EDGE, p] = ray.edge_of(worst_rank)
        if needs & ray.NEED_THREE_EDGES:
            out[ray.EDGE_BEFORE : ray.EDGE_BETWEEN + 1, p] = ray.NO_EDGE
            if last > 0:
                ray.store_side_edges(x, y, worst, last, d, rise, out[:, p])
        if needs & ray.NEED_RIDGE:
            mean_m = _moments(work, int64(Z), d, step_m)[0] / d
            out[ray.RIDGE_HEIGHT, p] = work[Z, base_horizon] - mean_m if blocked else 0.0
            out[ray.RIDGE_DISTANCE, p] = x[base_horizon] if blocked else 0.0
            out[ray.HORIZON_GAP, p] = x[mobile_horizon] - x[base_horizon] if blocked else 0.0


@kernel
def store_smooth_earth(
    work: np.ndarray,
    hull: np.ndarray,
    distance_m: np.ndarray,
    link: tuple[float, float, float],
    out: np.ndarray,
) -> None:
    """Delta-Bullington's antenna heights, from a second hull that ignores Earth curvature."""
    base_m, mobile_m, step_m = link
    x, z = work[X], work[Z]
    last = size = mobile_at = top_at = int64(0)
    base_slope = -np.inf
    for p in range(distance_m.size):
        d = float64(distance_m[p])
        position = d * (1 / step_m)
        while last + 1.5 <= position:
            last += 1
            size = _push(hull, size, z, last)
            base_slope = max(base_slope, (z[last] - base_m) / x[last])
        rise = float64(out[ray.RISE, p])
        obstruction = (0.0, 0.0, 0.0)
        if base_slope * d > rise:
            mobile_at = _tangent(hull, size, mobile_at, z, position, base_m + rise)
            top_at = _highest(hull, size, top_at, z, rise / position)
            top, near = hull[top_at], hull[mobile_at]
            obstruction = (
                z[top] - base_m - rise * x[top] / d,
                base_slope - rise / d,
                (z[near] - base_m - rise * x[near] / d) / (d - x[near]),
            )
        ends = (base_m, rise + base_m - mobile_m, mobile_m)
        whole = _moments(work, int64(Z), d, step_m)
        ray.store_smooth_heights(d, whole, obstruction, ends, out[:, p])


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
                ground_m[p] = foot_m + _between_samples(work[Z], ends_m[p] * (1 / step_m))
            result[ray.GROUND, p] = ground_m[p]
            result[ray.RISE, p] = ground_m[p] - foot_m + mobile_m - base_m
        if classes.size:
            _store_classes(ground, ray_azimuths[r], ends_m, pixels[1][first:stop], result)
        store_averages(work, distance_m, foot_m, link, needs, classes.size > 0, result)
        store_horizons(work, counters[2], distance_m, link, needs, result)
        if needs & ray.NEED_SMOOTH:
            store_smooth_earth(work, counters[2], distance_m, link, result)
