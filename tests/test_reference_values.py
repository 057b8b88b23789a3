"""Published figures and other implementations' results. The `source` column says whose."""

import json

import numpy as np
import pytest
from profiles import measure_profiles
from support import ROOT, read_csv

from covmap.core.numbers import lg
from covmap.models import diffraction
from covmap.models.base import UNCLASSIFIED, Case, LandClass, Link, Options
from covmap.models.empirical import hata, lee, okumura, p1546
from covmap.models.registry import MODELS
from covmap.radio import fading, hexagons, units
from covmap.studies import emc
from covmap.studies.cell_range import DISTANCES_KM, reach_km
from covmap.terrain.exact.paths import GroundProfile
from covmap.terrain.flat import flat_paths


def flat_case(f, d, hb=30, hm=1.5, **options):
    return Case(flat_paths(1000 * np.atleast_1d(d), hb, hm), Link(f, hb, hm), Options(**options))


def loss(model, *link, **options):
    return sum(MODELS[model].terms(flat_case(*link, **options)).values())


def profile_case(z, step_km, f=900, hb=30, hm=1.5, pol="v", sea=0):
    profile = GroundProfile(1000 * step_km * np.arange(len(z)), z, np.zeros(len(z)))
    path = measure_profiles([profile], hb, hm, np.array([[sea, 0.0, 0.0]]))
    return Case(
        path, Link(f, hb, hm), Options(polarization={"v": "vertical", "h": "horizontal"}[pol])
    )


def delta_bullington(**inputs):
    terms = MODELS["delta_bullington"].terms(profile_case(**inputs))
    return terms["diffraction"] + terms["spherical_earth"]


def delta_h(**inputs):
    path = profile_case(**inputs).path
    return path.delta_h_m * okumura.short_path_factor(path.distance_km)


def hata_loss(f, d, hb, hm, area="urban", city="medium"):
    # In covmap a large city is an environment, so a suburb of one is put together here.
    loss_db = loss("hata", f, d, hb, hm, environment="large_city" if city == "large" else "urban")
    return loss_db - hata.area_gain_db(f, area)


def segments(f, d, hb, segments):
    x = np.linspace(0, 1000 * d, 20_001)
    land = sum(
        n * ((x >= 1000 * s["start"]) & (x < 1000 * s["end"])) for n, s in enumerate(segments, 1)
    )
    classes = np.array([[0, 0, 0.0], *([0, 0, s["B"]] for s in segments)])
    path = measure_profiles([GroundProfile(x, 0 * x, land)], hb, 1.5, classes)
    return sum(MODELS["segment_hata"].terms(Case(path, Link(f, hb, 1.5))).values())


def lee_loss(env, f, d, hb, hm, n):
    return loss(
        "lee", f, d, hb, hm, lee_environment=env, frequency_exponent=n, effective_height="mast"
    )


def p1546_loss(f, d, h1, h2, clutter):
    case = flat_case(f, d, h1, h2)
    land = LandClass("town", "urban", roof_height_m=clutter) if clutter else UNCLASSIFIED
    return sum(p1546.terms(Case(case.path, case.link, Options("open"), (land,))).values())


def walfisch_ikegami(
    f, d, hb=30, hm=1.5, hr=20, w=10, b=20, phi=90, metropolitan=False, los=False, c=-16.9
):
    street = {
        "roof_height_m": hr,
        "street_width_m": w,
        "building_spacing_m": b,
        "street_angle_deg": phi,
    }
    area = "large_city" if metropolitan else "urban"
    return loss(
        "walfisch_ikegami",
        f,
        d,
        hb,
        hm,
        environment=area,
        line_of_sight=los,
        rooftop_constant_db=c,
        **street,
    )


def xia_range(f, hm, hr, W, x, max_loss, hb):
    street = {"roof_height_m": hr, "street_width_m": W, "roof_edge_distance_m": x}
    return 1000 * reach_km(loss("xia_bertoni", f, DISTANCES_KM, hb, hm, **street), max_loss)


def textbook_okumura(f, d, hb, hm, area):
    """covmap's curves with the textbooks' short cuts for the heights, which it does not use."""
    median_db = units.free_space_loss_db(f, d) + okumura.median_attenuation_db(f, lg(d))
    return median_db - 20 * lg(hb / 200) - 10 * lg(hm / 3) - okumura.area_gain_db(f, area)


def fade_margin(p, d, dh=50):
    return fading.fade_margin_db(fading.location_spread_db(d, dh), d, p, p)


COMPUTE = {
    "bullington": lambda **inputs: diffraction.bullington_db(profile_case(**inputs)),
    "cluster_sir": lambda N, n: hexagons.edge_sir_db(N, n),
    "cost231_hata": lambda f, d, hb, hm, area="urban", C=0: loss(
        "cost231_hata", f, d, hb, hm, environment="large_city" if C else area
    ),
    "delta_bullington": delta_bullington,
    "delta_h": delta_h,
    "deygout": lambda **inputs: diffraction.deygout_db(profile_case(**inputs)),
    "emc_max_interference": lambda pmin, A, p, sigma: emc.allowed_interference_dbm(
        pmin, A, p, sigma
    ),
    "extended_hata": lambda f, d, hb, hm, area: np.maximum(
        loss("extended_hata", f, d, hb, hm, environment=area),
        flat_case(f, d, hb, hm).slant_free_space_db - 0.05,  # its free space has 32.4, not 32.45
    ),
    "fade_margin": fade_margin,
    "h_eff": lambda rule, **inputs: profile_case(**inputs).path.effective_height_m,
    "hata": hata_loss,
    "hata_segments": segments,
    "knife_itu": diffraction.knife_edge_db,
    "knife_lee": lambda nu: diffraction.lee_knife_edge_db(float(nu)),
    "lee_foliage": lambda **inputs: lee.foliage_db(inputs["l"], inputs["r1"]),
    "lee_he": lambda **inputs: np.maximum(profile_case(**inputs).path.reflection_height_m, 3),
    "lee_loss": lee_loss,
    "lee_power": lambda pt_dbm, gb_dbd, gm_dbd, **link: (
        pt_dbm + gb_dbd + gm_dbd + 2 * 2.15 - lee_loss(**link)
    ),
    "okumura": lambda f, d, hb, hm: loss("okumura", f, d, hb, hm, environment="urban"),
    "okumura_A": lambda f, d: okumura.median_attenuation_db(f, lg(d)),
    "okumura_Kh": lambda dh: okumura.rolling_hills_gain_db(dh),
    "okumura_Khf": lambda dh, p: okumura.hill_position_gain_db(dh, p),
    "okumura_Kim": lambda h, d1, d2: okumura.ridge_gain_db(h, d1, d2),
    "okumura_Ks": lambda beta, d, water: okumura.water_gain_db(
        d, beta, {"base": 0, "middle": 0.5, "mobile": 1}[water]
    ),
    "okumura_Ksp": lambda theta, d: okumura.tables.SLOPE_GAIN(np.array([d]), np.array([theta])),
    "okumura_area": lambda f, area: okumura.area_gain_db(f, area),
    "okumura_sigma": lambda f, area: okumura.location_spread_db(f, area),
    "okumura_simple": textbook_okumura,
    "p1546_curve": lambda f, d, h1: p1546.curve_dbuv_m(f, lg(d), h1),
    "p1546_loss": p1546_loss,
    "p529_field": lambda f, d, hb, hm: units.field_strength_dbuv_m(
        62.15 - hata_loss(f, d, hb, hm), f
    ),
    "rejection": lambda b_tx, b_rx, df: emc.rejection_db(df, b_tx, b_rx, emc.Protection()),
    "sensitivity": lambda uv, ohm: units.microvolts_to_dbm(uv, ohm),
    "slope": lambda **inputs: profile_case(**inputs).path.slope_mrad,
    "walfisch_ikegami": walfisch_ikegami,
    "xia_range": xia_range,
    "z": lambda p: fading.quantile(p),
}


def uses_our_definition(row):
    """NTIA's effective height, and its steepest of six slopes beyond 10 km, are other rules."""
    inputs = json.loads(row["inputs"])
    if row["model"] == "slope":
        return (len(inputs["z"]) - 1) * inputs["step_km"] < 10
    return inputs.get("rule") != "ehata"


ROWS = list(filter(uses_our_definition, read_csv(ROOT / "tests" / "data" / "reference_values.csv")))


@pytest.mark.parametrize("row", ROWS, ids=[row["model"] for row in ROWS])
def test_reference_row(row):
    value = float(np.ravel(COMPUTE[row["model"]](**json.loads(row["inputs"])))[0])
    assert value == pytest.approx(float(row["expected"]), abs=float(row["tolerance"]))
