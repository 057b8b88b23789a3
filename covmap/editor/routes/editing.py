"""The routes that change the project or write files."""

from collections.abc import Callable
from typing import Annotated, Literal

from fastapi import APIRouter, Request
from fastapi.responses import Response
from pydantic import Field

from covmap.editor.folder import take_upload
from covmap.editor.routes.replies import Action, as_json
from covmap.editor.sheets import Sheet, import_edits, preview
from covmap.editor.state import EditorState
from covmap.editor.steps import Step, edits_of


class Editing(Action):
    step: Step


class Configuring(Action):
    settings: dict[str, str | list[float] | None]


class Importing(Action):
    sheet: Sheet


class Writing(Action):
    name: str
    overwrite: bool = False


class Comparing(Action):
    names: Annotated[list[str], Field(min_length=2, max_length=2)] | None


def editing_routes(editor: EditorState) -> APIRouter:
    routes = APIRouter()
    project = editor.project

    def act(asked: Action, action: Callable[[], str | None]) -> Response:
        return as_json(editor.act(asked.revision, action))

    @routes.post("/edit")
    def edit(asked: Editing) -> Response:
        return act(asked, lambda: project.apply(edits_of(project, asked.step)))

    @routes.post("/settings")
    def configure(asked: Configuring) -> Response:
        return act(asked, lambda: editor.configure(asked.settings))

    @routes.post("/undo")
    def undo(asked: Action) -> Response:
        return act(asked, project.undo)

    @routes.post("/redo")
    def redo(asked: Action) -> Response:
        return act(asked, project.redo)

    @routes.post("/settle")
    def settle() -> Response:
        return as_json(editor.settle())

    @routes.post("/cancel")
    def cancel() -> None:
        editor.cancel_action()

    @routes.post("/upload")
    async def upload(name: str, request: Request) -> Response:
        return as_json(await take_upload(project.folder, name, request.stream()))

    @routes.post("/sheet")
    def sheet(asked: Sheet) -> Response:
        return as_json(preview(project, asked))

    @routes.post("/import")
    def import_sheet(asked: Importing) -> Response:
        return act(asked, lambda: project.apply(import_edits(project, asked.sheet)))

    @routes.post("/save")
    def save(asked: Writing) -> Response:
        return act(asked, lambda: editor.save(asked.name, asked.overwrite))

    @routes.post("/export")
    def export(asked: Writing) -> Response:
        return act(asked, lambda: editor.export(asked.name))

    @routes.post("/scenarios/{verb}")
    def scenario(verb: Literal["keep", "open", "delete"], asked: Writing) -> Response:
        actions = {
            "keep": lambda: editor.keep_scenario(asked.name, asked.overwrite),
            "open": lambda: editor.open_scenario(asked.name),
            "delete": lambda: editor.delete_scenario(asked.name),
        }
        return act(asked, actions[verb])

    @routes.post("/compare")
    def compare(asked: Comparing) -> Response:
        return act(asked, lambda: editor.compare(asked.names))

    return routes
