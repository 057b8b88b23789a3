"""A ray's horizons and worst obstacles, for eight of its pixels at a time.

The base's horizon is the steepest angle so far. The other two are searched for.
"""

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
from covmap.terrain.sweep.running_kernels import RayScratch, X, Y, Z, moments_to
from covmap.terrain.sweep.search_kernels import BLOCK, Ends, Skyline, ends_at, score_of, search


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
        base_slope = gather(sky.steepest, last)
        rise_m = load(out[ray.RISE], p) - d * d * ray.DROP_PER_M2
        store(out[ray.LAUNCH], p, max(base_slope, rise_m / d))
        store(out[ray.IN_SIGHT], p, where(base_slope * d <= rise_m, lanes_of(1, F32), 0))
        if ground.cover.size:
            lift_m = lanes_of(_lifts_m(ground, mobile_m, load(out[ray.COVER], p)), F32)
        is_twice = wants_mobile and any_of(lift_m > 0)
        for turn in range(1 + is_twice):  # to the mobile, then to the roofs
            end_m = rise_m if is_twice and turn == 0 else rise_m + lift_m
            ends = ends_at(d, end_m, last, ground.step_m)
            over_line_m = base_slope * d - end_m
            is_blocked = over_line_m > 0
            is_ranked = over_line_m <= (np.inf if wants_worst else 0.0)
            edge, horizon = d, last  # until the searches replace them
            if any_of(is_ranked):
                rank, worst = search(boolean(True), sky, ends, is_ranked, int64(0), worst_guess)
                worst_guess = int64(lane(worst, LANES - 1))
                size = sqrt(abs(rank) * d * 2)
                edge = max(where(rank < 0, -size, size), ray.NO_EDGE)
                if wants_worst:
                    store(out[ray.WORST_EDGE], p, edge)
                    store(sky.worst_block, p, worst)
            if any_of(is_blocked):
                first = sky.base_horizon[lane(last, 0)] // BLOCK
                slope, horizon = search(boolean(False), sky, ends, is_blocked, first, horizon_guess)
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
        score = score_of(by_edge, sky.x[unsigned(k)], sky.y[unsigned(k)], ends)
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
