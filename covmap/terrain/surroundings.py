"""All that stands around one mast, and the parts of a path's geometry that come from it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from covmap.core.memo import Memo
from covmap.terrain import ray_kernels as ray
from covmap.terrain.buildings.building_kernels import (
    BUILDING_REACH_M,
    DATA,
    DATA_CELL_FACTOR,
    DEPTH,
    GAP,
    BuildingScratch,
    BuildingWindow,
)
from covmap.terrain.geometry import Need, PathGeometry
from covmap.terrain.ray_kernels import Ground


def building_scratch(step_m: float) -> BuildingScratch:
    count = int(BUILDING_REACH_M / step_m) + 2
    wide = count // DATA_CELL_FACTOR + 2
    return BuildingScratch(
        x=(np.arange(count) + 0.5) * step_m,
        height_m=np.empty(count),
        roof_gradient=np.empty(count),
        data_x=np.arange(wide) * (DATA_CELL_FACTOR * step_m),
        data=np.empty(wide),
        data_sum=np.empty(wide),
        above=np.empty(count),
        below=np.empty(count),
    )


@dataclass(frozen=True)
class Surroundings:
    ground: Ground
    buildings: BuildingWindow | None = None
    # Rasters that a survey makes once for all of a mast's paths.
    remembered: Memo = field(default_factory=partial(Memo, 0))

    def geometry(
        self,
        distance_m: np.ndarray,
        rows: np.ndarray,
        needs: Need,
        building_kernel: Callable[..., None],
        *paths: Any,
    ) -> PathGeometry:
        """Geometry from the terrain kernels' rows. `paths` tell the building kernel where they lead."""
        ground = self.ground
        more: dict[str, Any] = {}
        if ground.roofs_m.any():
            more["roofs_m"] = tuple(ground.roofs_m.tolist())
        if self.buildings is not None:
            found = np.zeros((3, distance_m.size), np.float32)
            found[DEPTH] = np.nan
            scratch = building_scratch(self.buildings.step_m)
            building_kernel(ground, self.buildings, *paths, rows[ray.RISE], scratch, found)
            more |= {
                "building_depth_m": found[DEPTH],
                "building_gap_m": found[GAP],
                "building_data": found[DATA],
            }
        return PathGeometry.from_rows(distance_m, rows, needs, ground.has_cover, **more)
