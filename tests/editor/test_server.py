"""The editor's server, which each test starts itself on 127.0.0.1."""

import io
import math
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import numpy as np
import pytest
from PIL import Image
from support import ROOT, place, read_csv, value_at

import covmap

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Tab:
    def __init__(self, url):
        self.origin, _, token = url.partition("/?token=")
        self.client = httpx.Client(base_url=f"{self.origin}/{token}/", trust_env=False, timeout=120)
        self.state = self.client.get("state").json()

    def post(self, path, status=200, **body):
        response = self.client.post(path, json={"revision": self.state["revision"]} | body)
        assert response.status_code == status, response.text
        self.state = response.json() if status == 200 else self.state
        return response.json()

    def change(self, name, status=200, **fields):
        return self.post("edit", status, step={"action": "change", "ids": [name], "fields": fields})

    def colour_at(self, kind, lat, lon, zoom=17, **query):
        x = (lon + 180) / 360 * 2**zoom
        y = (1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2 * 2**zoom
        picture = self.client.get(
            f"tiles/{kind}/{zoom}/{int(x)}/{int(y)}.png", params=query
        ).content
        *rgb, alpha = (
            Image.open(io.BytesIO(picture))
            .convert("RGBA")
            .getpixel((int(x % 1 * 256), int(y % 1 * 256)))
        )
        return f"#{bytes(rgb).hex()}" if alpha else None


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
    ):
        for path in ("save", "export"):
            assert "within the project's folder" in tab.post(path, 400, name=name)["error"]
        for field in ("pattern", "lrp_file"):
            faults = tab.change("A-0", 400, **{field: name})["fields"]
            assert "within the project's folder" in faults[field]
    assert list(outside.iterdir()) == []
    assert "CSV" in tab.post("save", 400, name="c.yaml", overwrite=True)["error"]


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
