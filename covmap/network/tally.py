"""Areas in km², and each cell's spread of levels, summed tile by tile."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from covmap.models.propagation import RANGE_FLAGS
from covmap.network.all_bands import AllBands
from covmap.network.code_kernels import ON_RIM
from covmap.network.service import Service

_OUT_OF_RANGE = (1 << len(RANGE_FLAGS)) - 1
OVERSHOOT_SPACINGS = 1.5  # a cell overshoots beyond this many times the distance between sites


class Bins(NamedTuple):
    lowest: float
    step: float
    size: int

    def of(self, values: np.ndarray) -> np.ndarray:
        return np.clip((values - self.lowest) * (1 / self.step), 0, self.size - 1).astype(np.intp)

    def median(self, counts: np.ndarray) -> float:
        """Values are taken to lie evenly within a bin."""
        below = np.concatenate([[0], np.cumsum(counts)])
        at = int(np.searchsorted(below, below[-1] / 2)) - 1
        return self.lowest + self.step * float(at + (below[-1] / 2 - below[at]) / counts[at])


LEVEL_BINS = {
    "signal_dbm": Bins(-160, 0.5, 360),
    "sinr_db": Bins(-40, 0.5, 300),
    "rsrq_db": Bins(-30, 0.25, 112),
}


@dataclass
class Tally:
    """`km2` is keyed by what is counted; `stations` and `levels` by that and the station's number.

    `levels` holds the pixels that a station covers, counted in LEVEL_BINS.
    """

    km2: dict[str, float] = field(default_factory=partial(defaultdict, float))
    stations: dict[tuple[str, int], float] = field(default_factory=partial(defaultdict, float))
    levels: dict[tuple[str, int], np.ndarray] = field(default_factory=dict)
    bands: dict[str, "Tally"] = field(default_factory=dict)  # if there are several

    def add(self, other: "Tally") -> None:
        for name, area_km2 in other.km2.items():
            self.km2[name] += area_km2
        for key, area_km2 in other.stations.items():
            self.stations[key] += area_km2
        for key, counts in other.levels.items():
            self.levels[key] = self.levels.get(key, 0) + counts
        for band, part in other.bands.items():
            self.bands.setdefault(band, Tally()).add(part)


def tally_areas(service: Service | AllBands, pixel_km2: float, features: set[str]) -> Tally:
    """`features` are those that the network has, as named by a layer's `only_with`."""
    served, covered = service.served, service.covered
    flags, covered_flags = service.flags[served], service.flags[covered]
    reasons = flags & _OUT_OF_RANGE
    pixels: dict[str, Any] = {
        "computed": flags.size,
        "covered": covered_flags.size,
        "interfered": np.count_nonzero(service.interfered),
        "no terrain": np.count_nonzero(service.lacks_terrain & ~served),
        "some terrain": np.count_nonzero(service.lacks_terrain & served),
        "out of range": np.count_nonzero(reasons),
        "covered out of range": np.count_nonzero(covered_flags & _OUT_OF_RANGE),
        "threshold sum": float(service.threshold_dbm[served].sum(dtype=float)),
        "SINR sum": float(service.sinr_db[served].sum(dtype=float)),
    }
    for bit, reason in enumerate(RANGE_FLAGS):
        pixels[reason] = np.count_nonzero(reasons & 1 << bit)
    if service.indoor is not None:
        pixels["indoor"] = np.count_nonzero(served & service.indoor)
        pixels["covered indoor"] = np.count_nonzero(covered & service.indoor)
    if "uplink" in features:
        for code, name in enumerate(("two way", "uplink fails", "downlink fails"), 1):
            pixels[name] = np.count_nonzero(served & (service.two_way_coverage == code))
    if "ofdm" in features:
        pixels["throughput sum"] = np.nansum(service.throughput_mbps[served], dtype=float)
    result = Tally()
    result.km2.update({name: float(count) * pixel_km2 for name, count in pixels.items()})
    return result


def tally_cells(service: Service, pixel_km2: float, features: set[str]) -> Tally:
    """What each station covers within its own band."""
    result = Tally()
    covered = service.covered
    network = service.network
    server = service.merged.server[covered]
    if not server.size:
        return result
    lowest = int(server.min())
    is_present = np.bincount(server - lowest) > 0
    numbers = (np.flatnonzero(is_present) + lowest).tolist()
    rank = (
        (np.cumsum(is_present) - 1)[server - lowest]
        if len(numbers) > 1
        else np.zeros(server.size, np.intp)
    )
    parts = {
        "covered": rank,
        "rim": rank[service.flags[covered] & ON_RIM != 0],
        "interfered": rank[service.interfered[covered]],
    }
    if np.isfinite(network.site_spacings_km[numbers]).any():
        reach_km = OVERSHOOT_SPACINGS * network.site_spacings_km[server]
        parts["overshoot"] = rank[service.distance_km[covered] > reach_km]
    for name, ranks in parts.items():
        areas_km2 = pixel_km2 * np.bincount(ranks, minlength=len(numbers))
        result.stations.update(zip(((name, n) for n in numbers), areas_km2.tolist(), strict=True))
    for name, bins in LEVEL_BINS.items():
        if name != "rsrq_db" or "ofdm" in features:
            places = rank * bins.size + bins.of(np.nan_to_num(getattr(service, name)[covered]))
            counts = np.bincount(places, minlength=len(numbers) * bins.size).astype(np.int32)
            rows = counts.reshape(-1, bins.size)
            result.levels.update(zip(((name, n) for n in numbers), rows, strict=True))
    return result
