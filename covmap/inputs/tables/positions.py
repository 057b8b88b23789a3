"""Where a table's records are: their positions, checked and in WGS 84."""

import numpy as np

from covmap.core import geo, limits
from covmap.core.errors import Findings, InputError, some
from covmap.inputs.files.vectors import check_crs
from covmap.inputs.tables.reader import Record
from covmap.inputs.tables.rows import BadRows


def locate(
    records: list[Record], findings: Findings, crs: str | None = None, skip_bad: bool = False
) -> None:
    """Give each record a checked `lat` and `lon`, from `x` and `y` where it has those."""
    projected: dict[str, list[Record]] = {}
    for record in records:
        given = record.values
        if "x" in given and "y" in given and not ("lat" in given and "lon" in given):
            projected.setdefault(given.get("crs") or crs or "", []).append(record)
    for name, group in projected.items():
        try:
            if not name:
                raise InputError("x and y need a CRS; add `crs:`, or give lat and lon")
            xy = np.array([(record.values["x"], record.values["y"]) for record in group])
            lon_lat = geo.transform(check_crs(name), geo.WGS84, *xy.T)
            for record, lon, lat in zip(group, *lon_lat, strict=True):
                record.values |= {"lat": float(lat), "lon": float(lon)}
        except InputError as error:
            findings.fault(f"{group[0].place}: {error}")
            for record in group:
                record.sound = False
    if len(records) > 3 and all(r.sound and not r.values.keys() >= {"lat", "lon"} for r in records):
        raise InputError(
            f"{records[0].place}: no position in this or any row; name the columns lat and lon or, "
            "for stations and measurements, say which they are under `columns:` (unused: "
            f"{some(records[0].extra, 30)})"
        )
    bad = BadRows(findings, skip_bad)
    for record in records:
        lat, lon = record.values.get("lat"), record.values.get("lon")
        if not record.sound:
            continue
        if lat is None or lon is None:
            fault = (
                "no position; give lat and lon (or x, y and crs) on every row, or delete the row"
            )
        elif abs(lat) > limits.LATITUDE_DEG or not -180 <= lon <= 360:
            cure = (
                "are they swapped?"
                if abs(lat) <= 180 and abs(lon) <= 90
                else "use x, y and crs for metres"
            )
            fault = f"lat {lat:g}, lon {lon:g} is beyond ±{limits.LATITUDE_DEG}°, ±180°; {cure}"
        else:
            record.values["lon"] = lon - 360 if lon > 180 else lon
            continue
        record.sound = False
        bad.add(record.place, fault)
    bad.conclude()
