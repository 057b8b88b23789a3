"""Levels along a line, as the range study computes them and its plot draws them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class RangeCurve:
    """The downlink's level against distance, in the main beam and over flat ground."""

    model: str
    distance_km: np.ndarray
    level_dbm: np.ndarray
    fade_margin_db: np.ndarray
    sensitivity_dbm: float
    downlink_km: float
    radius_km: float  # of the weaker direction


@dataclass(frozen=True)
class Street:
    """The level across one street, from the roof edge nearer the base."""

    range_km: float
    across_m: np.ndarray
    level_dbm: np.ndarray
    threshold_dbm: float

    @property
    def shadow_m(self) -> float:
        """Width of the strip by the near wall that lacks coverage."""
        shadowed = self.across_m[self.level_dbm < self.threshold_dbm]
        return float(shadowed.max(initial=0))
