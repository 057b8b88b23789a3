"""One state of an open project: its merged tiles, made from those of the state before.

A pixel's values do not depend on the tile that it is computed in. So only the pixels that a changed
mast reaches are merged again, and the rest are copied.
"""

import itertools
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from covmap.core.errors import InputError, suggestion
from covmap.core.grid import Box
from covmap.core.memo import Memo, lazy
from covmap.engine.cells import overload_warnings
from covmap.engine.evaluate import Evaluation, evaluate
from covmap.engine.job import Job
from covmap.engine.runner import Runner
from covmap.engine.tasks.tile_task import (
    MergedBands,
    PathLosses,
    TileWork,
    run_tile_task,
    tally_of,
    whole_service,
)
from covmap.network.interference import Unwanted
from covmap.network.layers import LAYERS, Layer, layer_for
from covmap.network.mast_window import Heard, MastLosses
from covmap.network.merge import unserved
from covmap.network.station import Station
from covmap.network.tally import Tally
from covmap.project.merged_tiles import MergedTile

_MOST_MERGED_BYTES = 250e6  # in memory; further tiles go into working files
_MERGED_BYTES_PER_PIXEL = 64
_SERIALS = itertools.count()

MastBoxes = dict[Hashable, Box]
"""Each mast with its stations, in order, and its pixels on the lattice."""


@dataclass(frozen=True)
class Memory:
    """What the states of one project share."""

    levels: Memo = field(default_factory=partial(Memo, 400_000_000))
    demand: Memo = field(default_factory=partial(Memo, 300_000_000))
    rasters: Memo = field(default_factory=partial(Memo, 60_000_000))


def _paste(source: MergedBands, source_box: Box, target: MergedBands, box: Box, part: Box) -> None:
    """Where the source lacks a band, nobody serves."""
    for band, (merged, unwanted) in target.items():
        values: list[Any]
        if band in source:
            values = [array[part.within(source_box)] for arrays in source[band] for array in arrays]
        else:
            values = [*unserved((1, 1), merged.codes.shape[2]), *[np.float32(0)] * len(unwanted)]
        for array, new in zip((*merged, *unwanted), values, strict=True):
            array[part.within(box)] = new


class ProjectState:
    """A job's evaluation, with its merged tiles at hand."""

    losses: PathLosses
    has_old_loads: bool
    neighbours: dict[Box, Any]

    def __init__(
        self,
        job: Job,
        runner: Runner,
        memory: Memory,
        before: "ProjectState | None",
        may_put_off_loads: bool = False,
    ) -> None:
        """`before` must be under the same settings."""
        self.serial = next(_SERIALS)
        self.job = job
        self.grid = job.scenario.grid
        self.memory = memory
        self.ids = tuple(station.id for station in job.scenario.stations)
        self.tiles: dict[Box, MergedTile] = {}
        self.pixels_merged = 0  # to make it
        same = before if before and before._gives_the_loads_of(job) else None
        has_traffic = job.scenario.config.traffic is not None
        self.has_old_loads = bool(before and not same and has_traffic and may_put_off_loads)
        self.neighbours = same.neighbours if same else {}  # as far as they are found
        loads_from = before.evaluation if before and (same or self.has_old_loads) else None
        merge = partial(self._merge, before, runner)
        self.evaluation: Evaluation = evaluate(job, runner, merge, loads_from=loads_from)
        self.warnings = self.evaluation.warnings + overload_warnings(self.evaluation)

    def _gives_the_loads_of(self, job: Job) -> bool:
        """Whether the job differs at most in PCIs, on which no load, noise rise or neighbour depends."""
        old, new = self.job.scenario, job.scenario
        if self.has_old_loads or old.terrain is not new.terrain or "ofdm" not in job.applies:
            return False
        return len(old.stations) == len(new.stations) and all(
            one is other or one == replace(other, pci=one.pci)
            for one, other in zip(old.stations, new.stations, strict=True)
        )

    def _masts_with(self, stations: Sequence[Station]) -> MastBoxes:
        return {
            (keys.loss, *(stations[number] for number in mast.stations)): mast.viewpoint.box
            for mast, keys in zip(self.job.masts, self.job.keys, strict=True)
        }

    @lazy
    def _masts(self) -> MastBoxes:
        return self._masts_with(self.losses.network.stations)

    @lazy
    def _merged_masts(self) -> MastBoxes:
        """Without the noise rises that only the layers depend on."""
        network = self.losses.network
        if "ofdm" not in network.features:
            return self._masts
        voting = network.voting_bands
        return self._masts_with(
            [s if s.band in voting else s.with_noise_rise(None) for s in network.stations]
        )

    @lazy
    def _senders(self) -> dict[int, Hashable]:
        """By station number: its mast, and itself without the load that traffic gives it."""
        stations = self.job.scenario.stations
        return {
            number: (keys.loss, stations[number])
            for mast, keys in zip(self.job.masts, self.job.keys, strict=True)
            for number in mast.stations
        }

    def _recall(
        self, mast: MastLosses, tile: Box, part: Box, hear: Callable[[Box], Heard]
    ) -> Heard:
        """From the whole tile's levels if they are at hand. Else only the part is worth computing."""
        origin = self.grid.origin
        senders = tuple(map(self._senders.get, mast.stations))

        def key_of(box: Box) -> Hashable:
            window = mast.box.overlap(box).moved(*origin)
            return tile.moved(*origin), window, self.losses.network.criteria, senders

        if whole := self.memory.levels.peek(key_of(tile)):
            return whole.within(part.moved(-tile.top, -tile.left))
        return self.memory.levels.get(key_of(part), partial(hear, part))

    @lazy
    def _kind(self) -> Hashable:
        """What a tile's tally and rasters depend on beyond its own masts."""
        network = self.losses.network
        return tuple((band, *sorted(features)) for band, features in network.band_features.items())

    def _boxes_apart(self, old: MastBoxes, new: MastBoxes) -> list[Box]:
        """On this map's pixels."""
        top, left = self.grid.origin
        return [(old.get(mast) or new[mast]).moved(-top, -left) for mast in old.keys() ^ new.keys()]

    def _changed_boxes(self, before: "ProjectState") -> list[Box] | None:
        """What must be merged again. None if nothing can be kept."""
        old, new = before._merged_masts, self._merged_masts
        in_old_order = [mast for mast in old if mast in new]
        is_same_order = in_old_order == [mast for mast in new if mast in old]
        alike = [
            (
                s.grid.lattice,
                s.losses.quantities,
                s.losses.buildings and s.losses.buildings.key,
                s.losses.network.voting_bands,
            )
            for s in (before, self)
        ]
        if not is_same_order or alike[0] != alike[1]:
            return None
        return self._boxes_apart(old, new)

    def _patched(self, box: Box, changed: list[Box], before: "ProjectState") -> MergedBands:
        shift = np.subtract(before.grid.origin, self.grid.origin).tolist()
        sources = [(old.moved(*shift), tile) for old, tile in before.tiles.items()]
        sources = [(old, tile) for old, tile in sources if old.overlap(box).pixels]
        network = self.losses.network
        present = {
            network.stations[n].band for mast in self.losses.masts_in(box) for n in mast.stations
        }
        target: MergedBands = {
            band: (unserved(box.shape, self.losses.quantities), Unwanted.zeros(box.shape, network))
            for band in filter(present.__contains__, network.bands)
        }
        for old, tile in sources:
            _paste(tile.numbered_by(self.ids), old, target, box, old.overlap(box))
        if changed:
            part = Box.enclosing(changed)
            _paste(self.losses.merged(box, part, self._recall), box, target, box, part)
        return target

    def _merge(self, before: "ProjectState | None", runner: Runner, losses: PathLosses) -> Tally:
        self.losses = losses
        changed = self._changed_boxes(before) if before else None
        is_alike = before is not None and (before.grid, before._kind) == (self.grid, self._kind)
        retallied = self._boxes_apart(before._masts, self._masts) if before else []
        tile_bytes = (
            _MERGED_BYTES_PER_PIXEL * self.losses.tile_pixels**2 * len(self.losses.network.bands)
        )
        kept = set(self.losses.tiles[: int(_MOST_MERGED_BYTES / tile_bytes)])
        work: list[tuple[int, Box, list[Box]]] = []
        for box in self.losses.tiles:
            parts = [box] if changed is None else [p for p in map(box.overlap, changed) if p.pixels]
            is_same = is_alike and not (
                parts or any(box.overlap(each).pixels for each in retallied)
            )
            if before and is_same and box in before.tiles:
                self.tiles[box] = before.tiles[box]
            else:
                work.append((Box.enclosing(parts).pixels if parts else 0, box, parts))

        def make(item: tuple[int, Box, list[Box]]) -> MergedTile:
            pixels, box, parts = item
            merged = self._patched(box, parts, before) if before and pixels < box.pixels else None
            merged = merged or losses.merged(box, None, self._recall)
            tally = run_tile_task(TileWork(losses), box, merged)
            return MergedTile(
                tally, merged, self.ids, None if box in kept else runner.workspace.folder
            )

        work.sort(reverse=True)  # so that no thread is left with a large one at the end
        with runner.progress.stage("Servers and interference", len(work)) as advance:
            for (pixels, box, _), tile in zip(work, runner.threads.each(make, work), strict=True):
                self.tiles[box] = tile
                self.pixels_merged = self.pixels_merged + pixels
                advance(1)
        return tally_of(self.tiles[box].tally for box in losses.tiles)

    def of_band(self, band: str | None) -> "BandView":
        if band is not None and band not in self.losses.network.bands:
            raise InputError(f"no band {band!r}; {suggestion(band, self.losses.network.bands)}")
        return BandView(self, band if self.job.bands else None)


@dataclass(frozen=True)
class BandView:
    """The layers of one band, or of all together. It reads like a TileStore."""

    state: ProjectState
    band: str | None

    @property
    def box(self) -> Box:
        return self.state.grid.box

    @property
    def tile_pixels(self) -> int:
        return self.state.losses.tile_pixels

    @property
    def shown(self) -> list[Layer]:
        """Those that a run would write."""
        job = self.state.job
        return job.layers if self.band is None else job.layers_of(self.band)

    @lazy
    def layers(self) -> dict[str, Layer]:
        basic = (
            name
            for name, layer in LAYERS.items()
            if not (layer.only_with or layer.folder or layer.across_bands)
        )
        names = [*(layer.name for layer in self.shown), *basic]
        return {name: layer_for(name, len(self.state.ids)) for name in names}

    def tile_raster(self, layer: Layer, box: Box) -> np.ndarray:
        """Of one of the map's tiles, whether or not a mast reaches it."""
        state = self.state
        tile = state.tiles.get(box)

        def compute() -> np.ndarray:
            services = state.losses.services(box, tile.numbered_by(state.ids)) if tile else {}
            if not (services if self.band is None else self.band in services):
                return np.full(box.shape, layer.nodata, layer.dtype)
            with np.errstate(all="ignore"):
                if self.band:
                    return services[self.band].raster(layer)
                return whole_service(state.losses.network, services).raster(layer)

        if tile is None:
            return compute()
        numbering = state.ids if layer.unit == "station" else None
        return state.memory.rasters.get((tile.serial, self.band, layer.name, numbering), compute)

    def read(self, name: str, box: Box | None = None) -> np.ndarray:
        if name not in self.layers:
            raise InputError(f"no layer {name!r}; {suggestion(name, self.layers)}")
        layer = self.layers[name]
        box = box or self.box
        values = np.full(box.shape, layer.nodata, layer.dtype)
        for block in box.overlap(self.box).blocks(self.tile_pixels):
            tile = block.overlap(self.box)
            part = tile.overlap(box)
            values[part.within(box)] = self.tile_raster(layer, tile)[part.within(tile)]
        return values
