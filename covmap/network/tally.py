"""Areas in km², and the spread of levels over covered ground, summed tile by tile."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from covmap.models.propagation import RANGE_FLAGS
from covmap.network.all_bands import AllBands
from covmap.network.code_kernels import BEYOND_BUILDINGS, BEYOND_HORIZON, ON_RIM
from covmap.network.service import Service

_OUT_OF_RANGE = (1 << len(RANGE_FLAGS)) - 1


class Bins(NamedTuple):
    lowest: float
    step: float
    size: int

    def of(self, values: np.ndarray) -> np.ndarray:
        return np.clip((values - self.lowest) * (1 / self.step), 0, self.size - 1).astype(np.intp)

    def quantile(self, counts: np.ndarray, share: float) -> float:
        """The value below which that share lies. Values are taken to lie evenly within a bin."""
        below = np.concatenate([[0], np.cumsum(counts)])
        wanted = share * below[-1]
        at = int(np.searchsorted(below, wanted)) - 1
        return self.lowest + self.step * float(at + (wanted - below[at]) / counts[at])

    def share_below(self, counts: np.ndarray, value: float) -> float:
        below = np.concatenate([[0], np.cumsum(counts)])
        edges = self.lowest + self.step * np.arange(below.size)
        return float(np.interp(value, edges, below) / below[-1])


BINS = {
    "signal_dbm": Bins(-160, 0.5, 360),
    "sinr_db": Bins(-40, 0.5, 300),
    "rsrq_db": Bins(-30, 0.25, 112),
    "lg_distance_km": Bins(-2, 0.02, 240),
}
SINR_BINS = Bins(-60, 0.1, 1800)
THROUGHPUT_BINS = Bins(0, 0.004, 2500)  # of ln(1 + Mbit/s)
DIRECTIONS = ("two way", "uplink fails", "downlink fails")
RATES = ("throughput_mbps", "uplink_throughput_mbps")


@dataclass
class Tally:
    """Sums by what is counted; in `stations` and `histograms`, by that and the station's id.

    `histograms` holds the pixels that a station covers, counted in BINS. `spreads` holds all that is
    covered, in SINR_BINS and THROUGHPUT_BINS, by the layer's name and "km2" or "people": a row of
    amounts, and one of amounts times values.
    """

    km2: dict[str, float] = field(default_factory=partial(defaultdict, float))
    people: dict[str, float] = field(default_factory=partial(defaultdict, float))
    stations: dict[tuple[str, str], float] = field(default_factory=partial(defaultdict, float))
    histograms: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)
    spreads: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)
    bands: dict[str, "Tally"] = field(default_factory=dict)  # if there are several

    @classmethod
    def of_nothing(cls, features: set[str]) -> "Tally":
        """For a band that does not reach the map."""
        names = ["sinr_db", *RATES] if "ofdm" in features else ["sinr_db"]
        return cls(
            spreads={(n, unit): np.zeros((2, 1)) for n in names for unit in ("km2", "people")}
        )

    def add(self, other: "Tally") -> None:
        for name in ("km2", "people", "stations", "histograms", "spreads"):
            sums = getattr(self, name)
            for key, amount in getattr(other, name).items():
                sums[key] = sums[key] + amount if key in sums else amount
        for band, part in other.bands.items():
            self.bands.setdefault(band, Tally()).add(part)


def _add_quality(
    tally: Tally, service: Service | AllBands, weights: dict[str, np.ndarray], features: set[str]
) -> None:
    """SINR and throughput where there is coverage. Beyond it they would follow the radius."""
    sinr_db = service.sinr_db[service.covered]
    binned = {"sinr_db": (sinr_db, SINR_BINS.of(sinr_db), SINR_BINS.size)}
    for name in RATES if "ofdm" in features else ():
        mbps = np.nan_to_num(getattr(service, name)[service.covered])
        binned[name] = mbps, THROUGHPUT_BINS.of(np.log1p(mbps)), THROUGHPUT_BINS.size
    for unit, amounts in weights.items():
        for name, (values, places, size) in binned.items():
            rows = [np.bincount(places, each, size) for each in (amounts, amounts * values)]
            tally.spreads[name, unit] = np.array(rows, float)


def tally_areas(
    service: Service | AllBands, pixel_km2: float, people: np.ndarray | None, features: set[str]
) -> Tally:
    """`features` are those that the network has, as named by a layer's `only_with`."""
    served, covered = service.served, service.covered
    flags, covered_flags = service.flags[served], service.flags[covered]
    unknown = service.lacks_terrain & ~served
    reasons = flags & _OUT_OF_RANGE
    pixels: dict[str, Any] = {
        "computed": flags.size,
        "covered": covered_flags.size,
        "interfered": np.count_nonzero(service.interfered),
        "no terrain": np.count_nonzero(unknown),
        "some terrain": np.count_nonzero(service.lacks_terrain & served),
        "out of range": np.count_nonzero(reasons),
        "covered out of range": np.count_nonzero(covered_flags & _OUT_OF_RANGE),
        "beyond horizon": np.count_nonzero(flags & BEYOND_HORIZON),
        "beyond buildings": np.count_nonzero(flags & BEYOND_BUILDINGS),
        "threshold sum": float(service.threshold_dbm[served].sum(dtype=float)),
    }
    for bit, reason in enumerate(RANGE_FLAGS):
        pixels[reason] = np.count_nonzero(reasons & 1 << bit)
        pixels[f"covered {reason}"] = np.count_nonzero(covered_flags & 1 << bit)
    if service.indoor is not None:
        pixels["indoor"] = np.count_nonzero(served & service.indoor)
        pixels["covered indoor"] = np.count_nonzero(covered & service.indoor)
        pixels["no terrain indoor"] = np.count_nonzero(unknown & service.indoor)
    if "level error" in features:
        pixels["covered at least"] = np.count_nonzero(service.covered_if_off(-1))
        pixels["covered at most"] = np.count_nonzero(service.covered_if_off(1))
    result = Tally()
    for code, name in enumerate(DIRECTIONS if "uplink" in features else (), 1):
        is_so = service.heard & (service.two_way_coverage == code)
        pixels[name] = np.count_nonzero(is_so)
        if people is not None:
            result.people[name] = float(people[is_so].sum())
    result.km2.update({name: float(count) * pixel_km2 for name, count in pixels.items()})
    weights = {"km2": np.full(covered_flags.size, pixel_km2)}
    if people is not None:
        weights["people"] = people[covered]
        result.people["covered"] = float(weights["people"].sum())
    _add_quality(result, service, weights, features)
    return result


def tally_cells(
    service: Service, pixel_km2: float, people: np.ndarray | None, features: set[str]
) -> Tally:
    """What each station covers within its own band."""
    result = Tally()
    covered = service.covered
    network = service.network
    server = service.merged.server[covered]
    if not server.size:
        return result
    lowest = int(server.min())
    is_present = np.bincount(server - lowest) > 0
    ids = [network.stations[lowest + int(offset)].id for offset in np.flatnonzero(is_present)]
    rank = (np.cumsum(is_present) - 1)[server - lowest]
    sums: dict[str, np.ndarray] = {
        "covered": pixel_km2 * np.bincount(rank),
        "rim": pixel_km2 * np.bincount(rank[service.flags[covered] & ON_RIM != 0]),
        "interfered": pixel_km2 * np.bincount(rank[service.interfered[covered]]),
    }
    if people is not None:
        sums["people"] = np.bincount(rank, people[covered])
    for name, amounts in sums.items():  # a list ends with the last station that has any
        keys = ((name, station_id) for station_id in ids)
        result.stations.update(zip(keys, amounts.tolist(), strict=False))
    for name, bins in BINS.items():
        if name != "rsrq_db" or "ofdm" in features:
            places = rank * bins.size + bins.of(np.nan_to_num(getattr(service, name)[covered]))
            counts = np.bincount(places, minlength=len(ids) * bins.size).astype(np.int32)
            keys = ((name, station_id) for station_id in ids)
            result.histograms.update(zip(keys, counts.reshape(-1, bins.size), strict=True))
    return result
