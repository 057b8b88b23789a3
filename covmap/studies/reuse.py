"""A hexagonal network as stations, so that a map can check the formula's SIR."""

from typing import Any

import numpy as np

from covmap.core import geo
from covmap.radio.hexagons import BEAMWIDTH_DEG, CellLayout, reuse_ratio


def station_rows(
    size: int, sectors: int, lat: float, lon: float, cell_km: float
) -> list[dict[str, Any]]:
    """Seven clusters. Channels are two apart, so that only co-channel interference shows."""
    layout = CellLayout.of(size)
    radius_km = round(cell_km * (reuse_ratio(size) + 1.5), 3)
    rows = []
    for index, centre in enumerate(layout.centres):
        site = f"C{index + 1}"
        azimuth_deg = np.angle(centre, deg=True)
        site_lon, site_lat = geo.destination(lat, lon, azimuth_deg, 1000 * cell_km * np.abs(centre))
        for sector in range(sectors):
            row = {
                "id": site + "ABCDEF"[sector] if sectors > 1 else site,
                "site": site,
                "lat": round(float(site_lat), 8),
                "lon": round(float(geo.unwrap(site_lon, 0)), 8),
                "channel": 2 * (int(layout.groups[index]) * sectors + sector) + 1,
                "radius_km": radius_km,
            }
            if sectors > 1:
                row["azimuth_deg"] = sector * 360 // sectors
                row["beamwidth_deg"] = BEAMWIDTH_DEG[sectors]
            rows.append(row)
    return rows
