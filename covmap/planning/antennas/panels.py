"""Which cells share one antenna, and so its azimuth and its mechanical tilt."""

from collections.abc import Sequence

from covmap.core.errors import InputError
from covmap.network.network import sites_of
from covmap.network.station import Station

_SAME_HEIGHT_M = 1.0
_SAME_AZIMUTH_DEG = 1.0


def _point_alike(one: Station, other: Station) -> bool:
    if one.azimuth_deg is None or other.azimuth_deg is None:
        return False
    return abs((one.azimuth_deg - other.azimuth_deg + 180) % 360 - 180) <= _SAME_AZIMUTH_DEG + 1e-9


def _share_a_panel(one: Station, other: Station) -> bool:
    """Of two cells on one site."""
    if one.panel or other.panel:
        return one.panel == other.panel
    return abs(one.height_m - other.height_m) <= _SAME_HEIGHT_M + 1e-9 and _point_alike(one, other)


def _panels_on_site(stations: Sequence[Station], numbers: list[int]) -> list[list[int]]:
    panels: list[list[int]] = []
    for number in numbers:
        station = stations[number]
        joined = [p for p in panels if any(_share_a_panel(stations[n], station) for n in p)]
        panels = [panel for panel in panels if panel not in joined]
        panels.append(sorted([number, *(n for panel in joined for n in panel)]))
    return panels


def panels_of(stations: Sequence[Station]) -> list[list[int]]:
    """The numbers of each panel's stations. A `panel` label holds within its site."""
    sites = sites_of(stations).values()
    panels = sorted(panel for numbers in sites for panel in _panels_on_site(stations, numbers))
    for first, *others in ([stations[n] for n in panel] for panel in panels):
        for other in others if first.panel else ():
            if first.azimuth_deg != other.azimuth_deg and not _point_alike(first, other):
                raise InputError(
                    f"{other.place}: {first.id} and {other.id} are both on the panel {first.panel!r}, "
                    "but point different ways; give them one azimuth, or each its own `panel`"
                )
    return panels
