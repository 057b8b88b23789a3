"""What is kept of each path from a mast to a pixel, as 16-bit codes side by side.

value = code × step + lowest. Steps that are powers of two decode exactly and compress well.
"""

from typing import NamedTuple

import numpy as np

from covmap.core.grid import Box
from covmap.network.plane_kernels import FIRST_TERRAIN, decode


class Plane(NamedTuple):
    step: float
    lowest: float = 0.0


PLANES = {
    "loss_db": Plane(1 / 128),
    "azimuth_deg": Plane(1 / 128),
    "elevation_deg": Plane(1 / 256, -128),
    "lg_distance_km": Plane(1 / 8192, -4),
    "spread_db": Plane(1 / 1024),
    "flags": Plane(1),
    "delta_h_m": Plane(1 / 8),
    "slope_mrad": Plane(1 / 16, -2048),
    "effective_height_m": Plane(1 / 4, -8192),
    "water_fraction": Plane(1 / 1024),
    "diffraction_db": Plane(1 / 64),
}
SCALES = np.array(list(PLANES.values()), np.float32)


def plane_count(with_terrain: bool) -> int:
    return len(PLANES) if with_terrain else FIRST_TERRAIN


def decoded(codes: np.ndarray, plane: int, window: Box) -> np.ndarray:
    out = np.empty(window.shape, np.float32)
    readable = codes.view()
    readable.flags.writeable = False  # like a mapped file, so that one compiled version serves
    decode(readable, window.top, window.left, plane, SCALES, out)
    return out
