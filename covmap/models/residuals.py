"""What a drive test says beyond the model: kriged residuals, which are 0 away from the route.

The covariance of two residuals r apart is Σ v (1 − r/R)² over a few ranges R. One part of v belongs
to the place, whatever the mast. The other counts only between paths from the same mast.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covmap.core import geo
from covmap.core.files import digest
from covmap.core.grid import Box
from covmap.core.math_kernels import read_raster
from covmap.core.numbers import flat32
from covmap.models.residual_kernels import spread_weights

SAME_MAST_M = 50.0
_CELL_M = 10.0
_WIDEST_CELLS = 1024


class CovarianceScale(NamedTuple):
    range_m: float
    place_db2: float
    mast_db2: float


def correlation(distance_m: np.ndarray, range_m: float) -> np.ndarray:
    return np.maximum(1 - distance_m / range_m, 0) ** 2


def _in_cells(azimuth_deg: np.ndarray, distance_m: np.ndarray) -> np.ndarray:
    azimuth = np.radians(azimuth_deg)
    return np.array([np.sin(azimuth), np.cos(azimuth)]) * (distance_m * (1 / _CELL_M))


@dataclass(frozen=True)
class MastResiduals:
    """The correction to one mast's losses. It is read from a raster whose cells count from the
    mast, so maps and exact paths get the same."""

    knots: np.ndarray  # two rows: cells east and north of the mast
    weights_db: dict[float, np.ndarray]  # by range in metres

    def loss_db(self, azimuth_deg: np.ndarray, distance_m: np.ndarray) -> np.ndarray:
        return self._at(_in_cells(azimuth_deg, distance_m))

    def _at(self, places: np.ndarray) -> np.ndarray:
        box = Box.around(places[0], places[1], margin=1)
        loss_db = np.zeros(places.shape[1], np.float32)
        reached = box.grown(int(max(self.weights_db) / _CELL_M) + 1)
        x, y = self.knots
        near = (x > reached.left) & (x < reached.right) & (y > reached.top) & (y < reached.bottom)
        if not near.any():
            return loss_db
        if max(box.shape) > _WIDEST_CELLS:
            along = places[int(box.shape[0] > box.shape[1])]
            first_half = along < (along.min() + along.max()) / 2
            for half in (first_half, ~first_half):
                loss_db[half] = self._at(places[:, half])
            return loss_db
        raster = np.zeros(box.shape)
        for range_m, weights_db in self.weights_db.items():
            columns, rows = x[near] - box.left, y[near] - box.top
            spread_weights(columns, rows, weights_db[near], range_m / _CELL_M, raster)
        rows, columns = flat32(places[1] - box.top), flat32(places[0] - box.left)
        read_raster(flat32(raster), raster.shape[1], rows, columns, loss_db)
        return loss_db


@dataclass(frozen=True, eq=False, repr=False)
class Residuals:
    scales: tuple[CovarianceScale, ...]
    masts: np.ndarray  # rows of latitude and longitude
    knots: np.ndarray  # rows of latitude, longitude, the mast's number and the kriging weight

    def __repr__(self) -> str:
        return f"Residuals({digest(self.scales, self.masts.tobytes(), self.knots.tobytes())})"

    def around(self, lat: float, lon: float) -> MastResiduals:
        """The correction for a mast here. One not measured gets only what belongs to the places."""
        apart_m = geo.bearing(lat, lon, *self.masts.T)[1]
        knot_lat, knot_lon, mast, weight = self.knots.T
        is_own = (mast == apart_m.argmin()) & (apart_m.min() <= SAME_MAST_M)
        return MastResiduals(
            _in_cells(*geo.bearing(lat, lon, knot_lat, knot_lon)),
            {s.range_m: weight * (s.place_db2 + is_own * s.mast_db2) for s in self.scales},
        )
