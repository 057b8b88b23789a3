"""The editor's map tiles, drawn from a project's own pixels at any zoom."""

import math
from collections.abc import Callable

import numpy as np

from covmap.core.grid import Box, Grid
from covmap.network.layers import LAYERS, Layer
from covmap.network.mast_window import MastWindow
from covmap.outputs.palettes import Palette
from covmap.outputs.pictures import ONLY_WHERE_COVERED, Frame, png, rim
from covmap.project.state import BandView, ProjectState
from covmap.studies.compare import CHANGE, DIFFERENCES, PALETTES, change_codes

MOST_ZOOM = 21
_LEAST_CHANGE = 0.1  # under traffic, every level moves a little
_WALL = "#16212e"


def least_zoom(grid: Grid) -> int:
    """At which the whole map is about one tile."""
    west, _, east, _ = grid.lon_lat_bounds()
    return max(math.floor(math.log2(360 / (east - west))) - 1, 0)


def surroundings(grid: Grid) -> list[list[float]]:
    """The map's bounds and as much again, as Leaflet has them. No tile is drawn beyond."""
    west, south, east, north = grid.lon_lat_bounds()
    across = (east - west) / 2
    up = (north - south) / 2
    return [[max(south - up, -85), west - across], [min(north + up, 85), east + across]]


def is_near(grid: Grid, zoom: int, x: int, y: int) -> bool:
    if not (
        least_zoom(grid) - 1 <= zoom <= MOST_ZOOM and 0 <= y < 2**zoom and abs(x) < 2 ** (zoom + 1)
    ):
        return False
    (south, west), (north, east) = surroundings(grid)
    lon = [360 * edge / 2**zoom - 180 for edge in (x, x + 1)]
    lat = [
        math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * edge / 2**zoom))))
        for edge in (y + 1, y)
    ]
    return lon[0] <= east and lon[1] >= west and lat[0] <= north and lat[1] >= south


class Sampler:
    """Which of a state's pixels lies under each pixel of a web tile."""

    def __init__(self, state: ProjectState, frame: Frame) -> None:
        grid = state.grid
        size = state.losses.tile_pixels
        columns, rows = (v.ravel() for v in frame.centres(grid.local, frame.box))
        inside = np.flatnonzero(
            (columns >= 0) & (columns < grid.shape[1]) & (rows >= 0) & (rows < grid.shape[0])
        )
        columns, rows = columns[inside].astype(np.intp), rows[inside].astype(np.intp)
        self._shape = frame.box.shape
        self._parts = []
        for block in (
            Box.around(columns, rows, 1).overlap(grid.box).blocks(size) if inside.size else ()
        ):
            tile = block.overlap(grid.box)
            at = (
                (rows >= tile.top)
                & (rows < tile.bottom)
                & (columns >= tile.left)
                & (columns < tile.right)
            )
            if at.any():
                self._parts.append((tile, inside[at], rows[at] - tile.top, columns[at] - tile.left))

    def of(self, layer: Layer, raster_of: Callable[[Box], np.ndarray]) -> np.ndarray:
        values = np.full(self._shape, layer.nodata, layer.dtype)
        for tile, places, rows, columns in self._parts:
            values.ravel()[places] = raster_of(tile)[rows, columns]
        return values

    def layer(self, view: BandView, layer: Layer) -> np.ndarray:
        return self.of(layer, lambda tile: view.tile_raster(layer, tile))


def layer_tile(view: BandView, layer: Layer, palette: Palette, frame: Frame) -> bytes:
    sampler = Sampler(view.state, frame)
    numbers = palette.paint(sampler.layer(view, layer), layer.nodata)
    if layer.name in ONLY_WHERE_COVERED:
        numbers *= sampler.layer(view, view.layers["covered"]) == 1
    return png(numbers, palette.colours)


def difference_of(layer: Layer) -> tuple[Layer, Palette]:
    """What is shown as a layer's difference: that of its values if `compare` has it, else of coverage."""
    shown = DIFFERENCES.get(layer.name, CHANGE)
    return shown, PALETTES[shown.name]


def _side_of(
    state: ProjectState | None, band: str | None, frame: Frame, layer: Layer
) -> dict[str, np.ndarray]:
    """A state that is missing, or lacks the band, serves nowhere."""
    layers = [LAYERS["signal_dbm"], LAYERS["covered"], layer]
    if state is None or not (band is None or band in state.losses.network.bands):
        side = {each.name: np.full(frame.box.shape, each.nodata, each.dtype) for each in layers}
    else:
        sampler = Sampler(state, frame)
        side = {each.name: sampler.layer(state.of_band(band), each) for each in layers}
    return side | {"covered": side["covered"] == 1}


def difference_tile(
    sides: list[ProjectState | None], band: str | None, layer: Layer, frame: Frame
) -> bytes:
    """Only on ground that one of them covers. Elsewhere a level's change is of use to nobody."""
    shown, palette = difference_of(layer)
    compared = LAYERS["covered"] if shown is CHANGE else layer
    old, new = (_side_of(state, band, frame, compared) for state in sides)
    if shown is CHANGE:
        numbers = palette.paint(change_codes(old, new), CHANGE.nodata)
    else:
        change = new[layer.name] - old[layer.name]
        numbers = palette.paint(change, np.nan) * (np.abs(change) >= _LEAST_CHANGE)
    return png(numbers * (old["covered"] | new["covered"]), palette.colours)


def buildings_tile(state: ProjectState, frame: Frame) -> bytes:
    """The outlines of the pixels that count as indoors."""
    losses = state.losses

    def raster_of(tile: Box) -> np.ndarray:
        indoor = losses.indoor(tile)
        return np.zeros(tile.shape, bool) if indoor is None else indoor

    indoor = Sampler(state, frame).of(LAYERS["indoor"], raster_of) == 1
    return png(rim(indoor, 1).view(np.uint8), [_WALL])


def footprint_tile(
    state: ProjectState, number: int, layer: Layer, palette: Palette, frame: Frame
) -> bytes:
    """One station's own signal or RSRP, whoever serves."""
    losses = state.losses

    def raster_of(tile: Box) -> np.ndarray:
        level_dbm = np.full(tile.shape, np.nan, np.float32)
        for mast in losses.masts_in(tile):
            if number in mast.stations:
                window = MastWindow(mast, tile, losses.network, losses.indoor(tile))
                reception = window.reception(number)
                is_rsrp = layer.name == "rsrp_dbm" and reception.station.ofdm
                level_dbm[window.in_tile.slices] = (
                    reception.rsrp_dbm if is_rsrp else reception.signal_dbm
                )
        return np.where(np.isfinite(level_dbm), level_dbm, np.nan)

    return png(palette.paint(Sampler(state, frame).of(layer, raster_of), np.nan), palette.colours)
