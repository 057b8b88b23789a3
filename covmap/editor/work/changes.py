"""A plan as a list of changes, each of which can be accepted by itself."""

from collections.abc import Hashable
from typing import Any, NamedTuple

from covmap.editor.wording import label_of
from covmap.inputs.edits import Addition, Change, Edit, Removal, edited
from covmap.inputs.scenario import Scenario
from covmap.inputs.tables.reader import Record
from covmap.planning.antennas.panels import panels_of
from covmap.planning.proposal import Proposal

_BENEFIT = "{band}: SINR {sinr_gain_db:+.2f} dB, coverage {coverage_gain_points:+.1f} %"
_OF_THE_PANEL = {"azimuth_deg", "downtilt_deg"}


def _shown(value: Any) -> str:
    return (
        "none" if value is None else f"{value:g}" if isinstance(value, int | float) else str(value)
    )


class Proposed(NamedTuple):
    """Edits that make sense only together, such as those of one panel or one site."""

    title: str
    lines: list[str]
    edits: list[Edit]
    before: dict[str, dict[str, Any] | None]  # by id, the station's own fields when it was planned

    def status(self, records: dict[str, Record]) -> str:
        """Accepted, open, or outdated, since the user has changed what it would change."""
        states = {self._status_of(edit, records) for edit in self.edits}
        return states.pop() if len(states) == 1 else "outdated"

    def _status_of(self, edit: Edit, records: dict[str, Record]) -> str:
        if isinstance(edit, Addition):
            return "accepted" if edit.fields["id"] in records else "open"
        if isinstance(edit, Removal):
            return "open" if edit.id in records else "accepted"
        if edit.id not in records:
            return "outdated"
        now = {name: records[edit.id].values.get(name) for name in edit.fields}
        then = {name: (self.before[edit.id] or {}).get(name) for name in edit.fields}
        return "accepted" if now == edit.fields else "open" if now == then else "outdated"


def _changes(scenario: Scenario, proposal: Proposal) -> list[Proposed]:
    """The most useful first, if the planner has ranked them."""
    stations = {station.id: station for station in scenario.stations}
    changes = [edit for edit in proposal.edits if isinstance(edit, Change)]
    ranked = {row["station"]: row for row in proposal.details.rows if "sinr_gain_db" in row}
    turns_panels = any(_OF_THE_PANEL & change.fields.keys() for change in changes)
    panels = panels_of(scenario.stations) if turns_panels else []
    panel_of = {scenario.stations[cell].id: n for n, panel in enumerate(panels) for cell in panel}
    groups: dict[Hashable, list[Change]] = {}
    for change in sorted(changes, key=lambda change: ranked.get(change.id, {}).get("rank", 0)):
        is_shared = _OF_THE_PANEL & change.fields.keys()
        groups.setdefault(panel_of[change.id] if is_shared else change.id, []).append(change)
    proposed = []
    for group in groups.values():
        lines = []
        for change in group:
            old = stations[change.id].describe()
            lines += [
                f"{label_of(name)}: {_shown(old[name])} → {_shown(new)}"
                for name, new in change.fields.items()
            ]
        if ranked:
            lines += [_BENEFIT.format(**ranked[change.id]) for change in group]
        before: Any = {change.id: stations[change.id].given for change in group}
        proposed.append(Proposed(", ".join(before), [*dict.fromkeys(lines)], [*group], before))
    return proposed


def _sites(scenario: Scenario, proposal: Proposal) -> list[Proposed]:
    """A candidate that was added and removed again is no change."""
    old, new = (
        {s.id: s for s in each.stations} for each in (scenario, edited(scenario, proposal.edits))
    )
    groups: dict[tuple[str, str], list[Edit]] = {}
    for name, station in new.items():
        if name not in old:
            title = f"Build {station.site or name}", f"At {station.lat:.5f}, {station.lon:.5f}"
            groups.setdefault(title, []).append(
                Addition(station.given | {"locked": None}, station.extra)
            )
    for name, station in old.items():
        if name not in new:
            title = f"Remove {station.site or name}", f"At {station.lat:.5f}, {station.lon:.5f}"
            groups.setdefault(title, []).append(Removal(name))
    return [Proposed(title, [line], edits, {}) for (title, line), edits in groups.items()]


def proposed_by(proposal: Proposal, scenario: Scenario) -> list[Proposed]:
    if all(isinstance(edit, Change) for edit in proposal.edits):
        return _changes(scenario, proposal)
    return _sites(scenario, proposal)
