"""`covmap view`: a result folder on 127.0.0.1. Tile servers refuse pages opened from disk."""

from functools import partial
from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from covmap.core.errors import CovmapError, InputError
from covmap.core.files import OWN_FOLDER
from covmap.outputs.folder import ResultFolder

_PAGES = ("index.html", "map.html", "report.html")
_BASE_TAG = '<meta name="covmap-base" content="{}">'


class _Handler(SimpleHTTPRequestHandler):
    def send_head(self) -> Any:
        # Another site's script could otherwise read the results through DNS rebinding.
        host = self.headers.get("Host", "localhost").partition(":")[0]
        if host not in ("127.0.0.1", "localhost"):
            return self.send_error(HTTPStatus.FORBIDDEN)
        if not self._stays_inside():
            return self.send_error(HTTPStatus.FORBIDDEN, "A link leads out of the folder")
        return super().send_head()

    def _stays_inside(self) -> bool:
        """Whether the path stays in the folder, and so does its index page, which may be a link too."""
        path = Path(self.translate_path(self.path))
        root = Path(self.directory).resolve()
        try:
            pages = [path / "index.html", path / "index.htm"] if path.is_dir() else []
            return all(page.resolve().is_relative_to(root) for page in (path, *pages))
        except (OSError, ValueError, RuntimeError):
            return False

    def do_GET(self) -> None:
        path = Path(self.translate_path(self.path))
        if path.is_dir() and not (path / "index.html").exists() and (path / "map.html").exists():
            self.path = self.path.partition("?")[0].rstrip("/") + "/map.html"
            path = path / "map.html"
        self._is_map = path.name == "map.html" and path.is_file()
        super().do_GET()

    def send_header(self, keyword: str, value: str) -> None:
        if not (keyword == "Content-Length" and getattr(self, "_is_map", False)):
            super().send_header(keyword, value)

    def copyfile(self, source: Any, outputfile: Any) -> None:
        if self._is_map:
            relief, streets = (_BASE_TAG.format(base).encode() for base in ("relief", "streets"))
            outputfile.write(source.read().replace(relief, streets, 1))
        else:
            super().copyfile(source, outputfile)

    def log_message(self, *_: Any) -> None:
        pass


def open_server(folder: Path, port: int) -> tuple[ThreadingHTTPServer, str]:
    """The server, not yet serving, and the address of the page to open."""
    folder = folder.parent if folder.is_file() else folder
    for own in (folder / OWN_FOLDER, *folder.glob(f"*/{OWN_FOLDER}")):  # a batch has subfolders
        if own.parent == folder or not own.parent.is_symlink():
            ResultFolder(own.parent).recover()
    ResultFolder(folder, "index").recover()
    pages = [folder / name for name in _PAGES if (folder / name).is_file()]
    if not pages:
        raise InputError(f"{folder}: no map.html here; give the folder that `covmap run` wrote")
    try:
        server = ThreadingHTTPServer(("127.0.0.1", port), partial(_Handler, directory=str(folder)))
    except (OSError, OverflowError) as error:
        raise CovmapError(
            f"cannot serve on port {port} ({error}); choose another with --port"
        ) from None
    newest = max(pages, key=lambda page: page.stat().st_mtime)
    return server, f"http://127.0.0.1:{server.server_port}/{newest.name}"
