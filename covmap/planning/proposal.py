"""What every planner returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from covmap.inputs.edits import Edit


@dataclass(frozen=True)
class Proposal:
    """Edits to the stations. `after` holds the planner's figures for the edited scenario."""

    edits: Sequence[Edit]
    details: list[dict[str, Any]]
    columns: Sequence[str]  # of the details
    before: dict[str, Any]
    after: dict[str, Any]
