"""The docs' commands run, and what is generated or repeated in them is current."""

import re
import shlex
from pathlib import Path

import pytest
import rasterio
from support import ROOT

import covmap
from covmap.models.registry import MODELS
from covmap.network.layers import LAYERS
from covmap.radio import meshtastic
from covmap.radio.standards import STANDARDS


def page(name):
    return (ROOT / name).read_text("utf-8")


def blocks(name):
    return re.findall(r"```(\w+)\n(.*?)```", page(name), re.DOTALL)


def test_the_tutorial(cli, monkeypatch):
    for language, text in blocks("docs/tutorial.md"):
        if language == "yaml":
            path = Path(text.split()[1])
            path.write_text(
                re.sub("model: .*\n", text, path.read_text("utf-8")) if path.exists() else text,
                "utf-8",
            )
            continue
        for command, *arguments in map(shlex.split, text.splitlines()):
            if command == "cd":
                monkeypatch.chdir(arguments[0])
            else:
                warnings = re.findall("Warning: .*", cli(*arguments).err)
                assert all(re.search("these districts|for neighbours", each) for each in warnings)
    assert covmap.open_result("change").statistics["mean_sinr_difference_db"] > 0
    assert "Overshoot" in Path("busy/report.html").read_text("utf-8")
    seven, four = covmap.open_result("seven"), covmap.open_result("four")
    assert four.stations.site.nunique() == 4
    assert four.statistics["interfered_share"] < seven.statistics["interfered_share"] / 5
    assert covmap.open_result("dropped").statistics["lost_km2"] > 0


def test_the_commands_and_the_python_example_in_the_reference_pages(cli):
    covmap.init(".")
    Path("points.csv").write_text("lat,lon\n36.35,-84.15\n", "utf-8")
    Path("others.csv").write_text(dict(blocks("docs/radio.md"))["csv"], "utf-8")
    commands = re.findall(r"^    covmap (.*)", page("docs/radio.md"), re.MULTILINE)
    assert len(commands) == 6
    for command in commands:
        cli(*shlex.split(command))
    names = {}
    for name in ("python", "editor"):
        exec(dict(blocks(f"docs/{name}.md"))["python"], names)
    assert names["signal"].values.shape == covmap.open_result("out").layer("sinr_db").values.shape
    assert Path("new.csv").exists()
    assert len(names["table"]) == 12


@pytest.mark.parametrize("name", ["demo", "demo_okumura"])
def test_the_demo_runs_without_warnings(cli, name):
    assert "Warning" not in cli("run", ROOT / "configs" / f"{name}.yaml", "--out", "out").err
    result = covmap.open_result("out")
    assert 0.3 < result.summary["statistics"]["covered_share"] < 0.9
    assert result.summary["statistics"]["interfered_share"] > 0.02
    assert (result.layer("water_fraction").values > 0.1).any()


def test_the_readmes_network(cli):
    cli("init", "d")
    Path("d/city_network.yaml").write_text(dict(blocks("README.md"))["yaml"], "utf-8")
    for name in ("network", "city_network"):
        cli("run", f"d/{name}.yaml", "--out", name, "--set", "grid.resolution_m=60")
        assert covmap.open_result(name).bands == ["L700", "L1900", "N2500"]


def test_the_city_example(cli):
    cli("init", "d")
    assert "Warning" not in cli("run", "d/city.yaml").err
    figures = covmap.open_result("d/out-city").summary["statistics"]
    assert 0.2 < figures["indoor_covered_share"] < figures["outdoor_covered_share"]


def test_init_replaces_nothing(cli):
    cli("init", "d")
    Path("d/covmap.yaml").write_text("mine", "utf-8")
    assert "would be replaced" in cli("init", "d", status=2).err
    assert Path("d/covmap.yaml").read_text("utf-8") == "mine"


def test_the_sample_terrain_peaks_on_cross_mountain():
    with rasterio.open(ROOT / "sample_dem" / "jacksboro.tif") as dem:
        heights_m = dem.read(1)
        assert dem.xy(*divmod(heights_m.argmax(), dem.width)) == pytest.approx(
            (-84.2306, 36.1983), abs=0.001
        )


def test_the_config_reference_is_current(cli):
    assert cli("schema", "--markdown").out == page("docs/config.md"), "run `make docs`"


def test_the_docs_list_every_model_with_its_band_and_every_layer_and_standard():
    for name, model in MODELS.items():
        band = "any" if model.frequency_mhz[0] == 1 else "{:g}–{:g}".format(*model.frequency_mhz)
        assert re.search(
            rf"\| `{name}` \|.*\| {band} \|", page("docs/models.md").replace("50,000", "50000")
        )
    assert all(f"{name}`" in page("docs/results.md") for name in LAYERS)
    assert all(
        f"`{name}`" in page("docs/radio.md") for name in meshtastic.REGIONS | meshtastic.MODEMS
    )
    for name, standard in STANDARDS.items():
        if name.startswith("meshtastic"):
            assert f"−{-standard.receiver['sensitivity_dbm']:g}" in page("docs/radio.md")
            continue
        base = "{frequency_mhz:g} | {bandwidth_mhz:g} | ".format(**standard.station)
        base += "{power_dbm:g}, {gain_dbi:g}, {base_sensitivity_dbm:g}".format(**standard.station)
        mobile = "{power_dbm:g}, {sensitivity_dbm:g}".format(**standard.receiver)
        assert f"| `{name}` | {base} | {mobile} |".replace("-", "−") in page("docs/radio.md")


def test_links_lead_somewhere():
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
            assert (path.parent / target).exists(), f"{path.name}: {target}"
            if anchor:
                text = (path.parent / (target or path)).read_text("utf-8").lower()
                headings = re.findall(r"^#+ (.*)", re.sub(r"[^\w\s#-]", "", text), re.MULTILINE)
                assert anchor in [heading.replace(" ", "-") for heading in headings], anchor
