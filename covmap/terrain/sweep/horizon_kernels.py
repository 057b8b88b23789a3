"""A ray's horizons and worst obstacles, for eight of its pixels at a time.

The base's horizon is the steepest angle so far. The other two are searched for, in blocks of
samples. Each block lies under a straight ceiling, so one test can rule it out, and most are.
"""

from typing import NamedTuple

import numpy as np

from covmap.core.jit import boolean, inline, int64, kernel
from covmap.core.jit.lanes import (
    LANES,
    Lanes,
    any_of,
    gather,
    lane,
    lanes_of,
    load,
    sqrt,
    store,
    where,
)
from covmap.core.math_kernels import F32
from covmap.terrain import ray_kernels as ray
from covmap.terrain.ray_kernels import Ground, unsigned
from covmap.terrain.sweep.running_kernels import RayScratch, Skyline, X, Y, Z, moments_to

BLOCK = 16  # samples
STRETCH = 8  # blocks, which have a ceiling over them all
_NO_SCORE = -1e25  # not −inf, which times the zero span at the mast would be NaN, and beat all


class Ends(NamedTuple):
    """Where eight paths end, in the ray's x and y."""

    distance_m: Lanes
    rise_m: Lanes
    gradient: Lanes
    last: Lanes  # the last sample that is an obstacle
    last_m: Lanes  # its x, or a little more


class Best(NamedTuple):
    score: Lanes
    block: Lanes  # that holds the sample with this score


@inline
def _set_ceilings(sky: Skyline, count: int) -> None:
    """Each is the line from the first height to the last, raised until none lies above it."""
    heights_m, ceilings_m = sky.y, sky.ceilings_m
    for block in range(count // BLOCK):
        first = unsigned(block * BLOCK)
        gain_m = heights_m[first + unsigned(BLOCK - 1)] - heights_m[first]
        top_m = heights_m[first]
        for n in range(BLOCK):
            top_m = max(top_m, heights_m[first + unsigned(n)] - gain_m * F32(n / (BLOCK - 1)))
        ceilings_m[block, 0] = top_m
        ceilings_m[block, 1] = top_m + gain_m
    for stretch in range(count // (BLOCK * STRETCH)):
        blocks_m = ceilings_m[stretch * STRETCH :]
        per_step = (blocks_m[STRETCH - 1, 1] - blocks_m[0, 0]) / F32(BLOCK * STRETCH - 1)
        top_m = blocks_m[0, 0]
        for n in range(STRETCH):
            top_m = max(top_m, blocks_m[n, 0] - per_step * F32(n * BLOCK))
            top_m = max(top_m, blocks_m[n, 1] - per_step * F32(n * BLOCK + BLOCK - 1))
        sky.wide_ceilings_m[stretch, 0] = top_m
        sky.wide_ceilings_m[stretch, 1] = top_m + per_step * F32(BLOCK * STRETCH - 1)


@kernel
def trace_skyline(y: np.ndarray, step_m: float, sky: Skyline) -> None:
    """Fill all of the skyline that does not depend on the pixels."""
    heights_m, steepest, horizons = sky.y, sky.steepest, sky.base_horizon
    for k in range(y.size):
        heights_m[k] = y[k]
        steepest[k] = F32(y[k]) / (F32(np.int32(k)) * F32(step_m))
    slope = steepest[0] = F32(-np.inf)
    horizon = horizons[0] = 0
    for k in range(1, y.size):
        horizon = k if steepest[unsigned(k)] > slope else horizon
        slope = max(slope, steepest[unsigned(k)])
        steepest[unsigned(k)], horizons[unsigned(k)] = slope, horizon
    _set_ceilings(sky, y.size)


@inline
def _score(by_edge: bool, x: np.float32, y: np.float32, ends: Ends) -> Lanes:
    """A point's gradient from each mobile, or else the signed square of its edge over 2 d."""
    if by_edge:
        above_m = y - ends.gradient * x
        return above_m * abs(above_m) / (x * (ends.distance_m - x))
    return (y - ends.rise_m) / (ends.distance_m - x)


@inline
def _may_beat(
    by_edge: bool,
    x: np.ndarray,
    ceilings_m: np.ndarray,
    width: int,
    number: int,
    ends: Ends,
    score: Lanes,
) -> bool:
    """Whether a ceiling, of those over `width` samples, leaves room for a higher score in any lane."""
    first = unsigned(number * width)
    d = ends.distance_m
    x0, x1 = x[first], x[first + unsigned(width - 1)]
    y0, y1 = ceilings_m[unsigned(number), 0], ceilings_m[unsigned(number), 1]
    if not by_edge:
        return any_of(max(y0 - score * (d - x0), y1 - score * (d - x1)) > ends.rise_m)
    above_m = max(y0 - ends.gradient * x0, y1 - ends.gradient * x1)
    widest_m = min(max(d * 0.5, x0), x1)
    spans = where(above_m > 0, min(x0 * (d - x0), x1 * (d - x1)), widest_m * (d - widest_m))
    return any_of(above_m * abs(above_m) > score * spans)


@inline
def _scan(by_edge: bool, sky: Skyline, block: int, ends: Ends, is_shared: bool, best: Best) -> Best:
    """`is_shared` says that the block's samples are obstacles for all the paths."""
    most = best.score
    first = block * BLOCK
    for n in range(BLOCK):
        x, y = sky.x[unsigned(first + n)], sky.y[unsigned(first + n)]
        score = _score(by_edge, x, y, ends)
        most = max(most, score if is_shared else where(ends.last_m >= x, score, -np.inf))
    return Best(most, where(most > best.score, lanes_of(block, np.int32), best.block))


@inline
def _search(by_edge: bool, sky: Skyline, ends: Ends, wanted: Lanes, first: int, guess: int) -> Best:
    """In the wanted lanes, from the block `first` on. A good guess rules out more of the others."""
    best = Best(where(wanted, lanes_of(_NO_SCORE, F32), np.inf), lanes_of(guess, np.int32))
    shared = (lane(ends.last, 0) + 1) // BLOCK
    count = int64(0)
    for block in range(shared, lane(ends.last, LANES - 1) // BLOCK + 1):
        best = _scan(by_edge, sky, block, ends, boolean(False), best)
    if guess < shared:
        best = _scan(by_edge, sky, guess, ends, boolean(True), best)
    narrow = int64(BLOCK)
    wide = int64(BLOCK * STRETCH)
    for stretch in range(first // STRETCH, (shared - 1) // STRETCH + 1):
        start, stop = max(stretch * STRETCH, first), (stretch + 1) * STRETCH
        if stop < shared and not _may_beat(
            by_edge, sky.x, sky.wide_ceilings_m, wide, stretch, ends, best.score
        ):
            continue
        for block in range(start, min(stop, shared)):  # no branch here: none could be foreseen
            sky.candidates[unsigned(count)] = block
            may_beat = _may_beat(by_edge, sky.x, sky.ceilings_m, narrow, block, ends, best.score)
            count += may_beat & (block != guess)
    for n in range(count):
        best = _scan(by_edge, sky, int64(sky.candidates[n]), ends, boolean(True), best)
    return best


@inline
def _lifts_m(ground: Ground, mobile_m: float, land_class: Lanes) -> Lanes:
    return max(gather(ground.roofs_m, land_class) - mobile_m, 0.0)


@kernel
def store_horizons(
    ground: Ground,
    sky: Skyline,
    distance_m: np.ndarray,
    mobile_m: float,
    needs: int,
    out: np.ndarray,
) -> None:
    """Each pixel's edges; those of the path to the roofs above the mobile, if there are any."""
    wants_worst = needs & (ray.NEED_WORST_EDGE | ray.NEED_THREE_EDGES) != 0
    wants_mobile = needs & ray.NEED_MOBILE_EDGE != 0
    horizon_guess = worst_guess = int64(0)
    lift_m = lanes_of(_lifts_m(ground, mobile_m, int64(0)), F32)
    for p in range(0, distance_m.size, LANES):
        d = load(distance_m, p)
        # Obstacles lie at least half a step from the mobile.
        last = lanes_of(lanes_of(d, np.float64) * (1 / ground.step_m) - 0.5, np.int32)
        last_m = (lanes_of(last, F32) + 0.25) * ground.step_m
        base_slope = gather(sky.steepest, last)
        rise_m = load(out[ray.RISE], p) - d * d * ray.DROP_PER_M2
        store(out[ray.LAUNCH], p, max(base_slope, rise_m / d))
        store(out[ray.IN_SIGHT], p, where(base_slope * d <= rise_m, lanes_of(1, F32), 0))
        if ground.cover.size:
            lift_m = lanes_of(_lifts_m(ground, mobile_m, load(out[ray.COVER], p)), F32)
        is_twice = wants_mobile and any_of(lift_m > 0)
        for turn in range(1 + is_twice):  # to the mobile, then to the roofs
            end_m = rise_m if is_twice and turn == 0 else rise_m + lift_m
            ends = Ends(d, end_m, end_m / d, last, last_m)
            over_line_m = base_slope * d - end_m
            is_blocked = over_line_m > 0
            is_ranked = over_line_m <= (np.inf if wants_worst else 0.0)
            edge, horizon = d, last  # until the searches replace them
            if any_of(is_ranked):
                rank, worst = _search(boolean(True), sky, ends, is_ranked, int64(0), worst_guess)
                worst_guess = int64(lane(worst, LANES - 1))
                size = sqrt(abs(rank) * d * 2)
                edge = max(where(rank < 0, -size, size), ray.NO_EDGE)
                if wants_worst:
                    store(out[ray.WORST_EDGE], p, edge)
                    store(sky.worst_block, p, worst)
            if any_of(is_blocked):
                first = sky.base_horizon[lane(last, 0)] // BLOCK
                slope, horizon = _search(
                    boolean(False), sky, ends, is_blocked, first, horizon_guess
                )
                horizon_guess = int64(lane(horizon, LANES - 1))
                crossing = sqrt(max(over_line_m * (slope + ends.gradient) * 2, 0))
                edge = where(is_blocked, crossing, edge)  # where the two horizon rays cross
            store(sky.horizon_block, p, where(is_blocked, horizon, -1))
            store(out[ray.BULLINGTON_EDGE], p, edge)
            if wants_mobile and turn == 0:
                store(out[ray.MOBILE_EDGE], p, edge)


@inline
def _best_in(by_edge: bool, sky: Skyline, block: int, ends: Ends) -> int:
    """The sample, for one path."""
    best = int64(1)
    most = F32(-np.inf)
    for k in range(max(block * BLOCK, 1), min((block + 1) * BLOCK, ends.last + 1)):
        score = _score(by_edge, sky.x[unsigned(k)], sky.y[unsigned(k)], ends)
        best = k if score > most else best
        most = max(most, score)
    return best


@kernel
def store_ridges_and_sides(
    ground: Ground,
    scratch: RayScratch,
    distance_m: np.ndarray,
    mobile_m: float,
    needs: int,
    out: np.ndarray,
) -> None:
    """What a few models make of the obstacles that `store_horizons` found."""
    work = scratch.work
    sky = scratch.skyline
    step_m = ground.step_m
    x, y = work[X], work[Y]
    for p, d in enumerate(distance_m):
        last = int64(d * (1 / step_m) - 0.5)
        land_class = int64(out[ray.COVER, p] if ground.cover.size else 0)
        rise_m = out[ray.RISE, p] - d * d * ray.DROP_PER_M2
        rise_m += _lifts_m(ground, mobile_m, land_class)
        ends = Ends(F32(d), F32(rise_m), F32(rise_m / d), last, x[last])
        if needs & ray.NEED_THREE_EDGES:
            for row in (ray.EDGE_BEFORE, ray.EDGE_AFTER, ray.EDGE_BETWEEN):
                out[row, p] = ray.NO_EDGE
            if last > 0:
                main = _best_in(boolean(True), sky, sky.worst_block[p], ends)
                ray.store_side_edges(x, y, main, last, d, rise_m, out[:, p])
        if needs & ray.NEED_RIDGE:
            out[ray.RIDGE_HEIGHT, p] = out[ray.RIDGE_DISTANCE, p] = out[ray.HORIZON_GAP, p] = 0.0
            if sky.horizon_block[p] >= 0:
                crest = sky.base_horizon[last]
                far_side = _best_in(boolean(False), sky, sky.horizon_block[p], ends)
                mean_m = moments_to(work, int64(Z), d, step_m).area / d
                out[ray.RIDGE_HEIGHT, p] = work[Z, crest] - mean_m
                out[ray.RIDGE_DISTANCE, p] = x[crest]
                out[ray.HORIZON_GAP, p] = x[far_side] - x[crest]
