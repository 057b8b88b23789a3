"""Numbered polygons, burnt into any lattice: land classes, the map's area, districts."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.grid import Box, Lattice


@dataclass
class PolygonSet:
    shapes: np.ndarray  # in WGS 84
    numbers: np.ndarray

    @cached_property
    def _tree(self) -> Any:
        import shapely

        return shapely.STRtree(self.shapes)

    @cached_property
    def _digest(self) -> str:
        import shapely

        content = b"".join(shapely.to_wkb(self.shapes)) + self.numbers.tobytes()
        return hashlib.sha256(content).hexdigest()

    @classmethod
    def of_area(cls, shapes: Any) -> "PolygonSet":
        return cls(np.array(shapes), np.ones(len(shapes), int))

    def signature(self, disc: geo.Disc | None) -> object:
        return self._digest

    def outline_points(self) -> geo.Pair:
        """Longitudes and latitudes, dense enough to bound the shapes in any CRS."""
        import shapely

        return tuple(shapely.get_coordinates(shapely.segmentize(self.shapes, 0.05)).T)

    def mask(self, lattice: Lattice, box: Box) -> np.ndarray:
        """Which cells have their centre in a shape."""
        inside = np.zeros(box.shape, np.uint8)
        self.paint(inside, lattice, box)
        return inside > 0

    def paint(self, classes: np.ndarray, lattice: Lattice, box: Box) -> None:
        import shapely
        from rasterio.features import rasterize

        lon, lat = lattice.outline(box.grown(2))
        pad = 0.02 * max(np.ptp(lon), np.ptp(lat))
        near_lon = float(lon[4, 4])

        def project(points: np.ndarray) -> np.ndarray:
            return np.column_stack(geo.project(lattice.crs, points[:, 0], points[:, 1], near_lon))

        for turn in (0, -360, 360):
            frame = lon.min() + turn - pad, lat.min() - pad, lon.max() + turn + pad, lat.max() + pad
            found = np.sort(self._tree.query(shapely.box(*frame)))
            # Cut first: a far corner of a large polygon may have no place in the lattice's CRS.
            cut = shapely.segmentize(shapely.clip_by_rect(self.shapes[found], *frame), pad)
            pairs = zip(shapely.transform(cut, project), self.numbers[found].tolist(), strict=True)
            if drawn := [pair for pair in pairs if not pair[0].is_empty]:
                rasterize(drawn, out=classes, transform=lattice.transform_of(box))
