import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import HOSTILE_NAME

SYSTEM_PYTHON = "/usr/bin/python3"


@pytest.mark.skipif(
    not Path("/usr/lib/python3/dist-packages/qgis").is_dir(), reason="needs Debian's python3-qgis"
)
def test_a_moved_project_opens_styled_in_qgis(result, tmp_path):
    folder = shutil.copytree(result.path, tmp_path / "moved here")
    environment = {"QT_QPA_PLATFORM": "offscreen", "HOME": str(tmp_path), "PATH": os.defpath}
    subprocess.run(
        [SYSTEM_PYTHON, Path(__file__).with_name("render_in_qgis.py"), folder],
        env=environment,
        timeout=200,
    )
    report = json.loads((folder / "report.json").read_text("utf-8"))
    assert (report["read"], report["title"], report["crs"]) == (True, HOSTILE_NAME, "EPSG:32632")
    layers = report["layers"]
    assert len(layers) == len(result.layers) + 6
    for layer in layers.values():
        assert layer["valid"]
        assert layer["crs"] == "EPSG:32632" or layer is layers["Hillshade"]
        assert layer["source"].startswith(str(folder))
        assert layer.get("features") or len(layer["legend"]) >= 2 or layer is layers["Hillshade"]
    assert [name for name, layer in layers.items() if layer["shown"]] == [
        "Stations",
        "Buildings (indoors)",
        "RSRP",
        "Hillshade",
    ]
    assert layers["Best server"]["legend"] == [HOSTILE_NAME, "=1+1"]

    def picture(name):
        return np.array(Image.open(folder / f"{name}.png").convert("RGB"), int)

    for name in result.layers:
        assert np.array_equal(picture(f"{name}-dragged"), picture(f"{name}-project")), name
    signal, drawn = result.layer("signal_dbm").values, picture("signal_dbm-dragged")
    assert (drawn[~(signal > -94)] == 255).all()  # nothing below the sensitivity
    darkest = 0.8 * np.array([0x44, 0x01, 0x54]) + 0.2 * 255
    assert np.abs(drawn[(signal > -94) & (signal <= -80)] - darkest).max() <= 2

    assert {"QgsLayoutItemLegend", "QgsLayoutItemMap", "QgsLayoutItemScaleBar"} <= set(
        report["layout"]
    )
    page = picture("layout")
    assert np.ptp(page[100:750, 50:880]) > 200  # the map
    assert (np.ptp(page[90:400, 910:], axis=2) > 100).any()  # the legend's colours
    assert (page[700:760, 905:] < 30).all(axis=2).sum() > 100  # the scale bar
    first = result.stations.to_crs(32632).geometry[0]
    column, row = 4 * np.array(~result.layer("covered").transform * (first.x, first.y))
    coloured = np.ptp(picture("wedges"), axis=2) > 40
    rows, columns = np.nonzero(coloured)
    assert 5 < columns.mean() - column < 15  # its wedge points east
    assert abs(rows.mean() - row) < 2
    assert picture("shade").std() > 10
