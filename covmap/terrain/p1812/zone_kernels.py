"""The radio-climatic zones of ITU-R P.1812 along a path: sea, coastal land and inland.

All water counts as sea. Land is coastal if it is low and the path has water near it. A zone changes
midway between two samples.
"""

import numpy as np

from covmap.core.jit import inline, kernel
from covmap.terrain.survey_kernels import STEP_M

INLAND, COASTAL, SEA = range(3)
SEA_LENGTH, LONGEST_LAND, LONGEST_INLAND, BASE_COAST, MOBILE_COAST, ZONE_ROWS = range(6)  # metres
NO_COAST_M = 1e6
_HIGHEST_COAST_M = 100.0
_WIDEST_COAST_M = 50_000.0


@inline
def _is_coastal(ground_m: float, from_water_m: float) -> bool:
    return ground_m <= _HIGHEST_COAST_M and from_water_m <= _WIDEST_COAST_M


@kernel
def mark_coast(x: np.ndarray, z: np.ndarray, zone: np.ndarray) -> None:
    """Of a profile whose zones are SEA or INLAND so far."""
    for backwards in range(2):
        water_m = -NO_COAST_M
        for n in range(x.size):
            k = x.size - 1 - n if backwards else n
            if zone[k] == SEA:
                water_m = x[k]
            elif _is_coastal(z[k], abs(x[k] - water_m)):
                zone[k] = COASTAL


@kernel
def measure_zones(x: np.ndarray, zone: np.ndarray, out: np.ndarray) -> None:
    """The rows above for one profile, by looking at every sample."""
    sea_m = land_m = inland_m = longest_land_m = longest_inland_m = 0.0
    out[BASE_COAST] = out[MOBILE_COAST] = NO_COAST_M
    for k in range(x.size):
        start, end = (x[max(k - 1, 0)] + x[k]) / 2, (x[k] + x[min(k + 1, x.size - 1)]) / 2
        if zone[k] == SEA:
            sea_m += end - start
            out[BASE_COAST] = min(out[BASE_COAST], start)
            out[MOBILE_COAST] = x[-1] - end
        land_m = 0.0 if zone[k] == SEA else land_m + end - start
        inland_m = inland_m + end - start if zone[k] == INLAND else 0.0
        longest_land_m = max(longest_land_m, land_m)
        longest_inland_m = max(longest_inland_m, inland_m)
    out[SEA_LENGTH], out[LONGEST_LAND] = sea_m, longest_land_m
    out[LONGEST_INLAND] = longest_inland_m


@kernel
def run_zones(z: np.ndarray, zone: np.ndarray, out: np.ndarray) -> None:
    """`out[k]` gets the rows for the path that ends at sample k of a ray, whose coast is unmarked."""
    sea_m = land_m = inland_m = longest_land_m = longest_inland_m = settled_m = 0.0
    base_coast_m, water_m, landfall = NO_COAST_M, -NO_COAST_M, 0
    for k in range(z.size):
        width_m = STEP_M if k else STEP_M / 2
        is_sea = zone[k] == SEA
        if is_sea:
            inland_m = 0.0
            for j in range(landfall, k):  # the low land before this shore is coastal after all
                is_coastal = _is_coastal(z[j], min((k - j) * STEP_M, j * STEP_M - water_m))
                inland_m = 0.0 if is_coastal else inland_m + (STEP_M if j else STEP_M / 2)
                settled_m = max(settled_m, inland_m)
            sea_m = sea_m + width_m
            longest_inland_m = settled_m
            water_m, landfall = k * STEP_M, k + 1
            base_coast_m = min(base_coast_m, max(water_m - STEP_M / 2, 0.0))
        land_m = 0.0 if is_sea else land_m + width_m
        is_inland = not (is_sea or _is_coastal(z[k], k * STEP_M - water_m))
        inland_m = inland_m + width_m if is_inland else 0.0
        out[k, SEA_LENGTH] = sea_m - is_sea * STEP_M / 2  # the last sample has half a width
        out[k, LONGEST_LAND] = max(longest_land_m, land_m - STEP_M / 2)
        out[k, LONGEST_INLAND] = max(longest_inland_m, inland_m - STEP_M / 2)
        out[k, BASE_COAST] = base_coast_m
        out[k, MOBILE_COAST] = max((k - 0.5) * STEP_M - water_m, 0.0)
        longest_land_m = max(longest_land_m, land_m)
        longest_inland_m = max(longest_inland_m, inland_m)
