"""What `plan sites` is asked for, and the sites that it may choose from."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from covmap.core.errors import Findings, InputError
from covmap.inputs.edits import Addition, Edit, Removal, edited
from covmap.inputs.scenario import Scenario
from covmap.network.network import features_of
from covmap.planning.scope import check_scope
from covmap.planning.sites.high_points import high_point_sites

NO_CANDIDATE = -1


@dataclass(frozen=True)
class Goal:
    count: int | None
    added: int | None  # to the locked sites, in place of `count`
    target_share: float | None
    by: Literal["area", "population", "overload"]
    band: str | None
    seconds: float
    high_points: int  # to add as candidates
    link: Literal["down", "up", "both"] = "down"


@dataclass(frozen=True)
class Candidates:
    """The sites that have the goal's band. Any others stay as they are."""

    scenario: Scenario  # with all of them
    additions: list[Addition]
    names: list[str]
    site_of: np.ndarray  # for each station; NO_CANDIDATE on other sites
    locked: np.ndarray
    costs: np.ndarray
    count: int | None  # to choose, the locked ones included

    def removals(self, chosen: np.ndarray) -> list[Removal]:
        pairs = zip(self.scenario.stations, self.site_of, strict=True)
        return [Removal(s.id) for s, site in pairs if site != NO_CANDIDATE and not chosen[site]]

    def edits(self, chosen: np.ndarray) -> list[Edit]:
        return [*self.additions, *self.removals(chosen)]

    def warn_if_fewer(self, chosen: np.ndarray, helps: str, findings: Findings) -> None:
        added = int((chosen & ~self.locked).sum())
        asked = (self.count or 0) - int(self.locked.sum())
        if added < asked:
            which = (
                f"only {added} of {asked} sites are added: no other"
                if added
                else "no site is added: no"
            )
            findings.warn(f"{which} candidate helps, since none {helps}; --find adds candidates")


def _check_goal(scenario: Scenario, goal: Goal) -> None:
    if goal.by not in ("area", "population", "overload"):
        raise InputError(f"by is {goal.by!r}; choose area, population or overload")
    if [goal.count, goal.added, goal.target_share].count(None) != 2:
        raise InputError("give either --count or --add, or --target as a share like 0.9")
    if goal.target_share is not None and not 0 < goal.target_share <= 1:
        raise InputError(
            f"--target is {goal.target_share:g}; give a share above 0 and up to 1, like 0.9"
        )
    check_scope(scenario, [] if goal.band is None else [goal.band], goal.by)
    if goal.link not in ("down", "up", "both"):
        raise InputError(f"link is {goal.link!r}; choose down, up or both")
    if goal.link != "down" and goal.by == "overload":
        raise InputError("traffic loads only the downlink; leave out --link with --by overload")
    counted = [station for station in scenario.stations if goal.band in (None, station.band)]
    if goal.link != "down" and "uplink" not in features_of(counted):
        raise InputError(
            f"{scenario.source.place()}: --link {goal.link} needs an uplink; set `standard`, or "
            "receiver.power_dbm and base_sensitivity_dbm"
        )


def find_candidates(scenario: Scenario, goal: Goal) -> Candidates:
    _check_goal(scenario, goal)
    additions = high_point_sites(scenario, goal.high_points, goal.band) if goal.high_points else []
    scenario = edited(scenario, additions) if additions else scenario
    stations = scenario.stations
    firsts = {s.site_key: s for s in reversed(stations) if goal.band in (None, s.band)}
    keys = [key for key in dict.fromkeys(s.site_key for s in stations) if key in firsts]
    numbers = {key: number for number, key in enumerate(keys)}
    site_of = np.array([numbers.get(station.site_key, NO_CANDIDATE) for station in stations])
    locked = np.zeros(len(keys), bool)
    costs = np.zeros(len(keys))
    for station, site in zip(stations, site_of, strict=True):
        if site != NO_CANDIDATE:
            locked[site] |= station.locked
            costs[site] = max(costs[site], station.cost)
    count = goal.count if goal.added is None else int(locked.sum()) + goal.added
    if count is not None and not max(locked.sum(), 1) <= count <= locked.size:
        asked = f"--count is {count}" if goal.added is None else f"--add is {goal.added}"
        raise InputError(
            f"{asked}, but there are {locked.size} candidate sites, {locked.sum()} of them locked; "
            "the count includes locked sites, and --find adds candidates"
        )
    if goal.added is not None and not locked.any():
        raise InputError("--add needs a network to add to; give its stations `locked: yes`")
    names = [firsts[key].site or firsts[key].id for key in keys]
    return Candidates(scenario, additions, names, site_of, locked, costs, count)
