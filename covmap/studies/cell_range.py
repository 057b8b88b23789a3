"""Cell radius on flat ground, in both directions."""

import math
from dataclasses import dataclass

import numpy as np

from covmap.core import limits
from covmap.models.base import Link
from covmap.models.propagation import RANGE_FLAGS, Propagation, total_loss_db
from covmap.models.urban.street_rows import streets
from covmap.network.network import Criteria
from covmap.network.station import Station
from covmap.radio.level_curves import RangeCurve, Street

DISTANCES_KM = np.geomspace(0.001, limits.RADIUS_KM, 4000)


def flat_loss_db(propagation: Propagation, link: Link, distance_km: np.ndarray) -> np.ndarray:
    case = propagation.flat_case(1000 * distance_km, link)
    return total_loss_db(case, propagation.terms(case))


def reach_km(loss_db: np.ndarray, allowed_db: float) -> float:
    """The farthest of DISTANCES_KM at which the loss is allowed, interpolated; 0 if there is none."""
    within = np.flatnonzero(loss_db <= allowed_db)
    if not within.size:
        return 0.0
    if within[-1] == DISTANCES_KM.size - 1:
        return float(DISTANCES_KM[-1])
    last = slice(within[-1], within[-1] + 2)
    return float(np.interp(allowed_db, loss_db[last], DISTANCES_KM[last]))


@dataclass(frozen=True)
class CellRange:
    station: Station
    level_dbm: np.ndarray  # at DISTANCES_KM, in the main beam
    fade_margin_db: np.ndarray
    downlink_km: float
    uplink_km: float | None
    caveats: list[str]

    @property
    def radius_km(self) -> float:
        return self.downlink_km if self.uplink_km is None else min(self.downlink_km, self.uplink_km)

    @property
    def curve(self) -> RangeCurve:
        return RangeCurve(
            model=self.station.propagation.name,
            distance_km=DISTANCES_KM,
            level_dbm=self.level_dbm,
            fade_margin_db=self.fade_margin_db,
            sensitivity_dbm=self.station.budget.mobile.sensitivity_dbm,
            downlink_km=self.downlink_km,
            radius_km=self.radius_km,
        )

    def margin_at_db(self, distance_km: float) -> float:
        return float(np.interp(distance_km, DISTANCES_KM, self.fade_margin_db))

    def across_street(self, range_km: float | None = None) -> Street:
        """The level across a street; by default at the downlink's radius, where its middle just works."""
        station = self.station
        at_km = np.array([range_km or max(self.downlink_km, 0.001)])
        width_m = streets(station.propagation.flat_case(1000 * at_km, station.link)).width_m
        across_m = np.linspace(0, width_m, 101)[1:]
        levels_dbm = []
        for x in across_m.tolist():
            moved = station.propagation.with_options(roof_edge_distance_m=x)
            loss_db = flat_loss_db(moved, station.link, at_km)[0]
            levels_dbm.append(station.budget.lossless_signal_dbm - loss_db)
        threshold_dbm = station.budget.mobile.sensitivity_dbm + self.margin_at_db(at_km[0])
        return Street(float(at_km[0]), across_m, np.array(levels_dbm), threshold_dbm)


def cell_range(station: Station, criteria: Criteria, delta_h_m: float = 0.0) -> CellRange:
    """A station's reach, solved numerically because the fade margin may grow with the distance."""
    case = station.propagation.flat_case(1000 * DISTANCES_KM, station.link, delta_h_m)
    budget = station.budget
    loss_db = total_loss_db(case, station.propagation.terms(case))
    spread_db = budget.mobile.spread_db(station.propagation.spread_db(case))
    margin_db = criteria.fade_margin_db(spread_db, DISTANCES_KM) + 0 * loss_db  # as an array
    down_km = reach_km(loss_db + margin_db, budget.downlink_max_loss_db)
    up_db = budget.uplink_max_loss_db
    up_km = None if up_db is None else reach_km(loss_db + margin_db, up_db)
    radius_km = down_km if up_km is None else min(down_km, up_km)
    at = min(int(np.searchsorted(DISTANCES_KM, radius_km)), DISTANCES_KM.size - 1)
    flags = station.propagation.range_flags(case)[at]
    caveats = [
        f"out of range: {reason}" for bit, reason in enumerate(RANGE_FLAGS) if flags >> bit & 1
    ]
    horizon_km = 4.12 * (math.sqrt(station.height_m) + math.sqrt(station.link.mobile_m))
    if radius_km > horizon_km:
        caveats.append(f"beyond the radio horizon of {horizon_km:.0f} km")
    if radius_km >= DISTANCES_KM[-1]:
        caveats.append("the search ends here")
    level_dbm = budget.lossless_signal_dbm - loss_db
    return CellRange(station, level_dbm, margin_db, down_km, up_km, caveats)
