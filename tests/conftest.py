import itertools
import os
from dataclasses import dataclass

import pytest
from hypothesis import settings
from support import write_dem

import covmap
from covmap.cli import run_command
from covmap.inputs.config.sources import source_from
from covmap.inputs.scenario import load_scenario

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("COVMAP_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped, which CI forbids: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    monkeypatch.setenv("COVMAP_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("COVMAP_DEBUG", "1")
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def flat_dem(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("flat") / "flat.tif", half_km=25, cell_m=250)


@pytest.fixture
def run(tmp_path):
    """Runs a config given as a dict, into a new folder each time."""
    numbers = itertools.count()
    return lambda keys, **options: covmap.run(keys, out=tmp_path / f"run{next(numbers)}", **options)


@pytest.fixture
def load():
    return lambda keys: load_scenario(source_from(keys, "config"))


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs a command in this process and checks its exit status."""

    def call(*arguments, status=0):
        capsys.readouterr()
        outcome = Outcome(
            run_command([str(argument) for argument in arguments]), *capsys.readouterr()
        )
        assert outcome.status == status, outcome.err
        assert "Traceback" not in outcome.err
        return outcome

    return call
