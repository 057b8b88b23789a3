"""`covmap plan antennas`: tilts and azimuths for more SINR at little cost in coverage."""

import itertools
import math
from dataclasses import dataclass
from typing import Any, Literal

from covmap.core.errors import Findings, InputError, suggestion
from covmap.engine.evaluate import evaluate
from covmap.engine.job import Job
from covmap.engine.runner import Runner
from covmap.inputs.edits import Change, edited, tried
from covmap.network.station import Station
from covmap.planning.antenna_samples import sample_network
from covmap.planning.antenna_solver import Aim, Search
from covmap.planning.proposal import Proposal, Table

TILT_FIELDS = {"electrical": "electrical_tilt_deg", "mechanical": "downtilt_deg"}
CHANGE_COLUMNS = (
    "rank",
    "station",
    "band",
    "tilt_from_deg",
    "tilt_to_deg",
    "azimuth_from_deg",
    "azimuth_to_deg",
    "sinr_gain_db",
    "coverage_gain_points",
)
_TURN_STEP_DEG = 10
_WORTH_A_VISIT_DB = 0.05  # over the area of an average cell


@dataclass(frozen=True)
class Limits:
    tilt: Literal["electrical", "mechanical", "none"] = "electrical"
    min_tilt_deg: float = 0.0
    max_tilt_deg: float = 12.0
    max_turn_deg: float = 0.0
    max_changes: int | None = None
    max_coverage_loss: float = 1.0  # percentage points
    coverage_weight: float = 0.5  # dB of mean SINR that a point is worth
    by: Literal["area", "population"] = "area"
    bands: tuple[str, ...] = ()


def _check(job: Job, limits: Limits) -> None:
    if limits.tilt not in (*TILT_FIELDS, "none") or limits.by not in ("area", "population"):
        raise InputError(
            "tilt is electrical, mechanical or none, and the weight is area or population"
        )
    if not -30 <= limits.min_tilt_deg <= limits.max_tilt_deg <= 30:
        raise InputError(
            "the least tilt must not exceed the greatest, and both must be within ±30°"
        )
    amounts = limits.max_changes or 0, limits.max_coverage_loss, limits.coverage_weight
    if not (0 <= limits.max_turn_deg <= 180 and all(0 <= amount < math.inf for amount in amounts)):
        raise InputError("the turn must be 0 to 180°, and no limit or weight may be negative")
    for band in set(limits.bands) - job.network.bands.keys():
        raise InputError(
            f"no station is in the band {band!r}; {suggestion(band, job.network.bands)}"
        )
    if limits.by == "population" and not job.scenario.population:
        raise InputError(
            f"{job.scenario.source.place()}: planning by population needs `population:`"
        )
    if limits.tilt in TILT_FIELDS:
        job.scenario.refuse_override([TILT_FIELDS[limits.tilt]])
    if limits.max_turn_deg:
        job.scenario.refuse_override(["azimuth_deg"])


def _tilt_deg(station: Station, limits: Limits) -> float:
    assert station.antenna is not None
    is_mechanical = limits.tilt == "mechanical"
    return round(
        station.antenna.downtilt_deg if is_mechanical else station.antenna.pattern.peak_down_deg, 2
    )


def _options(station: Station, limits: Limits) -> list[dict[str, float]]:
    """The changes to try, of which the first is none. Tilts are whole degrees, and the limits."""
    if station.locked or station.antenna is None:
        return [{}]
    tilts: list[dict[str, float]] = [{}]
    turns: list[dict[str, float]] = [{}]
    low = limits.min_tilt_deg
    high = limits.max_tilt_deg
    facing = station.azimuth_deg
    if limits.tilt == "electrical" or (limits.tilt == "mechanical" and facing is not None):
        degrees = {low, high, *range(math.ceil(low), math.floor(high) + 1)} - {
            _tilt_deg(station, limits)
        }
        tilts += [{TILT_FIELDS[limits.tilt]: float(tilt)} for tilt in sorted(degrees)]
    steps = min(math.ceil(limits.max_turn_deg / _TURN_STEP_DEG), 6)
    if facing is not None and steps:
        offsets = [limits.max_turn_deg * n / steps for n in range(-steps, steps + 1) if n]
        turns += [
            {"azimuth_deg": round(facing + math.trunc(10 * o) / 10, 6) % 360} for o in offsets
        ]
    return [tilt | turn for tilt, turn in itertools.product(tilts, turns)]


def _ranking(
    search: Search, stations: list[Station], settings: dict[int, list[Station]], limits: Limits
) -> list[dict[str, Any]]:
    """A change's benefit is what the plan would lose without it."""
    rows: list[dict[str, Any]] = []
    for cell in search.changed:
        (sinr_db, share) = -search.step_to(cell, 0)
        old = stations[cell]
        new = settings[cell][search.chosen[cell]]
        values = (
            old.id,
            old.band,
            _tilt_deg(old, limits),
            _tilt_deg(new, limits),
            old.azimuth_deg,
            new.azimuth_deg,
            round(float(sinr_db), 4),
            round(100 * float(share), 4),
        )
        rows.append(dict(zip(CHANGE_COLUMNS[1:], values, strict=True)))
    rows.sort(
        key=lambda row: -row["sinr_gain_db"] - limits.coverage_weight * row["coverage_gain_points"]
    )
    return [{"rank": rank} | row for rank, row in enumerate(rows, 1)]


def plan_antennas(
    job: Job, runner: Runner, limits: Limits, seed: int, findings: Findings
) -> Proposal:
    _check(job, limits)
    scenario = job.scenario
    stations = job.scenario.stations
    grid = job.scenario.grid
    bands = [band for band in job.network.bands if band in limits.bands or not limits.bands]
    options = {n: _options(s, limits) for n, s in enumerate(stations) if s.band in bands}
    options = {cell: each for cell, each in options.items() if len(each) > 1}
    if not options:
        raise InputError(
            "no antenna can be changed: each is locked, has no pattern or tilt, or is held by the limits"
        )
    before = evaluate(job, runner)
    findings.warn_all(before.warnings)
    pixels = max(before.tally.km2["computed"] / grid.pixel_area_km2(grid.box), 1)
    sampled = sample_network(before.losses, runner, bands, limits.by == "population", pixels)
    if sampled is None:
        raise InputError(
            "nobody and nothing is in reach of these cells; check grid.area and `population:`"
        )

    settings = {
        cell: [tried(scenario, Change(stations[cell].id, fields)) for fields in each]
        for cell, each in options.items()
        if sampled.is_heard(cell)
    }
    aim = Aim(
        coverage_db=100 * limits.coverage_weight,
        most_coverage_loss=limits.max_coverage_loss / 100,
        most_changes=len(settings) if limits.max_changes is None else limits.max_changes,
        least_gain_db=_WORTH_A_VISIT_DB / max(len(settings), 1),
    )
    search = Search(sampled, settings, aim)
    with runner.progress.stage("Trying antennas"):
        search.run(seed)
    edits = [
        Change(stations[cell].id, options[cell][search.chosen[cell]]) for cell in search.changed
    ]
    after = evaluate(Job(edited(scenario, edits)), runner)
    return Proposal(
        edits=edits,
        details=Table(_ranking(search, stations, settings, limits), CHANGE_COLUMNS),
        before={band: before.statistics(band) for band in bands},
        after={band: after.statistics(band) for band in bands},
    )
