"""`covmap plan antennas`: tilts and azimuths for more SINR at little cost in coverage."""

import itertools
import math
from dataclasses import dataclass
from typing import Any, Literal

from covmap.core.errors import Findings, InputError
from covmap.engine.evaluate import Evaluation, evaluate
from covmap.engine.job import Job
from covmap.engine.runner import Runner
from covmap.inputs.edits import Change, edited, tried
from covmap.inputs.scenario import Scenario
from covmap.network.station import Station
from covmap.planning.antennas.gains import gains_where_covered
from covmap.planning.antennas.panels import panels_of
from covmap.planning.antennas.samples import SampledNetwork, sample_network
from covmap.planning.antennas.solver import COVERAGE, SINR, Aim, Choice, Panel, Search
from covmap.planning.proposal import Proposal, Table
from covmap.planning.scope import check_scope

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
# A change must gain one of these: over an average cell's area, or over all that its band covers.
_WORTH_OVER_A_CELL_DB = 1.0
_WORTH_OVER_A_BAND_DB = 0.02

Options = list[dict[str, float]]  # changes of fields, of which the first is none


@dataclass(frozen=True)
class Limits:
    tilt: Literal["electrical", "mechanical", "none"] = "electrical"
    min_tilt_deg: float = 0.0
    max_tilt_deg: float = 12.0
    max_turn_deg: float = 0.0
    max_changes: int | None = None
    max_coverage_loss: float = 1.0  # percent of what a band covers
    coverage_weight: float = 0.5  # dB of mean SINR that a percent is worth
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
    check_scope(job.scenario, limits.bands, limits.by)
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


def _tilts(stations: list[Station], limits: Limits) -> Options:
    """Whole degrees, and the limits."""
    low = limits.min_tilt_deg
    high = limits.max_tilt_deg
    degrees = {low, high, *range(math.ceil(low), math.floor(high) + 1)}
    others = [tilt for tilt in degrees if any(_tilt_deg(s, limits) != tilt for s in stations)]
    return [{}, *({TILT_FIELDS[limits.tilt]: float(tilt)} for tilt in sorted(others))]


def _own_options(station: Station, limits: Limits) -> Options:
    is_planned = station.band in limits.bands or not limits.bands
    if limits.tilt != "electrical" or station.locked or station.antenna is None or not is_planned:
        return [{}]
    return _tilts([station], limits)


def _panel_options(cells: list[Station], limits: Limits) -> Options:
    facing = cells[0].azimuth_deg
    is_planned = any(cell.band in limits.bands for cell in cells) or not limits.bands
    if facing is None or any(cell.locked for cell in cells) or not is_planned:
        return [{}]
    tilts = _tilts(cells, limits) if limits.tilt == "mechanical" else [{}]
    apart_deg = max(abs(((cell.azimuth_deg or 0) - facing + 180) % 360 - 180) for cell in cells)
    most_deg = max(limits.max_turn_deg - apart_deg, 0)  # so that no cell turns by more
    steps = min(math.ceil(most_deg / _TURN_STEP_DEG), 6)
    offsets = [most_deg * n / steps for n in range(-steps, steps + 1) if n]
    turns = [{"azimuth_deg": round(facing + math.trunc(10 * o) / 10, 6) % 360} for o in offsets]
    return [tilt | turn for tilt, turn in itertools.product(tilts, [{}, *turns])]


def _options(
    stations: list[Station], limits: Limits
) -> tuple[list[Panel], dict[int, list[Options]]]:
    """The cells that change together, and each one's options under each of its panel's."""
    moves_panels = limits.tilt == "mechanical" or limits.max_turn_deg
    panels: list[Panel] = []
    options: dict[int, list[Options]] = {}
    for panel in panels_of(stations) if moves_panels else [[n] for n in range(len(stations))]:
        shared = _panel_options([stations[cell] for cell in panel], limits)
        own = {cell: _own_options(stations[cell], limits) for cell in panel}
        panels += [panel] if len(shared) > 1 else [[cell] for cell in panel if len(own[cell]) > 1]
        options |= {cell: [[a | b for b in own[cell]] for a in shared] for cell in panel}
    if not panels:
        raise InputError(
            "no antenna can be changed: each is locked, has no pattern or tilt, or is held by the limits"
        )
    return panels, options


def _ranking(search: Search, stations: list[Station], limits: Limits) -> Table:
    """A change's benefit is what its band would lose without it."""
    rows: list[dict[str, Any]] = []
    for cell in search.changed:
        benefit = -search.step_to(cell, Choice()).sum(1)
        old = stations[cell]
        new = search.setting(cell, search.chosen[cell])
        values = (
            old.id,
            old.band,
            _tilt_deg(old, limits),
            _tilt_deg(new, limits),
            old.azimuth_deg,
            new.azimuth_deg,
            round(float(benefit[SINR]), 4) + 0.0,
            round(100 * float(benefit[COVERAGE]), 4) + 0.0,
        )
        rows.append(dict(zip(CHANGE_COLUMNS[1:], values, strict=True)))
    rows.sort(
        key=lambda row: -row["sinr_gain_db"] - limits.coverage_weight * row["coverage_gain_points"]
    )
    return Table([{"rank": rank} | row for rank, row in enumerate(rows, 1)], CHANGE_COLUMNS)


def _search(
    scenario: Scenario,
    sampled: SampledNetwork,
    panels: list[Panel],
    options: dict[int, list[Options]],
    limits: Limits,
) -> Search:
    stations = scenario.stations
    heard = [panel for panel in panels if any(map(sampled.is_heard, panel))]
    settings = {
        cell: [
            [tried(scenario, Change(stations[cell].id, f)) for f in row] for row in options[cell]
        ]
        for panel in heard
        for cell in panel
    }
    cells = sum(sampled.is_heard(n) and s.band in sampled.bands for n, s in enumerate(stations))
    aim = Aim(
        coverage_db=100 * limits.coverage_weight,
        most_coverage_loss=limits.max_coverage_loss / 100,
        most_changes=len(settings) if limits.max_changes is None else limits.max_changes,
        least_gain_db=min(
            _WORTH_OVER_A_CELL_DB / max(cells, 1), _WORTH_OVER_A_BAND_DB / len(sampled.bands)
        ),
    )
    return Search(sampled, settings, heard, aim)


def _excess_loss(before: Evaluation, after: Evaluation, band: str, limits: Limits) -> float:
    """The share of its coverage that a band loses beyond the limit."""
    name = "people_covered" if limits.by == "population" else "covered_km2"
    old, new = (evaluation.statistics(band)[name] for evaluation in (before, after))
    return max(1 - new / old - limits.max_coverage_loss / 100, 0) if old else 0.0


def plan_antennas(
    job: Job, runner: Runner, limits: Limits, seed: int, findings: Findings
) -> Proposal:
    _check(job, limits)
    scenario = job.scenario
    stations = scenario.stations
    panels, options = _options(stations, limits)
    touched = {stations[cell].band for panel in panels for cell in panel}
    touched |= set(limits.bands or job.network.bands)
    bands = [band for band in job.network.bands if band in touched]
    before = evaluate(job, runner)
    findings.warn_all(before.warnings)
    sampled = sample_network(before, runner, bands, limits.by == "population")
    if sampled is None:
        raise InputError(
            "nobody and nothing is in reach of these cells; check grid.area and `population:`"
        )
    search = _search(scenario, sampled, panels, options, limits)
    with runner.progress.stage("Trying antennas") as advance:
        search.run(seed, advance)
    while True:  # the limit must hold on every pixel, and not only on the samples
        chosen = ((cell, search.chosen[cell]) for cell in search.changed)
        edits = [Change(stations[n].id, options[n][of_panel][own]) for n, (of_panel, own) in chosen]
        after = evaluate(Job(edited(scenario, edits)), runner)
        excess = [_excess_loss(before, after, band, limits) for band in bands]
        if not any(excess):
            break
        search.win_back(excess.index(max(excess)), max(excess) + 1e-6)
    gains = gains_where_covered(before.losses, after.losses, runner)
    return Proposal(
        edits=edits,
        details=_ranking(search, stations, limits),
        before={band: before.statistics(band) for band in bands},
        after={band: after.statistics(band) | gains[band] for band in bands},
    )
