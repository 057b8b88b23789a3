"""What a run does without, since loading it would cost more than a small map."""

import subprocess
import sys

import pytest
from support import config, write_config

SLOW_TO_LOAD = {"geopandas", "matplotlib", "numba", "pandas", "pyarrow", "scipy"}


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere numba is always imported")
def test_a_run_with_the_usual_outputs_loads_none_of_these(tmp_path, flat_dem):
    keys = config(flat_dem) | {"output": {"dir": "out"}, "model": {"environment": "open"}}
    path = write_config(tmp_path / "c.yaml", keys)
    script = "import atexit, sys\natexit.register(lambda: print(*sys.modules))\n"
    script += "from covmap.cli import main\nmain()"
    for _ in range(2):  # the first may have to compile
        said = subprocess.check_output([sys.executable, "-c", script, "run", path], text=True)
    loaded = set(said.splitlines()[-1].split())
    assert {"folium", "pyogrio"} <= loaded
    assert not SLOW_TO_LOAD & loaded
