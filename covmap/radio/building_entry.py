"""The loss on entering a building, by ITU-R P.2109-1. Valid from 80 MHz to 100 GHz."""

import math
from typing import Literal, NamedTuple

from covmap.radio.fading import quantile

BuildingType = Literal["traditional", "thermally_efficient"]


class _Coefficients(NamedTuple):
    """Polynomials in lg f (GHz), from the constant up: the mean and deviation of two normal terms."""

    walls_db: tuple[float, ...]
    walls_spread_db: tuple[float, ...]
    openings_db: tuple[float, ...]
    openings_spread_db: tuple[float, ...]


_TYPES: dict[BuildingType, _Coefficients] = {
    "traditional": _Coefficients((12.64, 3.72, 0.96), (9.6, 2.0), (9.1, -3.0), (4.5, -2.0)),
    "thermally_efficient": _Coefficients(
        (28.19, -3.0, 8.48), (13.5, 3.8), (27.8, -2.9), (9.4, -2.1)
    ),
}


def entry_loss_db(
    frequency_mhz: float, kind: BuildingType, probability: float = 0.5, elevation_deg: float = 0.0
) -> float:
    """The loss that is not exceeded with this probability, for a path so steep at the facade.

    >>> round(entry_loss_db(1800, "traditional", 0.5, -20), 2)
    18.38
    """
    lg_f = math.log10(max(frequency_mhz, 80) / 1000)
    z = quantile(probability)
    walls, walls_spread, openings, openings_spread = (
        sum(c * lg_f**power for power, c in enumerate(polynomial)) for polynomial in _TYPES[kind]
    )
    walls_db = walls + 0.212 * abs(elevation_deg) + z * walls_spread
    parts_db = walls_db, openings + z * openings_spread, -3
    return 10 * math.log10(sum(10 ** (part_db / 10) for part_db in parts_db))


def entry_spread_db(frequency_mhz: float, kind: BuildingType) -> float:
    """Deviation of the normal law that has the same 90 % point. Coverage depends on that tail."""
    tail_db = entry_loss_db(frequency_mhz, kind, 0.9) - entry_loss_db(frequency_mhz, kind)
    return tail_db / quantile(0.9)
