"""What is kept of each path from a mast to a pixel, as 16-bit codes side by side.

value = code × step + lowest. Steps that are powers of two decode exactly and compress well.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from covmap.core.grid import Box
from covmap.core.numbers import Values, flat32
from covmap.network.code_kernels import FIRST_TERRAIN, decode, encode, place


class Scale(NamedTuple):
    step: float
    lowest: float = 0.0


QUANTITIES = {
    "loss_db": Scale(1 / 128),
    "azimuth_deg": Scale(1 / 128),
    "elevation_deg": Scale(1 / 256, -128),
    "lg_distance_km": Scale(1 / 8192, -4),
    "spread_db": Scale(1 / 1024),
    "flags": Scale(1),
    "delta_h_m": Scale(1 / 8),
    "slope_mrad": Scale(1 / 16, -2048),
    "effective_height_m": Scale(1 / 4, -8192),
    "diffraction_db": Scale(1 / 64),
    "water_fraction": Scale(1 / 1024),
    "building_depth_m": Scale(1 / 8),
    "interferer_excess_db": Scale(1 / 128, -256),  # over the loss, where interferers have their own
    "scattered_share": Scale(2**-20),
}
WATER_FRACTION = list(QUANTITIES).index("water_fraction")
INTERFERER_EXCESS = list(QUANTITIES).index("interferer_excess_db")
SCATTERED_SHARE = list(QUANTITIES).index("scattered_share")
SCALES = np.array(list(QUANTITIES.values()), np.float32)


def quantity_count(layer_names: Iterable[str]) -> int:
    """How many of the quantities a run keeps for layers and quantities of these names."""
    return max(
        [FIRST_TERRAIN, *(list(QUANTITIES).index(n) + 1 for n in layer_names if n in QUANTITIES)]
    )


def store_paths(values: dict[int, Values], pixels: np.ndarray, codes: np.ndarray) -> None:
    """Put each quantity, one number or one for each path, at those pixels of the flattened window."""
    by_quantity = np.empty((codes.shape[2], pixels.size), np.uint16)
    for quantity, row in enumerate(by_quantity):
        given = flat32(values[quantity])
        encode(given, quantity, SCALES, row)
        row[given.size :] = row[0]
    place(tuple(by_quantity), pixels, codes.reshape(-1, codes.shape[2]))


def decoded(codes: np.ndarray, quantity: int, window: Box) -> np.ndarray:
    out = np.empty(window.shape, np.float32)
    readable = codes.view()
    readable.flags.writeable = False  # like a mapped file, so that one compiled version serves
    decode(readable, window.top, window.left, quantity, SCALES, out)
    return out
