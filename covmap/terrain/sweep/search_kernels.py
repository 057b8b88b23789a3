"""The search for a mobile's horizon or its worst obstacle, for eight of a ray's pixels at a time.

It goes through blocks of samples. Each block lies under a straight ceiling, so one test can rule it
out, and most are. It finds what a look at every sample would.
"""

from typing import NamedTuple

import numpy as np

from covmap.core.jit import boolean, inline, int64, kernel
from covmap.core.jit.lanes import LANES, Lanes, any_of, gather, lane, lanes_of, where
from covmap.core.math_kernels import F32
from covmap.terrain.ray_kernels import unsigned

BLOCK = 16  # samples
STRETCH = 8  # blocks, which have a ceiling over them all
_NO_SCORE = -1e25  # not −inf, which times the zero span at the mast would be NaN, and beat all


class Skyline(NamedTuple):
    """A ray in single precision, and what is found on it."""

    x: np.ndarray
    y: np.ndarray
    steepest: np.ndarray  # the greatest y / x up to each sample
    base_horizon: np.ndarray  # the sample that has it
    ceilings_m: np.ndarray  # y at both ends of a line over each block of samples
    wide_ceilings_m: np.ndarray  # the same for each stretch of blocks
    candidates: np.ndarray  # blocks
    horizon_block: np.ndarray  # where each pixel's own horizon lies; −1 on a clear path
    worst_block: np.ndarray  # likewise, its worst obstacle

    @classmethod
    def with_room(cls, distance_m: np.ndarray, step_m: float, most_pixels: int) -> "Skyline":
        """For rays that reach those distances."""
        samples = int(distance_m.max() / step_m) + 8 + BLOCK
        return cls(
            x=(np.arange(samples) * step_m).astype(np.float32),
            y=np.zeros(samples, np.float32),
            steepest=np.empty(samples, np.float32),
            base_horizon=np.empty(samples, np.int32),
            ceilings_m=np.empty((samples // BLOCK, 2), np.float32),
            wide_ceilings_m=np.empty((samples // BLOCK, 2), np.float32),
            candidates=np.empty(samples // BLOCK, np.int32),
            horizon_block=np.empty(most_pixels, np.int32),
            worst_block=np.empty(most_pixels, np.int32),
        )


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
def score_of(by_edge: bool, x: np.float32, y: np.float32, ends: Ends) -> Lanes:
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
        score = score_of(by_edge, x, y, ends)
        most = max(most, score if is_shared else where(ends.last_m >= x, score, -np.inf))
    return Best(most, where(most > best.score, lanes_of(block, np.int32), best.block))


@inline
def search(by_edge: bool, sky: Skyline, ends: Ends, wanted: Lanes, first: int, guess: int) -> Best:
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
def ends_at(distance_m: Lanes, rise_m: Lanes, last: Lanes, step_m: float) -> Ends:
    return Ends(
        distance_m, rise_m, rise_m / distance_m, last, (lanes_of(last, F32) + 0.25) * step_m
    )


@inline
def best_samples(by_edge: bool, sky: Skyline, blocks: Lanes, ends: Ends, step_m: float) -> Lanes:
    """Each path's own within the block that the search found for it, as float32."""
    first = blocks * BLOCK
    first_sample = lanes_of(first, F32)
    best = first_sample
    most = lanes_of(-np.inf, F32)
    for n in range(BLOCK):
        x = (first_sample + n) * step_m
        score = where(
            x <= ends.last_m, score_of(by_edge, x, gather(sky.y[n:], first), ends), -np.inf
        )
        best = where(score > most, first_sample + n, best)
        most = max(most, score)
    return best
