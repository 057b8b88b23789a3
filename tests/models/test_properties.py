"""What must hold for every model."""

import typing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from profiles import measure_profiles

from covmap.inputs.geodata.land_cover.classes import FIXED_CLASSES, KINDS
from covmap.models.base import Diffraction, Environment, Link, Options
from covmap.models.propagation import Propagation, total_loss_db
from covmap.models.registry import MODELS
from covmap.terrain.exact.paths import GroundProfile
from covmap.terrain.ray_kernels import Antennas

CLASSES = (*FIXED_CLASSES, KINDS["forest"], KINDS["urban"])
KERNEL_CLASSES = np.array([(c.water, c.forest, 3.0) for c in CLASSES], float)
every_model = pytest.mark.parametrize("name", MODELS)


@st.composite
def setups(draw, name):
    low_mhz, high_mhz = MODELS[name].frequency_mhz
    link = Link(
        draw(st.floats(max(low_mhz, 30), high_mhz)),
        draw(st.floats(2, 600)),
        draw(st.floats(0.5, 30)),
    )
    is_method = name == "delta_bullington" or MODELS[name].survey
    methods = [None] if is_method else [None, *typing.get_args(Diffraction)]
    options = Options(
        draw(st.sampled_from(typing.get_args(Environment))), draw(st.sampled_from(methods))
    )
    return Propagation(name, options, classes=CLASSES), link


@st.composite
def profiles(draw):
    rng, count = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(2, 300))
    step_m = draw(st.sampled_from([1.0, 30.0, 400.0]))
    ground_m = (
        np.round(rng.normal(0, draw(st.sampled_from([0, 0.02, 0.5])) * step_m, count).cumsum() * 8)
        / 8
    )
    return GroundProfile(step_m * np.arange(count), ground_m, rng.integers(0, len(CLASSES), count))


def loss_db(propagation, case):
    return total_loss_db(case, propagation.terms(case, with_optional=True))


@every_model
@settings(max_examples=60)
@given(data=st.data(), profile=profiles())
def test_finite_above_free_space_and_blind_to_sea_level(name, data, profile):
    propagation, link = data.draw(setups(name))
    lifted = GroundProfile(profile.distance_m, profile.ground_m + 1000, profile.land_class)
    path = measure_profiles([profile, lifted], link.base_m, link.mobile_m, KERNEL_CLASSES)
    if survey := propagation.survey:
        antennas = Antennas(link.base_m, link.mobile_m)
        path = path.with_survey(survey.of_profiles([profile, lifted], antennas))
    low_db, high_db = loss_db(propagation, propagation.case(path, link))
    assert np.isfinite([low_db, high_db]).all()
    free_space_db = 32.45 + 20 * np.log10(link.frequency_mhz * profile.distance_m[-1] / 1000)
    assert low_db >= free_space_db - (15 if MODELS[name].may_beat_free_space else 1e-3)
    if not survey:  # their air thins with height, and their coasts are low
        assert high_db == pytest.approx(low_db, abs=1e-3)


# As published, the surveyed models step with their samples, and 3gpp_rma at its breakpoint.
@pytest.mark.parametrize("name", [n for n, m in MODELS.items() if not m.survey and n != "3gpp_rma"])
@settings(max_examples=25)
@given(data=st.data())
def test_no_jump_along_a_flat_path(name, data):
    propagation, link = data.draw(setups(name))
    # A steep stretch flattens when it is magnified; a jump keeps its height.
    distances_m = np.geomspace(5, 120_000, 20_000)
    for _ in range(2):
        steps_db = np.abs(np.diff(loss_db(propagation, propagation.flat_case(distances_m, link))))
        distances_m = np.linspace(*distances_m[steps_db.argmax() :][:2], 101)
    assert steps_db.max() < 0.06
