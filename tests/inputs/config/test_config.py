import json

import jsonschema
import pytest
from ruamel.yaml import YAML
from support import ROOT, config, station, write_config

import covmap
from covmap.core import limits
from covmap.inputs.config.sources import parse_overrides, read_source
from covmap.inputs.scenario import load_scenario


@pytest.fixture
def read(tmp_path, flat_dem):
    def read_text(text, *settings):
        (tmp_path / "c.yaml").write_text(f"dem: {flat_dem}\n{text}", "utf-8")
        return load_scenario(read_source(tmp_path / "c.yaml", parse_overrides(settings)))

    return read_text


SOUND = """\
defaults: {height_m: 30, frequency_mhz: 900, power_dbm: 43}
stations:
  - {id: A, lat: 46, lon: 8}
"""


def test_yaml_scalars_mean_what_the_schema_says(read):
    scenario = read(
        "name: no\nstations:\n"
        "  - &first {id: 007, site: 1.10, lat: 46:00:36, lon: 8, height_m: 30, frequency_mhz: "
        "1.8e3, power_w: 20, azimuth_deg: 045}\n  - {<<: *first, id: 090e}\n"
    )
    first, second = scenario.stations
    assert (scenario.name, first.id, first.site, second.id) == ("no", "007", "1.10", "090e")
    assert (first.lat, first.frequency_mhz, second.azimuth_deg) == pytest.approx((46.01, 1800, 45))


def test_all_faults_at_once_with_line_and_nearest_name(read):
    with pytest.raises(covmap.InputError) as caught:
        read(
            "stations:\n  - {id: A, lat: 46, lon: 8, hieght_m: 30}\n  - {id: A, lat: 46, lon: 8, "
            "height_m: .nan}\nmodel: {name: okumra}\ngrid:\n  resolution_m: 30\n  resolution_m: "
            "60\nreciever: {}\nwater: lake.shp\n"
        )
    for expected in (
        "line 3: hieght_m: unknown key; did you mean 'height_m'?",
        "line 4: height_m: '.nan' is not a number",
        "line 4: the id 'A' repeats",
        "line 5: model.name: 'okumra' is not known; did you mean 'okumura'?",
        "line 8: 'resolution_m' repeats",
        "line 9: reciever: unknown key; did you mean 'receiver'?",
        "lake.shp: no such file",
    ):
        assert expected in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SOUND + "grid: {area: [46,5, 8,25, 47, 9]}\n", "use decimal points"),
        (SOUND + "receiver: {height_m: 1,5}\n", "decimal comma"),
        (SOUND + 'water: "D:\\new\\terrain.tif"\n', "control character"),
        (SOUND + "grid:\n\tresolution_m: 30\n", "line 6: not valid YAML"),
        (SOUND + "coverage: {reliability: 90}\n", "must be less than 1"),
        (SOUND + "grid: {crs: UTM}\n", "is not a CRS"),
        (SOUND + "model: {weights: {difraction: 2}}\n", "did you mean 'diffraction'"),
        (SOUND + "model: {environment: rural}\n", "choose from large_city"),
        (SOUND + "environment: urban\n", "indent it under `model:`"),
        (SOUND + "receiver: {height_m:3}\n", "a colon needs a space"),
        ("stations: []\n", "none given"),
        (
            "stations: [{lat: 46, lon: 8}]\n",
            "needs height_m or height_asl_m; frequency_mhz; power_dbm",
        ),
        ("name: x\n", "stations: missing"),
    ],
)
def test_faults(read, text, message):
    with pytest.raises(covmap.InputError, match=message):
        _ = read(text).grid


def test_set_reaches_short_forms_lists_and_alternatives(read):
    settings = (
        "model.environment=open",
        "dem.outside=sea",
        "stations.A.height_m=55",
        "defaults.eirp_dbm=60",
    )
    scenario = read(SOUND + "model: lee\n", *settings)
    described = scenario.stations[0].describe()
    assert [described[key] for key in ("model", "environment", "height_m", "eirp_dbm")] == [
        "lee",
        "open",
        55,
        60,
    ]
    assert scenario.terrain.outside == "sea"
    with pytest.raises(covmap.InputError, match=r"--set model.nmae: .*did you mean 'name'"):
        read(SOUND, "model.nmae=lee")


def test_nested_aliases_and_deep_nesting_are_refused(read):
    bomb = "a0: &a0 [x, x]\n" + "".join(
        f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
    )
    for text in (bomb, "a: " + "[" * 5000 + "]" * 5000):
        with pytest.raises(
            covmap.InputError, match="over the limit of 30 levels or 100,000 values"
        ):
            read(text)


def test_jobs_past_the_limits_are_refused_with_their_size(cli, flat_dem, tmp_path, monkeypatch):
    def refusal(keys):
        return cli("run", write_config(tmp_path / "c.yaml", keys), status=2).err

    assert "for one mast; reduce radius_km, or raise grid.resolution_m to" in refusal(
        config(flat_dem, grid={"resolution_m": 0.1})
    )
    assert "pixels, over the limit" in refusal(
        config(flat_dem, grid={"resolution_m": 0.1}, defaults={"radius_km": 400})
    )
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.TABLE_BYTES + 2**20)
    assert "501 MB is over the limit of 500 MB" in refusal(config(flat_dem, "huge.csv"))
    monkeypatch.setattr(limits, "STATIONS", 10)
    (tmp_path / "many.csv").write_text("lat,lon\n" + "46,8\n" * 11, "utf-8")
    assert "over the limit of 10 rows" in refusal(config(flat_dem, "many.csv"))
    assert not (tmp_path / "out").exists()


def test_check_shows_stations_and_size_and_computes_nothing(cli, flat_dem, tmp_path):
    sites = [
        station("North", power_dbm=40, gain_dbi=15, azimuth_deg=10, radius_km=30),
        station("B"),
    ]
    outcome = cli("check", write_config(tmp_path / "c.yaml", config(flat_dem, sites)), "--plot")
    row = next(line.split() for line in outcome.out.splitlines() if "North" in line)
    assert row[:9] == ["North", "46.00000", "8.00000", "100", "30.0", "900", "–", "55.0", "10"]
    assert all(word in outcome.out for word in ("pixels of 50 m", "Memory", "Disk"))
    assert "radius_km reaches past the DEM" in outcome.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["c.yaml", "patterns.png"]


def test_json_schema_accepts_the_demo_and_rejects_a_slip(cli):
    schema, demo = (
        json.loads(cli("schema").out),
        YAML(typ="safe").load(ROOT / "configs" / "demo.yaml"),
    )
    jsonschema.validate(demo, schema)
    demo["stations"][0]["hieght_m"] = 3
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(demo, schema)
