"""What all the bands together give a mobile in each pixel of a tile."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from covmap.core.memo import lazy
from covmap.network.layers import LAYERS, Layer
from covmap.network.network import Network
from covmap.network.service import Service

_BEST_OF_ANY_BAND = {
    "covered",
    "coverage_probability",
    "line_of_sight",
    "service_class",
    "uplink_margin_db",
}
_OF_ITS_OWN = {"two_way_coverage", "throughput_mbps", "uplink_throughput_mbps"}
_TWO_WAY_CODES_RISING = np.array([255, 0, 3, 2, 1], np.uint8)


def _first_highest(scores: Sequence[np.ndarray]) -> np.ndarray:
    best = scores[0]
    which = np.zeros(scores[0].shape, np.uint8)
    for number, score in enumerate(scores[1:], 1):
        which[score > best] = number
        best = np.maximum(best, score)
    return which


def _chosen(which: np.ndarray, choices: Sequence[np.ndarray]) -> np.ndarray:
    values = choices[0].copy()
    for number, choice in enumerate(choices[1:], 1):
        np.copyto(values, choice, where=which == number)
    return values


class AllBands:
    """Like a Service. Levels are the strongest station's, and what is got is the best band's."""

    def __init__(self, network: Network, services: dict[str, Service]) -> None:
        self._bands = list(services.values())
        self._numbers = np.array(
            [list(network.bands).index(band) + 1 for band in services], np.uint8
        )
        self.indoor = self._bands[0].indoor
        self.served = self._any([band.served for band in self._bands])
        self.heard = self._any([band.heard for band in self._bands])
        self.covered = self._any([band.covered for band in self._bands])
        self.lacks_terrain = self._any([band.lacks_terrain for band in self._bands])

    @staticmethod
    def _any(masks: Sequence[np.ndarray]) -> np.ndarray:
        return reduce(np.logical_or, masks)

    def covered_if_off(self, sign: int) -> np.ndarray:
        return self._any([band.covered_if_off(sign) for band in self._bands])

    @lazy
    def _strongest(self) -> np.ndarray:
        return _first_highest([band.merged.signal_dbm for band in self._bands])

    @lazy
    def flags(self) -> np.ndarray:
        """Of all the bands that cover a pixel; where none does, of the strongest."""
        covering = reduce(np.bitwise_or, (band.flags * band.covered for band in self._bands))
        strongest = _chosen(self._strongest, [band.flags for band in self._bands])
        return np.where(self.covered, covering, strongest)

    @lazy
    def threshold_dbm(self) -> np.ndarray:
        return _chosen(self._strongest, [band.threshold_dbm for band in self._bands])

    @lazy
    def sinr_db(self) -> np.ndarray:
        return _chosen(self._strongest, [band.sinr_db for band in self._bands])

    @lazy
    def _rates_mbps(self) -> list[np.ndarray]:
        """Of each band: 0 where it does not cover, and NaN where it has no LTE or NR."""
        return [band.raster(LAYERS["throughput_mbps"]) * band.covered for band in self._bands]

    @lazy
    def throughput_mbps(self) -> np.ndarray:
        return reduce(np.fmax, self._rates_mbps)

    @lazy
    def uplink_throughput_mbps(self) -> np.ndarray:
        layer = LAYERS["uplink_throughput_mbps"]
        return reduce(np.fmax, (band.raster(layer) * band.covered for band in self._bands))

    @property
    def total_throughput_mbps(self) -> np.ndarray:
        total_mbps = reduce(np.add, map(np.nan_to_num, self._rates_mbps))
        return np.where(np.isnan(self.throughput_mbps), np.float32("nan"), total_mbps)

    @lazy
    def interfered(self) -> np.ndarray:
        """Interference spoils every band that covers the pixel."""
        return self.covered & ~self._any([band.covered & ~band.interfered for band in self._bands])

    @lazy
    def two_way_coverage(self) -> np.ndarray:
        rank_of = np.zeros(256, np.uint8)
        rank_of[_TWO_WAY_CODES_RISING] = np.arange(_TWO_WAY_CODES_RISING.size)
        ranks = (rank_of[band.raster(LAYERS["two_way_coverage"])] for band in self._bands)
        return _TWO_WAY_CODES_RISING[reduce(np.maximum, ranks)]

    @property
    def best_band(self) -> np.ndarray:
        """Of those that cover: by throughput, or where none carries any, by the margin."""
        scores = []
        for band, mbps in zip(self._bands, self._rates_mbps, strict=True):
            margin_db = np.where(band.covered, band.margin_db, -np.inf)
            scores.append(np.where(mbps > 0, mbps, margin_db - 1000))
        return self._numbers[_first_highest(scores)] * self.covered

    def raster(self, layer: Layer) -> np.ndarray:
        if layer.across_bands or layer.name in _OF_ITS_OWN:
            return getattr(self, layer.name)
        rasters = [band.raster(layer) for band in self._bands]
        if layer.is_class and layer.name in {*_BEST_OF_ANY_BAND, "server_count"}:
            counted = (
                raster * band.served for raster, band in zip(rasters, self._bands, strict=True)
            )
            whole = reduce(np.add if layer.name == "server_count" else np.maximum, counted)
            return np.where(self.served, whole, np.array(layer.nodata, layer.dtype))
        if layer.name in _BEST_OF_ANY_BAND:
            return reduce(np.fmax, rasters)
        if layer.only_with in (
            "ofdm",
            "nr",
            "pci",
        ):  # of the strongest station that has such a level
            levels_dbm = [
                np.where(np.isnan(raster), -np.inf, band.signal_dbm)
                for raster, band in zip(rasters, self._bands, strict=True)
            ]
            return _chosen(_first_highest(levels_dbm), rasters)
        return _chosen(self._strongest, rasters)
