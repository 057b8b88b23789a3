"""Several bands in one run, and what LTE and NR add to the layers."""

from pathlib import Path

import geopandas
import numpy as np
import pytest
from support import (
    HOSTILE_NAME,
    OUTSIDE_DATA,
    config,
    needs_outside_data,
    place,
    read_csv,
    rough,
    station,
    value_at,
    write_dem,
    write_polygons,
)

import covmap
from covmap.core.progress import Progress
from covmap.engine.batch import Run, run_batch
from covmap.engine.runner import Settings
from covmap.inputs.config.sources import source_from
from covmap.radio.units import noise_dbm

BANDS = {
    "L08": {"earfcn": 6300},
    "L18": {"earfcn": 1600, "bandwidth_mhz": 20},
    "G9": {"standard": "gsm900"},
}


def cells(labels):
    return [
        station(f"{site}-{band}", east_m, band=band, azimuth_deg=90, **BANDS[band])
        for site, east_m in (("A", -900), ("B", 900))
        for band in labels
    ]


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bands")
    people = write_polygons(
        folder / "p.geojson", ((-2000, -2000, 2000, 2000), {"population": 1600})
    )
    keys = config(write_dem(folder / "d.tif", rough), cells(BANDS), population=people)
    del keys["defaults"]["frequency_mhz"]
    return keys | {"output": {"formats": ["geotiff", "gpkg"]}}


@pytest.fixture(scope="module")
def together(keys, tmp_path_factory):
    return covmap.run(keys, out=tmp_path_factory.mktemp("together"), cache=False)


@pytest.mark.parametrize("band", BANDS)
def test_each_band_is_exactly_as_if_it_ran_alone(run, keys, together, band):
    alone = run(keys | {"stations": cells([band])})
    assert (alone.bands, list(together.summary["band_layers"][band])) == ([], alone.layers)
    assert together.summary["bands"][band] == alone.summary["statistics"]
    for name in set(alone.layers) - {"best_server"}:
        assert np.array_equal(
            together.layer(name, band).values, alone.layer(name).values, equal_nan=True
        ), name
    own = [row for row in read_csv(together.path / "cells.csv") if row["band"] == band]
    for row, expected in zip(own, read_csv(alone.path / "cells.csv"), strict=True):
        assert expected.items() <= row.items()


def test_the_top_level_combines_the_bands(together):
    def stacked(name, bands=("L08", "G9", "L18")):
        return np.array([together.layer(name, band).values for band in bands])

    def top(name):
        return together.layer(name).values[served]

    assert together.bands == ["L08", "G9", "L18"]
    served = np.isfinite(together.layer("signal_dbm").values)
    levels, rates = (
        stacked("signal_dbm")[:, served],
        stacked("throughput_mbps", ["L08", "L18"])[:, served],
    )
    assert np.array_equal(top("signal_dbm"), levels.max(0))
    assert np.array_equal(top("covered"), (stacked("covered")[:, served] == 1).any(0))
    assert np.array_equal(top("server_count"), stacked("server_count")[:, served].sum(0))
    covers = stacked("covered", ["L08", "L18"])[:, served] == 1
    assert (rates[~covers] > 0).any()
    rates *= covers
    assert np.array_equal(top("throughput_mbps"), rates.max(0))
    assert np.array_equal(top("total_throughput_mbps"), rates.sum(0))
    carries = rates.max(0) > 0
    assert np.array_equal(top("best_band")[carries], np.array([1, 3])[rates.argmax(0)][carries])
    assert set(top("best_band")[~carries]) == {0, 2}  # GSM is left where LTE carries nothing
    assert np.array_equal(top("best_band") > 0, top("covered") == 1)
    clear = np.sort(levels, 0)[-1] > np.sort(levels, 0)[-2]
    for name in ("best_server", "sinr_db", "path_loss_db"):
        strongest = np.take_along_axis(stacked(name)[:, served], levels.argmax(0)[None], 0)[0]
        assert np.array_equal(top(name)[clear], strongest[clear])
    assert np.isfinite(top("rsrp_dbm")).all()


def test_service_areas_lie_within_their_own_band(together):
    areas = geopandas.read_file(together.path / "coverage.gpkg", layer="service_areas")
    for band, figures in together.summary["bands"].items():
        assert areas[areas.band == band].area.sum() / 1e6 == pytest.approx(
            figures["covered_km2"], rel=0.002
        )


def test_cells_csv_has_the_medians_of_the_rasters(together):
    row = read_csv(together.path / "cells.csv")[1]
    own = (together.layer("best_server", "L18").values == 2) & (
        together.layer("covered", "L18").values == 1
    )
    for name in ("signal_dbm", "rsrp_dbm", "rsrq_db", "sinr_db"):
        median = np.median(together.layer(name, "L18").values[own])
        assert float(row[f"median_{name}"]) == pytest.approx(median, abs=0.2)


def test_the_tile_size_changes_no_band(keys, together, tmp_path):
    job = Run("small", source_from(keys, "config"))
    run_batch([job], tmp_path / "small", Settings(tile_pixels=48), Progress())
    small = covmap.open_result(job.folder)
    assert (small.path / "cells.csv").read_text("utf-8") == (together.path / "cells.csv").read_text(
        "utf-8"
    )
    assert (small.path / "best_server.qml").read_text("utf-8") == (
        together.path / "best_server.qml"
    ).read_text("utf-8")


def test_overshoot_is_the_share_beyond_one_and_a_half_site_distances(run, flat_dem):
    faint = station("B", 1000, eirp_dbm=-40, radius_km=0.1)
    result = run(config(flat_dem, [station("A", eirp_dbm=70), faint]))
    share = float(read_csv(result.path / "cells.csv")[0]["overshoot_share"])
    assert share == pytest.approx(1 - (1.5 / 3) ** 2, abs=0.01)


def test_a_label_is_no_path_and_a_foreign_cells_file_is_kept(flat_dem):
    labels = [HOSTILE_NAME, "a/b", "A_b"]
    stations = [
        station(str(n), band=label, frequency_mhz=800 + 50 * n) for n, label in enumerate(labels)
    ]
    Path("out").mkdir()
    Path("out/cells.csv").write_text("mine", "utf-8")
    result = covmap.run(config(flat_dem, stations), out="out")
    assert len({path.name.lower() for path in Path("out/bands").iterdir()}) == 3
    assert [np.nanmax(result.layer("best_server", label).values) for label in labels] == [1, 2, 3]
    assert Path("out/cells.csv").read_text("utf-8") == "mine"
    with pytest.raises(covmap.InputError, match="has no band 'L99'"):
        result.layer("covered", "L99")


@pytest.mark.parametrize("labels", [("x", "x"), ("x", "y")], ids=["in one band", "in two"])
def test_overlapping_carriers_interfere_whatever_their_channels(run, flat_dem, labels):
    wide = station(
        "A", -500, frequency_mhz=1845, bandwidth_mhz=20, channel=1600, band=labels[0], eirp_dbm=50.6
    )
    narrow = station("B", 500, frequency_mhz=1850, bandwidth_mhz=10, channel=1650, band=labels[1])
    result = run(
        config(
            flat_dem,
            [wide, narrow],
            model="free_space",
            grid={"resolution_m": 10},
            defaults={"radius_km": 0.7},
        )
    )
    assert value_at(result.layer("sinr_db", "x"), *place(0, 0)) == pytest.approx(0.6, abs=0.15)


def test_interfered_counts_only_what_interference_spoils(run, flat_dem):
    def share(stations, **keys):
        return run(config(flat_dem, stations, **keys)).summary["statistics"]["interfered_share"]

    assert share([station(standard="lora", eirp_dbm=-5)]) == 0
    assert share([station(eirp_dbm=30)], coverage={"min_sinr_db": 40}) == 0
    twins = [station("A", standard="lte"), station("B", standard="lte")]  # an SINR just under 0 dB
    assert (share(twins), share(twins, coverage={"min_sinr_db": 1})) == (0, 1)


def test_a_least_rsrp_sets_what_is_covered(run, flat_dem):
    result = run(
        config(
            flat_dem, [station(standard="lte")], coverage={"min_rsrp_dbm": -100, "reliability": 0.5}
        )
    )
    rsrp, covered = result.layer("rsrp_dbm").values, result.layer("covered").values
    assert rsrp[covered == 1].min() == pytest.approx(-100, abs=0.05)
    assert rsrp[covered == 0].max() == pytest.approx(-100, abs=0.05)


@needs_outside_data
def test_rsrq_and_rs_sinr_match_the_table(run, flat_dem):
    """Each row is a band of its own, whose two cells share a mast."""
    rows = [r for r in read_csv(OUTSIDE_DATA / "vectors" / "rsrq.csv") if r["neighbour_rsrp_dbm"]]
    usual = {"standard": "lte", "radius_km": 0.3, "bandwidth_mhz": 1.4}
    keys = config(flat_dem, model="free_space", defaults=usual)
    keys["receiver"] = {"noise_figure_db": -125.2 - noise_dbm(0.015, 0)}

    def with_powers(eirp_dbm):
        return keys | {
            "stations": [
                station(
                    f"{n}{column}",
                    eirp_dbm=eirp_dbm[n] + float(row[column]),
                    band=f"b{n}",
                    frequency_mhz=1810 + 2 * n,
                    pci=pci,
                    load=row["load"],
                    antenna_ports=row["ports"],
                )
                for n, row in enumerate(rows)
                for column, pci in (
                    ("rsrp_dbm", 0),
                    ("neighbour_rsrp_dbm", 6 if row["reference_signals_collide"] == "1" else 1),
                )
            ]
        }

    keys["output"] = {"formats": ["geotiff"], "layers": ["rsrp_dbm", "rsrq_db", "rs_sinr_db"]}
    spot, trial = place(200, 0), run(with_powers([110] * len(rows)))
    eirp_dbm = [
        110 + float(row["rsrp_dbm"]) - float(value_at(trial.layer("rsrp_dbm", f"b{n}"), *spot))
        for n, row in enumerate(rows)
    ]
    result = run(with_powers(eirp_dbm))
    for n, row in enumerate(rows):
        for name in ("rsrp_dbm", "rsrq_db", "rs_sinr_db"):
            assert value_at(result.layer(name, f"b{n}"), *spot) == pytest.approx(
                float(row[name]), abs=0.02
            ), row


@pytest.mark.parametrize(
    ("ports", "load", "expected_db"),
    [(1, 0, -3.01), (2, 0, -6.02), (2, 0.5, -9.03), (2, 1, -10.79)],
)
def test_rsrq_of_a_cell_alone_is_the_share_of_its_subcarriers_in_use(
    run, flat_dem, ports, load, expected_db
):
    result = run(
        config(flat_dem, [station(standard="lte", load=load, antenna_ports=ports, eirp_dbm=70)])
    )
    assert np.nanmax(result.layer("rsrq_db").values) == pytest.approx(expected_db, abs=0.01)


@pytest.mark.parametrize("mbps_per_person", [0.05, 0.3, 1])
def test_two_symmetrical_cells_reach_the_load_of_the_arithmetic(run, flat_dem, mbps_per_person):
    points = [",".join(map(str, (*place(east_m, 25), 100))) for east_m in (-125, 125)]
    Path("people.csv").write_text("\n".join(["lat,lon,population", *points]), "utf-8")
    keys = config(
        flat_dem,
        [station("A", -500), station("B", 500)],
        defaults={"standard": "lte"},
        population="people.csv",
    )
    full = run(keys)
    result = run(keys | {"traffic": {"mbps_per_person": mbps_per_person}})
    signal, other = (
        10
        ** (np.array([value_at(full.layer(name), *place(x, 25)) for x in (-125, 125)], float) / 10)
        for name in ("signal_dbm", "interference_dbm")
    )
    offered = np.ones(2)
    for _ in range(500):
        sending = 16 / 168 + (1 - 16 / 168) * np.minimum(offered, 1)  # with the reference signals
        sinr = signal / (other * sending[::-1] + 10 ** (-97 / 10))
        offered = 100 * mbps_per_person / (2 * 10 * np.minimum(0.6 * np.log2(1 + sinr / 2), 4.4))
    rows = read_csv(result.path / "cells.csv")
    assert [float(row["load"]) for row in rows] == pytest.approx(np.minimum(offered, 1), abs=0.002)
    assert [row["overloaded"] for row in rows] == [str(int(load > 1)) for load in offered]
    assert any("overloaded" in w for w in result.summary["warnings"]) == (offered.max() > 1)
    sinr_db = value_at(result.layer("sinr_db"), *place(-125, 25))
    assert sinr_db == pytest.approx(10 * np.log10(sinr[0]), abs=0.05)


def test_demand_that_is_not_kept_gives_the_same_loads(run, flat_dem, monkeypatch):
    people = write_polygons(Path("p.geojson"), ((-900, -900, 900, 900), {"population": 200}))
    cells = [station("A", -500), station("B", 500)]
    traffic = {"mbps_per_person": 0.1}
    keys = config(flat_dem, cells, defaults={"standard": "lte"}, population=people, traffic=traffic)
    kept = run(keys).cells.load.tolist()
    monkeypatch.setattr("covmap.engine.traffic._MOST_KEPT_BYTES", 0)
    assert run(keys).cells.load.tolist() == kept
    assert 0.05 < min(kept) <= max(kept) < 1


def test_a_comparison_shows_a_tilt_in_rsrp_sinr_and_throughput(cli, run, keys, together):
    tilted = run(keys, overrides={"stations.A-L18.downtilt_deg": 8})
    assert "in SINR" in cli("compare", together.path, tilted.path, "--out", "change").out
    change = covmap.open_result("change")
    for name, difference in [
        ("rsrp_dbm", "rsrp_difference_db"),
        ("sinr_db", "sinr_difference_db"),
        ("throughput_mbps", "throughput_difference_mbps"),
    ]:
        expected = tilted.layer(name, "L18").values - together.layer(name, "L18").values
        assert np.array_equal(change.layer(difference, "L18").values, expected, equal_nan=True)
        means = {
            band: figures.get(f"mean_{difference}")
            for band, figures in change.summary["bands"].items()
        }
        mean = expected[together.layer("covered", "L18").values == 1].mean()
        assert (means["L18"], means["L08"]) == (pytest.approx(mean, abs=0.002), 0)


def test_cells_that_touch_never_share_a_colour(run, tmp_path):
    places = np.random.default_rng(0).uniform(-1800, 1800, (20, 2))
    stations = [
        station(f"{n}-{k}", *xy, azimuth_deg=120 * k)
        for n, xy in enumerate(places)
        for k in range(3)
    ]
    keys = config(
        write_dem(tmp_path / "d.tif", rough), stations, output={"formats": ["geotiff", "gpkg"]}
    )
    result = run(keys)
    colours = np.array(
        ["", *geopandas.read_file(result.path / "coverage.gpkg", layer="stations").map_colour]
    )
    servers = result.layer("best_server").values
    for here, there in ((servers[1:], servers[:-1]), (servers[:, 1:], servers[:, :-1])):
        assert (colours[here] != colours[there])[here != there].all()


def test_demand_is_shared_between_bands_as_their_peak_rates_are(run, flat_dem):
    Path("people.csv").write_text("lat,lon,population\n{},{},100".format(*place(125, 25)), "utf-8")
    cells = [
        station("narrow", frequency_mhz=800, bandwidth_mhz=5),
        station("wide", frequency_mhz=1845, bandwidth_mhz=20),
    ]
    keys = config(flat_dem, cells, defaults={"standard": "lte"}, population="people.csv")
    loads = run(keys | {"traffic": {"mbps_per_person": 0.5}}).cells.load
    peak_mbps = 4.4 * 2 * (5 + 20)  # so near, both bands reach their ceiling on two layers
    assert loads.tolist() == pytest.approx([50 / peak_mbps] * 2, abs=0.001)


def test_ground_is_interfered_only_if_every_band_that_covers_it_is(run, flat_dem):
    twins = [station("A"), station("B")]
    clear = station("C", frequency_mhz=1800, radius_km=1.5)
    result = run(config(flat_dem, [*twins, clear], defaults={"eirp_dbm": 70}))
    assert [band["interfered_share"] for band in result.summary["bands"].values()] == [1, 0]
    assert result.statistics["interfered_share"] == pytest.approx(1 - (1.5 / 3) ** 2, abs=0.01)
