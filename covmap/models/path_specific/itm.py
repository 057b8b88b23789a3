"""Longley-Rice: the Irregular Terrain Model 1.2.2 of NTIA, point to point.

    L = Lfs + A′,  A = Aref − Vmed − Ytime − Ylocation − Ysituation
    A′ = A where that is positive, else A (29 − A) / (29 − 10 A)

Valid from 20 to 20,000 MHz and 1 to 2,000 km, for antennas 0.5 to 3,000 m high. It knows no clutter.
Source: Hufford, *The ITS Irregular Terrain Model, version 1.2.2: the algorithm*, as NTIA's reference
program (github.com/NTIA/itm) implements it.
"""

import numpy as np

from covmap.core.numbers import ramp
from covmap.models.base import Case, LandClass, Model, Options, Terms
from covmap.models.path_specific.itm_reference import (
    ItmWave,
    reference_attenuation_db,
)
from covmap.models.path_specific.itm_variability import location_percent, variability_gain_db
from covmap.terrain.itm.itm_survey import ItmSurvey

USUAL_REFRACTIVITY = 301.0


def survey(options: Options, classes: tuple[LandClass, ...]) -> ItmSurvey:
    return ItmSurvey(float(options.refractivity or USUAL_REFRACTIVITY))


def terms(case: Case) -> Terms:
    """Free space is over the horizontal distance, but at the mast's foot over the true one."""
    distance_m = case.path.distance_m
    wave = ItmWave.of(case.link.frequency_mhz, case.options)
    with np.errstate(all="ignore"):  # in branches that are not taken
        if "itm" not in case.remembered:  # no percentage changes this part
            case.remembered["itm"] = reference_attenuation_db(case.path.surveyed, wave, distance_m)
        paths, reference_db = case.remembered["itm"]
    excess_db = reference_db - variability_gain_db(paths, wave, distance_m, case.options)
    gain_db = np.minimum(excess_db, 0)
    excess_db *= (29 - gain_db) / (29 - 10 * gain_db)
    slant_db = (case.slant_free_space_db - case.free_space_db) * ramp(distance_m, 400, 200)
    return {
        "free_space": case.free_space_db + slant_db,
        "terrain": reference_db,
        "variability": excess_db - reference_db,
    }


MODEL = Model(
    "itm",
    terms,
    frequency_mhz=(20, 20_000),
    distance_km=(1, 2000),
    base_m=(0.5, 3000),
    mobile_m=(0.5, 3000),
    diffraction=None,
    uses_mast_height=True,
    has_median=False,
    uses_environment=False,
    may_beat_free_space=True,
    survey=survey,
    has_troposcatter=True,
    surveyed_terms=("free_space", "terrain", "variability"),
    time_percent=(0.1, 99.9),
    location_percent=location_percent,
)
