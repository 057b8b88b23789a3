"""`covmap view`: a result folder on 127.0.0.1. Tile servers refuse pages opened from disk."""

import json
import re
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from covmap.core.errors import CovmapError, InputError
from covmap.core.files import OWN_FOLDER
from covmap.outputs.folder import ResultFolder
from covmap.outputs.templating import TEMPLATE_DIR, bundled
from covmap.outputs.web.result_tiles import tiles_of

_PAGES = ("index.html", "map.html", "report.html")
_BASE_TAG = '<meta name="covmap-base" content="{}">'
_FROM_RASTERS = re.compile(
    r"(?P<folder>.*/)covmap-(?:(?P<what>rasters|spot)|tiles/(?P<tile>\d+/-?\d+/\d+)\.png)"
)


def _served_map(path: Path) -> bytes:
    """With street tiles on, and with the script that draws on the GeoTIFFs."""
    relief, streets = (_BASE_TAG.format(base).encode() for base in ("relief", "streets"))
    page = path.read_bytes().replace(relief, streets, 1)
    if tiles_of(path.parent) is None:
        return page
    return (
        page
        + f'<script type="module">\n{bundled(TEMPLATE_DIR / "js" / "served.js")}</script>\n'.encode()
    )


class _Handler(SimpleHTTPRequestHandler):
    def _is_refused(self) -> bool:
        # Another site's script could otherwise read the results through DNS rebinding.
        host = self.headers.get("Host", "localhost").partition(":")[0]
        if host not in ("127.0.0.1", "localhost"):
            self.send_error(HTTPStatus.FORBIDDEN)
        elif not self._stays_inside():
            self.send_error(HTTPStatus.FORBIDDEN, "A link leads out of the folder")
        else:
            return False
        return True

    def send_head(self) -> Any:
        return None if self._is_refused() else super().send_head()

    def _stays_inside(self) -> bool:
        """Whether the path stays in the folder, and so does its index page, which may be a link too."""
        path = Path(self.translate_path(self.path))
        root = Path(self.directory).resolve()
        try:
            pages = [path / "index.html", path / "index.htm"] if path.is_dir() else []
            return all(page.resolve().is_relative_to(root) for page in (path, *pages))
        except (OSError, ValueError, RuntimeError):
            return False

    def _reply(self, content: bytes, media_type: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", media_type)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        with suppress(ConnectionError):  # a map that moves on drops its tiles
            self.wfile.write(content)

    def _serve_from_rasters(self, asked: re.Match[str]) -> None:
        tiles = tiles_of(Path(self.translate_path(asked["folder"])))
        query = dict(parse_qsl(urlsplit(self.path).query))
        band, layer = query.get("band", ""), query.get("layer", "")
        try:
            if tiles is None:
                raise LookupError
            if asked["tile"]:
                zoom, x, y = map(int, asked["tile"].split("/"))
                return self._reply(tiles.tile(band, layer, zoom, x, y), "image/png")
            if asked["what"] == "spot":
                content: Any = tiles.spot(band, layer, float(query["lat"]), float(query["lon"]))
            else:
                content = tiles.describe()
        except (LookupError, ValueError, OSError, InputError):
            return self.send_error(HTTPStatus.NOT_FOUND)
        return self._reply(json.dumps(content).encode(), "application/json")

    def do_GET(self) -> None:
        path = Path(self.translate_path(self.path))
        if path.is_dir() and not (path / "index.html").exists() and (path / "map.html").exists():
            self.path = self.path.partition("?")[0].rstrip("/") + "/map.html"
            path = path / "map.html"
        if self._is_refused():
            return
        if asked := _FROM_RASTERS.fullmatch(self.path.partition("?")[0]):
            self._serve_from_rasters(asked)
        elif path.name == "map.html" and path.is_file():
            self._reply(_served_map(path), "text/html; charset=utf-8")
        else:
            super().do_GET()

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
