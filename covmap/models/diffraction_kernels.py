"""The two formulas of ITU-R P.526 that nearly every path needs, each in one pass."""

import numpy as np

from covmap.core.jit import kernel
from covmap.core.math_kernels import F32, lg_of, power_of_db


@kernel
def fill_knife_edge_db(nu: np.ndarray, out: np.ndarray) -> None:
    for n in range(nu.size):
        shifted = max(nu[n] - F32(0.1), F32(-1.1))
        out[n] = max(
            F32(6.9) + F32(20) * lg_of(np.sqrt(shifted * shifted + F32(1)) + shifted), F32(0)
        )


@kernel
def add_bullington_db(distance_km: np.ndarray, edge_db: np.ndarray) -> None:
    for n in range(edge_db.size):
        faded = power_of_db(edge_db[n] * F32(-10 / np.log(10) / 6))  # exp(−J/6)
        edge_db[n] += (F32(1) - faded) * (F32(10) + F32(0.02) * distance_km[n])
