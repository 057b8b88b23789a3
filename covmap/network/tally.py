"""Areas in km², summed tile by tile."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from covmap.models.propagation import RANGE_FLAGS
from covmap.network.code_kernels import ON_RIM
from covmap.network.service import Service

_OUT_OF_RANGE = (1 << len(RANGE_FLAGS)) - 1


@dataclass
class Tally:
    """`km2` is keyed by what is counted, and `stations` by that and the station's number."""

    km2: dict[str, float] = field(default_factory=partial(defaultdict, float))
    stations: dict[tuple[str, int], float] = field(default_factory=partial(defaultdict, float))

    def add(self, other: "Tally") -> None:
        for name, area_km2 in other.km2.items():
            self.km2[name] += area_km2
        for key, area_km2 in other.stations.items():
            self.stations[key] += area_km2


def tally(service: Service, pixel_km2: float, with_uplink: bool) -> Tally:
    served, covered = service.served, service.covered
    flags, covered_flags = service.flags[served], service.flags[covered]
    by_flags = np.bincount(flags & _OUT_OF_RANGE, minlength=_OUT_OF_RANGE + 1)
    pixels: dict[str, Any] = {
        "computed": flags.size,
        "covered": covered_flags.size,
        "interfered": np.count_nonzero(covered & (service.sinr_db < service.criteria.min_sinr_db)),
        "no terrain": np.count_nonzero(service.lacks_terrain & ~served),
        "some terrain": np.count_nonzero(service.lacks_terrain & served),
        "out of range": flags.size - by_flags[0],
        "covered out of range": np.count_nonzero(covered_flags & _OUT_OF_RANGE),
        "threshold sum": float(service.threshold_dbm[served].sum(dtype=float)),
    }
    for bit, reason in enumerate(RANGE_FLAGS):
        pixels[reason] = by_flags[np.arange(by_flags.size) >> bit & 1 == 1].sum()
    if service.indoor is not None:
        pixels["indoor"] = np.count_nonzero(served & service.indoor)
        pixels["covered indoor"] = np.count_nonzero(covered & service.indoor)
    if with_uplink:
        for code, name in enumerate(("two way", "uplink fails", "downlink fails"), 1):
            pixels[name] = np.count_nonzero(served & (service.two_way_coverage == code))

    result = Tally()
    result.km2.update({name: float(count) * pixel_km2 for name, count in pixels.items()})
    on_rim = covered & (service.flags & ON_RIM != 0)
    for name, where in (("covered", covered), ("rim", on_rim)):
        counts = np.bincount(service.merged.server[where])
        numbers = np.flatnonzero(counts).tolist()
        result.stations.update({(name, n): float(counts[n]) * pixel_km2 for n in numbers})
    return result
