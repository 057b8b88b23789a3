"""Stations whose readings do not fit the rest: often a wrong power or azimuth in the station list."""

from dataclasses import replace
from typing import Any

import numpy as np

from covmap.studies.points import Paths

_FEWEST_POINTS = 10
_OFFSET_DB, _OFFSET_SPREADS = 6.0, 2.5
_TURNS_DEG = range(-170, 181, 10)
_LEAST_TURN_DEG, _TURN_GAIN = 30, 0.75  # a turn must cut the deviation to this share


def _better_azimuth_deg(paths: Paths, heard: np.ndarray, pattern_db: np.ndarray) -> float | None:
    """An azimuth that explains `pattern_db`, the measured loss less the path's, clearly better."""
    antenna = paths.station.antenna
    if antenna is None or paths.station.azimuth_deg is None:
        return None
    spreads_db = {}
    for turn_deg in _TURNS_DEG:
        turned = replace(antenna, azimuth_deg=antenna.azimuth_deg + turn_deg)
        spreads_db[turn_deg] = np.std((pattern_db - turned.attenuation_db(paths.directions))[heard])
    best = min(spreads_db, key=spreads_db.__getitem__)
    # Against no pattern too: scattering that fills a right pattern's nulls is not a wrong azimuth.
    to_beat_db = _TURN_GAIN * min(spreads_db[0], np.std(pattern_db[heard]))
    is_better = abs(best) >= _LEAST_TURN_DEG and spreads_db[best] < to_beat_db
    return (antenna.azimuth_deg + best) % 360 if is_better else None


def station_rows(
    traced: list[tuple[np.ndarray, Paths]],
    offsets_db: list[float],
    pattern_db: np.ndarray,
    heard: np.ndarray,
) -> list[dict[str, Any]]:
    """A row for each measured station, the largest offsets first. `note` says why it stands out."""
    apart_db = np.array(offsets_db) - np.median(offsets_db)
    # Among few stations the usual scatter cannot be told from the outliers.
    scatter_db = 1.48 * np.median(np.abs(apart_db)) if len(traced) > 4 else 0.0
    rows = []
    for (at, paths), offset_db, lead_db in zip(traced, offsets_db, apart_db, strict=True):
        is_known = heard[at].sum() >= _FEWEST_POINTS
        note = ""
        azimuth_deg = _better_azimuth_deg(paths, heard[at], pattern_db[at]) if is_known else None
        if azimuth_deg is not None:
            note = f"its readings fit an azimuth of {azimuth_deg:.0f}° better; check azimuth_deg"
        elif is_known and abs(lead_db) > max(_OFFSET_DB, _OFFSET_SPREADS * scatter_db):
            note = (
                f"{abs(lead_db):.0f} dB {'weaker' if lead_db > 0 else 'stronger'} than the other "
                "stations lead one to expect; check its power, azimuth and tilt"
            )
        row = {"id": paths.station.id, "points": at.size, "offset_db": round(offset_db, 2) + 0.0}
        rows.append(row | {"stands_out": bool(note), "note": note})
    return sorted(rows, key=lambda row: (not row["stands_out"], -abs(row["offset_db"])))
