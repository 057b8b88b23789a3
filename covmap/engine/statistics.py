"""A run's figures, from what its tiles have tallied."""

from typing import Any

from covmap.models.propagation import RANGE_FLAGS
from covmap.network.tally import Tally


def share_of(part: float, whole: float) -> float:
    return round(part / whole, 6) if whole else 0.0


def statistics(tally: Tally) -> dict[str, Any]:
    km2 = tally.km2
    figures: dict[str, Any] = {
        "area_km2": round(km2["computed"], 4),
        "covered_km2": round(km2["covered"], 4),
        "covered_share": share_of(km2["covered"], km2["computed"]),
        "interfered_km2": round(km2["interfered"], 4),
        "interfered_share": share_of(km2["interfered"], km2["covered"]),
        "no_terrain_km2": round(km2["no terrain"], 4),
        "mean_threshold_dbm": round(share_of(km2["threshold sum"], km2["computed"]), 2),
        "mean_sinr_db": round(share_of(km2["SINR sum"], km2["computed"]), 3),
        "out_of_range_share": share_of(km2["out of range"], km2["computed"]),
        "out_of_range_reasons": {
            r: share_of(km2[r], km2["computed"]) for r in RANGE_FLAGS if km2[r]
        },
    }
    if "covered at most" in km2:
        figures["covered_km2_range"] = [
            round(km2[f"covered at {end}"], 4) for end in ("least", "most")
        ]
    if "indoor" in km2:
        outdoor = km2["computed"] - km2["indoor"], km2["covered"] - km2["covered indoor"]
        parts = {"outdoor": outdoor, "indoor": (km2["indoor"], km2["covered indoor"])}
        for where, (area_km2, covered_km2) in parts.items():
            figures[f"{where}_km2"] = round(area_km2, 4)
            figures[f"{where}_covered_km2"] = round(covered_km2, 4)
            figures[f"{where}_covered_share"] = share_of(covered_km2, area_km2)
    if "throughput sum" in km2:
        figures["mean_throughput_mbps"] = round(share_of(km2["throughput sum"], km2["computed"]), 2)
    if "two way" in km2:
        for name in ("two way", "uplink fails", "downlink fails"):
            figures[f"{name.replace(' ', '_')}_km2"] = round(km2[name], 4)
    return figures


def people_figures(people: float, covered: float) -> dict[str, Any]:
    return {
        "people": round(people, 3),
        "people_covered": round(covered, 3),
        "people_covered_share": share_of(covered, people) if people else None,
    }
