"""The pixel grid of a map, and rectangles on it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from affine import Affine

from covmap.core import geo


class Box(NamedTuple):
    """A rectangle of pixels: rows top to bottom and columns left to right, ends excluded."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def around(cls, columns: Any, rows: Any, margin: int = 0) -> "Box":
        return cls(
            math.floor(np.min(rows)) - margin,
            math.floor(np.min(columns)) - margin,
            math.ceil(np.max(rows)) + margin,
            math.ceil(np.max(columns)) + margin,
        )

    @classmethod
    def enclosing(cls, boxes: Any) -> "Box":
        edges = np.array(boxes)
        return cls(*edges[:, :2].min(0).tolist(), *edges[:, 2:].max(0).tolist())

    def meeting(self, boxes: np.ndarray) -> np.ndarray:
        """Positions of those boxes, given as the rows of an array, that overlap this one."""
        top, left, bottom, right = boxes.T
        return np.flatnonzero(
            (top < self.bottom) & (bottom > self.top) & (left < self.right) & (right > self.left)
        )

    @property
    def shape(self) -> tuple[int, int]:
        return max(self.bottom - self.top, 0), max(self.right - self.left, 0)

    @property
    def pixels(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def overlap(self, other: "Box") -> "Box":
        return Box(
            max(self.top, other.top),
            max(self.left, other.left),
            min(self.bottom, other.bottom),
            min(self.right, other.right),
        )

    def grown(self, margin: int) -> "Box":
        return Box(self.top - margin, self.left - margin, self.bottom + margin, self.right + margin)

    def moved(self, rows: int, columns: int) -> "Box":
        return Box(self.top + rows, self.left + columns, self.bottom + rows, self.right + columns)

    def within(self, outer: "Box") -> tuple[slice, slice]:
        """Slices that select this box from an array that spans `outer`."""
        return self.moved(-outer.top, -outer.left).slices

    def blocks(self, size: int) -> Iterator["Box"]:
        """The whole blocks, at multiples of `size`, that this box touches."""
        if self.pixels:
            for top in range(self.top // size * size, self.bottom, size):
                for left in range(self.left // size * size, self.right, size):
                    yield Box(top, left, top + size, left + size)

    def assembled(
        self, size: int, values_of: Callable[["Box"], np.ndarray], dtype: Any
    ) -> np.ndarray:
        """This box's values, cut from those of its blocks."""
        values = np.empty(self.shape, dtype)
        for block in self.blocks(size):
            part = block.overlap(self)
            values[part.within(self)] = values_of(block)[part.within(block)]
        return values

    def tiles(self, size: int) -> list["Box"]:
        """The blocks, cut to this box."""
        return [block.overlap(self) for block in self.blocks(size)]


@dataclass(frozen=True)
class Lattice:
    """Pixels without end: a CRS and the transform from (column, row) to it."""

    crs: str
    transform: Affine
    data_lon: float | None = None  # where its data lie, which may be a turn away: 181° is −179°

    def pixel(self, lon: Any, lat: Any, near_lon: float) -> geo.Pair:
        """Column and row. The first pixel's centre is at (0.5, 0.5)."""
        if self.data_lon is not None:
            near_lon = geo.unwrap(near_lon, self.data_lon)
        return geo.apply_affine(~self.transform, *geo.project(self.crs, lon, lat, near_lon))

    def lon_lat(self, column: Any, row: Any) -> geo.Pair:
        return geo.transform(self.crs, geo.WGS84, *geo.apply_affine(self.transform, column, row))

    def box_around(self, disc: geo.Disc, near_lon: float, margin: int = 0) -> Box:
        return Box.around(*self.pixel(*disc.rim(), near_lon), margin)

    def outline(self, box: Box) -> geo.Pair:
        """Longitudes and latitudes spread over a box, without a jump at the antimeridian."""
        columns, rows = np.linspace(box.left, box.right, 9), np.linspace(box.top, box.bottom, 9)
        lon, lat = self.lon_lat(*np.meshgrid(columns, rows))
        return geo.unwrap(lon, lon[4, 4]), lat

    def scaled(self, across: float, down: float) -> "Lattice":
        """Cells so many times as wide and as high, from the same origin."""
        t = self.transform
        scaled = Affine(t.a * across, t.b * down, t.c, t.d * across, t.e * down, t.f)
        return replace(self, transform=scaled)

    def transform_of(self, box: Box) -> Affine:
        t = self.transform
        left, top = geo.apply_affine(t, box.left, box.top)
        return Affine(t.a, t.b, left, t.d, t.e, top)

    def bounds_of(self, box: Box) -> tuple[float, float, float, float]:
        """West, south, east and north, in the CRS."""
        corners = np.meshgrid([box.left, box.right], [box.top, box.bottom])
        x, y = geo.apply_affine(self.transform, *corners)
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    def cell_size_m(self, column: float, row: float) -> tuple[float, float]:
        """True width and height of the pixel at a place."""
        lon, lat = self.lon_lat(column + np.array([0, 1, 0]), row + np.array([0, 0, 1]))
        width_m, height_m = geo.bearing(lat[0], lon[0], lat[1:], lon[1:])[1]
        return float(width_m), float(height_m)


@dataclass(frozen=True)
class Grid:
    """A north-up map. Its pixels sit at whole multiples of their size, so two runs line up."""

    lattice: Lattice
    origin: tuple[int, int]  # row and column of the map's first pixel on the lattice
    shape: tuple[int, int]
    centre_lon: float

    @property
    def box(self) -> Box:
        return Box(0, 0, *self.shape)

    @property
    def local(self) -> Lattice:
        """The same pixels, counted from the map's corner."""
        return Lattice(self.lattice.crs, self.lattice.transform_of(self.box.moved(*self.origin)))

    @property
    def crs(self) -> str:
        return self.lattice.crs

    @property
    def transform(self) -> Affine:
        return self.local.transform

    def cut(self, box: Box) -> "Grid":
        """Another map on the same pixels. The box may reach beyond this one."""
        return Grid(self.lattice, box.moved(*self.origin)[:2], box.shape, self.centre_lon)

    def pixel(self, lon: Any, lat: Any) -> geo.Pair:
        return self.local.pixel(lon, lat, self.centre_lon)

    def lon_lat(self, column: Any, row: Any) -> geo.Pair:
        lon, lat = self.local.lon_lat(column, row)
        return geo.unwrap(lon, self.centre_lon), lat

    def lon_lat_bounds(self) -> tuple[float, float, float, float]:
        """West, south, east, north. Across the antimeridian one of them passes ±180."""
        rows, columns = (np.linspace(0, size, 17) for size in self.shape)
        lon, lat = self.lon_lat(*np.meshgrid(columns, rows))
        return float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max())

    def pixel_area_km2(self, box: Box) -> float:
        """True area of the pixel in the middle of a box."""
        columns = (box.left + box.right) / 2 + np.array([-0.5, 0.5, 0.5, -0.5])
        rows = (box.top + box.bottom) / 2 + np.array([-0.5, -0.5, 0.5, 0.5])
        return abs(geo.GEOD.polygon_area_perimeter(*self.lon_lat(columns, rows))[0]) / 1e6
