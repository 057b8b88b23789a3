"""The editor's routes."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, FastAPI, HTTPException, Query, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse, Response
from pydantic import BaseModel

from covmap.core.errors import CovmapError, InputError, suggestion
from covmap.editor import tiles, views
from covmap.editor.state import EditorState, ExistsError, StaleError, Step
from covmap.inputs.edits import FieldError
from covmap.network.layers import LAYERS
from covmap.outputs.pictures import Frame
from covmap.outputs.relief import draw_relief
from covmap.outputs.templating import TEMPLATE_DIR
from covmap.outputs.web.web_map import leaflet_sources
from covmap.project.state import BandView

STATIC_DIR = Path(__file__).parent / "static"
_MEDIA = {"js": "text/javascript", "css": "text/css"}
_KEEP = {"Cache-Control": "private, max-age=86400"}  # a tile's address holds the revision
Latitude = Annotated[float, Query(ge=-85, le=85)]
Longitude = Annotated[float, Query(ge=-540, le=540)]


class Action(BaseModel):
    revision: int


class Editing(Action):
    step: Step


class Writing(Action):
    name: str
    overwrite: bool = False


def _static_files() -> dict[str, str]:
    """All that can be fetched, so that no request names a path. js/ and map.css are map.html's."""
    files = {path.name: path for path in STATIC_DIR.iterdir() if path.suffix[1:] in _MEDIA}
    files |= {f"js/{path.name}": path for path in (TEMPLATE_DIR / "js").glob("*.js")}
    texts = {name: path.read_text("utf-8") for name, path in files.items()}
    texts["map.css"] = (TEMPLATE_DIR / "map.css").read_text("utf-8")
    return texts | {name.replace("_", "."): text for name, text in leaflet_sources().items()}


def _json(content: Any) -> Response:
    """Without FastAPI's walk over every value."""
    return Response(
        json.dumps(content, allow_nan=False),
        media_type="application/json",
        headers={"Cache-Control": "no-store"},
    )


def _explain(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        return JSONResponse({"error": "The request is not one that the editor understands."}, 422)
    status = 400 if isinstance(error, InputError) else 500
    if isinstance(error, StaleError | ExistsError):
        status = 409
    fields = error.by_field if isinstance(error, FieldError) else {}
    content = {"error": str(error), "fields": fields, "exists": isinstance(error, ExistsError)}
    return Response(json.dumps(content), status, media_type="application/json")


def _editing_routes(editor: EditorState) -> APIRouter:
    routes = APIRouter()

    @routes.post("/edit")
    def edit(asked: Editing) -> Response:
        return _json(editor.act(asked.revision, lambda: editor.edit(asked.step)))

    @routes.post("/undo")
    def undo(asked: Action) -> Response:
        return _json(editor.act(asked.revision, editor.project.undo))

    @routes.post("/redo")
    def redo(asked: Action) -> Response:
        return _json(editor.act(asked.revision, editor.project.redo))

    @routes.post("/save")
    def save(asked: Writing) -> Response:
        return _json(editor.act(asked.revision, lambda: editor.save(asked.name, asked.overwrite)))

    @routes.post("/export")
    def export(asked: Writing) -> Response:
        return _json(editor.act(asked.revision, lambda: editor.export(asked.name)))

    return routes


def _reading_routes(editor: EditorState) -> APIRouter:
    routes = APIRouter()
    project = editor.project
    setup = views.setup(editor.project)

    def view_of(band: str | None, layer: str) -> BandView:
        view = project.current.of_band(band)
        if layer not in view.layers:
            raise InputError(f"no layer {layer!r}; {suggestion(layer, view.layers)}")
        return view

    def frame_of(zoom: int, x: int, y: int) -> Frame:
        grid = project.current.grid
        if not tiles.is_near(grid, zoom, x, y):
            raise HTTPException(404)
        return Frame.of_web_tile(grid, zoom, x, y)

    routes.get("/setup")(lambda: _json(setup))
    routes.get("/state")(lambda: _json(editor.page_state()))
    routes.get("/revision")(lambda: _json(editor.revision))
    routes.get("/colours")(lambda: _json(editor.recolour()))

    @routes.get("/relief/{zoom}/{x}/{y}.jpg")
    def relief(zoom: int, x: int, y: int) -> Response:
        frame = frame_of(zoom, x, y)
        scenario = project.current.job.scenario
        return Response(
            draw_relief(frame.grid, scenario.terrain, frame).jpeg,
            media_type="image/jpeg",
            headers=_KEEP,
        )

    @routes.get("/tiles/{kind}/{zoom}/{x}/{y}.png")
    def tile(
        kind: Literal["layer", "difference", "footprint"],
        zoom: int,
        x: int,
        y: int,
        layer: str,
        band: str | None = None,
        cell: str = "",
    ) -> Response:
        view = view_of(band, "signal_dbm" if kind == "footprint" else layer)
        frame = frame_of(zoom, x, y)
        state = view.state
        if layer == "best_server":
            editor.recolour()
        palettes = editor.palettes(state, view.band)
        if kind == "layer":
            picture = tiles.layer_tile(view, view.layers[layer], palettes[layer], frame)
        elif kind == "difference":
            picture = tiles.difference_tile(view, project.saved, view.layers[layer], frame)
        elif cell in state.ids and layer in ("signal_dbm", "rsrp_dbm"):
            picture = tiles.footprint_tile(
                state, state.ids.index(cell), LAYERS[layer], palettes[layer], frame
            )
        else:
            raise HTTPException(404)
        return Response(picture, media_type="image/png", headers=_KEEP)

    @routes.get("/spot")
    def spot(lat: Latitude, lon: Longitude, layer: str, band: str | None = None) -> Response:
        view = view_of(band, layer)
        return _json(
            views.spot(view, layer, editor.palettes(view.state, view.band)[layer], lat, lon)
        )

    @routes.get("/profile")
    def profile(lat: Latitude, lon: Longitude, cell: str) -> Response:
        return _json(views.profile(project.current, cell, lat, lon))

    return routes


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

    for routes in (_editing_routes(editor), _reading_routes(editor)):
        app.include_router(routes, prefix=f"/{token}")
    for kind in (CovmapError, RequestValidationError):
        app.add_exception_handler(kind, _explain)
    return app
