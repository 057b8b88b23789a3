"""Telling the ground from what stands on it, in a window of a surface model.

Each filter looks no farther than its margin, so windows that overlap by that much agree.
"""

import math

import numpy as np

from covmap.inputs.geodata.dem.filter_kernels import blur_down

Cell = tuple[float, float]
"""A cell's height and width in metres, in the order of an array's axes."""

COARSE_MARGIN_M = 1_500.0
_TREND_M = 150.0
_OPENING_M = 400.0
_SMOOTHING_M = 100.0
_TEXTURE_M = 300.0
_TEXTURE_LAGS_M = (30.0, 90.0)
# Curvature over a lag as a share of that over twice the lag: 0.25 for a smooth hill, under 0.5 for
# natural terrain, and 1 for heights that have nothing to do with their neighbours'.
_CLUTTER_RATIO = (0.45, 0.6)
_ROUGH_M = 1.2
_ROUGH_SHARE = (0.25, 0.4)
_NARROWEST_TOWN_M = 700.0  # one cliff or ridge is rough too

FINE_MARGIN_M = 240.0
LOWEST_BUILDING_M = 2.5
_HALF_WIDTHS_M = (2, 4, 7, 10, 14, 18, 24, 30, 37, 44, 52, 60, 68)
_CREST_GRADIENT = 0.15
_FILL_M = 100.0


def _extended(z: np.ndarray, rows: int) -> np.ndarray:
    """The array with its first and last row repeated."""
    return z.take(np.arange(-rows, len(z) + rows), axis=0, mode="clip")


def _blurred(z: np.ndarray, sigma_m: float, cell: Cell) -> np.ndarray:
    for side_m in cell:
        sigma = sigma_m / side_m
        weights = np.exp(-0.5 * (np.arange(int(2.5 * sigma + 0.5) + 1) / sigma) ** 2)
        weights /= 2 * weights.sum() - weights[0]
        padded = _extended(z, weights.size - 1).astype(np.float32, copy=False)
        blurred = np.empty(z.shape, np.float32)
        blur_down(padded, weights.astype(np.float32), blurred)
        z = blurred.T
    return np.ascontiguousarray(z)


def _extreme_down(z: np.ndarray, reach: int, extreme: np.ufunc) -> np.ndarray:
    """The extreme of the rows within reach of each. Every step doubles the rows that are taken in."""
    z = _extended(z, reach)
    taken = 1
    while step := min(taken, 2 * reach + 1 - taken):
        z = extreme(z[:-step], z[step:])
        taken += step
    return z


def _opened(z: np.ndarray, half_width_m: float, cell: Cell) -> np.ndarray:
    """The surface without whatever a square of this size cannot stand in."""
    down, across = (max(round(half_width_m / side_m), 1) for side_m in cell)
    turned = _extreme_down(_extreme_down(z, down, np.minimum).T, across, np.minimum)
    return _extreme_down(_extreme_down(turned, across, np.maximum).T, down, np.maximum)


def _curvatures(z: np.ndarray, lags: list[int]) -> list[np.ndarray]:
    """The size of the second difference along each axis."""

    def down(z: np.ndarray, lag: int) -> np.ndarray:
        around = _extended(z, lag)
        return np.abs((around[: -2 * lag] - z) + (around[2 * lag :] - z))

    return [down(z, lags[0]), down(z.T, lags[1]).T]


def _without_gaps(z: np.ndarray) -> np.ndarray:
    gaps = np.isnan(z)
    if not gaps.any():
        return z
    from scipy import ndimage

    nearest = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
    return z[tuple(nearest)]


def _between(x: np.ndarray, span: tuple[float, float]) -> np.ndarray:
    return np.clip((x - span[0]) / (span[1] - span[0]), 0, 1)


def clutter_likelihood(z: np.ndarray, cell: Cell) -> np.ndarray:
    """From 0 where the heights vary as terrain does, to 1 where they vary as buildings or noise do."""
    known = np.isfinite(z).astype(np.float32)
    z = _without_gaps(z)
    likelihood = np.zeros_like(z)
    for lags in {tuple(max(round(lag_m / m), 1) for m in cell) for lag_m in _TEXTURE_LAGS_M}:
        short, long = (known * np.add(*_curvatures(z, [n * lag for lag in lags])) for n in (1, 2))
        ratio = _blurred(short, _TEXTURE_M, cell) / (_blurred(long, _TEXTURE_M, cell) + 1e-3)
        rough = _blurred(np.maximum(short > _ROUGH_M, 1 - known), _SMOOTHING_M, cell)
        widely_rough = _blurred(_opened(rough, _NARROWEST_TOWN_M / 2, cell), _SMOOTHING_M, cell)
        found = _between(ratio, _CLUTTER_RATIO) * _between(widely_rough, _ROUGH_SHARE)
        likelihood = np.maximum(likelihood, found)
    return likelihood


def coarse_clutter_m(z: np.ndarray, cell: Cell) -> np.ndarray:
    """Height over the smoothed lower envelope, for cells that each mix roofs and streets.

    The envelope is that of what the terrain's trend leaves, or it would cut the tops off hills.
    """
    z = _without_gaps(z)
    relief = z - _blurred(z, _TREND_M, cell)
    relief -= _blurred(relief, _TREND_M, cell)
    return relief - _blurred(_opened(relief, _OPENING_M / 2, cell), _SMOOTHING_M, cell)


def fine_clutter_m(z: np.ndarray, cell: Cell) -> np.ndarray:
    """Height of all that has walls and is at most some 140 m wide, for cells that show streets.

    Ever wider openings shave a hill little by little, but take a building away at once (Zhang et
    al. 2003). The ground under it is filled in from around it; elsewhere the result is exactly 0.
    """
    from rasterio.fill import fillnodata
    from scipy import ndimage

    z = _without_gaps(z)
    walls = np.maximum(*_curvatures(z, [1, 1])) >= max(LOWEST_BUILDING_M, 0.8 * max(cell))
    if not walls.any():
        return np.zeros_like(z)
    to_wall_m = ndimage.distance_transform_cdt(~walls) * min(cell)
    standing = np.zeros(z.shape, bool)
    surface = z
    last_m = 0.0
    for half_width_m in _HALF_WIDTHS_M:
        opened = _opened(surface, half_width_m, cell)
        sudden = surface - opened > LOWEST_BUILDING_M + _CREST_GRADIENT * (half_width_m - last_m)
        standing |= sudden & (to_wall_m <= half_width_m + max(cell))
        surface, last_m = opened, half_width_m
    standing = ndimage.binary_dilation(standing)  # cells on a wall are part roof
    ground_m = fillnodata(z.copy(), ~standing, math.ceil(_FILL_M / min(cell)))
    return np.maximum(z - ground_m, 0)
