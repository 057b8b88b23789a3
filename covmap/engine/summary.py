"""summary.json: what was asked, what came out, and what to beware of."""

from typing import Any

from covmap._version import __version__
from covmap.engine.evaluate import Evaluation
from covmap.engine.statistics import share_of
from covmap.inputs.stations.surroundings import describe_ground
from covmap.outputs.results import RESULT_FORMAT


def summarise(evaluation: Evaluation) -> dict[str, Any]:
    scenario = evaluation.job.scenario
    grid = scenario.grid
    masts = evaluation.masts
    sums = evaluation.tally.stations
    stations = []
    for station in evaluation.losses.network.stations:
        covered_km2 = sums.get(("covered", station.id), 0.0)
        row = station.describe() | {"covered_km2": round(covered_km2, 4)}
        row["covered_share"] = share_of(
            covered_km2, evaluation.tally_of(station.band).km2["covered"]
        )
        if scenario.population:
            row["people_covered"] = round(sums.get(("people", station.id), 0.0), 3)
        stations.append(row | {"extra": station.extra})
    bands = evaluation.band_statistics
    reused = sum(mast.reused for mast in masts)
    return {
        "format_version": RESULT_FORMAT,
        "covmap_version": __version__,
        "name": scenario.name,
        "statistics": evaluation.statistics(),
        **({"bands": bands} if bands else {}),
        "has_fixed_extent": scenario.has_fixed_extent,
        "level_error_db": max(station.propagation.level_error_db for station in scenario.stations),
        "warnings": list(evaluation.warnings),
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
        "districts": [],
        "stations": stations,
    }
