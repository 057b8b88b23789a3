"""What the terrain says about a set of paths. Models see nothing else of it."""

from dataclasses import dataclass, fields, replace
from enum import IntFlag
from typing import Any

import numpy as np

from covmap.core.memo import lazy
from covmap.core.numbers import lg
from covmap.terrain import ray_kernels as ray


class Need(IntFlag):
    """Optional parts of the geometry. The sweep computes only those asked for."""

    NOTHING = 0
    DELTA_H = ray.NEED_DELTA_H
    RIDGE = ray.NEED_RIDGE
    WORST_EDGE = ray.NEED_WORST_EDGE
    THREE_EDGES = ray.NEED_THREE_EDGES
    REFLECTION = ray.NEED_REFLECTION
    SMOOTH_EARTH = ray.NEED_SMOOTH
    MOBILE_EDGE = ray.NEED_MOBILE_EDGE
    STREET_LAYOUT = 2 * ray.NEED_MOBILE_EDGE  # of the street survey, not of the sweep


EVERYTHING = ~Need.NOTHING

_ROWS_BY_NEED = {
    Need.MOBILE_EDGE: [ray.MOBILE_EDGE],
    Need.DELTA_H | Need.RIDGE: [ray.DELTA_H],
    Need.RIDGE: [ray.RELATIVE_HEIGHT, ray.RIDGE_HEIGHT, ray.RIDGE_DISTANCE, ray.HORIZON_GAP],
    Need.WORST_EDGE | Need.THREE_EDGES: [ray.WORST_EDGE],
    Need.THREE_EDGES: [ray.EDGE_BEFORE, ray.EDGE_AFTER, ray.EDGE_BETWEEN],
    Need.REFLECTION: [ray.REFLECTION_HEIGHT],
    Need.SMOOTH_EARTH: [ray.SMOOTH_BASE, ray.SMOOTH_MOBILE],
}
_COVER_ROWS = range(ray.COVER, ray.SEGMENT_LOSS + 1)


def rows_for(needs: Need, has_cover: bool) -> int:
    """How many rows the sweep needs room for."""
    optional = [row for need, rows in _ROWS_BY_NEED.items() if needs & need for row in rows]
    return 1 + max([ray.IN_SIGHT, *optional, *(_COVER_ROWS if has_cover else ())])


@dataclass(frozen=True)
class PathGeometry:
    """One float32 array entry per path. Parts that were not asked for are NaN.

    Edges are in √m: divided by √λ they give the Fresnel parameter ν, positive when blocked.
    Where `roofs_m` is above the mobile, they are those of the path to that height.
    """

    has_cover: bool
    distance_m: np.ndarray
    ground_m: np.ndarray  # at the mobile; NaN where the path meets missing terrain
    rise_m: np.ndarray  # the mobile's antenna above the base's
    launch_gradient: np.ndarray  # towards the mobile, or the horizon that hides it
    effective_height_m: np.ndarray  # base antenna over the mean ground from 0.2 d to d, d ≤ 15 km
    slope_mrad: np.ndarray  # over the last 5 km, positive when rising towards the mobile
    bullington_edge: np.ndarray
    in_sight: np.ndarray  # 1 where no ground stands between the antennas, else 0
    mobile_edge: np.ndarray  # Bullington's edge on the path to the mobile itself
    delta_h_m: np.ndarray  # 90 % minus 10 % quantile over the last 10 km
    cover: np.ndarray  # land class at the mobile
    water_fraction: np.ndarray
    water_position: np.ndarray  # 0 when the water adjoins the base, 1 when it adjoins the mobile
    forest_depth_m: np.ndarray
    forest_start_m: np.ndarray  # as if all the forest were one stretch about its centre
    segment_loss_db: np.ndarray  # Σ B lg(end / start) over the land classes beyond 1 km
    relative_height: np.ndarray  # of the mobile's ground in that range, −1 to 1
    ridge_height_m: np.ndarray  # the base's horizon over the mean ground; 0 on a clear path
    ridge_distance_m: np.ndarray
    horizon_gap_m: np.ndarray  # from the base's horizon to the mobile's
    worst_edge: np.ndarray
    edge_before: np.ndarray  # worst between the base and the worst edge
    edge_after: np.ndarray
    edge_between: np.ndarray  # the worst edge, seen from those two
    reflection_height_m: np.ndarray  # base antenna over the extended ground of the last 1 km
    smooth_base_m: np.ndarray  # antennas over the smooth surface of ITU-R P.526
    smooth_mobile_m: np.ndarray
    roofs_m: tuple[float, ...] = ()  # by land class; empty where diffraction ends at the mobile
    building_depth_m: np.ndarray | None = None  # on the direct ray; NaN beyond BUILDING_REACH_M
    building_gap_m: np.ndarray | None = None  # back from the mobile, or its wall, to the last roof
    building_data: np.ndarray | None = None  # 1 within the building data, fading to 0 outside
    surveyed: Any = None  # the NamedTuple of a model's own survey, with the paths on its last axis

    @classmethod
    def from_rows(
        cls, distance_m: np.ndarray, rows: np.ndarray, needs: Need, has_cover: bool, **more: Any
    ) -> "PathGeometry":
        unknown, zero = (np.broadcast_to(np.float32(v), distance_m.shape) for v in (np.nan, 0))
        arrays: list[Any] = [*rows, *[unknown] * (ray.ROW_COUNT - len(rows))]
        for need, indices in _ROWS_BY_NEED.items():
            if not needs & need:
                for index in indices:
                    arrays[index] = unknown
        if not has_cover:
            for index in _COVER_ROWS:
                arrays[index] = zero
        return cls(has_cover, distance_m, *arrays, **more)

    @property
    def _arrays(self) -> dict[str, np.ndarray]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def part(self, chosen: slice | np.ndarray) -> "PathGeometry":
        changes: dict[str, Any] = {name: array[chosen] for name, array in self._arrays.items()}
        if self.surveyed is not None:
            changes["surveyed"] = self.surveyed._make(rows[..., chosen] for rows in self.surveyed)
        return replace(self, **changes)

    def with_survey(self, surveyed: Any) -> "PathGeometry":
        return replace(self, surveyed=surveyed)

    @staticmethod
    def joined(parts: list["PathGeometry"]) -> "PathGeometry":
        changes: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in parts[0]._arrays
        }
        first = parts[0].surveyed
        if first is not None:
            each_field = zip(*(part.surveyed for part in parts), strict=True)
            changes["surveyed"] = first._make(np.concatenate(rows, -1) for rows in each_field)
        return replace(parts[0], **changes)

    @lazy
    def distance_km(self) -> np.ndarray:
        return self.distance_m * 0.001

    @lazy
    def lg_distance_km(self) -> np.ndarray:
        return lg(self.distance_km)

    @property
    def direct_gradient(self) -> np.ndarray:
        """Of the straight line to the mobile, whatever stands in it."""
        return self.rise_m / self.distance_m - ray.DROP_PER_M2 * self.distance_m

    @property
    def line_of_sight(self) -> np.ndarray:
        over_ground = self.in_sight > 0
        if self.building_depth_m is None:
            return over_ground
        return over_ground & ~(self.building_depth_m > 0)
