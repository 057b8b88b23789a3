"""The ground around one mast, as kernels read it."""

from dataclasses import dataclass

import numpy as np

NO_COVER = np.zeros((0, 0), np.uint8)
NO_CLASSES = np.zeros((0, 3))


@dataclass(frozen=True)
class Ground:
    """A window of the DEM in its own cells, so that no warp blurs it.

    `to_cell` is a polynomial from true metres east and north of the mast to (column, row), with
    cell centres at whole numbers. A geodesic from the mast is thus a straight ray, in any CRS.
    """

    heights_m: np.ndarray  # float32, NaN where unknown
    to_cell: np.ndarray
    step_m: float  # between samples along a path
    cover: np.ndarray  # uint8 land class over the same window, in finer cells; or NO_COVER
    classes: np.ndarray  # per class: is water, is forest, slope in dB per decade; or NO_CLASSES

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.heights_m, self.cover, self.to_cell

    @property
    def has_cover(self) -> bool:
        return self.cover.size > 0
