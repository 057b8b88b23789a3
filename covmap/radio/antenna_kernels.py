"""Antenna patterns towards many directions at once, compiled."""

from typing import Any, NamedTuple

import numpy as np

from covmap.core.jit import inline, kernel
from covmap.core.jit.lanes import LANES, any_of, floor, load, sqrt, store, where
from covmap.core.math_kernels import SMALL_SINE, atan2_deg, read_between, small_asin_deg

STEPS_PER_DEGREE = 8


class Beam(NamedTuple):
    """An antenna as mounted, and a calibration's weights for its two cuts."""

    axes: np.ndarray  # ahead, right and up, as rows
    horizontal_db: np.ndarray
    vertical_db: np.ndarray
    floor_db: np.float32
    horizontal_weight: np.float32
    vertical_weight: np.float32


@inline
def _pattern_angles(
    axes: np.ndarray,
    east: np.ndarray,
    north: np.ndarray,
    up: np.ndarray,
    right_deg: np.ndarray,
    down_deg: np.ndarray,
) -> None:
    """Directions in the antenna's own frame."""
    (ae, an, au) = (axes[0, 0], axes[0, 1], axes[0, 2])
    (re, rn, ru) = (axes[1, 0], axes[1, 1], axes[1, 2])
    (ue, un, uu) = (axes[2, 0], axes[2, 1], axes[2, 2])
    for n in range(0, east.size, LANES):
        e, t, u = load(east, n), load(north, n), load(up, n)
        ahead, right = ae * e + an * t + au * u, re * e + rn * t + ru * u
        below = -(ue * e + un * t + uu * u)
        store(right_deg, n, atan2_deg(right, ahead))
        angle_deg = small_asin_deg(below)
        is_steep = abs(below) > SMALL_SINE
        if any_of(is_steep):
            angle_deg = where(
                is_steep, atan2_deg(below, sqrt(ahead * ahead + right * right)), angle_deg
            )
        store(down_deg, n, angle_deg)


@inline
def _read_cut(cut_db: np.ndarray, angles_deg: np.ndarray) -> None:
    """Replace each angle by the cut's attenuation."""
    first, last = (1 - cut_db.size) / (2 * STEPS_PER_DEGREE), cut_db.size - 1.01
    for n in range(0, angles_deg.size, LANES):
        place = min(max(0, (load(angles_deg, n) - first) * STEPS_PER_DEGREE), last)
        store(angles_deg, n, read_between(cut_db, floor(place), place - floor(place)))


@kernel
def read_cuts(
    beam: Beam,
    east: np.ndarray,
    north: np.ndarray,
    up: np.ndarray,
    right_db: np.ndarray,
    down_db: np.ndarray,
) -> None:
    """The attenuation by each cut, towards some unit vectors."""
    _pattern_angles(beam.axes, east, north, up, right_db, down_db)
    _read_cut(beam.horizontal_db, right_db)
    _read_cut(beam.vertical_db, down_db)


def combined_db(beam: Beam, horizontal_db: Any, vertical_db: Any) -> Any:
    """The two cuts together stop at the floor. For arrays, and compiled for single values."""
    total_db = np.minimum(horizontal_db + vertical_db, beam.floor_db)
    return (
        beam.vertical_weight * total_db
        + (beam.horizontal_weight - beam.vertical_weight) * horizontal_db
    )


combine_cuts = inline(combined_db)
