"""Results in a notebook, and the functions behind the commands."""

import inspect
import os
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure
from support import ROOT, config, place, station, value_at

import covmap
from covmap.core.files import PACKAGE_DIR


def test_a_result_never_shows_a_later_runs_values(flat_dem, monkeypatch):
    first = covmap.run(config(flat_dem), out="out")
    monkeypatch.chdir("out")
    assert first.layer("covered").values.size
    second = covmap.run(config(flat_dem), out=".", overrides={"defaults.eirp_dbm": 20})
    for read in (
        lambda: first.layer("covered"),
        lambda: first.cells,
        first.to_xarray,
        lambda: covmap.compare(first, second, out="../c"),
    ):
        with pytest.raises(covmap.CovmapError, match="holds a later run"):
            read()
    assert first.statistics["covered_km2"] > second.statistics["covered_km2"]


def test_a_result_as_frames_a_dataset_and_a_plot(run, flat_dem):
    result = run(config(flat_dem, [station("=A"), station("007", 2000)]))
    assert len(repr(result)) < 80
    assert result.cells.id.tolist() == result.stations.id.tolist() == ["=A", "007"]
    spot = result.stations.to_crs(32632).geometry[1]
    picked = result.to_xarray().sel(x=spot.x, y=spot.y, method="nearest")
    assert picked.best_server == result.stations.number[1]
    assert picked.signal_dbm == value_at(result.layer("signal_dbm"), *place(2000, 0))
    axes = result.plot("best_server", ax=Figure().subplots())
    assert [text.get_text().strip() for text in axes.get_legend().texts] == ["=A", "007"]
    assert np.array_equal(axes.images[0].get_array(), result.layer("best_server").values)


def test_site_saves_a_config_that_gives_the_same_map(cli, flat_dem):
    options = "--height-m", 20, "--frequency-mhz", 868, "--eirp-dbm", 30, "--radius-km", 2
    cli("site", "46,8", "--dem", os.path.relpath(flat_dem), *options, "--out", "hill")
    made = covmap.open_result("hill")
    assert [
        made.summary["stations"][0][name]
        for name in ("height_m", "frequency_mhz", "eirp_dbm", "radius_km")
    ] == [20, 868, 30, 2]
    again = covmap.run("hill/site.yaml", out="again")
    assert np.array_equal(
        made.layer("signal_dbm").values, again.layer("signal_dbm").values, equal_nan=True
    )
    assert (
        "no terrain"
        in cli("site", "-46,8", "--dem", flat_dem, *options, "--out", "south", status=2).err
    )
    assert not Path("south").exists()
    assert (
        "--standard"
        in cli("site", "46,8", "--dem", flat_dem, "--height-m", 9, "--out", "x", status=2).err
    )


def test_profile_and_links_agree_with_predict_and_each_other(flat_dem):
    keys = config(flat_dem, [station("A", standard="lte"), station("B", 2000, standard="lte")])
    budget = covmap.profile(keys, place(500, 900), station="A").budget.set_index("item").value
    assert budget["RSRP"] == pytest.approx(covmap.predict(keys, [place(500, 900)]).rsrp_dbm[0])
    to_site = covmap.profile(keys, "B", station="A")
    assert to_site.ground.distance_km.max() == pytest.approx(2, abs=0.01)
    loss_db = -to_site.budget.set_index("item").value["PATH LOSS"]
    assert covmap.links(keys).path_loss_db.tolist() == pytest.approx([loss_db] * 2, abs=0.01)


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    for name in set(covmap.__all__) - {"__version__"}:
        assert inspect.getdoc(getattr(covmap, name)), name
        assert f"`{name}" in page or f"covmap.{name}" in page, name
    assert (PACKAGE_DIR / "py.typed").exists()


def test_the_example_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "notebook.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.get("data", {}) for output in outputs]
    assert any("<iframe" in data.get("text/html", "") for data in shown)
    assert sum("image/png" in data for data in shown) >= 2
