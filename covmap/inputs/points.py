"""The table of points that `covmap predict` reads."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from covmap.core.errors import Findings
from covmap.inputs.config.schema import TableKeys
from covmap.inputs.tables.columns import POSITION
from covmap.inputs.tables.positions import locate
from covmap.inputs.tables.reader import Record, lat_lon, read_table
from covmap.inputs.tables.words import normalised

HEIGHT_RANGE_M = (0.1, 20_000.0)
_ALTITUDE_M = 150.0  # few receivers are higher, and much land is


@dataclass
class Points:
    lat: np.ndarray
    lon: np.ndarray
    extra: dict[str, list[str]]  # the file's other columns
    height_m: np.ndarray | None = None  # above the ground; NaN leaves it to receiver.height_m


def _heights_m(path: Path, records: list[Record], findings: Findings) -> np.ndarray | None:
    heights_m = np.array([record.values.get("height_m", np.nan) for record in records], float)
    lowest_m, highest_m = HEIGHT_RANGE_M
    for at in np.flatnonzero((heights_m < lowest_m) | (heights_m > highest_m)):
        findings.fault(
            f"{records[at].place}: height_m is {heights_m[at]:g}; give the receiver's height above "
            f"the ground, from {lowest_m:g} to {highest_m:,.0f} m, or leave it blank"
        )
    if np.isnan(heights_m).all():
        return None
    if np.nanmin(heights_m) > _ALTITUDE_M:
        findings.warn(
            f"{path.name}: every point is over {_ALTITUDE_M:g} m above the ground; if its heights are "
            "above sea level, rename that column"
        )
    return heights_m


def read_points(path: Path, findings: Findings, keys: TableKeys | None = None) -> Points:
    records = read_table(path, POSITION | {"height_m": "number"}, findings, keys).records
    locate(records, findings, keys.crs if keys else None)
    heights_m = _heights_m(path, records, findings)
    findings.raise_faults()
    for header in records[0].extra:
        if heights_m is None and "height" in normalised(header).split("_"):
            findings.warn(
                f"{path.name}: {header!r} is not used; all points are at receiver.height_m, unless "
                "you name the column height_m"
            )
    lat, lon = lat_lon(records)
    extra = {name: [record.extra[name] for record in records] for name in records[0].extra}
    return Points(lat, lon, extra, heights_m)
