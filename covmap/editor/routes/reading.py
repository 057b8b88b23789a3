"""The routes that tell the page of the project, and draw its tiles."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import Response

from covmap.core.errors import Findings, InputError, suggestion
from covmap.core.grid import Grid
from covmap.editor import cells, folder, forms, tiles, views
from covmap.editor.guard import MOST_UPLOAD_BYTES
from covmap.editor.places import find_places
from covmap.editor.routes.replies import as_json
from covmap.editor.sheets import column_fields
from covmap.editor.state import EditorState
from covmap.editor.steps import TEMPLATES
from covmap.editor.work.kinds import KINDS
from covmap.editor.work.watch import Watch
from covmap.network.layers import LAYERS
from covmap.outputs.pictures import Frame
from covmap.outputs.relief import draw_relief
from covmap.outputs.web import web_tiles
from covmap.project.state import BandView, ProjectState

_KEEP = {"Cache-Control": "private, max-age=86400"}  # a tile's address holds the revision
Latitude = Annotated[float, Query(ge=-85, le=85)]
Longitude = Annotated[float, Query(ge=-540, le=540)]


def _setup(editor: EditorState) -> dict[str, Any]:
    """What stays the same while the editor runs."""
    return {
        "mostZoom": web_tiles.MOST_ZOOM,
        "mostUploadBytes": MOST_UPLOAD_BYTES,
        "fields": forms.station_form(),
        "settings": forms.settings_form(),
        "columnFields": column_fields(),
        "templates": list(TEMPLATES),
        "jobs": {name: kind.describe() for name, kind in KINDS.items()},
        "exportTo": f"{editor.config_file.path.stem}_edited",
    }


def _view_of(state: ProjectState, band: str | None, layer: str) -> BandView:
    view = state.of_band(band)
    if layer not in view.layers:
        raise InputError(f"no layer {layer!r}; {suggestion(layer, view.layers)}")
    return view


def _frame_of(grid: Grid, zoom: int, x: int, y: int) -> Frame:
    if not web_tiles.is_near(grid, zoom, x, y):
        raise HTTPException(404)
    return Frame.of_web_tile(grid, zoom, x, y)


def tile_routes(editor: EditorState) -> APIRouter:
    routes = APIRouter()

    @routes.get("/relief/{zoom}/{x}/{y}.jpg")
    def relief(zoom: int, x: int, y: int) -> Response:
        backdrop = editor.backdrop
        if backdrop is None:
            raise HTTPException(404)
        frame = _frame_of(backdrop.grid, zoom, x, y)
        return Response(draw_relief(*backdrop, frame).jpeg, media_type="image/jpeg", headers=_KEEP)

    @routes.get("/tiles/{kind}/{zoom}/{x}/{y}.png")
    def tile(
        kind: Literal["layer", "difference", "footprint", "buildings"],
        zoom: int,
        x: int,
        y: int,
        layer: str = "signal_dbm",
        band: str | None = None,
        cell: str = "",
    ) -> Response:
        state = editor.project.current
        view = _view_of(state, band, "signal_dbm" if kind == "footprint" else layer)
        frame = _frame_of(state.grid, zoom, x, y)
        if layer == "best_server":
            editor.painter.recolour(state)
        palettes = editor.painter.palettes(state, view.band)
        if kind == "layer":
            picture = tiles.layer_tile(view, view.layers[layer], palettes[layer], frame)
        elif kind == "difference":
            picture = tiles.difference_tile(editor.sides, view.band, view.layers[layer], frame)
        elif kind == "buildings":
            picture = tiles.buildings_tile(state, frame)
        elif cell in state.ids and layer in ("signal_dbm", "rsrp_dbm"):
            number = state.ids.index(cell)
            picture = tiles.footprint_tile(state, number, LAYERS[layer], palettes[layer], frame)
        else:
            raise HTTPException(404)
        return Response(picture, media_type="image/png", headers=_KEEP)

    return routes


def reading_routes(editor: EditorState) -> APIRouter:
    routes = APIRouter()
    project = editor.project
    setup = _setup(editor)

    def until_changed(state: ProjectState) -> Watch:
        return Watch(lambda: editor.is_closing or project.state is not state)

    routes.get("/setup")(lambda: as_json(setup))
    routes.get("/state")(lambda: as_json(editor.page_state()))
    routes.get("/colours")(lambda: as_json(editor.painter.recolour(project.current)))
    routes.get("/files")(lambda: as_json(folder.listing(project.folder)))
    routes.get("/cells")(lambda: as_json(cells.results(project.current)))

    @routes.get("/pulse")
    def pulse() -> Response:
        activity = editor.activity
        return as_json(
            {
                "revision": editor.revision,
                "activity": activity and activity.shown,
                "job": editor.jobs.running,
                "jobsFinished": editor.jobs.finished,
            }
        )

    @routes.get("/places")
    def places(text: Annotated[str, Query(min_length=1, max_length=200)]) -> Response:
        config = project.draft.source.validated(Findings())
        return as_json(find_places(text, config.output.geocoder_url))

    @routes.get("/spot")
    def spot(lat: Latitude, lon: Longitude, layer: str, band: str | None = None) -> Response:
        view = _view_of(project.current, band, layer)
        palette = editor.painter.palettes(view.state, view.band)[layer]
        return as_json(views.spot(view, layer, palette, lat, lon))

    @routes.get("/profile")
    def profile(lat: Latitude, lon: Longitude, cell: str) -> Response:
        return as_json(views.profile(project.current, cell, lat, lon))

    @routes.get("/antenna")
    def antenna(cell: str) -> Response:
        return as_json(cells.antenna(project.current, cell))

    @routes.get("/neighbours")
    def neighbours(cell: str) -> Response:
        state = project.current
        return as_json(cells.neighbours(state, cell, project.runner, until_changed(state)))

    @routes.get("/clashes")
    def clashes() -> Response:
        state = project.current
        return as_json(cells.clashes(state, project.runner, until_changed(state)))

    return routes
