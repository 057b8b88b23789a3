"""The editor's map tiles, drawn from a project's own pixels at any zoom."""

from collections.abc import Callable

import numpy as np

from covmap.core.grid import Box
from covmap.network.layers import CHANGE, DIFFERENCES, LAYERS, Layer
from covmap.network.mast_window import MastWindow
from covmap.outputs.palettes import Palette
from covmap.outputs.pictures import Frame, png, rim
from covmap.outputs.web.web_tiles import painted, pixels_under
from covmap.project.state import BandView, ProjectState
from covmap.studies.compare import PALETTES, change_codes

_LEAST_CHANGE = 0.1  # under traffic, every level moves a little
_WALL = "#16212e"


class Sampler:
    """Which of a state's pixels lies under each pixel of a web tile."""

    def __init__(self, state: ProjectState, frame: Frame) -> None:
        grid = state.grid
        size = state.losses.tile_pixels
        inside, rows, columns = pixels_under(frame, grid)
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
    return painted(
        layer.name, palette, layer.nodata, lambda name: sampler.layer(view, view.layers[name])
    )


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
