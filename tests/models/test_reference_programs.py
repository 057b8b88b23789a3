"""Longley-Rice, P.1812 and TR 38.901 against every case that their reference programs gave."""

import typing

import numpy as np
import pandas as pd
import pytest
from profiles import measure_profiles
from support import OUTSIDE_DATA, needs_outside_data

from covmap.models.base import Climate, LandClass, Link, Options, Variability
from covmap.models.propagation import Propagation, total_loss_db
from covmap.models.urban import tr38901
from covmap.terrain.exact.paths import GroundProfile
from covmap.terrain.p1812 import zone_kernels as zones
from covmap.terrain.ray_kernels import Antennas

pytestmark = needs_outside_data
VECTORS = OUTSIDE_DATA / "vectors"
POLARIZATIONS = {"V": "vertical", "H": "horizontal"}


def cases(model):
    profiles = pd.read_csv(VECTORS / model / "profiles.csv").set_index("profile")
    for case in pd.read_csv(VECTORS / model / "cases.csv").itertuples():
        yield case, profiles.loc[case.profile]


def numbers(text):
    return np.array(text.split(), float)


def loss_db(propagation, case, profile, **given):
    antennas = Antennas(float(case.h_tx_m), float(case.h_rx_m))
    surveyed = propagation.survey.of_profiles([profile], antennas)._replace(**given)
    path = measure_profiles([profile], *antennas).with_survey(surveyed)
    one = propagation.case(path, Link(case.f_mhz, *antennas))
    return float(total_loss_db(one, propagation.terms(one))[0])


def test_longley_rice():
    errors_db = {}
    for case, row in cases("itm"):
        options = Options(
            polarization=POLARIZATIONS[case.polarization],
            climate=typing.get_args(Climate)[case.climate - 1],
            refractivity=case.n0,
            permittivity=case.permittivity,
            conductivity_s_m=case.conductivity_s_m,
            variability=typing.get_args(Variability)[case.mdvar % 10],
            location_variability=case.mdvar % 20 < 10,
            situation_variability=case.mdvar < 20,
            time_percent=case.time_pct,
            location_percent=case.location_pct,
            situation_percent=case.situation_pct,
        )
        z = numbers(row.ground_m)
        profile = GroundProfile(row.step_m * np.arange(z.size), z, np.zeros(z.size, int))
        errors_db[case.case] = loss_db(Propagation("itm", options), case, profile) - case.loss_db
    assert len(errors_db) == 315
    assert abs(errors_db.pop("ntia2")) <= 0.1  # a window of it ends right on a sample
    assert {name: e for name, e in errors_db.items() if not abs(e) <= 0.05} == {}


def test_p1812():
    errors_db = {}
    for case, row in cases("p1812"):
        z, zone = numbers(row.ground_m), numbers(row.zone)
        even = np.isfinite(row.step_m)
        x = row.step_m * np.arange(z.size) if even else 1000 * numbers(row.distance_km)
        heights_m, land = np.unique(numbers(row.clutter_m), return_inverse=True)
        classes = tuple(LandClass(f"{h}", "open", roof_height_m=h) for h in heights_m)
        options = Options(
            polarization=POLARIZATIONS[case.polarization],
            time_percent=case.time_pct,
            location_percent=case.location_pct,
            location_spread_db=case.sigma_l_db,
            refractivity=case.n0,
            refractivity_gradient=case.delta_n,
        )
        ours = np.select([zone == 1, zone == 3], [zones.SEA, zones.COASTAL], zones.INLAND)
        coasts_m = 1000 * np.array([[case.coast_tx_km], [case.coast_rx_km]], np.float32)
        coasts_m[zone[[0, -1]] == 1] = 0
        given = {"coasts_m": coasts_m, "centre_lat": np.float32([case.lat_centre])}
        propagation = Propagation("p1812", options, classes=classes)
        found_db = loss_db(propagation, case, GroundProfile(x, z, land, ours), **given)
        errors_db[case.case] = found_db - case.loss_db
    assert len(errors_db) == 269
    assert {name: e for name, e in errors_db.items() if not abs(e) <= 0.05} == {}


def test_tr38901():
    scenarios = {"RMa": tr38901.rural_macro, "UMa": tr38901.urban_macro, "UMi": tr38901.urban_micro}
    rows = pd.read_csv(VECTORS / "tr38901.csv").query("not quantity.str.startswith('o2i')")
    usual = {"f_mhz": 3500, "h_bs_m": 25, "h_ut_m": 1.5, "building_m": 5, "street_m": 20}
    assert len(rows) == 461
    for row in rows.fillna(usual).itertuples():
        options = Options(
            diffraction="none",
            line_of_sight="nlos" not in row.quantity,
            roof_height_m=row.building_m,
            street_width_m=row.street_m,
        )
        model = Propagation(f"3gpp_{row.scenario.lower()}", options)
        case = model.flat_case(np.array([row.d2d_m]), Link(row.f_mhz, row.h_bs_m, row.h_ut_m))
        if row.quantity == "los_probability":
            found = scenarios[row.scenario](case).probability
            assert found[0] == pytest.approx(min(row.value, 1), abs=1e-5), row
        else:
            is_loss = row.quantity.startswith("loss")
            found = total_loss_db(case, model.terms(case)) if is_loss else model.spread_db(case)
            assert found[0] == pytest.approx(row.value, abs=0.01), row
