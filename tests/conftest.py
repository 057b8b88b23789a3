import itertools
import os
import re
import threading
import time
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from hypothesis import settings
from support import write_dem

import covmap
from covmap.cli import run_command
from covmap.inputs.config.sources import source_from
from covmap.inputs.geodata import downloads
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


class _FileHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.asked.append(self.path)
        mishap = server.mishaps.pop(0) if server.mishaps else None
        content = server.files.get(self.path.partition("?")[0])
        if mishap == "silence":
            return time.sleep(1.3)
        if mishap == 500 or content is None:
            return self.send_error(mishap or 404)
        content = {"portal": b"<html>Please log in</html>", "empty": b""}.get(mishap, content)
        span = (
            re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
            if not mishap
            else None
        )
        self.send_response(206 if span else 200)
        if span:
            self.send_header("Content-Range", f"bytes {span[1]}-{span[2]}/{len(content)}")
            content = content[int(span[1]) : int(span[2]) + 1]
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        server.sent_bytes += len(content)
        return self.wfile.write(content[: len(content) // 2] if mishap == "cut" else content)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    """Serves its `files` on loopback. Its `mishaps` befall the next requests, one each."""
    monkeypatch.setattr(downloads, "PAUSES_S", (0, 0))
    monkeypatch.setattr(downloads, "TIMEOUT_S", 1)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), _FileHandler) as httpd:
        httpd.files = {}
        httpd.asked = []
        httpd.mishaps = []
        httpd.sent_bytes = 0
        httpd.url = f"http://127.0.0.1:{httpd.server_port}"
        threading.Thread(target=httpd.serve_forever, args=[0.01], daemon=True).start()
        yield httpd
        httpd.shutdown()
