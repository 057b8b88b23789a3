"""Whatever goes wrong, earlier results and the user's own files stay."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import config, contents, write_config

import covmap
from covmap.outputs.folder import ResultFolder
from covmap.outputs.gis import geotiff


@pytest.fixture
def earlier(cli, flat_dem, tmp_path):
    """The files of a finished run of c.yaml in out/, and one of the user's."""
    output = {"layers": ["signal_dbm", "slope_mrad"], "formats": ["geotiff", "gpkg", "html"]}
    cli("run", write_config(tmp_path / "c.yaml", config(flat_dem, output=output)))
    (tmp_path / "out" / "terrain" / "notes.txt").write_text("mine", "utf-8")
    return contents(tmp_path / "out")


def rerun_in_a_process(preparation):
    code = f"import os, signal, sys\nfrom covmap.cli import main\n{preparation}\nmain()"
    command = [sys.executable, "-c", code, "run", "c.yaml", "--set", "defaults.eirp_dbm=44"]
    environment = {name: value for name, value in os.environ.items() if name != "COVMAP_DEBUG"}
    return subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)


def signal_at_move(number, name):
    return (
        "from covmap.outputs import folder\nmove, calls = folder._move, []\n"
        "def counted(*paths):\n    calls.append(1)\n"
        f"    if len(calls) == {number}: os.kill(os.getpid(), signal.{name})\n    move(*paths)\n"
        "folder._move = counted"
    )


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_interrupt_while_publishing(earlier, name):
    process = rerun_in_a_process(signal_at_move(11, name))
    assert (process.returncode, process.stderr.splitlines()[-1]) == (
        1,
        "Interrupted. Earlier results are as they were.",
    )
    assert contents("out") == earlier


def test_kill_while_writing(earlier, cli):
    process = rerun_in_a_process(
        "from covmap.outputs.gis import geotiff\ngeotiff.write_style = lambda *_: "
        "os.kill(os.getpid(), signal.SIGKILL)"
    )
    assert process.returncode == -signal.SIGKILL
    assert contents("out") == earlier
    cli("run", "c.yaml", "--set", "defaults.eirp_dbm=44")
    assert contents("out").keys() == earlier.keys()
    assert not list(Path("out").rglob("*-new"))


@pytest.mark.parametrize("move", [3, 12])
def test_kill_while_publishing_is_undone_by_the_next_command(earlier, move):
    assert rerun_in_a_process(signal_at_move(move, "SIGKILL")).returncode == -signal.SIGKILL
    assert not Path("out/summary.json").exists()  # so nothing takes the rest for whole
    covmap.open_result("out")
    assert contents("out") == earlier


@pytest.mark.parametrize("most_bytes", [3_000, 90_000, 250_000])  # the last stops only the page
def test_writes_that_really_fail(earlier, most_bytes):
    limit = (
        "import resource\nsignal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({most_bytes},) * 2)"
    )
    process = rerun_in_a_process(limit)
    assert process.returncode == 1
    assert "Error: cannot write" in process.stderr
    assert "Traceback" not in process.stderr
    assert contents("out") == earlier


@pytest.mark.parametrize(
    ("code", "target", "name", "message"),
    [
        (errno.ENOSPC, geotiff, "write_style", "the disk is full"),
        (errno.EROFS, Path, "mkdir", "read-only"),
        (errno.EACCES, Path, "mkdir", "permission denied"),
    ],
)
def test_full_disk_and_read_only_folder(earlier, cli, monkeypatch, code, target, name, message):
    def refuse(*_, **__):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(target, name, refuse)  # root, as in CI, ignores permissions
    assert message in cli("run", "c.yaml", status=1).err
    assert contents("out") == earlier


def test_a_rerun_removes_only_its_own_stale_files(earlier, cli):
    cli("run", "c.yaml", "--set", "output={layers: [sinr_db], formats: [geotiff]}")
    assert contents("out").keys() == {
        "cells.csv",
        "sinr_db.tif",
        "sinr_db.qml",
        "summary.json",
        "terrain/notes.txt",
    }


def test_a_file_of_the_users_is_never_replaced(earlier, cli):
    Path("out/project.qgs").write_text("mine", "utf-8")
    assert (
        "holds project.qgs" in cli("run", "c.yaml", "--set", "output.formats=[qgis]", status=2).err
    )
    assert contents("out") == earlier | {"project.qgs": b"mine"}


def test_a_result_that_the_user_edited_is_kept(earlier, cli):
    Path("out/signal_dbm.qml").write_text("my colours", "utf-8")
    assert "kept as signal_dbm.edited-1.qml" in cli("run", "c.yaml").err
    assert Path("out/signal_dbm.edited-1.qml").read_text("utf-8") == "my colours"


def test_two_runs_cannot_write_one_folder(earlier, cli):
    with ResultFolder(Path("out")):
        assert "another covmap is writing" in cli("run", "c.yaml", status=1).err
    assert contents("out") == earlier


@pytest.mark.parametrize(
    "preparation",
    [
        "import covmap.cli\ncovmap.cli._tune_process = lambda: os.kill(os.getpid(), signal.SIGINT)",
        signal_at_move(11, "SIGINT").replace("== 11", ">= 11"),  # and at each step of undoing it
        "from covmap.outputs.gis import geotiff\nimport time\nclass Dropped:\n"
        "    def __del__(self): os.kill(os.getpid(), signal.SIGINT); time.sleep(1)\n"
        "from covmap.outputs.folder import ResultFolder\n"
        "ResultFolder.publish = lambda _: (bool(Dropped()), time.sleep(5))",
    ],
    ids=["at start-up", "repeated", "in a destructor"],
)
def test_an_untimely_interrupt_is_one_line(earlier, preparation):
    process = rerun_in_a_process(preparation)
    assert process.stderr.endswith("Interrupted. Earlier results are as they were.\n")
    assert (process.returncode, "Traceback" in process.stderr) == (1, False)
    assert contents("out") == earlier


def test_a_result_that_another_program_holds_open_is_named(earlier, cli, monkeypatch):
    def refuse(path, target, replace=Path.replace):
        if path.absolute() == Path("out/signal_dbm.tif").absolute():
            raise PermissionError(errno.EACCES, "The process cannot access the file")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refuse)
    assert "signal_dbm.tif: another program has it open" in cli("run", "c.yaml", status=1).err
    assert contents("out") == earlier
