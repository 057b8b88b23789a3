"""What a planner is asked to count must be in the scenario."""

from collections.abc import Iterable

from covmap.core.errors import InputError, suggestion
from covmap.inputs.scenario import Scenario


def check_scope(scenario: Scenario, bands: Iterable[str], by: str) -> None:
    known = dict.fromkeys(station.band for station in scenario.stations)
    for band in bands:
        if band not in known:
            raise InputError(f"no station is in the band {band!r}; {suggestion(band, known)}")
    if by == "population" and not scenario.population:
        raise InputError(f"{scenario.source.place()}: planning by population needs `population:`")
