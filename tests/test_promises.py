"""Programs keep working, and stored data keep opening."""

import inspect
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, config

import covmap

FORMAT_1 = ROOT / "tests" / "data" / "format_1"


def test_the_public_api():
    parameters = {
        "init": ["folder"],
        "open_result": ["folder"],
        "predict": ["config", "points", "overrides"],
        "run": ["config", "out", "overrides", "workers", "cache", "scheduler"],
    }
    assert {"CovmapError", "InputError", "Raster", "Result", "__version__"} <= set(covmap.__all__)
    assert all(getattr(covmap, name) for name in covmap.__all__)
    for name, released in parameters.items():
        assert (
            list(inspect.signature(getattr(covmap, name)).parameters)[: len(released)] == released
        )


def test_help_loads_no_heavy_library():
    code = (
        "import sys\nfrom covmap.cli import run_command\nassert run_command(['--help']) == 0\n"
        "assert not {'numpy', 'pydantic', 'rasterio'} & sys.modules.keys()"
    )
    process = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert "calibrate" in process.stdout


def test_a_format_1_config_calibration_and_result_folder(cli):
    stored = covmap.open_result(shutil.copytree(FORMAT_1 / "result", "old"))
    assert np.nanmax(stored.layer("signal_dbm").values) > -80
    fresh = covmap.run(FORMAT_1 / "config.yaml", out="new")
    for old, new in zip(stored.summary["stations"], fresh.summary["stations"], strict=True):
        assert old.keys() <= new.keys()
        assert [old[key] for key in ("id", "lat", "eirp_dbm")] == [
            new[key] for key in ("id", "lat", "eirp_dbm")
        ]
    for section in ("statistics", "grid", "masts", "config"):
        assert stored.summary[section].keys() <= fresh.summary[section].keys()
    cli("compare", "old", "new")
    assert "kept as" not in cli("run", FORMAT_1 / "config.yaml", "--out", "old").err


def test_a_format_1_calibration_predicts_what_it_did():
    released = pd.read_csv(FORMAT_1.with_name("format_1_predictions.csv"))
    points = released[["lat", "lon"]].drop_duplicates().values
    for more in ({}, {"dem.kind": "surface"}):
        table = covmap.predict(FORMAT_1 / "config.yaml", points, overrides=more)
        assert table.signal_dbm.values == pytest.approx(released.signal_dbm.values, abs=0.002)


def test_files_from_a_newer_covmap_ask_for_an_upgrade(load, flat_dem):
    Path("calibration.yaml").write_text("format_version: 99\nsomething_new: 1\n", "utf-8")
    with pytest.raises(covmap.InputError, match="upgrade covmap"):
        load(config(flat_dem, model={"calibration": "calibration.yaml"}))
    Path("summary.json").write_text(json.dumps({"format_version": 99}), "utf-8")
    with pytest.raises(covmap.InputError, match="upgrade covmap"):
        covmap.open_result(".")
