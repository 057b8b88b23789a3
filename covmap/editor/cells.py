"""What the page shows of single cells: their results, neighbours, clashes and antennas."""

from dataclasses import replace
from typing import Any

import numpy as np

from covmap.core.grid import Box
from covmap.core.progress import Progress
from covmap.engine.cells import cell_rows
from covmap.engine.runner import Runner
from covmap.outputs.antenna_cuts import cuts_of
from covmap.planning.pci.neighbours import Neighbours, by_carrier, find_neighbours
from covmap.planning.pci.plan import clashes_among
from covmap.project.state import ProjectState
from covmap.studies.profile import chosen_station

_CLASHES = {
    "collision": "same PCI as {other}",
    "confusion": "same PCI as {other}, both next to {via}",
    "mod_3": "equal mod 3 to {other}",
    "prach": "shares PRACH roots with {other}",
}
_TURN_DEG = np.arange(0.0, 360.0)


def results(state: ProjectState) -> dict[str, Any]:
    return {row["id"]: row for row in cell_rows(state.evaluation)}


def _neighbours_in(box: Box, state: ProjectState, runner: Runner, progress: Progress) -> Neighbours:
    if box not in state.neighbours:
        losses = by_carrier(state.losses.uncropped(box))
        state.neighbours[box] = find_neighbours(losses, replace(runner, progress=progress))
    return state.neighbours[box]


def neighbours(
    state: ProjectState, cell: str, runner: Runner, progress: Progress
) -> list[dict[str, Any]]:
    """All that a cell shares with others lies within its own reach."""
    stations = state.losses.network.stations
    number = state.ids.index(chosen_station(stations, cell).id)
    boxes = [mast.box for mast in state.losses.masts if number in mast.stations]
    if not boxes:
        return []
    shared = _neighbours_in(boxes[0], state, runner, progress).of(number)
    return [{"id": stations[other].id, "sharedKm2": km2} for other, km2 in shared.items()]


def clashes(state: ProjectState, runner: Runner, progress: Progress) -> dict[str, list[str]]:
    """In words, by cell."""
    stations = list(state.losses.network.stations)
    found: dict[str, list[str]] = {}
    if all(station.pci is None for station in stations):
        return found
    everywhere = _neighbours_in(state.job.box, state, runner, progress)
    for row in clashes_among(stations, everywhere, state.evaluation.tally):
        for one, other in ((row["station"], row["other"]), (row["other"], row["station"])):
            found.setdefault(one, []).append(
                _CLASHES[row["kind"]].format(other=other, via=row["via"])
            )
    return found


def antenna(state: ProjectState, cell: str) -> dict[str, Any]:
    station = chosen_station(state.losses.network.stations, cell)
    cuts = cuts_of(station, _TURN_DEG)
    name = station.antenna.pattern.name if station.antenna else "isotropic"
    return {
        "title": f"{name}, {station.budget.gain_dbi:.1f} dBi",
        "aroundDb": cuts.around_db.round(1).tolist(),
        "overDb": cuts.over_db.round(1).tolist(),
    }
