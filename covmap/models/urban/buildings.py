"""The loss among mapped buildings, and its passage into a model that knows only their average.

L = Lfs + (10.15 + 6 lg d) + A + B √D + G lg(300/g) + 10 lg(f/1000) (1 − exp(−D/D0))

D is the metres of building on the direct ray, and g the metres of open ground before the mobile, from
5 to 300. The first bracket is COST 231's street canyon; with A it is all that a street in sight loses.
10 lg f is the frequency term of its loss from roof to street. A, B, G and D0 have no published values;
docs/accuracy.md says how they were fitted.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from covmap.core.numbers import Values, lg, ramp
from covmap.models.base import Case, Terms
from covmap.terrain.buildings.building_kernels import BUILDING_REACH_M


class Constants(NamedTuple):
    street_db: float  # A
    db_per_root_m: float  # B
    gap_db_per_decade: float  # G
    shadow_depth_m: float  # D0


FITTED = Constants(8.0, 1.45, 3.5, 200.0)
GAP_RANGE_M = (5.0, 300.0)
FULL_WEIGHT_M = 2_000.0  # as far as the drive tests reach
SHADOW_TERMS = ("building_depth", "last_roof")
_HIDDEN_NU = 1.0
_STILL_COUNT = (
    "free_space",
    "diffraction",
    "below_roofs",
    "foliage",
    "street_width",
    "street_orientation",
)


def shadowed_share(depth_m: Values, c: Constants = FITTED) -> Values:
    """How much of the frequency term counts behind so much building."""
    return 1 - np.exp(depth_m * (-1 / c.shadow_depth_m))


def building_terms(
    frequency_mhz: float,
    lg_distance_km: Values,
    depth_m: Values,
    gap_m: Values,
    c: Constants = FITTED,
) -> Terms:
    """The loss beyond free space. At 1 GHz, 1 km out, 30 m behind 100 m of building:

    >>> terms = building_terms(1000, 0.0, 100.0, 30.0, Constants(8, 1.5, 4, 100))
    >>> [round(float(loss_db), 2) for loss_db in terms.values()]
    [18.15, 15.0, 4.0]
    """
    shadowed = shadowed_share(depth_m, c)
    depth_db = c.db_per_root_m * np.sqrt(depth_m) + 10 * lg(frequency_mhz / 1000) * shadowed
    return {
        "street_canyon": c.street_db + np.maximum(10.15 + 6 * lg_distance_km, 0),
        "building_depth": np.maximum(depth_db, 0),
        "last_roof": c.gap_db_per_decade * lg(GAP_RANGE_M[1] / np.clip(gap_m, *GAP_RANGE_M)),
    }


def building_weight(case: Case) -> np.ndarray:
    """How far each path is one among known buildings, from 0 to 1.

    Behind a hill the direct ray runs underground and says nothing, so the median takes over there.
    """
    path = case.path
    near = ramp(path.distance_m, BUILDING_REACH_M, FULL_WEIGHT_M)
    return near * path.building_data * ramp(case.nu(path.bullington_edge), _HIDDEN_NU, 0)


def among_buildings(
    case: Case, terms: Terms, refine: Callable[[Case, Terms], Terms] | None = None
) -> Terms:
    """A model's terms, with those for average clutter giving way to the buildings' own."""
    path = case.path
    if path.building_depth_m is None:
        return terms
    weight = building_weight(case)
    depth_m = np.fmax(path.building_depth_m, 0)
    own = building_terms(case.link.frequency_mhz, path.lg_distance_km, depth_m, path.building_gap_m)
    if refine:
        own = refine(case, own)
    rest = 1 - weight
    faded = {name: db if name in _STILL_COUNT else db * rest for name, db in terms.items()}
    return faded | {name: loss_db * weight for name, loss_db in own.items()}
