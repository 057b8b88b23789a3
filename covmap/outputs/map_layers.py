"""What the writers are given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from covmap.core.files import folder_name
from covmap.core.grid import Box, Grid, Lattice
from covmap.inputs.scenario import Scenario
from covmap.network.layers import Layer
from covmap.outputs.palettes import Palette
from covmap.outputs.tile_store import TileStore


@dataclass(frozen=True)
class Relief:
    jpeg: bytes  # a pale hillshade with the water
    shore_png: bytes | None  # to draw over the layers
    lattice: Lattice


@dataclass
class MapLayers:
    title: str
    grid: Grid
    store: TileStore
    layers: list[Layer]  # those that the user gets; the store may hold more
    palettes: dict[str, Palette]
    summary: dict[str, Any]
    scenario: Scenario | None = None  # a comparison has none
    people: Callable[[Box], np.ndarray] | None = None
    opening: str = ""  # the layer that is shown first
    bands: dict[str, "MapLayers"] = field(default_factory=dict)  # if there are several
    cells: list[dict[str, Any]] = field(default_factory=list)  # the rows of cells.csv
    relief: Relief | None = None
    band: str | None = None  # whose layers these are; None for all together
    folder: str = ""  # of a band's layers

    @property
    def with_bands(self) -> list["MapLayers"]:
        return [self, *self.bands.values()]

    @property
    def level_layer(self) -> Layer:
        """What the planner means by "the level": RSRP if every station has one."""
        stations = self.summary["stations"]
        is_ofdm = all(s["resource_blocks"] for s in stations if self.band in (None, s["band"]))
        return self.store.layers["rsrp_dbm" if is_ofdm else "signal_dbm"]

    @property
    def listing(self) -> dict[str, Any]:
        """Where the rasters are, for the summary."""
        paths = {layer.name: self.folder + layer.path for layer in self.layers}
        by_band = {band: part.listing["layers"] for band, part in self.bands.items()}
        return {"layers": paths, "band_layers": by_band} if by_band else {"layers": paths}


def band_folders(bands: list[str]) -> dict[str, str]:
    """A folder for each band, though two labels may differ only in what a file's name cannot hold."""
    folders: dict[str, str] = {}
    for band in bands:
        name = folder_name(band)
        while f"bands/{name}/".lower() in map(str.lower, folders.values()):
            name += "_"
        folders[band] = f"bands/{name}/"
    return folders
