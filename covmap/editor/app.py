"""The editor's web application: its page, its routes, and its faults as the page shows them."""

from functools import partial
from pathlib import Path

from fastapi import FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, Response

from covmap.core.errors import CovmapError, InputError
from covmap.editor.routes.editing import editing_routes
from covmap.editor.routes.reading import reading_routes, tile_routes
from covmap.editor.routes.replies import as_json
from covmap.editor.routes.working import working_routes
from covmap.editor.state import EditorState, ExistsError, StaleError
from covmap.editor.wording import in_page_words
from covmap.editor.work.watch import Cancelled
from covmap.inputs.edits import FieldError
from covmap.outputs.templating import TEMPLATE_DIR
from covmap.outputs.web.web_map import leaflet_sources

STATIC_DIR = Path(__file__).parent / "static"
_MEDIA = {"js": "text/javascript", "css": "text/css"}


def _static_files() -> dict[str, str]:
    """All that can be fetched, so that no request names a path. js/ and map.css are map.html's."""
    own = (path for path in STATIC_DIR.rglob("*") if path.suffix[1:] in _MEDIA)
    files = {path.relative_to(STATIC_DIR).as_posix(): path for path in own}
    files |= {f"js/{path.name}": path for path in (TEMPLATE_DIR / "js").glob("*.js")}
    texts = {name: path.read_text("utf-8") for name, path in files.items()}
    texts["map.css"] = (TEMPLATE_DIR / "map.css").read_text("utf-8")
    return texts | {name.replace("_", "."): text for name, text in leaflet_sources().items()}


def _explain(folder: Path, _: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        return as_json({"error": "The request is not one that the editor understands."}, 422)
    status = 400 if isinstance(error, InputError) else 500
    if isinstance(error, StaleError | ExistsError | Cancelled):
        status = 409
    fields = error.by_field if isinstance(error, FieldError) else {}
    content = {
        "error": in_page_words(str(error), folder),
        "fields": {name: in_page_words(fault, folder) for name, fault in fields.items()},
        "exists": isinstance(error, ExistsError),
    }
    return as_json(content, status)


def make_app(editor: EditorState, token: str) -> FastAPI:
    app = FastAPI(openapi_url=None)
    files = _static_files()
    page = (STATIC_DIR / "index.html").read_text("utf-8").replace("TOKEN", token)
    app.get("/")(lambda: HTMLResponse(page, headers={"Cache-Control": "no-store"}))

    @app.get(f"/{token}/static/{{name:path}}")
    def static(name: str) -> Response:
        if name not in files:
            raise HTTPException(404)
        return Response(files[name], media_type=_MEDIA[name.rpartition(".")[2]])

    for routes in (editing_routes, reading_routes, tile_routes, working_routes):
        app.include_router(routes(editor), prefix=f"/{token}")
    for kind in (CovmapError, RequestValidationError):
        app.add_exception_handler(kind, partial(_explain, editor.project.folder))
    return app
