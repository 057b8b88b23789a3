"""What the writers are given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from covmap.core.grid import Box, Grid
from covmap.inputs.scenario import Scenario
from covmap.network.layers import Layer
from covmap.outputs.palettes import Palette
from covmap.outputs.tile_store import TileStore


@dataclass
class Product:
    title: str
    grid: Grid
    store: TileStore
    layers: list[Layer]  # those that the user gets; the store may hold more
    palettes: dict[str, Palette]
    summary: dict[str, Any]
    scenario: Scenario | None = None  # a comparison has none
    people: Callable[[Box], np.ndarray] | None = None
