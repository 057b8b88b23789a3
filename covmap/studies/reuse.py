"""A hexagonal network as stations, so that a map can check the formula's SIR."""

from typing import Any

import numpy as np

from covmap.core import geo
from covmap.radio.hexagons import BEAMWIDTH_DEG, CellLayout, reuse_ratio


def position_of(offset: Any, lat: float, lon: float, cell_km: float) -> tuple[Any, Any]:
    end_lon, end_lat = geo.destination(
        lat, lon, np.angle(offset, deg=True), 1000 * cell_km * np.abs(offset)
    )
    return end_lat, geo.unwrap(end_lon, 0)


def station_rows(
    size: int, sectors: int, lat: float, lon: float, cell_km: float
) -> list[dict[str, Any]]:
    """Channels are two apart, so that only co-channel interference shows, as in the formula."""
    layout = CellLayout.of(size)
    rows = []
    radius_km = round(cell_km * (reuse_ratio(size) + 1.5), 3)
    for number, (centre, group) in enumerate(
        zip(layout.centres, layout.groups.tolist(), strict=True), 1
    ):
        site_lat, site_lon = position_of(centre, lat, lon, cell_km)
        for sector in range(sectors):
            row = {"id": f"C{number}{'ABCDEF'[sector] * (sectors > 1)}", "site": f"C{number}"}
            rows.append(
                row
                | {"lat": round(float(site_lat), 8), "lon": round(float(site_lon), 8)}
                | {"channel": 2 * (group * sectors + sector) + 1, "radius_km": radius_km}
                | (
                    {
                        "azimuth_deg": sector * 360 // sectors,
                        "beamwidth_deg": BEAMWIDTH_DEG[sectors],
                    }
                    if sectors > 1
                    else {}
                )
            )
    return rows
