"""What the routes share."""

import json
from typing import Any

from fastapi.responses import Response
from pydantic import BaseModel


class Action(BaseModel):
    """A request to change the state that has this revision."""

    revision: int


def as_json(content: Any, status: int = 200) -> Response:
    """Without FastAPI's walk over every value."""
    text = json.dumps(content, allow_nan=False)
    return Response(text, status, {"Cache-Control": "no-store"}, "application/json")
