"""What a mobile gets in each pixel of a merged tile. Each layer is computed when first asked for."""

from collections.abc import Callable
from typing import Any

import numpy as np

from covmap.core.grid import Box
from covmap.core.memo import lazy
from covmap.core.numbers import LN_10, from_db, lg
from covmap.network import code_kernels as kernels
from covmap.network.layers import TERRAIN_LAYERS, Layer
from covmap.network.merge import NO_SERVER, Network
from covmap.network.merge_kernels import SEEN_IN_SIGHT, SEEN_NO_TERRAIN, Merged
from covmap.network.path_codes import QUANTITIES, decoded
from covmap.network.station import Station
from covmap.radio import fading
from covmap.radio.budget import with_walls_db
from covmap.radio.spectrum import throughput_mbps
from covmap.radio.units import field_strength_dbuv_m
from covmap.terrain.building_kernels import BUILDING_REACH_M

OCCUPIED_SHARE = 0.9  # of an OFDM channel's bandwidth that carries subcarriers
_FINEST_STEP = {"coverage_probability": 1 / 4096}  # else 1/128; finer digits are noise to compress


def uplink_lead_db(station: Station) -> float | None:
    """How much more loss the uplink survives than the downlink."""
    uplink_db = station.budget.uplink_max_loss_db
    return None if uplink_db is None else uplink_db - station.budget.downlink_max_loss_db


def per_subcarrier_db(station: Station) -> float | None:
    spacing_khz = station.standard and station.standard.subcarrier_khz
    return (
        -10 * lg(OCCUPIED_SHARE * 1000 * station.bandwidth_mhz / spacing_khz)
        if spacing_khz
        else None
    )


class Service:
    """Attributes named as in LAYERS. Values where `served` is false mean nothing."""

    def __init__(
        self, network: Network, merged: Merged, wanted: np.ndarray | None, indoor: np.ndarray | None
    ) -> None:
        """`wanted` marks the pixels that belong to the map, and `indoor` those in buildings."""
        self.indoor = indoor
        self.network, self.merged, self.criteria = network, merged, network.criteria
        self.served = merged.server != NO_SERVER
        self.lacks_terrain = merged.seen & SEEN_NO_TERRAIN != 0
        if wanted is not None:
            self.served &= wanted
            self.lacks_terrain &= wanted
        self.signal_dbm = np.where(self.served, merged.signal_dbm, np.float32(0))

    @lazy
    def _server(self) -> np.ndarray:
        return self.merged.server.astype(np.intp)

    def _of_server(self, name: str, value_of: Callable[[Station], float | None]) -> Any:
        column = self.network.column(name, value_of)
        return float(column[0]) if (column[:-1] == column[0]).all() else column[self._server]

    def _quantity(self, quantity: int) -> np.ndarray:
        return decoded(self.merged.codes, quantity, Box(0, 0, *self.served.shape))

    @lazy
    def flags(self) -> np.ndarray:
        return self.merged.codes[..., kernels.FLAGS]

    @lazy
    def _spread_db(self) -> np.ndarray:
        return with_walls_db(
            self._quantity(kernels.SPREAD),
            self._of_server("penetration spread", lambda s: s.budget.mobile.penetration_spread_db),
            self._of_server("entry spread", lambda s: s.budget.mobile.entry_spread_db),
            self.indoor,
        )

    @lazy
    def _distance_km(self) -> np.ndarray:
        return np.exp(self._quantity(kernels.LG_DISTANCE) * LN_10)

    @lazy
    def fade_margin_db(self) -> np.ndarray:
        varies = self.criteria.time_reliability != 0.5
        return self.criteria.fade_margin_db(self._spread_db, self._distance_km if varies else None)

    @lazy
    def _sensitivity_dbm(self) -> Any:
        return self._of_server("sensitivity", lambda station: station.budget.mobile.sensitivity_dbm)

    @lazy
    def threshold_dbm(self) -> np.ndarray:
        return self._sensitivity_dbm + self.fade_margin_db

    @lazy
    def covered(self) -> np.ndarray:
        return self.served & (self.signal_dbm - self.fade_margin_db >= self._sensitivity_dbm)

    @property
    def best_server(self) -> np.ndarray:
        return self.merged.server + 1

    @property
    def server_count(self) -> np.ndarray:
        return np.minimum(self.merged.server_count, 65534)

    @property
    def path_loss_db(self) -> np.ndarray:
        return self._quantity(kernels.LOSS) + self._of_server("offset", lambda s: s.offset_db)

    @property
    def interference_dbm(self) -> np.ndarray:
        total_mw = self.merged.interference_mw
        return 10 * lg(np.where(total_mw > 0, total_mw, np.float32("nan")))

    @lazy
    def sinr_db(self) -> np.ndarray:
        noise_mw = self._of_server("noise", lambda station: from_db(station.noise_dbm))
        return self.signal_dbm - 10 * lg(self.merged.interference_mw + noise_mw)

    @property
    def coverage_probability(self) -> np.ndarray:
        """Over locations; the part of the fade margin that is for time comes off first."""
        spread_db = np.maximum(self._spread_db, 1e-3)
        spare = (self.signal_dbm - self.threshold_dbm) / spread_db
        return fading.normal_probability(spare + fading.quantile(self.criteria.reliability))

    @lazy
    def service_class(self) -> np.ndarray:
        spare_db = self.signal_dbm - self._sensitivity_dbm
        classes = np.zeros(spare_db.shape, np.uint8)
        for share in fading.SERVICE_CLASSES.values():
            classes += spare_db >= fading.fade_margin_db(
                self._spread_db, self._distance_km, share, share
            )
        return classes

    @property
    def handover(self) -> np.ndarray:
        return self.signal_dbm - self.merged.second_dbm <= self.criteria.handover_margin_db

    @lazy
    def uplink_margin_db(self) -> np.ndarray:
        return self.signal_dbm - self.threshold_dbm + self._of_server("uplink", uplink_lead_db)

    @lazy
    def two_way_coverage(self) -> np.ndarray:
        up, down = self.uplink_margin_db >= 0, self.covered
        unknown = np.isnan(self.uplink_margin_db)
        return np.select([unknown, up & down, down, up], [255, 1, 2, 3], 0)

    @property
    def rsrp_dbm(self) -> np.ndarray:
        return self.signal_dbm + self._of_server("subcarrier", per_subcarrier_db)

    @property
    def throughput_mbps(self) -> np.ndarray:
        ceiling = self._of_server(
            "ceiling", lambda s: (s.standard and s.standard.peak_bits_per_hz) or None
        )
        bandwidth_mhz = self._of_server("bandwidth", lambda station: station.bandwidth_mhz)
        return throughput_mbps(self.sinr_db, bandwidth_mhz, ceiling) + 0 * ceiling

    @property
    def field_strength_dbuv_m(self) -> np.ndarray:
        outdoor_dbm = self.signal_dbm
        if self.indoor is not None:
            walls_db = self._of_server("indoor", lambda s: s.budget.mobile.indoor_loss_db)
            outdoor_dbm = outdoor_dbm + self.indoor * np.float32(walls_db)
        return outdoor_dbm + self._of_server(
            "field", lambda s: field_strength_dbuv_m(-s.budget.mobile.net_gain_db, s.frequency_mhz)
        )

    @property
    def line_of_sight(self) -> np.ndarray:
        return self.merged.seen & SEEN_IN_SIGHT

    def raster(self, layer: Layer) -> np.ndarray:
        """A layer in its stored type, with nodata."""
        is_terrain = layer.name in TERRAIN_LAYERS
        values = (
            self._quantity(list(QUANTITIES).index(layer.name))
            if is_terrain
            else getattr(self, layer.name)
        )
        if layer.name == "building_depth_m":  # unknown beyond the reach of the building model
            values[values > BUILDING_REACH_M] = np.nan
        if not (layer.is_class or is_terrain):
            step = _FINEST_STEP.get(layer.name, 1 / 128)
            values = np.rint(values * (1 / step)) * step
        return np.where(
            self.served, values.astype(layer.dtype), np.array(layer.nodata, layer.dtype)
        )
