"""What a run loads, and in which thread."""

import subprocess
import sys

from support import config, write_config

SCRIPT = """
import sys, threading
def note(event, arguments):
    if event == "import":
        print("import", arguments[0], threading.current_thread().name)
sys.addaudithook(note)
from covmap.cli import main
main()
"""


def test_the_usual_outputs_load_no_plots_and_no_library_in_a_thread(tmp_path, flat_dem):
    """An import beside numba's compiler can lose its warning filters, and print stray warnings."""
    keys = config(flat_dem) | {"output": {"dir": "out"}}
    command = [sys.executable, "-c", SCRIPT, "run", write_config(tmp_path / "c.yaml", keys)]
    said = subprocess.check_output([*command, "--workers", "2"], text=True)
    imports = [line.split()[1:3] for line in said.splitlines() if line.startswith("import ")]
    threads = dict(reversed(imports))
    assert threads["pyogrio"] == "MainThread"
    assert not {"folium", "matplotlib", "requests"} & threads.keys()
