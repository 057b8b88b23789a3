import numpy as np
import pytest
from support import config, pixel_offsets, place, station, write_dem

import covmap
from covmap.inputs.stations.patterns import read_antenna
from covmap.radio.antenna import Antenna, Directions, parabolic_pattern


def attenuation(antenna, azimuth_deg, elevation_deg):
    return antenna.attenuation_db(
        Directions.towards(*np.broadcast_arrays(azimuth_deg, elevation_deg))
    )


def beam_elevation(antenna, azimuth_deg):
    elevations = np.linspace(-20, 20, 4001)
    return elevations[
        antenna.cuts_db(Directions.towards(np.full(4001, azimuth_deg), elevations))[1].argmin()
    ]


def write_msi(path, horizontal=lambda a: 0, vertical=lambda a: 0, header="GAIN 15 dBi"):
    """The functions take angles from −180 to 180."""
    cuts = [
        "\n".join(f"{a} {cut((a + 180) % 360 - 180):.3f}" for a in range(360))
        for cut in (horizontal, vertical)
    ]
    path.write_text(
        f"NAME test\n{header}\nHORIZONTAL 360\n{cuts[0]}\nVERTICAL 360\n{cuts[1]}\n", "utf-8"
    )
    return path


def test_sector_is_3_db_down_at_half_its_beamwidths():
    antenna = Antenna(parabolic_pattern(65, 10, 0), 120)
    losses = attenuation(antenna, [120, 152.5, 87.5, 120, 300, 300], [0, 0, 0, 5, 0, 30])
    assert losses == pytest.approx([0, 3, 3, 3, 25, 25], abs=0.01)


def test_mechanical_tilt_lowers_the_front_and_electrical_all_sides():
    mechanical, electrical = (
        Antenna(parabolic_pattern(65, 10, 0), 40, 6),
        Antenna(parabolic_pattern(65, 10, 6), 40),
    )
    assert [beam_elevation(mechanical, 40 + a) for a in (0, 90, 180, 270)] == pytest.approx(
        [-6, 0, 6, 0], abs=0.02
    )
    assert [beam_elevation(electrical, 40 + a) for a in (0, 90, 180, 270)] == pytest.approx(
        [-6] * 4, abs=0.02
    )


@pytest.mark.parametrize("azimuth_deg", [0, 30, 90, 359])
def test_azimuth_runs_clockwise_from_true_north_at_a_zone_edge(run, tmp_path, azimuth_deg):
    def lopsided(angle):
        return 10 * (1 - np.cos(np.radians(angle - 20))) + 3 * (
            1 - np.cos(2 * np.radians(angle - 20))
        )

    centre = (65.0, 11.99)  # grid north is 2.7° off
    site = station(
        centre=centre, azimuth_deg=azimuth_deg, pattern=write_msi(tmp_path / "a.msi", lopsided)
    )
    result = run(config(write_dem(tmp_path / "d.tif", centre=centre), [site]))
    signal, loss = result.layer("signal_dbm"), result.layer("path_loss_db")
    east, north = pixel_offsets(signal, centre)
    known = np.isfinite(signal.values) & (np.hypot(east, north) > 100)
    expected_db = lopsided(np.degrees(np.arctan2(east, north)) - azimuth_deg)
    assert (50 - loss.values - signal.values)[known] == pytest.approx(expected_db[known], abs=0.03)


def test_a_tilt_that_the_file_has_is_not_applied_twice(load, flat_dem, tmp_path):
    path = write_msi(
        tmp_path / "a.msi",
        vertical=lambda a: min(12 * ((a - 4) / 8) ** 2, 30),
        header="GAIN 15 dBi\nTILT 4",
    )
    sites = [
        station("file"),
        station("same", electrical_tilt_deg=4),
        station("more", electrical_tilt_deg=6),
    ]
    stations = load(config(flat_dem, sites, defaults={"pattern": path})).stations
    assert [beam_elevation(s.antenna, 0) for s in stations] == pytest.approx([-4, -4, -6], abs=0.02)


def test_a_cut_that_never_reaches_0_db_is_lifted_to_the_peak(tmp_path):
    path = write_msi(tmp_path / "a.msi", lambda a: 3 + abs(a) / 10, lambda a: 3 + abs(a) / 5)
    assert attenuation(read_antenna(path), [0, 50], 0) == pytest.approx([0, 5], abs=0.01)


@pytest.mark.parametrize(
    ("header", "gain_dbi"), [("GAIN 15 dBi", 15), ("GAIN\t15dBd", 17.15), ("gain 15,5", 17.65)]
)
def test_the_gain_comes_from_the_file_unless_the_station_gives_one(
    load, flat_dem, tmp_path, header, gain_dbi
):
    path = write_msi(tmp_path / "a.msi", header=header)
    sites = [station("A", pattern=path), station("B", pattern=path, gain_dbi=10)]
    keys = config(flat_dem, sites, defaults={"eirp_dbm": None, "power_dbm": 40, "gain_dbi": 3})
    assert [s.budget.eirp_dbm for s in load(keys).stations] == pytest.approx([40 + gain_dbi, 50])


def test_radio_mobile_and_splat_files_mean_the_same_directions(tmp_path):
    right, down = np.arange(360), np.arange(-90, 270)
    horizontal_db, vertical_db = (
        np.abs((right - 20 + 180) % 360 - 180) / 10,
        np.minimum(np.abs(down - 5), 30),
    )
    (tmp_path / "a.ant").write_text(
        "\r\n".join(f"{-loss:g}".replace(".", ",") for loss in [*horizontal_db, *vertical_db]),
        "utf-8",
    )
    (tmp_path / "b.az").write_text(
        "0\n"
        + "\n".join(f"{a} {10 ** (-v / 20)}" for a, v in zip(right, horizontal_db, strict=True)),
        "utf-8",
    )
    (tmp_path / "b.el").write_text(
        "0 0\n" + "\n".join(f"{a} {10 ** (-abs(a - 5) / 20):.9f}" for a in range(-10, 91)), "utf-8"
    )
    for name in ("a.ant", "b.az", "b.el"):
        assert attenuation(
            read_antenna(tmp_path / name), [20, 50, 20], [-5, -5, 3]
        ) == pytest.approx([0, 3, 8], abs=0.01)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "no such file"),
        ("", "is empty"),
        ("NAME x\nHORIZONTAL 360\n0 0\n1 0\n", "cut short"),
        ("hello", "no HORIZONTAL"),
    ],
)
def test_a_bad_pattern_file_is_an_error_and_never_an_omni(
    load, flat_dem, tmp_path, content, message
):
    if content is not None:
        (tmp_path / "a.msi").write_text(content, "utf-8")
    with pytest.raises(covmap.InputError, match=f"a.msi.*{message}"):
        load(config(flat_dem, [station(pattern="a.msi")]))


def test_a_station_without_antenna_fields_is_isotropic(flat_dem):
    table = covmap.predict(config(flat_dem), [place(10, 0), place(0, -2000)])
    assert (table.signal_dbm + table.path_loss_db).tolist() == pytest.approx([50, 50])


@pytest.mark.parametrize(("model", "rise_m"), [("okumura_lee", 100), ("free_space", -9.5)])
def test_behind_a_ridge_the_pattern_is_read_towards_its_crest(tmp_path, model, rise_m):
    """Unless the model ignores terrain. `rise_m` is the line's over the 1 km to the ridge."""
    dem = write_dem(
        tmp_path / "d.tif", lambda east, north: 100.0 + 130 * (np.abs(east - 1125) < 110)
    )
    keys = config(dem, [station(azimuth_deg=90)], model=model)
    row = covmap.predict(keys, [place(3000, 0)]).iloc[0]
    elevation_deg = np.degrees(np.arctan(rise_m / 1025))
    assert row.elevation_deg == pytest.approx(elevation_deg, abs=0.1)
    assert row.antenna_loss_db == pytest.approx(12 * (elevation_deg / 10) ** 2, abs=0.15)


def test_a_calibration_weighs_each_cut_by_itself():
    antenna, off_both = Antenna(parabolic_pattern(65, 10, 0)), Directions.towards(65, -5)
    assert antenna.attenuation_db(off_both, (0.5, 1.0)) == pytest.approx(12 / 2 + 3, abs=0.02)


def test_an_antenna_that_leans_sideways_keeps_its_azimuth():
    antenna = Antenna(parabolic_pattern(65, 10, 0), 90, downtilt_deg=5, tilt_azimuth_deg=0)
    assert attenuation(antenna, [90, 270], 0) == pytest.approx([0, 25], abs=0.01)


def test_nulls_are_no_deeper_than_scattering_leaves_them(load, flat_dem, tmp_path):
    rows = "".join(f"{angle} {0 if angle < 30 or angle > 330 else 45}\n" for angle in range(360))
    (tmp_path / "deep.msi").write_text(
        f"GAIN 15 dBi\nHORIZONTAL 360\n{rows}VERTICAL 360\n{rows}", "utf-8"
    )

    def behind_db(**fields):
        keys = config(flat_dem, [station(pattern="deep.msi", azimuth_deg=0, **fields)])
        return load(keys).stations[0].antenna_loss_db(Directions.towards([180], [0]))[0]

    assert (behind_db(), behind_db(null_depth_db=35), behind_db(null_depth_db=60)) == (25, 35, 45)
