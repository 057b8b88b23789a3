from pathlib import Path

import pytest
from support import config, read_csv, station

import covmap
from covmap.inputs.stations.lrp import read_itm_options

LRP = """80.000 ; Earth Dielectric Constant (Relative permittivity)
5.000 ; Earth Conductivity (Siemens per meter)
; a comment
350.000 ; Atmospheric Bending Constant (N-units)
446.000 ; Frequency in MHz (20 MHz to 20 GHz)
7 ; Radio Climate
0 ; Polarization (0 = Horizontal, 1 = Vertical)
0.70 ; Fraction of situations
0.90 ; Fraction of time
"""


def test_an_lrp_sets_the_options_of_one_station(load, flat_dem, tmp_path):
    (path := tmp_path / "a.lrp").write_text(LRP, "utf-8")
    choose = load(config(flat_dem)).builder.choose_model
    changes = tuple(read_itm_options(path).items())
    chosen = choose("itm", "open", changes)
    options = chosen.options
    assert (options.permittivity, options.conductivity_s_m, options.refractivity) == (80, 5, 350)
    assert (options.climate, options.polarization) == ("maritime_temperate_sea", "horizontal")
    assert (options.situation_percent, options.time_percent, options.environment) == (
        70,
        90,
        "open",
    )
    assert not chosen.holds_location_margin  # SPLAT! leaves the locations out
    assert choose("itm", "open", changes) is chosen
    assert choose("itm", None).options.time_percent == 50


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LRP.replace("7 ;", "8 ;"), "a.lrp, line 6: the radio climate is 8; give a whole number"),
        (LRP.replace("0.90", "90"), "line 9: the fraction of time is 90"),
        (LRP.replace("5.000", "wet"), "line 2: the ground's conductivity"),
        (LRP.partition("7 ;")[0], "ends before the radio climate"),
    ],
)
def test_a_faulty_line_is_named(tmp_path, text, words):
    (path := tmp_path / "a.lrp").write_text(text, "utf-8")
    with pytest.raises(covmap.InputError, match=words):
        read_itm_options(path)


def test_plans_and_saved_projects_keep_the_options(run, flat_dem):
    Path("sites").mkdir()
    Path("sites/a.qth").write_text("A\n46\n-8\n30 m\n", "utf-8")
    Path("sites/a.lrp").write_text(LRP, "utf-8")
    keys = config(flat_dem, "sites/a.qth", model={"name": "itm"}, defaults={"eirp_dbm": 15})
    keys["grid"] = {"resolution_m": 200}
    with pytest.warns(UserWarning, match="percentages above 50"):
        covmap.plan_channels(keys, 1, out="plan.csv")
    with pytest.warns(UserWarning, match="percentages"), covmap.open_project(keys) as project:
        project.save_stations("saved.csv")
    assert read_csv("saved.csv")[0]["lrp_file"] == "sites/a.lrp"
    figures = run(keys).statistics
    assert figures != run(keys | {"stations": [station(frequency_mhz=446)]}).statistics
    for name in ("plan.csv", "saved.csv"):
        assert run(keys | {"stations": name}).statistics == figures
