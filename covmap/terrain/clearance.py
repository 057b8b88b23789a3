"""The clearance of the paths from one mast to others: a row each, with the fields of `Clearance`."""

import numpy as np

from covmap.terrain.clearance_kernels import Clearance, clear_buildings, clear_ground
from covmap.terrain.exact.paths import room_for
from covmap.terrain.ray_kernels import PathEnds
from covmap.terrain.surroundings import building_scratch
from covmap.terrain.survey import Origin

EDGE, BASE_RAISE, MOBILE_RAISE, BOTH_RAISE, BASE_ANGLE, MOBILE_ANGLE = range(len(Clearance._fields))
FROM_OTHER_END = [EDGE, MOBILE_RAISE, BASE_RAISE, BOTH_RAISE, MOBILE_ANGLE, BASE_ANGLE]


def over_ground(origin: Origin, ends: PathEnds, wavelength_m: np.ndarray) -> np.ndarray:
    ground = origin.around.ground
    found = np.empty((wavelength_m.size, len(FROM_OTHER_END)))
    clear_ground(ground, ends, float(origin.base_m), wavelength_m, room_for(ground, ends), found)
    return found


def over_buildings(
    origin: Origin, ends: PathEnds, direct_gradient: np.ndarray, wavelength_m: np.ndarray
) -> np.ndarray:
    """The clearance over the buildings near this mast, on its half of each path."""
    ground, buildings = origin.around.ground, origin.around.buildings
    assert buildings is not None
    found = np.empty((wavelength_m.size, len(FROM_OTHER_END)))
    base_m = float(origin.base_m)
    scratch = building_scratch(buildings.step_m)
    clear_buildings(ground, buildings, ends, base_m, direct_gradient, wavelength_m, scratch, found)
    return found
