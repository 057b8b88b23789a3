"""summary.json: what was asked, what came out, and what to beware of."""

import math
from typing import Any

import numpy as np

from covmap._version import __version__
from covmap.core import geo
from covmap.core.errors import Findings, InputError, some
from covmap.engine.job import Job
from covmap.engine.population import PopulationCounts
from covmap.engine.tasks.mast_task import MastResult
from covmap.inputs.geodata.dem.tiles import tile_name
from covmap.inputs.geodata.downloads import tiles_under
from covmap.inputs.geodata.terrain import GroundNotes, ground_warnings
from covmap.inputs.scenario import Scenario
from covmap.inputs.stations.surroundings import describe_ground
from covmap.models.propagation import RANGE_FLAGS
from covmap.models.registry import models_that_fit
from covmap.network.network import Network
from covmap.network.tally import Tally
from covmap.outputs.results import RESULT_FORMAT

_RIM_SHARE = 0.05  # of a station's rim that it still covers, before that is worth a warning


def _share(part: float, whole: float) -> float:
    return round(part / whole, 6) if whole else 0.0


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
        partly = percent(_share(km2["some terrain"], in_reach_km2))
        message = (
            f"{percent(_share(km2['no terrain'], in_reach_km2))} of the pixels in reach are empty "
            "because their paths leave the DEM"
            + (f", and {partly} miss a station for that reason" if km2["some terrain"] else "")
            + f"; {cure}"
        )
        findings.warn(short_dem_warning(scenario, message))
    findings.warn_all(ground_warnings([GroundNotes(**mast.note) for mast in masts]))


def _better_models(scenario: Scenario, tally: Tally) -> str:
    """For the path of the station that covers most, to the middle of its area."""
    areas = [(km2, n) for (what, n), km2 in tally.stations.items() if what == "covered"]
    covered_km2, number = max(areas, default=(tally.km2["covered"] / len(scenario.stations), 0))
    station = scenario.stations[number]
    typical_km = math.sqrt(covered_km2 / (2 * math.pi if station.azimuth_deg is None else 2))
    link = station.link
    fitting = models_that_fit(link.frequency_mhz, typical_km, link.base_m, link.mobile_m)
    fitting = [name for name in fitting if name != station.propagation.name][:3]
    return f"models that fit: {', '.join(fitting)}" if fitting else "no other model fits such paths"


def _coverage_warnings(scenario: Scenario, tally: Tally, findings: Findings) -> None:
    km2 = tally.km2
    pixel_km = scenario.terrain.resolution_m / 1000
    for number, station in enumerate(scenario.stations):
        rim_km2 = 2 * math.pi * station.radius_km * pixel_km
        if tally.stations.get(("rim", number), 0) > _RIM_SHARE * rim_km2:
            findings.warn_about(
                station.id,
                "the signal is still usable at radius_km, so the radius, not the signal, ends "
                "coverage and interference; raise it",
            )
    if not km2["covered"]:
        findings.warn("nothing is covered; check the powers and receiver.sensitivity_dbm")
    elif (share := km2["covered out of range"] / km2["covered"]) > 0.5:
        reason = max(RANGE_FLAGS, key=km2.__getitem__)
        findings.warn(
            f"{percent(share)} of the covered area is outside the model's valid range (mostly: "
            f"{reason}), where it is extrapolated; {_better_models(scenario, tally)}"
        )


def run_warnings(scenario: Scenario, tally: Tally, masts: list[MastResult]) -> list[str]:
    findings = Findings()
    _terrain_warnings(scenario, tally, masts, findings)
    _coverage_warnings(scenario, tally, findings)
    return findings.warnings


def statistics(tally: Tally) -> dict[str, Any]:
    km2 = tally.km2
    figures = {
        "area_km2": round(km2["computed"], 4),
        "covered_km2": round(km2["covered"], 4),
        "covered_share": _share(km2["covered"], km2["computed"]),
        "interfered_km2": round(km2["interfered"], 4),
        "interfered_share": _share(km2["interfered"], km2["covered"]),
        "no_terrain_km2": round(km2["no terrain"], 4),
        "mean_threshold_dbm": round(_share(km2["threshold sum"], km2["computed"]), 2),
        "mean_sinr_db": round(_share(km2["SINR sum"], km2["computed"]), 3),
        "out_of_range_share": _share(km2["out of range"], km2["computed"]),
        "out_of_range_reasons": {r: _share(km2[r], km2["computed"]) for r in RANGE_FLAGS if km2[r]},
    }
    if "indoor" in km2:
        outdoor = km2["computed"] - km2["indoor"], km2["covered"] - km2["covered indoor"]
        parts = {"outdoor": outdoor, "indoor": (km2["indoor"], km2["covered indoor"])}
        for where, (area_km2, covered_km2) in parts.items():
            figures[f"{where}_km2"] = round(area_km2, 4)
            figures[f"{where}_covered_km2"] = round(covered_km2, 4)
            figures[f"{where}_covered_share"] = _share(covered_km2, area_km2)
    if "throughput sum" in km2:
        figures["mean_throughput_mbps"] = round(_share(km2["throughput sum"], km2["computed"]), 2)
    if "two way" in km2:
        for name in ("two way", "uplink fails", "downlink fails"):
            figures[f"{name.replace(' ', '_')}_km2"] = round(km2[name], 4)
    return figures


def summarise(
    job: Job, network: Network, tally: Tally, masts: list[MastResult], counts: PopulationCounts
) -> dict[str, Any]:
    """`network` is the job's, with the loads that were used."""
    scenario = job.scenario
    grid = job.scenario.grid
    stations = []
    for number, station in enumerate(network.stations):
        covered_km2 = tally.stations.get(("covered", number), 0.0)
        row = station.describe() | {"covered_km2": round(covered_km2, 4)}
        row["covered_share"] = _share(
            covered_km2, tally.bands.get(station.band, tally).km2["covered"]
        )
        if counts.people_by_station is not None:
            row["people_covered"] = round(float(counts.people_by_station[number]), 3)
        stations.append(row | {"extra": station.extra})
    bands = {
        band: statistics(tally.bands.get(band, Tally())) | counts.bands.get(band, {})
        for band in job.bands
    }
    reused = sum(mast.reused for mast in masts)
    return {
        "format_version": RESULT_FORMAT,
        "covmap_version": __version__,
        "name": scenario.name,
        "statistics": statistics(tally) | counts.totals,
        **({"bands": bands} if bands else {}),
        "warnings": scenario.warnings + run_warnings(scenario, tally, masts) + counts.warnings,
        "notes": scenario.notes,
        "ground": describe_ground(scenario.terrain, scenario.stations),
        "buildings": scenario.buildings_text,
        "masts": {"computed": len(masts) - reused, "reused": reused},
        "timings_s": {},
        "grid": {
            "crs": grid.crs,
            "transform": grid.transform[:6],
            "height": grid.shape[0],
            "width": grid.shape[1],
        },
        "layers": {},
        "credits": scenario.credits,
        "config": scenario.resolved_config(),
        "districts": counts.districts,
        "stations": stations,
    }
