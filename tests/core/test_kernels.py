"""Calling compiled code without numba, and keeping it."""

import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from covmap.core.jit import kernel

SCRIPT = """
import logging, sys, numpy as np
logging.basicConfig(level="INFO")
from covmap.core.numbers import interpolate, lg
assert interpolate(np.array([1.0]), [0, 2], [0, 8]) == 4 and lg(np.ones(1, "f4")) == 0
print("numba" in sys.modules)
"""


class Mixed(NamedTuple):
    table: np.ndarray
    small: np.float32
    pair: tuple


@kernel
def spell_out(flag, mixed, maybe, byte, out):
    out[0], out[1], out[2], out[3] = flag, mixed.table[-1, 1], mixed.table.size, mixed.small
    out[4], out[5], out[6] = mixed.pair[0], mixed.pair[1], byte
    out[7] = -1 if maybe is None else maybe[0]
    return mixed.pair[0] * 2


@pytest.mark.parametrize("arrange", [np.copy, np.transpose, lambda a: a[::-2, 1:], np.float32])
@pytest.mark.parametrize("maybe", [None, np.array([5], np.uint16)])
def test_every_kind_of_argument_arrives(arrange, maybe):
    table, out = arrange(np.arange(20.0).reshape(4, 5)), np.zeros(8)
    mixed = Mixed(table, np.float32(0.25), (-(2**40), 1e-300))
    assert spell_out(maybe is None, mixed, maybe, np.int8(-3), out) == -(2**41)
    expected = [maybe is None, table[-1, 1], table.size, 0.25, -(2**40), 1e-300, -3]
    assert out.tolist() == [*expected, -1 if maybe is None else 5]


def test_an_exception_in_a_kernel_is_not_lost():
    @kernel
    def every(values, step):
        return values[::step].size

    assert every(np.zeros(6), 2) == 3
    with pytest.raises(RuntimeError, match="raised an exception"):
        every(np.zeros(6), 0)


def compiles(cache, script=SCRIPT, **settings):
    """How often a new process announces that it compiles, and whether it imports numba."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | settings
    process = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=environment, check=True
    )
    return process.stderr.count("Compiling"), process.stdout == "True\n"


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere numba is always imported")
def test_kept_code_runs_without_numba_and_is_made_again_if_damaged_or_set_otherwise(tmp_path):
    assert [compiles(tmp_path), compiles(tmp_path)] == [(1, True), (0, False)]
    one, other = tmp_path.rglob("*.kernel")
    one.write_bytes(one.read_bytes()[:-9])
    other.write_bytes(other.read_bytes()[:500] + b"?!" + other.read_bytes()[502:])
    assert [compiles(tmp_path), compiles(tmp_path)] == [(1, True), (0, False)]
    assert compiles(tmp_path, NUMBA_CPU_NAME="generic") == (1, True)


def test_kept_code_that_needs_a_helper_of_numbas_gets_it(tmp_path):
    script = (
        "import logging, math, sys\nlogging.basicConfig(level='INFO')\n"
        "from covmap.core.jit import kernel\n"
        "assert kernel(lambda x: math.gamma(x))(5.0) == 24\nprint('numba' in sys.modules)"
    )
    assert [compiles(tmp_path, script), compiles(tmp_path, script)] == [(1, True), (0, True)]


def test_nowhere_to_keep_it(tmp_path):
    (tmp_path / "file").write_text("")
    assert compiles(tmp_path / "file") == (1, True)
