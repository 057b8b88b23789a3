"""Radio paths run over the water's surface, though some DEMs hold its bed."""

import numpy as np

_LEVEL_WITHIN_M = 0.5
_TALLEST_BANK_M = 30.0


def _surface_m(floor_m: np.ndarray, shore_m: np.ndarray) -> float:
    """The level of one body of water; NaN to leave it as it is."""
    floor_m, shore_m = floor_m[np.isfinite(floor_m)], shore_m[np.isfinite(shore_m)]
    if not shore_m.size:
        return 0.0 if floor_m.size and np.median(floor_m) < 0 else np.nan
    lowest_shore_m = float(np.quantile(shore_m, 0.02, method="lower"))
    if not floor_m.size:
        return 0.0 if 0 <= lowest_shore_m < _TALLEST_BANK_M else lowest_shore_m
    middle_m = float(np.median(floor_m))
    if middle_m <= 0 <= np.median(shore_m):
        return 0.0
    is_level = np.mean(np.abs(floor_m - middle_m) <= _LEVEL_WITHIN_M) > 0.5
    is_surface = is_level and lowest_shore_m - middle_m <= _TALLEST_BANK_M
    return float(floor_m.min()) if is_surface else lowest_shore_m


def raise_to_surface(heights_m: np.ndarray, water: np.ndarray) -> None:
    """Lift each body of water to its surface.

    That is 0 m if it lies below sea level and its shore above; and otherwise its lowest shore,
    so a river keeps its fall. Water that the DEM shows level is its surface already.
    """
    from scipy import ndimage

    labels, _ = ndimage.label(water)
    for number, extent in enumerate(ndimage.find_objects(labels), 1):
        around = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in extent)
        body = labels[around] == number
        z = heights_m[around]
        shore = ndimage.binary_dilation(body) & ~body
        z[body] = np.fmax(z[body], _surface_m(z[body], z[shore]))
