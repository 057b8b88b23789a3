"""The routes that start jobs, and take up what they have found."""

from typing import Any

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse, Response
from pydantic import BaseModel

from covmap.core.errors import InputError
from covmap.editor.routes.replies import Action, as_json
from covmap.editor.state import EditorState
from covmap.editor.work.jobs import Outcome
from covmap.editor.work.kinds import KINDS
from covmap.inputs.tables.reader import Record


class Starting(BaseModel):
    kind: str
    options: dict[str, str | None] = {}


class Accepting(Action):
    kind: str
    numbers: set[int]
    finished: (
        int  # as the page last saw it, so that the numbers are those of the plan that it shows
    )


def _shown(outcome: Outcome, records: dict[str, Record]) -> dict[str, Any]:
    changes = [
        {
            "title": each.title,
            "lines": each.lines,
            "ids": [*each.before],
            "status": each.status(records),
        }
        for each in outcome.proposed or ()
    ]
    return outcome.shown | {"changes": changes, "hasDocument": outcome.document is not None}


def working_routes(editor: EditorState) -> APIRouter:
    routes = APIRouter(prefix="/jobs")
    project = editor.project
    jobs = editor.jobs

    def records_by_id() -> dict[str, Record]:
        return {record.values["id"]: record for record in project.draft.records}

    @routes.post("/start")
    def start(asked: Starting) -> None:
        if asked.kind not in KINDS:
            raise HTTPException(404)
        work = KINDS[asked.kind].with_options(asked.options)
        jobs.start(asked.kind, work, project.scenario, project.runner.settings)

    routes.post("/cancel")(lambda: jobs.cancel())

    @routes.get("/outcomes")
    def outcomes() -> Response:
        finished = jobs.finished
        records = records_by_id()
        shown = {kind: _shown(outcome, records) for kind, outcome in list(jobs.outcomes.items())}
        return as_json({"finished": finished, "outcomes": shown})

    @routes.get("/document/{kind}")
    def document(kind: str) -> Response:
        outcome = jobs.outcomes.get(kind)
        if not (outcome and outcome.document and outcome.document.is_file()):
            raise HTTPException(404)
        return FileResponse(outcome.document, headers={"Cache-Control": "no-store"})

    def accept_changes(asked: Accepting) -> None:
        outcome = jobs.outcomes.get(asked.kind)
        records = records_by_id()
        chosen = [
            each
            for number, each in enumerate((outcome and outcome.proposed) or ())
            if number in asked.numbers and each.status(records) == "open"
        ]
        if asked.finished != jobs.finished or not chosen:
            raise InputError(
                "the plan or the network has changed meanwhile; look at the list again"
            )
        project.apply(edit for each in chosen for edit in each.edits)

    @routes.post("/accept")
    def accept(asked: Accepting) -> Response:
        return as_json(editor.act(asked.revision, lambda: accept_changes(asked)))

    return routes
