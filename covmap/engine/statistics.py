"""A run's figures, from what its tiles have tallied."""

from typing import Any, NamedTuple

import numpy as np

from covmap.models.propagation import RANGE_FLAGS
from covmap.network.tally import DIRECTIONS, RATES, Tally

PERCENTILES = (5, 50, 95)


class Extent(NamedTuple):
    """Of a map that the config fixes, whether or not a station reaches all of it."""

    km2: float
    indoor_km2: float


def share_of(part: float, whole: float) -> float:
    return round(part / whole, 6) if whole else 0.0


def _percentile(amounts: np.ndarray, sums: np.ndarray, rank: int) -> float:
    """The mean of the bin that holds it, which is exact where many have the peak rate."""
    at = np.searchsorted(np.cumsum(amounts), amounts.sum() * rank / 100)
    return round(float(sums[at] / amounts[at]), 2)


def _quality(tally: Tally, unit: str) -> dict[str, Any]:
    """Means and percentiles over the covered km² or people; None if there are none."""
    figures: dict[str, Any] = {}
    for name in ("sinr_db", *RATES):
        if (name, unit) in tally.spreads:
            amounts, sums = tally.spreads[name, unit]
            whole = float(amounts.sum())
            figures[f"mean_{name}"] = round(float(sums.sum()) / whole, 3) if whole else None
            figures[name] = {
                f"p{rank}": _percentile(amounts, sums, rank) if whole else None
                for rank in PERCENTILES
            }
    return figures


def _beyond_the_models_range(km2: dict[str, float]) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for ground, prefix in (("computed", ""), ("covered", "covered ")):
        name = f"{prefix}out of range".replace(" ", "_")
        figures[f"{name}_share"] = share_of(km2[f"{prefix}out of range"], km2[ground])
        figures[f"{name}_reasons"] = {
            reason: share_of(km2[prefix + reason], km2[ground])
            for reason in RANGE_FLAGS
            if km2[prefix + reason]
        }
    return figures


def statistics(tally: Tally, extent: Extent | None, people: float | None) -> dict[str, Any]:
    """Shares are of the extent, or without one of all that was computed. `people` live on the map."""
    km2 = tally.km2
    area_km2 = extent.km2 - km2["no terrain"] if extent else km2["computed"]
    figures: dict[str, Any] = {
        "area_km2": round(area_km2, 4),
        "covered_km2": round(km2["covered"], 4),
        "covered_share": share_of(km2["covered"], area_km2),
        "interfered_km2": round(km2["interfered"], 4),
        "interfered_share": share_of(km2["interfered"], km2["covered"]),
        "no_terrain_km2": round(km2["no terrain"], 4),
        "mean_threshold_dbm": round(share_of(km2["threshold sum"], km2["computed"]), 2),
        **_quality(tally, "km2"),
        **_beyond_the_models_range(km2),
    }
    if "covered at most" in km2:
        figures["covered_km2_range"] = [
            round(km2[f"covered at {end}"], 4) for end in ("least", "most")
        ]
    if "indoor" in km2:
        indoor_km2 = extent.indoor_km2 - km2["no terrain indoor"] if extent else km2["indoor"]
        outdoor = area_km2 - indoor_km2, km2["covered"] - km2["covered indoor"]
        parts = {"outdoor": outdoor, "indoor": (indoor_km2, km2["covered indoor"])}
        for where, (part_km2, covered_km2) in parts.items():
            figures[f"{where}_km2"] = round(part_km2, 4)
            figures[f"{where}_covered_km2"] = round(covered_km2, 4)
            figures[f"{where}_covered_share"] = share_of(covered_km2, part_km2)
    if "two way" in km2:
        for name in DIRECTIONS:
            figures[f"{name.replace(' ', '_')}_km2"] = round(km2[name], 4)
            if people is not None:
                figures[f"people_{name.replace(' ', '_')}"] = round(tally.people[name], 3)
    if people is not None:
        covered = tally.people["covered"]
        figures["people"] = round(people, 3)
        figures["people_covered"] = round(covered, 3)
        figures["people_covered_share"] = share_of(covered, people) if people else None
        quality = _quality(tally, "people")
        figures |= {f"people_{name}": value for name, value in quality.items()}
    return figures
