"""The kernels' cache is used, and costs no more than a compilation when it cannot be."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

SCRIPT = """
import logging, numpy as np
logging.basicConfig(level="INFO")
from covmap.core.numbers import interpolate, lg
assert interpolate(np.array([1.0]), [0, 2], [0, 8]) == 4 and lg(np.ones(1, "f4")) == 0
"""
# One kernel for an array of either type, so that the two versions compete for a file's name.
WITH_TYPE = """
import logging, numpy as np
logging.basicConfig(level="INFO")
from covmap.outputs.picture_kernels import look_up
look_up(np.array([7, 8, 9], "u1"), np.array([2, 0], "{}"), found := np.zeros(2, "u1"))
assert found.tolist() == [9, 7]
"""


def start(cache, script, **settings):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | settings
    command = [sys.executable, "-c", script]
    return subprocess.run(command, capture_output=True, text=True, env=environment)


def compiles(cache, script=SCRIPT, **settings):
    """Whether a new process announces that it compiles."""
    process = start(cache, script, **settings)
    assert process.returncode == 0, process.stderr
    return "Compiling" in process.stderr


def test_code_is_kept_and_made_again_if_damaged_or_set_otherwise(tmp_path):
    assert [compiles(tmp_path), compiles(tmp_path)] == [True, False]
    code = next(tmp_path.rglob("*.nbc"))
    content = code.read_bytes()
    code.write_bytes(content[:500] + b"?!" + content[502:])
    assert [compiles(tmp_path), compiles(tmp_path)] == [True, False]
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    assert compiles(tmp_path)
    assert compiles(tmp_path, NUMBA_BOUNDSCHECK="1")


def test_processes_that_share_a_cache_each_get_their_own_code(tmp_path):
    scripts = [WITH_TYPE.format(kind) for kind in ("u1", "u2", "i4")]
    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(lambda script: compiles(tmp_path, script), scripts))
    assert not any(compiles(tmp_path, script) for script in scripts)


def test_nowhere_to_keep_it(tmp_path):
    (tmp_path / "file").write_text("", "utf-8")
    assert compiles(tmp_path / "file")


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files by POSIX's means")
def test_no_room_to_keep_it(tmp_path):
    limit = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))"
    assert compiles(tmp_path, limit + SCRIPT)
    assert [compiles(tmp_path), compiles(tmp_path)] == [True, False]


def test_plain_python_is_refused(tmp_path):
    assert "unset NUMBA_DISABLE_JIT" in start(tmp_path, SCRIPT, NUMBA_DISABLE_JIT="1").stderr
