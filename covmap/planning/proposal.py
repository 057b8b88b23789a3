"""What every planner returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from covmap.inputs.edits import Edit


class Table(NamedTuple):
    rows: list[dict[str, Any]]
    columns: Sequence[str]


@dataclass(frozen=True)
class Proposal:
    """Edits to the stations. `after` holds the planner's figures for the edited scenario."""

    edits: Sequence[Edit]
    details: Table
    before: dict[str, Any]
    after: dict[str, Any]
    neighbours: Table | None = None
