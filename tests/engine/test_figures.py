"""The figures that sum up a run are those of its rasters, and of the network alone."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import (
    config,
    place,
    rough,
    station,
    value_at,
    write_config,
    write_dem,
    write_polygons,
)

import covmap

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PAGES = {"formats": ["geotiff", "html", "report"]}
# These say what was computed, and are shown only for a fixed extent or not at all.
OF_THE_COMPUTED = {
    "area_km2",
    "covered_share",
    "people",
    "people_covered_share",
    "mean_threshold_dbm",
    "downlink_fails_km2",
    "people_downlink_fails",
    "out_of_range_share",
    "out_of_range_reasons",
}


def bounds(west_m, south_m, east_m, north_m):
    (south, north), (west, east) = place([west_m, east_m], [south_m, north_m])
    return [west, south, east, north]


def text_of(path):
    page = re.sub(r"(?s)<(script|style).*?</\1>", "", path.read_text("utf-8"))
    return " ".join(re.sub(r"<[^>]*>", " ", page).split())


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """Even 10 dB higher, coverage would end within the 3 km that every station reaches."""
    folder = tmp_path_factory.mktemp("figures")
    people = write_polygons(
        folder / "p.geojson",
        ((-4000, -4000, 0, 4000), {"population": 30_000}),
        ((0, -600, 900, 600), {"population": 3_000}),
    )
    cells = [
        station(f"{site}{band}", east_m, band=band, frequency_mhz=mhz, pci=pci)
        for pci, (site, east_m) in enumerate((("A", -400), ("B", 400)))
        for band, mhz in (("low", 806), ("high", 1845))
    ]
    return config(
        write_dem(folder / "d.tif", rough, half_km=8),
        cells,
        defaults={"standard": "lte", "eirp_dbm": 26, "gain_dbi": 10},
        population=people,
    )


def numbers_in(figures, skipped=()):
    flat = {}
    for name, value in figures.items():
        if name not in skipped:
            parts = dict(enumerate(value)) if isinstance(value, list) else value
            inner = numbers_in(parts, skipped) if isinstance(parts, dict) else {"": value}
            flat |= {f"{name} {key}": each for key, each in inner.items()}
    return {name: value for name, value in flat.items() if isinstance(value, int | float)}


def figures_of(result, skipped):
    summary = result.summary
    figures = {name: summary[name] for name in ("statistics", "bands")}
    figures["cells"] = result.cells.to_dict("records")
    return numbers_in(figures, skipped)


def assert_alike(figures, expected):
    """Rays follow the radius, so single pixels at the edge of coverage may differ."""
    assert figures.keys() == expected.keys()
    for name, value in expected.items():
        is_share = "share" in name or "load" in name
        step = 0.003 if is_share else 0.1 + 1e-9  # 7.9 − 7.8 is a hair over 0.1
        assert figures[name] == pytest.approx(value, rel=0.01, abs=step, nan_ok=True), name


def test_means_and_percentiles_are_those_of_the_covered_pixels(run, network):
    result = run(network)
    for band, figures in [(None, result.statistics), *result.summary["bands"].items()]:
        covered = result.layer("covered", band).values == 1
        for name in ("sinr_db", "throughput_mbps"):
            values = result.layer(name, band).values[covered]
            expected = np.percentile(values, [5, 50, 95], method="inverted_cdf")
            assert list(figures[name]) == ["p5", "p50", "p95"]
            assert list(figures[name].values()) == pytest.approx(expected, rel=0.004, abs=0.1)
            assert figures[f"mean_{name}"] == pytest.approx(values.mean(), abs=0.01)


def test_percentiles_over_people_weigh_each_covered_person_alike(run, flat_dem):
    spots = {
        (125, 25): 10,
        (425, 25): 80,
        (825, 25): 10,
        (2825, 25): 500,
    }  # the last has no service
    rows = ["{},{},{}".format(*place(*spot), people) for spot, people in spots.items()]
    Path("people.csv").write_text("\n".join(["lat,lon,population", *rows]), "utf-8")
    result = run(config(flat_dem, [station(eirp_dbm=35)], population="people.csv"))
    expected = [value_at(result.layer("sinr_db"), *place(*spot)) for spot in list(spots)[2::-1]]
    assert result.statistics["people_covered"] == 100
    assert list(result.statistics["people_sinr_db"].values()) == pytest.approx(expected, abs=0.02)


def test_a_map_without_coverage_has_no_percentiles(cli, flat_dem):
    keys = config(flat_dem, [station(standard="lte", eirp_dbm=-55)], output=PAGES)
    cli("run", write_config(Path("c.yaml"), keys), "--out", "o")
    figures = covmap.open_result("o").statistics
    assert (figures["mean_sinr_db"], figures["throughput_mbps"]["p50"]) == (None, None)


@settings(
    max_examples=6,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(radius_km=st.floats(3.2, 7), half_m=st.none() | st.floats(2500, 6000), busy=st.booleans())
def test_no_figure_follows_the_radius_or_the_area(run, network, radius_km, half_m, busy):
    keys = network | ({"traffic": {"mbps_per_person": 0.005}} if busy else {})
    usual = run(keys)
    changes = {"defaults.radius_km": radius_km}
    if half_m:
        changes["grid.area"] = bounds(-half_m, -half_m, half_m, half_m)
    other = run(keys, overrides=changes)
    assert_alike(figures_of(other, OF_THE_COMPUTED), figures_of(usual, OF_THE_COMPUTED))


def test_shares_of_a_fixed_area_are_of_all_of_it(run, network):
    area = {"grid.area": bounds(-5000, -5000, 5000, 5000)}
    near, far = (run(network, overrides=area | {"defaults.radius_km": km}) for km in (3, 8))
    skipped = OF_THE_COMPUTED - {"area_km2", "covered_share", "people", "people_covered_share"}
    assert near.statistics["area_km2"] == pytest.approx(100, rel=0.005)
    assert_alike(figures_of(near, skipped), figures_of(far, skipped))


@pytest.mark.parametrize("area", [None, bounds(-2500, -2500, 2500, 2500)])
def test_a_share_of_the_map_is_shown_only_if_its_extent_is_fixed(cli, network, area):
    keys = network | {"output": PAGES, "grid": {"resolution_m": 50, "area": area}}
    printed = cli("run", write_config(Path("c.yaml"), keys), "--out", "o").out
    figures = covmap.open_result("o").statistics
    for text in (printed, text_of(Path("o/map.html")), text_of(Path("o/report.html"))):
        for name in ("covered_share", "people_covered_share"):
            headlines = text.partition("Station" if text is printed else "Where covered")[0]
            assert (f"{100 * figures[name]:.1f} %" in headlines) == bool(area)
        assert f"{figures['sinr_db']['p95']:.1f}" in text
        assert f"{figures['people_throughput_mbps']['p50']:.1f}" in text


def test_a_weak_band_outside_the_models_range_is_told_and_so_is_the_least_rsrp(cli, flat_dem):
    cells = [station("A", band="L9"), station("B", band="L26", frequency_mhz=2650, eirp_dbm=45)]
    keys = config(flat_dem, cells, defaults={"standard": "lte"}, output=PAGES)
    keys |= {"model": "cost231_hata", "coverage": {"min_rsrp_dbm": -115}}
    keys["stations"][0]["frequency_mhz"] = 1800
    shown = cli("run", write_config(Path("c.yaml"), keys), "--out", "o")
    report = text_of(Path("o/report.html"))
    for text in (shown.out, shown.err, report):
        assert "100.0 % of the covered area of L26" in text
    assert "Least RSRP for service, dBm −115 −115" in report


@pytest.mark.parametrize(
    ("environment", "half_m", "warns"),
    [("urban", 1200, True), ("urban", 400, False), ("open", 1200, False)],
)
def test_buildings_that_end_inside_a_city_draw_a_warning(
    run, flat_dem, tmp_path, environment, half_m, warns
):
    blocks = [
        ((x, y, x + 60, y + 60), {"height": 15})
        for x in range(-480, 480, 100)
        for y in range(-480, 480, 100)
    ]
    keys = config(flat_dem, buildings=write_polygons(tmp_path / "b.geojson", *blocks))
    keys["grid"] = {"resolution_m": 10, "area": bounds(-half_m, -half_m, half_m, half_m)}
    result = run(keys | {"model": {"environment": environment}})
    assert any("buildings end inside the map" in w for w in result.summary["warnings"]) == warns


def test_a_cropped_map_has_the_loads_and_the_sinr_of_the_whole(run, network):
    keys = network | {"traffic": {"mbps_per_person": 0.01}}
    whole = run(keys)
    part = run(keys, overrides={"grid.area": bounds(200, -200, 600, 200)})
    assert whole.cells.load.between(0.02, 0.95).all()
    assert part.cells.load.tolist() == pytest.approx(whole.cells.load.tolist(), abs=0.002)
    sinr_db = [value_at(result.layer("sinr_db"), *place(225, 25)) for result in (whole, part)]
    assert sinr_db[0] == pytest.approx(sinr_db[1], abs=0.05)


@pytest.mark.parametrize(
    "changes", [{"grid.area": bounds(0, -900, 700, 500)}, {"defaults.radius_km": 0.6}]
)
def test_an_identical_network_neither_gains_nor_loses(run, network, changes):
    keys = network | {"stations": network["stations"][:2]}
    whole, part = run(keys), run(keys, overrides=changes)
    for pair in ((whole, part), (part, whole)):
        change = covmap.compare(*pair, out="change")
        figures = change.statistics
        assert figures["gained_km2"] + figures["lost_km2"] < 0.01 * figures["kept_km2"]
        assert figures["kept_km2"] + figures["left_out_km2"] == pytest.approx(
            whole.statistics["covered_km2"], rel=0.01
        )
        assert "left out" in change.summary["warnings"][0]


def test_a_new_site_gains_ground_beyond_the_first_map(run, flat_dem):
    cells = [station("A", eirp_dbm=30), station("B", 7000, eirp_dbm=30)]
    one, two = (run(config(flat_dem, cells[:count])) for count in (1, 2))
    figures = covmap.compare(one, two, out="change").statistics
    assert figures["gained_km2"] == pytest.approx(figures["kept_km2"], rel=0.02)
    assert figures["left_out_km2"] == 0


@pytest.mark.parametrize(("half_km", "warns"), [(1.5, True), (8, False)])
def test_demand_that_lies_beyond_the_dem_and_the_map_is_told(
    run, network, tmp_path, half_km, warns
):
    keys = network | {"traffic": {"mbps_per_person": 0.01}}
    keys["dem"] = write_dem(tmp_path / "d.tif", half_km=half_km)
    result = run(keys, overrides={"grid.area": bounds(-500, -500, 500, 500)})
    assert any("live beyond the DEM" in each for each in result.summary["warnings"]) == warns
