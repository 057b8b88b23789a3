"""3GPP's layouts of 19 sites. Expected values are a Monte Carlo simulation's, or 3GPP's own."""

from pathlib import Path

import numpy as np
import pytest
from support import pixel_offsets, place, read_csv, station

TR_36_814 = {
    "defaults": {
        "standard": "lte",
        "frequency_mhz": 2000,
        "bandwidth_mhz": 10,
        "gain_dbi": 14,
        "feeder_loss_db": 0,
        "height_m": 32,
        "beamwidth_deg": 70,
    },
    "model": {
        "name": "log_distance",
        "exponent": 3.76,
        "reference_distance_m": 1000,
        "reference_loss_db": 128.1,
        "spread": 8,
    },
    "receiver": {"noise_figure_db": 9, "penetration_loss_db": 20},
}


@pytest.fixture
def hexagons(run, flat_dem):
    def of(spacing_m, keys, **fields):
        places = [(q, r) for q in range(-2, 3) for r in range(-2, 3) if abs(q + r) <= 2]
        cells = [
            station(f"{q} {r} {azimuth}", spacing_m * (q + r / 2), spacing_m * r * 0.75**0.5)
            | {"site": f"{q} {r}", "azimuth_deg": azimuth, "radius_km": 0.003 * spacing_m}
            | fields
            for q, r in places
            for azimuth in (90, 210, 330)
        ]
        (south, north), (west, east) = place(*[[-0.6 * spacing_m, 0.6 * spacing_m]] * 2)
        grid = {"resolution_m": spacing_m / 100, "area": [west, south, east, north]}
        usual = {"dem": flat_dem, "stations": cells, "grid": grid, "output": {"formats": "geotiff"}}
        return run(keys | usual)

    return of


def in_central_hexagon(result, name, spacing_m):
    raster = result.layer(name)
    east, north = pixel_offsets(raster)
    inside = np.hypot(east, north) > 35
    for angle in np.radians([0, 60, 120]):
        inside &= np.abs(east * np.cos(angle) + north * np.sin(angle)) <= spacing_m / 2
    return raster.values[inside]


def percentiles(result, name, spacing_m):
    return np.percentile(in_central_hexagon(result, name, spacing_m), [5, 50, 95])


def write_column_of_ten(path):
    """TR 36.873's antenna: elements of 65° and 8 dBi, half a wavelength apart, tilted by 12°."""
    angles = (np.arange(360) + 180) % 360 - 180
    element_db = np.minimum(12 * (angles / 65) ** 2, 30)
    phase = np.pi * (np.sin(np.radians(angles)) - np.sin(np.radians(12)))
    array = np.abs(np.exp(1j * np.outer(phase, np.arange(10))).mean(1))
    vertical_db = np.minimum(element_db - 20 * np.log10(array + 1e-9), 60)
    lines = [f"GAIN {18 - vertical_db.min():.2f} dBi"]
    for name, cut_db in (("HORIZONTAL", element_db), ("VERTICAL", vertical_db - vertical_db.min())):
        lines += [f"{name} 360", *(f"{n} {db:.2f}" for n, db in enumerate(cut_db))]
    path.write_text("\n".join(lines), "utf-8")
    return str(path)


def test_lte_meets_the_calibration_of_tr_36_873(hexagons):
    keys = {"model": "3gpp_uma", "receiver": {"noise_figure_db": 9}}
    antenna = {"pattern": write_column_of_ten(Path("column.msi")), "null_depth_db": 60}
    result = hexagons(500, keys, standard="lte", frequency_mhz=2000, height_m=25, **antenna)
    assert percentiles(result, "sinr_db", 500) == pytest.approx([-1.4, 8.4, 25.4], abs=1.5)


def test_the_nr_presets_beams_raise_the_sinr_but_not_that_of_the_ssb(hexagons):
    fields = {"standard": "nr", "frequency_mhz": 3500, "height_m": 25, "electrical_tilt_deg": 10}
    result = hexagons(500, {"model": "3gpp_uma"}, **fields)
    assert percentiles(result, "sinr_db", 500) == pytest.approx([5.8, 14.3, 26.6], abs=0.3)
    assert percentiles(result, "ss_sinr_db", 500) == pytest.approx([-1.1, 7.3, 19.6], abs=0.3)


@pytest.mark.parametrize(("spacing_m", "tilt_deg", "rise_db"), [(500, 15, 7.8), (1732, 6, 4.8)])
def test_the_noise_rise_at_full_load(hexagons, spacing_m, tilt_deg, rise_db):
    result = hexagons(spacing_m, TR_36_814, electrical_tilt_deg=tilt_deg)
    central = [row for row in read_csv(result.path / "cells.csv") if row["site"] == "0 0"]
    assert [float(row["noise_rise_db"]) for row in central] == pytest.approx([rise_db] * 3, abs=1)


@pytest.mark.parametrize(("least_dbm", "probability"), [(-120, 0.864), (-125, 0.958)])
def test_the_mean_chance_that_any_site_covers(hexagons, least_dbm, probability):
    coverage = {"servers": "any", "min_rsrp_dbm": least_dbm}
    result = hexagons(1732, TR_36_814 | {"coverage": coverage}, electrical_tilt_deg=6)
    found = in_central_hexagon(result, "coverage_probability", 1732).mean()
    assert found == pytest.approx(probability, abs=0.01)


def test_rooftop_antennas_aimed_at_their_servers(hexagons):
    keys = {"model": "3gpp_rma", "receiver": {"height_m": 6, "gain_dbi": 18, "beamwidth_deg": 25}}
    fields = {"standard": "nr", "frequency_mhz": 3500, "power_dbm": 49, "gain_dbi": 17}
    result = hexagons(1732, keys, height_m=35, electrical_tilt_deg=6, **fields)
    assert percentiles(result, "sinr_db", 1732) == pytest.approx([2.7, 16.8, 21.0], abs=0.3)
