"""The hillshade that lies under the layers in the page, the report and the QGIS project."""

import io

import numpy as np
from PIL import Image

from covmap.core.grid import Grid
from covmap.inputs.geodata.terrain import Terrain
from covmap.outputs.map_layers import Relief
from covmap.outputs.pictures import STRIP, Canvas, Frame, png, rim

_LONGEST_SIDE = 1800
_PAPER, _WATER, _SHORE = (233, 236, 239), (176, 205, 226), "#e4f3ff"


def draw_relief(grid: Grid, terrain: Terrain, canvas: Frame | None = None) -> Relief:
    """The relief of the whole map, or of a frame if one is given."""
    canvas = canvas or Canvas(grid, True, _LONGEST_SIDE)
    rgb = np.empty((*canvas.box.shape, 3), np.uint8)
    water = np.zeros(canvas.box.shape, bool)
    cell_m = canvas.lattice.cell_size_m(canvas.box.right / 2, canvas.box.bottom / 2)[0]
    gain = 1.5 * max(cell_m / 60, 1) ** 0.5 / (2 * cell_m)  # coarse pixels flatten the slopes
    is_water = np.array([kind.water for kind in terrain.classes])
    side = int(np.clip(2048 * terrain.dem.cell_m / cell_m, 16, STRIP))
    for strip in canvas.box.tiles(side):
        z = terrain.dem.sample(*canvas.centres(terrain.dem.lattice, strip.grown(1)))
        east, south = (z[1:-1, 2:] - z[1:-1, :-2]) * gain, (z[2:, 1:-1] - z[:-2, 1:-1]) * gain
        light = (0.707 + 0.5 * (east + south)) / np.sqrt(1 + east * east + south * south)
        grey = np.clip(np.nan_to_num(115 + 160 * light), 90, 255).astype(np.uint8)
        part = rgb[strip.within(canvas.box)]
        part[:] = grey[..., None]
        part[np.isnan(light)] = _WATER if terrain.outside == "sea" else _PAPER
        if terrain.cover_sources:
            water[strip.within(canvas.box)] = is_water[terrain.cover(canvas.lattice, strip)]
    rgb[water] = _WATER
    file = io.BytesIO()
    Image.fromarray(rgb).save(file, "JPEG", quality=80)
    shore = rim(water, 2)
    shore_png = png(shore.view(np.uint8), [_SHORE]) if shore.any() else None
    return Relief(file.getvalue(), shore_png, canvas.lattice)
