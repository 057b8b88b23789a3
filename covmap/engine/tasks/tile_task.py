"""The tile task: merge the masts that reach one tile, and store its layers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from covmap.core.grid import Box, Grid
from covmap.core.memo import Memo, Value
from covmap.engine.population import PeopleRaster
from covmap.engine.statistics import Extent
from covmap.inputs.geodata.buildings.sources import BuildingSource, heights_in
from covmap.inputs.geodata.polygon_set import PolygonSet
from covmap.network.all_bands import AllBands
from covmap.network.interference import Interference, Unwanted
from covmap.network.mast_window import Heard, MastLosses, MastWindow
from covmap.network.merge import merge
from covmap.network.merge_kernels import Merged
from covmap.network.network import Network
from covmap.network.service import Service
from covmap.network.station import Station
from covmap.network.tally import Tally, tally_areas, tally_cells
from covmap.outputs.tile_store import TileStore

MergedBands = dict[str, tuple[Merged, Unwanted]]
Recall = Callable[[MastLosses, Box, Box, Callable[[Box], Heard]], Heard]
"""What is heard of a mast in a tile's part, given a function that computes that for any part."""


@dataclass
class PathLosses:
    """A scenario whose path losses are ready: all that tasks on tiles need."""

    grid: Grid
    box: Box  # the pixels to work on
    network: Network
    masts: list[MastLosses]
    quantities: int
    area: PolygonSet | None
    buildings: BuildingSource | None
    tile_pixels: int
    people: PeopleRaster | None = None
    memo: Memo | None = None

    @cached_property
    def _boxes(self) -> np.ndarray:
        return np.array([mast.box for mast in self.masts])

    @cached_property
    def tiles(self) -> list[Box]:
        """The tiles that some mast reaches."""
        boxes = (mast.box.overlap(self.box) for mast in self.masts)
        blocks = {block for box in boxes for block in box.blocks(self.tile_pixels)}
        return sorted(block.overlap(self.box) for block in blocks)

    @property
    def mobile_m(self) -> float:
        return self.network.stations[0].link.mobile_m

    def masts_in(self, tile: Box) -> list[MastLosses]:
        return [self.masts[index] for index in tile.meeting(self._boxes)]

    def wanted(self, tile: Box) -> np.ndarray | None:
        """Which of a tile's pixels lie in the map's area; None if all do."""
        return None if self.area is None else self.area.mask(self.grid.local, tile)

    def indoor(self, tile: Box) -> np.ndarray | None:
        """Which of a tile's pixels lie in a building that is taller than the receiver's height."""
        if self.buildings is None:
            return None
        on_lattice = tile.moved(*self.grid.origin)
        return heights_in(self.buildings, self.grid.lattice, on_lattice) > self.mobile_m

    def extent_of(self, tile: Box) -> Extent:
        wanted = self.wanted(tile)
        wanted = np.ones(tile.shape, bool) if wanted is None else wanted
        indoor = self.indoor(tile)
        pixel_km2 = self.grid.pixel_area_km2(tile)
        indoor_pixels = 0 if indoor is None else np.count_nonzero(wanted & indoor)
        return Extent(pixel_km2 * int(np.count_nonzero(wanted)), pixel_km2 * int(indoor_pixels))

    def windows(self, tile: Box) -> Iterator[MastWindow]:
        indoor = self.indoor(tile)
        return (MastWindow(mast, tile, self.network, indoor) for mast in self.masts_in(tile))

    def merged(
        self,
        tile: Box,
        part: Box | None = None,
        recall: Recall | None = None,
        interference_at: Callable[[str, np.ndarray], Interference] | None = None,
        only_band: str | None = None,
    ) -> MergedBands:
        """Right only within `part`, if that is given. `recall` may remember what is heard of a mast."""
        network = self.network
        indoor = self.indoor(tile)
        masts = self.masts_in(part or tile)

        def window_of(mast: MastLosses) -> MastWindow:
            return MastWindow(mast, tile, network, indoor)

        def hear(mast: MastLosses) -> Heard:
            def within(box: Box) -> Heard:
                return MastWindow(mast, tile, network, indoor, box).heard()

            return recall(mast, tile, part or tile, within) if recall else within(part or tile)

        gathering = interference_at or (lambda _, server: Interference(network, server))
        bands = {
            band: merge(network, band, masts, tile, self.quantities, window_of, hear, gathering)
            for band in network.bands
            if only_band in (None, band)
        }
        return {band: arrays for band, arrays in bands.items() if arrays}

    def services(self, tile: Box, merged: MergedBands | None = None) -> dict[str, Service]:
        """Of each band that reaches the tile."""
        merged = merged or self.merged(tile)
        indoor = self.indoor(tile)
        wanted = self.wanted(tile)
        return {
            band: Service(self.network, *arrays, wanted, indoor, band in self.network.voting_bands)
            for band, arrays in merged.items()
        }

    def remembered(self, tile: Box, band: str | None, compute: Callable[..., Value]) -> Value:
        """`compute(self, tile, band)`, unless the memo has it for the same people and stations there."""
        if self.memo is None:
            return compute(self, tile, band)
        network = self.network
        stations = [
            (mast.key, number, network.stations[number])
            for mast in self.masts_in(tile)
            for number in mast.stations
            if band is None
            or network.stations[number].band == band
            or network.interferers(band)[number]
        ]
        place = tile, self.grid.origin, self.people and self.people.identity
        key = compute, band, network.criteria, *place, *stations
        return self.memo.get(key, partial(compute, self, tile, band))

    def uncropped(self, box: Box) -> "PathLosses":
        """For all the pixels of a job's box, on the map or not."""
        return replace(self, box=box, area=None)

    def with_stations(self, stations: Sequence[Station]) -> "PathLosses":
        """The same paths, for stations that differ in nothing that a path depends on."""
        return replace(self, network=Network(stations, self.network.criteria))


@dataclass
class TileWork:
    losses: PathLosses
    store: TileStore | None = None
    band_stores: dict[str, TileStore] = field(default_factory=dict)


def whole_service(network: Network, services: dict[str, Service]) -> Service | AllBands:
    return AllBands(network, services) if len(network.bands) > 1 else next(iter(services.values()))


def run_tile_task(work: TileWork, tile: Box, merged: MergedBands | None = None) -> Tally:
    """Store a tile's layers and tally them. It may have been merged already."""
    losses = work.losses
    network = losses.network
    services = losses.services(tile, merged)
    people = losses.people.read(tile) if losses.people else None
    pixel_km2 = losses.grid.pixel_area_km2(tile)
    with np.errstate(all="ignore"):  # in pixels without a server
        whole = whole_service(network, services)
        if work.store and whole.heard.any():
            work.store.write(tile, whole.raster)
        tally = tally_areas(whole, pixel_km2, people, network.features)
        for band, service in services.items():
            if band in work.band_stores and service.heard.any():
                work.band_stores[band].write(tile, service.raster)
            features = network.band_features[band]
            tally.add(tally_cells(service, pixel_km2, people, features))
            if service is not whole:
                tally.bands[band] = tally_areas(service, pixel_km2, people, features)
    return tally


def tally_of(parts: Iterable[Tally]) -> Tally:
    total = Tally()
    for part in parts:
        total.add(part)
    return total
