import os
from pathlib import Path

import numpy as np
import pytest
from support import HOSTILE_NAME, config, rough, station, write_config, write_dem

import covmap
from covmap.engine import batch
from covmap.engine.tasks import mast_task


def test_variants_share_one_sweep_and_equal_their_own_runs(cli, run, tmp_path, monkeypatch):
    keys = config(write_dem(tmp_path / "d.tif", rough), [station(frequency_mhz=450)])
    variants = [
        {"name": "low"},
        {"name": "high", "override": {"frequency_mhz": 1800}},
        {"name": HOSTILE_NAME, "model": "okumura"},
    ]
    sweeps, compute = [], mast_task._compute
    monkeypatch.setattr(mast_task, "_compute", lambda *given: sweeps.append(1) or compute(*given))
    cli("run", write_config(tmp_path / "c.yaml", keys | {"variants": variants}), "--no-cache")
    assert len(sweeps) == 1
    (odd,) = set(Path("out").glob("[!.]*/")) - {Path("out/low"), Path("out/high")}
    for folder, change in (
        ("out/high", {"override.frequency_mhz": 1800}),
        (odd, {"model": "okumura"}),
    ):
        alone = run(keys, overrides=change).layer("signal_dbm").values
        assert np.array_equal(
            covmap.open_result(folder).layer("signal_dbm").values, alone, equal_nan=True
        )
    index = Path("out/index.html").read_text("utf-8")
    assert 'href="./high/summary.json"' in index
    assert "&lt;/script&gt;&lt;b&gt;`${1+1}` {{7*7}}" in index


def test_one_bad_config_does_not_stop_the_others(cli, flat_dem, tmp_path):
    (tmp_path / "other").mkdir()
    paths = [
        write_config(tmp_path / name, config(dem))
        for name, dem in (
            ("a.yaml", flat_dem),
            ("bad.yaml", "none.tif"),
            ("other/a.yaml", flat_dem),
        )
    ]
    outcome = cli("run", *paths, "absent.yaml", "--out", "all", status=2)
    statuses = [line.split()[:2] for line in outcome.out.splitlines()[1:5]]
    assert statuses == [["a", "done"], ["bad", "FAILED"], ["a", "done"], ["absent", "FAILED"]]
    assert len(list(Path("all").glob("*/signal_dbm.tif"))) == 2
    assert "none.tif: no such file" in Path("all/index.html").read_text("utf-8")


def test_an_interrupted_batch_resumes_from_the_cache(cli, flat_dem, tmp_path, monkeypatch):
    paths = [
        write_config(
            tmp_path / f"{n}.yaml",
            config(flat_dem, [station(f"S{k}", 500 * k, 300 * n) for k in range(2)]),
        )
        for n in range(2)
    ]
    sweeps, compute = [], mast_task._compute

    def interrupt_the_fourth(*given):
        sweeps.append(1)
        if len(sweeps) == 4:
            raise KeyboardInterrupt
        return compute(*given)

    monkeypatch.setattr(mast_task, "_compute", interrupt_the_fourth)
    cli("run", *paths, "--workers", 1, status=1)
    cli("run", *paths)
    assert [covmap.open_result(f"out/{n}").summary["masts"]["computed"] for n in range(2)] == [0, 1]


def test_compare(cli, run, flat_dem):
    def disc(**changes):
        return run(
            config(
                flat_dem,
                model={"name": "log_distance", "exponent": 4, "spread": 5},
                defaults={"radius_km": 5, "eirp_dbm": 30} | changes,
            )
        )

    weak, strong = disc(), disc(eirp_dbm=36, radius_km=6)
    cli("compare", weak.path, strong.path, "--out", "up")
    cli("compare", strong.path, weak.path, "--out", "down")
    up, down = covmap.open_result("up"), covmap.open_result("down")
    old_km2 = weak.summary["statistics"]["covered_km2"]
    assert up.summary["statistics"]["gained_km2"] == pytest.approx(
        old_km2 * (10 ** (6 / 20) - 1), rel=0.02
    )
    assert (up.summary["statistics"]["lost_km2"], down.summary["statistics"]["gained_km2"]) == (
        0,
        0,
    )
    difference = up.layer("difference_db").values
    assert difference[np.isfinite(difference)] == pytest.approx(6, abs=0.01)
    assert Path("up/map.html").exists()
    assert "no readable summary.json" in cli("compare", "nowhere", weak.path, status=2).err


@pytest.mark.parametrize("has_earlier", [False, True])
def test_an_interrupted_batch_names_what_it_replaced(
    cli, flat_dem, tmp_path, monkeypatch, has_earlier
):
    variants = [{"name": "first"}, {"name": "second"}]
    path = write_config(tmp_path / "c.yaml", config(flat_dem, variants=variants))
    if has_earlier:
        cli("run", path)

    def publish_then_stop(*given, run_job=batch.run_job):
        run_job(*given)
        raise KeyboardInterrupt

    monkeypatch.setattr(batch, "run_job", publish_then_stop)
    line = cli("run", path, "--set", "defaults.radius_km=1", status=1).err.splitlines()[-1]
    assert "first; the others are as they were" in line
    _, first, second = Path("out/index.html").read_text("utf-8").split("<tr>")[1:]
    assert "<td>3.1</td>" in first
    assert ("from an earlier run" if has_earlier else "Not run") in second


def test_outputs_on_two_drives(cli, flat_dem, tmp_path, monkeypatch):
    def relpath(path, start=None, within_a_drive=os.path.relpath):
        if "drive_d" in str(path):
            raise ValueError("path is on mount 'D:', start on mount 'C:'")
        return within_a_drive(path, start)

    monkeypatch.setattr(os.path, "relpath", relpath)
    outputs = {name: {"dir": name, "formats": ["geotiff"]} for name in ("drive_c", "drive_d")}
    cli(
        "run",
        *(
            write_config(tmp_path / f"{n}.yaml", config(flat_dem, output=o))
            for n, o in outputs.items()
        ),
    )
    assert (tmp_path / "drive_d/summary.json").as_uri() in Path("drive_c/index.html").read_text(
        "utf-8"
    )
