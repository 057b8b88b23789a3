"""How much of the covered area, and how many of its people, have each level."""

from dataclasses import dataclass

import numpy as np

from covmap.network.layers import Layer
from covmap.outputs.map_layers import MapLayers

_CURVE_STEP = {"throughput_mbps": 1.0, "uplink_throughput_mbps": 0.1}  # else a quarter of a dB
_LOWEST_VALUE = -250.0
_BINS = 10_000
_BLOCK_PIXELS = 768


@dataclass(frozen=True)
class Distribution:
    """How a layer's values are spread. Arrays have a row for km² and, with a population, for people."""

    by_class: np.ndarray  # a column for each swatch of the layer's palette
    values: np.ndarray
    share_above: np.ndarray  # a column for each of `values`


def distribution(maps: MapLayers, layer: Layer) -> Distribution:
    palette = maps.palettes[layer.name]
    step = _CURVE_STEP.get(layer.name, 0.25)
    by_class = np.zeros((2 if maps.people else 1, len(palette.swatches)))
    by_value = np.zeros((len(by_class), _BINS))
    for block in maps.grid.box.tiles(_BLOCK_PIXELS):
        values = maps.store.read(layer.name, block)
        known = np.isfinite(values) & (maps.store.read("covered", block) == 1)
        weights = [np.full(known.sum(), maps.grid.pixel_area_km2(block))]
        if maps.people:
            weights.append(maps.people(block)[known])
        classes = palette.positions(values[known], layer.nodata)
        bins = np.clip((values[known] - _LOWEST_VALUE) / step, 0, _BINS - 1).astype(np.intp)
        by_class += [np.bincount(classes, each, by_class.shape[1]) for each in weights]
        by_value += [np.bincount(bins, each, _BINS) for each in weights]
    used = np.flatnonzero(by_value[0])
    span = slice(used[0], used[-1] + 2) if used.size else slice(0, 0)
    above = np.cumsum(by_value[:, ::-1], axis=1)[:, ::-1]
    shares = above / np.maximum(above[:, :1], 1e-30)
    return Distribution(by_class, (_LOWEST_VALUE + step * np.arange(_BINS))[span], shares[:, span])
