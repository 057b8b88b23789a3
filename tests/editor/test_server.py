"""The editor's server, which each test starts itself on 127.0.0.1."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, place, read_csv, value_at
from tabs import Tab

import covmap
from covmap.editor.folder import inside

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_only_its_own_page_with_the_token_is_served(editor):
    tab = Tab(editor.url)
    get, undo = tab.client.get, {"revision": tab.state["revision"]}
    assert editor.url.startswith("http://127.0.0.1:")
    assert get(editor.url).status_code == 200
    refused = [
        get(tab.origin),
        get(f"{tab.origin}/?token=wröng"),
        get(f"{tab.origin}/state"),
        get("state", headers={"Host": "elsewhere.example"}),
        tab.client.post("undo", json=undo, headers={"Origin": "http://elsewhere.example"}),
        tab.client.post("undo", json=undo, headers={"Origin": "null"}),
    ]
    assert [response.status_code for response in refused] == [403] * 6
    assert tab.client.post("edit", content=b" " * (2**20 + 1)).status_code == 413
    assert tab.client.post("edit", content=iter([b"{}"])).status_code == 413
    assert tab.client.post("edit", json=undo | {"step": 5}).status_code == 422
    assert (
        get("static/..%2Fapp.py").status_code
        == get("tiles/layer/0/0/0.png?layer=covered").status_code
        == 404
    )


def test_no_path_outside_the_folder_is_read_or_written(editor, project_config, tmp_path):
    tab, outside = Tab(editor.url), tmp_path / "outside"
    outside.mkdir()
    (project_config.parent / "link").symlink_to(outside)
    for name in (
        "../outside/x.csv",
        str(outside / "x.csv"),
        "link/x.csv",
        "..\\outside\\x.csv",
        ".hidden.csv",
        "a\0.csv",
        "C:x.csv",
    ):
        for path in ("save", "export"):
            assert "within the project's folder" in tab.post(path, 400, name=name)["error"]
        for field in ("pattern", "lrp_file"):
            faults = tab.change("A-0", 400, **{field: name})["fields"]
            assert "within the project's folder" in faults[field]
        for key in ("dem.path", "grid.area", "model.calibration", "defaults.pattern"):
            assert "within the project's folder" in tab.configure({key: name}, 400)["error"]
        assert "within the project's folder" in tab.post("sheet", 400, name=name)["error"]
        assert (
            "within the project's folder" in tab.outcome_of("calibrate", measurements=name)["error"]
        )
        assert "letters" in tab.post("scenarios/keep", 400, name=name)["error"]
    for key in ("output.dir", "stations.path", "land_cover.adjust"):
        assert "cannot set" in tab.configure({key: "x"}, 400)["error"]
    assert list(outside.iterdir()) == []
    assert "CSV" in tab.post("save", 400, name="c.yaml", overwrite=True)["error"]


def test_a_name_on_another_machine_is_refused_before_it_is_resolved(monkeypatch, tmp_path):
    monkeypatch.setattr(Path, "resolve", lambda *_: pytest.fail("the name was resolved"))
    for name in ("//host/share/x.csv", "\\\\host\\share\\x.csv"):
        with pytest.raises(covmap.InputError, match="within the project's folder"):
            inside(tmp_path, name)


def test_every_route_is_guarded(editor):
    tab = Tab(editor.url)
    for path in (
        "settings",
        "upload?name=a.csv",
        "sheet",
        "import",
        "jobs/start",
        "scenarios/keep",
    ):
        assert tab.client.post(path, headers={"Origin": "null"}).status_code == 403
        assert tab.client.post(f"{tab.origin}/{path}").status_code == 403
    for path in ("files", "places?text=1,2", "jobs/document/report"):
        assert tab.client.get(f"{tab.origin}/{path}").status_code == 403


def test_an_upload_stays_in_the_folder_replaces_nothing_and_has_a_limit(
    editor, project_config, monkeypatch
):
    def upload(name, content):
        return Tab(editor.url).client.post("upload", params={"name": name}, content=content)

    large = b"x" * 2**21
    names = [upload("../../a.csv", content).json() for content in (large, large, b"other")]
    assert names == ["data/a.csv", "data/a.csv", "data/new/a.csv"]
    assert (project_config.parent / names[0]).read_bytes() == large
    assert [upload(name, b"x").status_code for name in ("a.py", "a.vrt", ".a.csv")] == [400] * 3
    monkeypatch.setattr("covmap.editor.guard.MOST_UPLOAD_BYTES", 1000)
    refused = upload("b.csv", b"x" * 1001)
    assert (refused.status_code, "1,000 bytes" in refused.text) == (413, True)


def test_one_id_many_times_is_refused(editor):
    step = {"action": "copy", "ids": ["A-0"] * 100_000, "fields": {"lat": 46, "lon": 8}}
    assert "each named once" in Tab(editor.url).post("edit", 400, step=step)["error"]


def test_messages_are_in_the_pages_words_and_warnings_stay(editor):
    tab = Tab(editor.url)
    assert any("“Radius, km”" in warning for warning in tab.state["warnings"])
    tab.change("A-0", downtilt_deg=2)
    assert any("“Radius, km”" in warning for warning in tab.state["warnings"])
    error = tab.change("A-0", 400, lat=47.5)["error"]
    assert (error.count("A-0"), "the change" in error) == (1, False)
    far = tab.client.get("profile", params={"cell": "A-0", "lat": 47.5, "lon": 8}).json()["error"]
    assert "leaves the DEM" in far
    assert "--" not in far


@pytest.mark.parametrize("mishap", [500, "portal", "empty"])
def test_a_geocoder_that_fails_is_explained(editor, server, mishap):
    tab = Tab(editor.url)
    server.files["/search"] = b"[]"
    server.mishaps = [mishap]
    tab.configure({"output.geocoder_url": f"{server.url}/search"})
    assert "give coordinates" in tab.client.get("places?text=Bern").json()["error"]
    assert tab.client.get("places?text=Bern").json() == []
    assert tab.client.get("places?text=46.5 8.25").json()[0]["name"] == "46.5, 8.25"
    assert len(server.asked) == 2


def test_the_difference_is_only_on_served_ground(editor):
    tab = Tab(editor.url)
    tab.configure({"coverage.min_rsrp_dbm": "-90"})
    tab.post("save", name="s.csv")
    tab.change("A-0", eirp_dbm=64)
    near, far = place(-1200, 150), place(-1400, 2300)
    spot = dict(zip(("lat", "lon"), far, strict=True), layer="covered")
    assert tab.client.get("spot", params=spot).json()["cells"][0]["id"] == "A-0"
    assert tab.colour_at("difference", *far, layer="rsrp_dbm") is None
    assert tab.colour_at("difference", *near, layer="rsrp_dbm") is not None


def test_under_traffic_the_old_loads_come_first_and_the_new_equal_a_runs(editor, project_config):
    def loads():
        return [row["load"] for row in tab.client.get("cells").json().values()]

    tab = Tab(editor.url)
    tab.configure({"traffic.mbps_per_person": "0.01"})
    old_loads, old_figures = loads(), tab.figures
    assert tab.change("A-1", downtilt_deg=9)["hasOldLoads"]
    assert (loads(), tab.figures != old_figures) == (old_loads, True)
    assert not tab.post("settle")["hasOldLoads"]
    assert loads() != old_loads
    assert not tab.change("A-1", pci=5)["hasOldLoads"]
    figures = tab.figures
    tab.post("save", name="s.csv")
    assert covmap.run(project_config).statistics == figures


def test_an_input_is_replaced_only_when_asked_and_a_copy_is_kept(editor, project_config):
    tab, sites = Tab(editor.url), project_config.with_name("sites.csv")
    original = sites.read_bytes()
    tab.change("A-0", height_m=44)
    assert tab.post("save", 409, name="sites.csv")["exists"]
    assert sites.read_bytes() == original
    assert not tab.post("save", name="sites.csv", overwrite=True)["isChanged"]
    assert sites.with_name("sites.backup-1.csv").read_bytes() == original
    assert read_csv(sites)[0]["height_m"] == "44.0"
    tab.post("export", name="result")
    assert (
        covmap.open_result(sites.with_name("result")).statistics == tab.state["views"][0]["figures"]
    )


def test_a_second_tab_cannot_act_on_what_it_has_not_seen(editor, project_config):
    one, other = Tab(editor.url), Tab(editor.url)
    one.change("A-0", height_m=44)
    assert "another tab" in other.change("A-0", 409, height_m=10)["error"]
    other.post("undo", 409)
    assert Tab(editor.url).state["stations"][0]["given"]["height_m"] == 44
    with pytest.raises(covmap.CovmapError, match="another editor"):
        covmap.edit(project_config)


def test_tiles_show_the_rasters_a_footprint_and_the_difference(editor, project_config):
    tab, result = Tab(editor.url), covmap.run(project_config)
    theme = next(t for t in tab.state["views"][0]["themes"] if t["name"] == "rsrp_dbm")
    colours, edges = [colour for colour, _ in theme["legend"]][::-1], np.arange(-125, -74, 10)
    for spot in np.column_stack(place(*np.random.default_rng(0).uniform(-1500, 1500, (2, 12)))):
        expected = colours[np.searchsorted(edges, value_at(result.layer("rsrp_dbm"), *spot))]
        assert tab.colour_at("layer", *spot, layer="rsrp_dbm") == expected
    north_of_a, near_b = place(-1200, 150), place(1350, 300)
    assert tab.colour_at("footprint", *north_of_a, layer="rsrp_dbm", cell="A-0") == colours[-1]
    assert tab.colour_at("footprint", *near_b, layer="rsrp_dbm", cell="A-0") is None
    assert tab.colour_at("difference", *north_of_a, layer="rsrp_dbm") is None
    tab.change("A-0", eirp_dbm=70)
    assert (
        tab.colour_at("difference", *north_of_a, layer="rsrp_dbm") == "#2166ac"
    )  # over 10 dB more


def test_unsaved_changes_survive_a_killed_server(project_config):
    command = [sys.executable, "-m", "covmap", "edit", project_config, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            tab = Tab(process.stdout.readline().split()[1])
            tab.change("A-0", height_m=44)
            tab.post("edit", step={"action": "remove", "ids": ["B-1"]})
        finally:
            process.kill()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            again = Tab(process.stdout.readline().split()[1])
            assert again.state["views"][0]["figures"] == tab.state["views"][0]["figures"]
            assert (again.state["isChanged"], len(again.state["stations"])) == (True, 8)
        finally:
            process.terminate()
    with project_config.with_name("sites.csv").open("a", encoding="utf-8") as file:
        file.write("\nD,D,46.01,8.01,0,x")
    with covmap.edit(project_config) as server:
        state = Tab(server.url).state
    assert (state["isChanged"], len(state["stations"])) == (False, 10)
    assert Path(project_config.parent, state["notice"].split()[-1].rstrip(".")).is_file()


def test_a_format_1_journal_opens_and_its_splat_stations_get_their_lrp_back(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "data" / "journal_1", tmp_path / "kept")
    shutil.copy(ROOT / "sample_dem" / "jacksboro.tif", folder)
    with covmap.edit(folder / "c.yaml") as server:
        state = Tab(server.url).state
    assert state["isChanged"]
    given = state["stations"][0]["given"]
    assert (given["height_m"], given["lrp_file"]) == (44, "a.lrp")
