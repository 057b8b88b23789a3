"""Which of a map's pixels lie within some station's radius."""

from collections.abc import Iterable

import numpy as np

from covmap.core import geo
from covmap.core.grid import Box, Grid
from covmap.inputs.geodata.map_grid import disc_boxes


class Reach:
    """An empty pixel within it was left out of the run; one beyond it has no service."""

    def __init__(self, grid: Grid, discs: Iterable[geo.Disc]) -> None:
        self.grid = grid
        self._discs = list(dict.fromkeys(discs))
        self._boxes = disc_boxes(grid.local, self._discs, grid.centre_lon)
        self._edges = np.array(self._boxes)

    @property
    def box(self) -> Box:
        return Box.enclosing(self._boxes)

    def holds(self, box: Box, asked: np.ndarray) -> np.ndarray:
        """Those of the pixels marked in `asked` that lie within it."""
        inside = np.zeros(box.shape, bool)
        for number in box.meeting(self._edges):
            disc = self._discs[number]
            part = self._boxes[number].overlap(box)
            rows, columns = (asked[part.within(box)] & ~inside[part.within(box)]).nonzero()
            if rows.size:
                lon, lat = self.grid.lon_lat(columns + part.left + 0.5, rows + part.top + 0.5)
                distance_m = geo.bearing(disc.lat, disc.lon, lat, lon)[1]
                inside[part.within(box)][rows, columns] = distance_m <= disc.radius_m
        return inside
