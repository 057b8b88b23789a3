"""What to beware of in a run's results."""

import math

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings, InputError, some
from covmap.engine.statistics import share_of
from covmap.engine.tasks.mast_task import MastResult
from covmap.inputs.geodata.dem.tiles import tile_name
from covmap.inputs.geodata.downloads import tiles_under
from covmap.inputs.geodata.terrain import GroundNotes, ground_warnings
from covmap.inputs.scenario import Scenario
from covmap.inputs.stations.surroundings import shaved_hills_warnings
from covmap.models.propagation import RANGE_FLAGS
from covmap.models.registry import models_that_fit
from covmap.network.station import Station
from covmap.network.tally import Tally

_RIM_SHARE = 0.05  # of a station's rim that it still covers, before that is worth a warning
_HORIZON_SHARE = 0.2  # of the map that lies beyond the horizon, likewise
_UNBUILT_SHARE = 0.03  # of the covered area, that land without building data may come to


def percent(share: float) -> str:
    return "under 0.1 %" if 0 < share < 0.001 else f"{100 * share:.1f} %"


def missing_tiles(scenario: Scenario, discs: list[geo.Disc]) -> list[str]:
    """The 1° tiles that the discs touch and the DEM does not hold whole."""
    names = []
    for south, west in tiles_under(discs):
        probes = [
            (np.array([west + x]), np.array([south + y]))
            for x in (0.02, 0.5, 0.98)
            for y in (0.02, 0.5, 0.98)
        ]
        if not all(scenario.terrain.dem.index.near(*probe) for probe in probes):
            names.append(tile_name(south, west))
    return names


def short_dem_warning(scenario: Scenario, fault_and_first_cure: str) -> str:
    """The warning with its other cures; raised instead under `outside: error`."""
    message = (
        f"{fault_and_first_cure}, reduce radius_km or, if that is open sea, set `outside: sea` "
        "under `dem:`"
    )
    if scenario.terrain.outside == "error":
        raise InputError(f"{scenario.source.place('dem')}: with `outside: error`: {message}")
    return message


def _terrain_warnings(
    scenario: Scenario, tally: Tally, masts: list[MastResult], findings: Findings
) -> None:
    km2 = tally.km2
    in_reach_km2 = km2["computed"] + km2["no terrain"]
    discs = [station.disc for station in scenario.stations]
    if km2["no terrain"] or km2["some terrain"]:
        tiles = missing_tiles(scenario, discs)
        cure = f"add terrain for {some(tiles)}" if tiles else "fill the DEM's large voids"
        partly = percent(share_of(km2["some terrain"], in_reach_km2))
        message = (
            f"{percent(share_of(km2['no terrain'], in_reach_km2))} of the pixels in reach are empty "
            "because their paths leave the DEM"
            + (f", and {partly} miss a station for that reason" if km2["some terrain"] else "")
            + f"; {cure}"
        )
        findings.warn(short_dem_warning(scenario, message))
    findings.warn_all(ground_warnings([GroundNotes(**mast.note) for mast in masts]))
    findings.warn_all(shaved_hills_warnings(scenario.terrain, scenario.stations))


def _better_models(stations: list[Station], tally: Tally) -> str:
    """For the path of the station that covers most, to the middle of its area."""
    station = max(stations, key=lambda s: tally.stations.get(("covered", s.id), 0.0))
    covered_km2 = tally.stations["covered", station.id]
    typical_km = math.sqrt(covered_km2 / (2 * math.pi if station.azimuth_deg is None else 2))
    link = station.link
    fitting = models_that_fit(link.frequency_mhz, typical_km, link.base_m, link.mobile_m)
    fitting = [name for name in fitting if name != station.propagation.name][:4]
    return f"models that fit: {', '.join(fitting)}" if fitting else "no other model fits such paths"


def ended_by_radius(scenario: Scenario, tally: Tally) -> list[Station]:
    """The stations that still cover much of their rim."""
    pixel_km = scenario.terrain.resolution_m / 1000
    return [
        station
        for station in scenario.stations
        if tally.stations.get(("rim", station.id), 0)
        > _RIM_SHARE * 2 * math.pi * station.radius_km * pixel_km
    ]


def _coverage_warnings(scenario: Scenario, tally: Tally, findings: Findings) -> None:
    km2 = tally.km2
    for station in ended_by_radius(scenario, tally):
        findings.warn_about(
            station.id,
            "the signal is still usable at radius_km, so the radius, not the signal, ends "
            "coverage and interference; raise it",
        )
    if not km2["covered"]:
        findings.warn("nothing is covered; check the powers and receiver.sensitivity_dbm")
    share = share_of(km2["beyond horizon"], km2["computed"])
    if share > _HORIZON_SHARE:
        findings.warn(
            f"{percent(share)} of the map lies far beyond the radio horizon, where a model without "
            "troposcatter can be tens of dB off; use p1812 or itm, or reduce radius_km"
        )
    if km2["beyond buildings"] > _UNBUILT_SHARE * km2["covered"]:
        findings.warn(
            f"the buildings end inside the map: {km2['beyond buildings']:.2f} km² of built-up land near "
            "the masts has none, and the level can step by 20 dB at their edge; add buildings, give "
            "`land_cover:` to mark open land and water, or keep grid.area within them"
        )


def _range_warnings(scenario: Scenario, tally: Tally, findings: Findings) -> None:
    for band, part in (tally.bands or {"": tally}).items():
        km2 = part.km2
        share = share_of(km2["covered out of range"], km2["covered"])
        if share > 0.5:
            reason = max((km2[f"covered {reason}"], reason) for reason in RANGE_FLAGS)[1]
            stations = [station for station in scenario.stations if band in ("", station.band)]
            findings.warn(
                f"{percent(share)} of the covered area{f' of {band}' if band else ''} is outside the "
                f"model's valid range (mostly: {reason}), where it is extrapolated; "
                + _better_models(stations, tally)
            )


def run_warnings(scenario: Scenario, tally: Tally, masts: list[MastResult]) -> list[str]:
    findings = Findings()
    _terrain_warnings(scenario, tally, masts, findings)
    _coverage_warnings(scenario, tally, findings)
    _range_warnings(scenario, tally, findings)
    return findings.warnings
