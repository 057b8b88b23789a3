"""What the editor writes is an ordinary config, which opens as it was left."""

import json
from pathlib import Path

import pytest
from tabs import Tab

import covmap
from covmap.project.config_file import with_settings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

COMMENTED = """\
# The valley, for the council
name: 045
dem: d.tif   # from the survey

stations:
    path: sites.csv   # as delivered
    ignore: [site]
# What the sheet leaves open
defaults: {standard: lte, height_m: 30, eirp_dbm: 5.8e1, radius_km: 2}
model: hata
grid:
    resolution_m: 100   # coarse
"""


def test_saved_work_opens_again_and_the_config_keeps_its_comments(project_config):
    project_config.write_text(COMMENTED, "utf-8")
    with covmap.edit(project_config) as server:
        tab = Tab(server.url)
        tab.change("A-0", height_m=44)
        tab.configure({"model.environment": "urban", "grid.resolution_m": "80"})
        tab.post("save", name=tab.state["saveAs"])
    with covmap.edit(project_config) as server:
        again = Tab(server.url)
        assert (again.figures, again.state["isChanged"]) == (tab.figures, False)
        again.change("A-0", height_m=45)
        again.post("save", name=again.state["saveAs"])
    assert covmap.run(project_config).statistics == again.figures
    text = project_config.read_text("utf-8")
    changed = ("stations:", "path: sites", "ignore", "model:", "resolution_m")
    assert all(line in text for line in COMMENTED.splitlines() if not any(map(line.count, changed)))
    assert all(comment in text for comment in ("# as delivered", "# coarse"))
    assert project_config.with_name("c.backup-1.yaml").read_text("utf-8") == COMMENTED


@pytest.mark.parametrize(
    ("before", "settings", "after"),
    [
        ("dem: a.tif  # old\n", {"dem.path": "b.tif"}, "dem: b.tif  # old\n"),
        ("model: lee\n", {"model.spread": "6"}, "model: {name: lee, spread: 6}\n"),
        ("dem: a\nwater: w  # lake\n", {"water": None}, "dem: a\n# lake\n"),
        ("dem: a\n", {"name": "x: #1"}, "dem: a\nname: 'x: #1'\n"),
        ("dem: a\n", {"name": "null"}, "dem: a\nname: 'null'\n"),
        ("grid:\n  crs: auto\n", {"grid.area": ["1", "2"]}, "grid:\n  crs: auto\n  area: [1, 2]\n"),
    ],
)
def test_keys_are_changed_in_place(before, settings, after):
    assert with_settings(before, Path("c.yaml"), settings) == after


def test_a_change_that_an_anchor_would_spread_is_refused():
    text = "defaults: &both {height_m: 30}\nreceiver: *both\n"
    with pytest.raises(covmap.InputError, match="anchors"):
        with_settings(text, Path("c.yaml"), {"receiver.height_m": "2"})


def test_a_new_project_keeps_its_settings_with_or_without_saving():
    with covmap.edit() as server:
        Tab(server.url).configure({"name": "Hills", "grid.area": [8, 46, 8.1, 46.1]})
    assert not Path("covmap.yaml").exists()
    for is_changed in (True, False):
        with covmap.edit() as server:
            tab = Tab(server.url)
            assert (tab.state["title"], tab.state["area"]) == ("Hills", [[46, 8], [46.1, 8.1]])
            assert tab.state["isChanged"] == is_changed
            tab.post("save", name=tab.state["saveAs"])


def test_a_format_2_journal_opens(project_config):
    with covmap.edit(project_config) as server:
        Tab(server.url).change("A-0", height_m=44)
    journal = project_config.with_name(".c.yaml.edits.json")
    kept = json.loads(journal.read_text("utf-8"))
    del kept["settings"]
    journal.write_text(json.dumps(kept | {"format_version": 2}), "utf-8")
    with covmap.edit(project_config) as server:
        assert Tab(server.url).state["stations"][0]["given"]["height_m"] == 44


def test_a_bad_setting_changes_nothing_and_a_good_one_is_undone(editor):
    tab = Tab(editor.url)
    figures = tab.figures
    assert "“Reliability”" in tab.configure({"coverage.reliability": "90"}, 400)["error"]
    tab.configure({"receiver.location": "indoor", "population.path": ""})
    assert tab.figures["covered_km2"] < figures["covered_km2"]
    assert "people" not in tab.figures
    assert not tab.post("undo")["isChanged"]
    assert tab.figures == figures


def test_a_scenario_is_a_config_that_runs(editor, project_config):
    tab = Tab(editor.url)
    tab.change("A-0", height_m=12)
    tab.configure({"coverage.min_rsrp_dbm": "-90"})
    tab.post("scenarios/keep", name="Low mast")
    assert tab.post("scenarios/keep", 409, name="Low mast")["exists"]
    kept = project_config.with_name("c.scenario-Low mast.yaml")
    assert covmap.run(kept).statistics == tab.figures
    compared = tab.post("compare", names=["saved", "scenario Low mast"])["comparison"]
    assert compared["figures"][""] == [covmap.run(project_config).statistics, tab.figures]
    assert tab.post("scenarios/delete", name="Low mast")["scenarios"] == []
