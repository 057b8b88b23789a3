"""What streets do to the loss among buildings: they lead the signal round corners, and scatter it.

With E the loss by `building_depth` and `last_roof`, the amplitude 10^(−E/20) is smoothed along the
streets, and replaces E in the shadow. There, the power that walls reflect is added to it. Scattering
also fills the antenna's pattern, by the share 10^−1.5 (1 − exp(−E/10)). No constant here is fitted.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from covmap.core.numbers import LN_10, Values, flat32, from_db, lg, ramp
from covmap.models.base import Case, Terms
from covmap.models.urban.buildings import (
    SHADOW_TERMS,
    building_terms,
    building_weight,
    shadowed_share,
)
from covmap.models.urban.walfisch_ikegami import orientation_db
from covmap.terrain.buildings.street_kernels import measure_streets, roofs_of
from covmap.terrain.geometry import Need
from covmap.terrain.ray_kernels import Antennas, Fan, PathEnds
from covmap.terrain.street_grid import STREET_MOBILE_M, STREET_REACH_M, street_grid, values_at
from covmap.terrain.survey import Origin

LAYOUT_TERMS = ("street_width", "street_orientation")
_FULL_WEIGHT_M = 2_000.0
_IN_STREET_M = (3.0, 6.0)  # between these heights a mobile leaves the street
_MOST_SCATTERED = 10**-1.5
_USUAL_WALL_M = 30.0


class StreetPaths(NamedTuple):
    """What the street grid says at the ends of some paths."""

    weight: np.ndarray  # how far that counts, from 0 to 1
    shadow_db: np.ndarray  # the smoothed E at 1 GHz
    shadowed: np.ndarray  # the share of 10 lg f that adds to it
    reflected: np.ndarray  # power, against that of free space
    wall_m: np.ndarray  # the mean distance to a wall; NaN indoors, and unless it was asked for
    angle_deg: np.ndarray  # between the street and the path; likewise


def _street_fields(origin: Origin) -> np.ndarray:
    """Grids of the amplitude at 1 GHz, that times the shadowed share, and the reflected power."""
    grid = street_grid(origin.around, origin.base_m)
    terms = building_terms(1000, 0.0, grid.depth_m, grid.gap_m)
    amplitude = np.exp(sum(terms[name] for name in SHADOW_TERMS) * (-LN_10 / 20))
    shadowed = amplitude * shadowed_share(grid.depth_m)
    return np.stack([grid.smoothed(amplitude), grid.smoothed(shadowed), grid.reflected_per_m2])


@dataclass(frozen=True)
class StreetSurvey:
    """Reads a mast's street grid, which is made once. Without buildings it finds None."""

    def _of_places(
        self, origin: Origin, azimuth_rad: np.ndarray, distance_m: np.ndarray, mobile_m: Values
    ) -> StreetPaths | None:
        buildings = origin.around.buildings
        if buildings is None:
            return None
        in_street = flat32(ramp(mobile_m, _IN_STREET_M[1], _IN_STREET_M[0]))
        weight = in_street * ramp(distance_m, STREET_REACH_M, _FULL_WEIGHT_M)
        shadow_db, shadowed, reflected = np.zeros((3, weight.size), np.float32)
        wall_m, angle_deg = np.full((2, weight.size), np.nan, np.float32)
        if weight.any():
            east_m, north_m = distance_m * np.sin(azimuth_rad), distance_m * np.cos(azimuth_rad)
            fields = origin.around.remembered.get(origin.base_m, lambda: _street_fields(origin))
            amplitude, shadowed, per_m2 = values_at(fields, east_m, north_m)
            shadow_db = -20 * lg(amplitude)
            shadowed /= amplitude
            reflected = per_m2 * np.square(distance_m)
            if origin.needs & Need.STREET_LAYOUT:
                roofs = roofs_of(buildings)
                measure_streets(
                    roofs, east_m, north_m, STREET_MOBILE_M, buildings.step_m, wall_m, angle_deg
                )
        return StreetPaths(weight, shadow_db, shadowed, reflected, wall_m, angle_deg)

    def of_fan(self, origin: Origin, fan: Fan, mobile_m: float) -> StreetPaths | None:
        return self._of_places(origin, np.radians(fan.azimuth_deg), fan.distance_m, mobile_m)

    def of_ends(self, origin: Origin, ends: PathEnds) -> StreetPaths | None:
        return self._of_places(origin, *map(flat32, ends))

    def of_profiles(self, profiles: Sequence[Any], antennas: Antennas) -> None:
        """A bare profile has no streets."""


def _in_shadow(case: Case) -> np.ndarray:
    """How far the streets count on each path."""
    assert case.path.building_depth_m is not None
    return case.path.surveyed.weight * (case.path.building_depth_m > 0)


def _smoothed_db(case: Case) -> np.ndarray:
    streets: StreetPaths = case.path.surveyed
    return np.maximum(
        streets.shadow_db + 10 * lg(case.link.frequency_mhz / 1000) * streets.shadowed, 0
    )


def along_streets(case: Case, terms: Terms) -> Terms:
    """The buildings' terms with the shadow smoothed, all of it as `building_depth`, and reflections."""
    weight = _in_shadow(case)
    shadow_db = _smoothed_db(case)
    return terms | {
        "building_depth": terms["building_depth"] + weight * (shadow_db - terms["building_depth"]),
        "last_roof": (1 - weight) * terms["last_roof"],
        "reflections": -10 * weight * lg(1 + case.path.surveyed.reflected * from_db(shadow_db)),
    }


def scattered_share(case: Case) -> Values:
    """Of the power that reaches a mobile, the share that left the antenna in any direction."""
    if case.path.surveyed is None:
        return 0.0
    weight = building_weight(case) * _in_shadow(case)
    return weight * _MOST_SCATTERED * (1 - np.exp(_smoothed_db(case) * -0.1))


def layout_terms(case: Case) -> Terms:
    """COST 231's terms for a street's width and direction. Only a calibration gives them weight."""
    streets = case.path.surveyed
    if streets is None:
        return dict.fromkeys(LAYOUT_TERMS, 0.0)
    weight = building_weight(case) * _in_shadow(case)
    losses_db = -10 * lg(streets.wall_m * (1 / _USUAL_WALL_M)), orientation_db(streets.angle_deg)
    is_street = np.isfinite(streets.wall_m)
    return {
        name: np.where(is_street, weight * loss_db, np.float32(0))
        for name, loss_db in zip(LAYOUT_TERMS, losses_db, strict=True)
    }
