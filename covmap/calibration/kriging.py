"""From the residuals of a fit to their kriging weights."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse, spatial

from covmap.core import geo
from covmap.inputs.measurements import Measurements, local_metres
from covmap.models.residuals import SAME_MAST_M, CovarianceScale, Residuals, correlation
from covmap.network.station import Station

RANGES_M = (60.0, 200.0, 600.0)  # the shadows of a block, a street and a quarter
_FINEST_KNOT_M = 20.0
_MOST_PAIRS = 3_000_000
_LEAST_NOISE = 0.15  # share of the variance that is never taken to belong to the place


def number_masts(stations: list[Station], measured: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the masts that were measured, and each measurement's row among them."""
    positions = np.zeros((0, 2))
    mast_of = np.zeros(len(stations), int)
    for number in np.unique(measured):
        here = stations[number].lat, stations[number].lon
        near = np.flatnonzero(geo.bearing(*here, *positions.T)[1] <= SAME_MAST_M)
        mast_of[number] = near[0] if near.size else len(positions)
        if not near.size:
            positions = np.vstack([positions, here])
    return positions, mast_of[measured]


@dataclass
class Kriging:
    """Kriging of measurements, averaged into knots as coarse as it takes to bound the work."""

    measurements: Measurements
    masts: np.ndarray
    mast: np.ndarray  # of each measurement
    folds: np.ndarray

    def __post_init__(self) -> None:
        lat, lon = self.measurements.lat, self.measurements.lon
        metres = local_metres(lat, lon)
        size_m = _FINEST_KNOT_M
        while True:
            labels = [self.mast, self.folds, *metres // size_m]
            _, first, self._knot = np.unique(labels, axis=1, return_index=True, return_inverse=True)
            tree = spatial.KDTree(np.column_stack([self._mean(values) for values in metres]))
            is_few = tree.count_neighbors(tree, max(RANGES_M)) <= 2 * _MOST_PAIRS
            if is_few or size_m > max(RANGES_M):
                break
            size_m *= 1.4
        self._rows = np.column_stack([self._mean(lat), self._mean(lon), self.mast[first]])
        self._pairs = tree.query_pairs(max(RANGES_M), output_type="ndarray").T
        i, j = self._pairs
        apart_m = np.linalg.norm(tree.data[i] - tree.data[j], axis=1)
        same_mast = self.mast[first][i] == self.mast[first][j]
        shapes = [correlation(apart_m, range_m) for range_m in RANGES_M]
        self._shapes = np.array([part for shape in shapes for part in (shape, shape * same_mast)])

    def _mean(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._knot, values) / np.bincount(self._knot)

    def solve(self, at: np.ndarray, residuals_db: np.ndarray) -> Residuals | None:
        """The weights for some measurements' residuals. None if neighbours have nothing in common."""
        size = len(self._rows)
        counts = np.bincount(self._knot[at], minlength=size)
        known = counts > 0
        knots_db = np.bincount(self._knot[at], residuals_db, size) / np.maximum(counts, 1)
        used = known[self._pairs].all(0)
        i, j = self._pairs[:, used]
        shapes = self._shapes[:, used]
        total_db2 = float(np.mean(knots_db[known] ** 2))
        if not used.any() or total_db2 < 1e-4:
            return None
        # The variances that best explain the products of pairs. Lone pairs prove little.
        gram = np.linalg.cholesky(shapes @ shapes.T + np.eye(len(shapes)))
        products = np.linalg.solve(gram, shapes @ (knots_db[i] * knots_db[j]))
        variances_db2 = optimize.nnls(gram.T, products)[0]
        if len(self.masts) == 1:  # nothing shows that another mast would see the same
            variances_db2 = np.ravel([(0, sum(pair)) for pair in variances_db2.reshape(-1, 2)])
        if not variances_db2.any():
            return None
        variances_db2 *= min(1, (1 - _LEAST_NOISE) * total_db2 / variances_db2.sum())
        upper = sparse.csr_array((variances_db2 @ shapes, (i, j)), shape=(size, size))
        covariance = upper + upper.T + total_db2 * sparse.eye_array(size)
        weights = sparse.linalg.cg(covariance, knots_db, rtol=1e-4, maxiter=2000)[0]
        by_range = zip(RANGES_M, variances_db2.reshape(-1, 2).tolist(), strict=True)
        scales = tuple(CovarianceScale(range_m, *pair) for range_m, pair in by_range)
        return Residuals(scales, self.masts, np.column_stack([self._rows, weights])[known])
