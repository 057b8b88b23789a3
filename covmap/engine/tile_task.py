"""The tile task: merge the masts that reach one tile, and store its layers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covmap.core.grid import Box, Grid
from covmap.inputs.geodata.buildings import BuildingSource, heights_in
from covmap.inputs.geodata.polygon_set import PolygonSet
from covmap.network.merge import MastLosses, MastWindow, Network, merge
from covmap.network.service import Service
from covmap.network.tally import Tally, tally
from covmap.outputs.tile_store import TileStore


@dataclass
class PathLosses:
    """A scenario whose path losses are ready: all that tasks on tiles need."""

    grid: Grid
    network: Network
    masts: list[MastLosses]
    quantities: int
    area: PolygonSet | None
    buildings: BuildingSource | None
    tile_pixels: int

    @cached_property
    def _boxes(self) -> np.ndarray:
        return np.array([mast.box for mast in self.masts])

    @cached_property
    def tiles(self) -> list[Box]:
        """The tiles that some mast reaches."""
        blocks = {block for mast in self.masts for block in mast.box.blocks(self.tile_pixels)}
        return sorted(block.overlap(self.grid.box) for block in blocks)

    def masts_in(self, tile: Box) -> list[MastLosses]:
        return [self.masts[index] for index in tile.meeting(self._boxes)]

    def wanted(self, tile: Box) -> np.ndarray | None:
        """Which of a tile's pixels lie in the map's area; None if all do."""
        return None if self.area is None else self.area.mask(self.grid.local, tile)

    def indoor(self, tile: Box) -> np.ndarray | None:
        """Which of a tile's pixels lie in a building that is taller than the receiver's height."""
        if self.buildings is None:
            return None
        mobile_m = self.network.stations[0].link.mobile_m
        return (
            heights_in(self.buildings, self.grid.lattice, tile.moved(*self.grid.origin)) > mobile_m
        )

    def windows(self, tile: Box) -> Iterator[MastWindow]:
        indoor = self.indoor(tile)
        return (MastWindow(mast, tile, self.network, indoor) for mast in self.masts_in(tile))

    def service(self, tile: Box) -> Service:
        indoor = self.indoor(tile)
        merged = merge(self.network, self.masts_in(tile), tile, self.quantities, indoor)
        return Service(self.network, merged, self.wanted(tile), indoor)


@dataclass
class TileJob:
    losses: PathLosses
    store: TileStore | None
    with_uplink: bool = False


def run_tile_task(job: TileJob, tile: Box) -> Tally:
    service = job.losses.service(tile)
    with np.errstate(invalid="ignore", over="ignore"):  # in pixels without a server
        if job.store and service.served.any():
            job.store.write(tile, service.raster)
        return tally(service, job.losses.grid.pixel_area_km2(tile), job.with_uplink)


def tally_of(parts: Iterable[Tally]) -> Tally:
    total = Tally()
    for part in parts:
        total.add(part)
    return total
