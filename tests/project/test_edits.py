"""A change means what the same fields would mean in the config's file."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
from support import config, place, station

import covmap

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_positions_may_be_projected_in_the_crs_of_the_defaults(flat_dem):
    to_utm = pyproj.Transformer.from_crs(4326, 32632)
    x, y = to_utm.transform(*place(500, 200))
    with covmap.open_project(config(flat_dem, defaults={"crs": "EPSG:32632"})) as project:
        project.add(id="B", x=x, y=y)
        project.change("A", x=x + 900, y=y)
        project.change("B", height_m=20)
        project.change("B", y=y - 700)
        found = np.transpose(to_utm.transform(project.stations.lat, project.stations.lon))
    assert found == pytest.approx(np.array([[x + 900, y], [x, y - 700]]), abs=0.01)


def test_switched_off_under_defaults_and_override(flat_dem, run):
    cells = [station("A"), station("B", 900, switched_off=False)]
    keys = config(flat_dem, cells, defaults={"switched_off": True})
    assert run(keys).stations.id.tolist() == ["B"]
    assert run(keys | {"override": {"switched_off": False}}).stations.id.tolist() == ["A", "B"]
    with pytest.raises(covmap.InputError, match="every station is switched off"):
        run(keys | {"override": {"switched_off": True}})
    with covmap.open_project(keys) as project:
        project.change("A", switched_off=False)
        project.change("B", switched_off=None)
        assert project.stations.id.tolist() == ["A"]


def test_a_change_draws_a_runs_warnings_and_undoing_it_ends_them(flat_dem, run):
    Path("c.yaml").write_text(
        "format_version: 2\nmodel: {name: okumura_lee}\nspread_db: 6\nfrequencies_mhz: [900]\n",
        "utf-8",
    )
    keys = config(flat_dem, [station("A"), station("B", 900)], model={"calibration": "c.yaml"})
    with covmap.open_project(keys) as project:
        with pytest.warns(UserWarning, match="station B: the calibration was measured in another"):
            project.change("B", frequency_mhz=1800, beamwidth_deg=60)
        project.change("A", height_m=25)
        said = project.export("changed").summary["warnings"]
        assert said == run(keys | {"stations": project.save_stations("s.csv")}).summary["warnings"]
        assert sum("another band" in each or "a beamwidth but" in each for each in said) == 2
        project.undo()
        project.undo()
        assert project.export("undone").summary["warnings"] == run(keys).summary["warnings"]


@pytest.mark.parametrize("change", [{"channel": 5}, {"bandwidth_mhz": 2}, {"load": 0.2}])
def test_a_change_that_needs_no_new_paths_still_changes_the_map(flat_dem, run, change):
    keys = config(flat_dem, [station("A"), station("B", 900)], defaults={"channel": 1})
    with covmap.open_project(keys) as project:
        before = project.statistics
        project.change("B", **change)
        saved = project.save_stations("s.csv")
        assert before != project.statistics == run(keys | {"stations": saved}).statistics
