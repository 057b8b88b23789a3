"""Hexagonal frequency reuse. Positions are complex numbers, north + i·east, in cell radii."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from covmap.core.errors import InputError
from covmap.radio.antenna import FRONT_TO_BACK_DB

USUAL_SIZES = (1, 3, 4, 7, 9, 12, 13, 19, 21)
BEAMWIDTH_DEG = {3: 65.0, 6: 33.0}
LARGEST_CLUSTER = 400
_SIXTH = cmath.exp(1j * math.pi / 3)


def shift_of(size: int) -> tuple[int, int]:
    """The i and j for which the size is i² + ij + j²."""
    shifts = {i * i + i * j + j * j: (i, j) for i in range(1, 21) for j in range(i + 1)}
    if size not in shifts or size > LARGEST_CLUSTER:
        usable = [n for n in shifts if n <= LARGEST_CLUSTER]
        below = max((n for n in usable if n < size), default=1)
        above = min((n for n in usable if n > size), default=max(usable))
        choices = " or ".join(map(str, sorted({below, above})))
        raise InputError(f"no hexagonal cluster has {size} cells (i² + ij + j²); try {choices}")
    return shifts[size]


def reuse_ratio(size: int) -> float:
    """Reuse distance over cell radius."""
    shift_of(size)
    return math.sqrt(3 * size)


def edge_sir_db(size: int, exponent: float, sectors: int = 1, ideal: bool = True) -> float:
    """Median SIR one radius from the base, towards one of the six nearest co-channel bases.

    Co-channel sectors all face that way. An ideal sector radiates nothing outside its share of the
    circle; otherwise it has the 3GPP pattern that a map would use.
    """
    to_mobile = 1 - reuse_ratio(size) * _SIXTH ** np.arange(6)
    off_axis_deg = np.abs(np.angle(to_mobile, deg=True))
    gain: Any = 1.0
    if sectors > 1 and ideal:
        gain = off_axis_deg <= 180 / sectors + 1e-9
    elif sectors > 1:
        loss_db = np.minimum(12 * (off_axis_deg / BEAMWIDTH_DEG[sectors]) ** 2, FRONT_TO_BACK_DB)
        gain = 10 ** (-loss_db / 10)
    return float(-10 * np.log10(np.sum(gain * np.abs(to_mobile) ** -exponent)))


@dataclass(frozen=True)
class CellLayout:
    """A cluster and the six around it, turned so that the first co-channel base is due north."""

    centres: np.ndarray
    groups: np.ndarray  # position in the cluster; cell 0 is the middle one
    corner: complex  # one corner of a hexagon, from its centre

    @classmethod
    def of(cls, size: int) -> "CellLayout":
        i, j = shift_of(size)
        repeat = i + j * _SIXTH
        reach = range(-i - j, i + j + 1)
        cells = [a + b * _SIXTH for a in reach for b in reach]
        cluster: dict[tuple[int, int], complex] = {}
        for cell in sorted(cells, key=lambda c: round(abs(c), 9)):
            # Two cells share channels if they differ by whole repeats.
            scaled = cell / repeat * size
            b = scaled.imag / _SIXTH.imag
            cluster.setdefault((round(scaled.real - b / 2) % size, round(b) % size), cell)
        offsets = np.append(0, repeat * _SIXTH ** np.arange(6))
        turn = math.sqrt(3) * abs(repeat) / repeat
        centres = (offsets[:, None] + np.array(list(cluster.values()))).ravel() * turn
        corner = turn / math.sqrt(3) * cmath.exp(1j * math.pi / 6)
        return cls(centres, np.tile(np.arange(size), 7), corner)

    @property
    def hexagon(self) -> np.ndarray:
        return self.corner * _SIXTH ** np.arange(6)
