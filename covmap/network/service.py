"""What one band gives a mobile in each pixel of a tile. A layer is computed when first asked for."""

from typing import Any

import numpy as np

from covmap.core.grid import Box
from covmap.core.memo import lazy
from covmap.core.numbers import LN_10, from_db, lg
from covmap.network import code_kernels as kernels
from covmap.network.interference import Unwanted, reference_shift, rssi_share
from covmap.network.layers import TERRAIN_LAYERS, Layer
from covmap.network.level_kernels import SEEN_IN_SIGHT, SEEN_NO_TERRAIN
from covmap.network.merge_kernels import Merged
from covmap.network.network import NO_SERVER, Network
from covmap.network.path_codes import QUANTITIES, WATER_FRACTION, decoded
from covmap.network.reception import ServedReception
from covmap.radio import fading
from covmap.radio.link_kernels import covers
from covmap.radio.units import field_strength_dbuv_m
from covmap.terrain.buildings.building_kernels import BUILDING_REACH_M

_FINEST_STEP = {"coverage_probability": 1 / 4096}  # else 1/128; finer digits are noise to compress


class ServerPaths:
    """The path from each pixel of a tile to its server."""

    def __init__(self, codes: np.ndarray, indoor: np.ndarray | None) -> None:
        self._codes = codes
        self.indoor = indoor

    def quantity(self, quantity: int) -> np.ndarray:
        shape = self._codes.shape[:2]
        if self._codes.shape[2] <= quantity == WATER_FRACTION:  # on a map without any
            return np.zeros(shape, np.float32)
        return decoded(self._codes, quantity, Box(0, 0, *shape))

    @property
    def outdoor_spread_db(self) -> np.ndarray:
        return self.quantity(kernels.SPREAD)

    @lazy
    def distance_km(self) -> np.ndarray:
        return np.exp(self.quantity(kernels.LG_DISTANCE) * LN_10)


class Service(ServedReception):
    """Attributes named as in LAYERS. Values where `served` is false mean nothing."""

    places: ServerPaths

    def __init__(
        self,
        network: Network,
        merged: Merged,
        unwanted: Unwanted,
        wanted: np.ndarray | None,
        indoor: np.ndarray | None,
        has_voting: bool,
    ) -> None:
        """`wanted` marks the pixels that belong to the map, and `indoor` those in buildings."""
        self.indoor, self._unwanted = indoor, unwanted
        self._rasters: dict[str, np.ndarray] = {}
        self.merged = merged
        self.served = merged.server != NO_SERVER
        self.lacks_terrain = merged.seen & SEEN_NO_TERRAIN != 0
        if wanted is not None:
            self.served &= wanted
            self.lacks_terrain &= wanted
        self._has_voting = has_voting
        self.heard = self.served  # by a receiver, which may reach where nobody serves
        if has_voting:
            self.heard = self.served | np.isfinite(merged.best_uplink_db)
            self.heard &= True if wanted is None else wanted
        self._broadcast_dbm = np.where(self.served, merged.signal_dbm, np.float32(0))
        self._broadcast_losses_db = np.nan_to_num(
            network.column("broadcast loss", lambda s: s.budget.broadcast_loss_db)
        )
        signal_dbm = self._whole_dbm(self._broadcast_dbm, merged.server)
        paths = ServerPaths(merged.codes, indoor)
        super().__init__(network, merged.server, signal_dbm, unwanted.on_data, paths)

    def _whole_dbm(self, broadcast_dbm: np.ndarray, server: np.ndarray) -> np.ndarray:
        losses_db = self._broadcast_losses_db
        return broadcast_dbm + losses_db[server] if losses_db.any() else broadcast_dbm

    @lazy
    def flags(self) -> np.ndarray:
        return self.merged.codes[..., kernels.FLAGS].copy()

    @property
    def lg_distance_km(self) -> np.ndarray:
        return self.places.quantity(kernels.LG_DISTANCE)

    @lazy
    def diversity_gain_db(self) -> Any:
        """How much stronger the server would have to be, to cover as often as any site does."""
        if self.criteria.servers != "any":
            return np.float32(0)
        return np.fmax(self.merged.spare_of_any * self.spread_db - self.median_margin_db, 0)

    @lazy
    def _serving_dbm(self) -> np.ndarray:
        return self.signal_dbm + self.diversity_gain_db

    @lazy
    def covered(self) -> np.ndarray:
        return self.served & covers(self._serving_dbm, self.fade_margin_db, self.sensitivity_dbm)

    def covered_if_off(self, sign: int) -> np.ndarray:
        """Where there is coverage if the model's level is its usual error higher (1) or lower (−1)."""
        level_dbm = self._serving_dbm + sign * self.level_error_db
        return self.served & covers(level_dbm, self.fade_margin_db, self.sensitivity_dbm)

    @property
    def best_server(self) -> np.ndarray:
        return self.merged.server + 1

    @property
    def second_server(self) -> np.ndarray:
        return self.merged.second_server + 1

    @property
    def second_dbm(self) -> np.ndarray:
        second = self.merged.second_server
        second_dbm = self._whole_dbm(self.merged.second_dbm, second)
        return np.where(second == NO_SERVER, np.float32("nan"), second_dbm)

    @property
    def best_band(self) -> np.ndarray:
        return self.covered

    @property
    def server_count(self) -> np.ndarray:
        return np.minimum(self.merged.server_count, 65534)

    @property
    def path_loss_db(self) -> np.ndarray:
        return self.places.quantity(kernels.LOSS) + self.of_station("offset", lambda s: s.offset_db)

    @property
    def interference_dbm(self) -> np.ndarray:
        total_mw = self._unwanted.on_data
        return 10 * lg(np.where(total_mw > 0, total_mw, np.float32("nan")))

    @lazy
    def least_sinr_db(self) -> Any:
        return self.of_station("least SINR", lambda station: station.min_sinr_db)

    @lazy
    def interfered(self) -> np.ndarray:
        """Covered, and short of the least SINR, though noise alone would not make it so."""
        if not self._unwanted.on_data.any():
            return np.zeros(self.served.shape, bool)
        snr_db = self.signal_dbm - self.of_station("noise dBm", lambda station: station.noise_dbm)
        is_spoilt = (self.sinr_db < self.least_sinr_db) & (snr_db >= self.least_sinr_db)
        return self.covered & is_spoilt & (self._unwanted.on_data > 0)

    @property
    def coverage_probability(self) -> np.ndarray:
        """Over locations; the part of the fade margin that is for time comes off first."""
        spread_db = np.maximum(self.spread_db, 1e-3)
        spare = (self.margin_db + self.diversity_gain_db) / spread_db
        return fading.normal_probability(spare + fading.quantile(self.criteria.reliability))

    @lazy
    def service_class(self) -> np.ndarray:
        spare_db = self._serving_dbm - self.sensitivity_dbm
        classes = np.zeros(spare_db.shape, np.uint8)
        for share in fading.SERVICE_CLASSES.values():
            classes += spare_db >= fading.fade_margin_db(
                self.spread_db, self.places.distance_km, share, share
            )
        return classes

    @property
    def handover(self) -> np.ndarray:
        return self._broadcast_dbm - self.merged.second_dbm <= self.criteria.handover_margin_db

    @lazy
    def uplink_margin_db(self) -> np.ndarray:
        return self.merged.best_uplink_db if self._has_voting else super().uplink_margin_db

    @lazy
    def two_way_coverage(self) -> np.ndarray:
        up = self.uplink_margin_db >= 0
        down = self.covered
        unknown = np.isnan(self.uplink_margin_db)
        return np.select([unknown, up & down, down, up], [255, 1, 2, 3], 0)

    @lazy
    def _subcarriers_noise_mw(self) -> Any:
        return self.of_station(
            "subcarriers' noise",
            lambda s: s.ofdm and from_db(s.ofdm.noise_dbm(s.budget.mobile.noise_figure_db)),
        )

    @lazy
    def rsrq_db(self) -> np.ndarray:
        """N × RSRP / RSSI over N resource blocks of 12 subcarriers (3GPP TS 36.214)."""
        unwanted_mw = self._unwanted.in_rssi + self._subcarriers_noise_mw
        others = unwanted_mw / from_db(self._broadcast_dbm)
        return -10 * lg(12 * (self.of_station("RSSI share", rssi_share) + others))

    @lazy
    def _reference_sinr_db(self) -> np.ndarray:
        unwanted_mw = self._unwanted.on_reference + self._subcarriers_noise_mw
        return self._broadcast_dbm - 10 * lg(unwanted_mw)

    @property
    def rs_sinr_db(self) -> np.ndarray:
        return self._reference_sinr_db + 0 * self.of_station("shift", reference_shift)

    @property
    def ss_sinr_db(self) -> np.ndarray:
        only_nr = self.of_station("NR", lambda s: 0 if s.standard_key == "nr" else None)
        return self._reference_sinr_db + only_nr

    @property
    def total_throughput_mbps(self) -> np.ndarray:
        return self.throughput_mbps * self.covered

    @property
    def field_strength_dbuv_m(self) -> np.ndarray:
        outdoor_dbm = self.signal_dbm
        if self.indoor is not None:
            walls_db = self.of_station("indoor", lambda s: s.budget.mobile.indoor_loss_db)
            outdoor_dbm = outdoor_dbm + self.indoor * np.float32(walls_db)
        return outdoor_dbm + self.of_station(
            "field", lambda s: field_strength_dbuv_m(-s.budget.mobile.net_gain_db, s.frequency_mhz)
        )

    @property
    def line_of_sight(self) -> np.ndarray:
        return self.merged.seen & SEEN_IN_SIGHT

    def raster(self, layer: Layer) -> np.ndarray:
        """A layer in its stored type, with nodata."""
        if layer.name not in self._rasters:
            self._rasters[layer.name] = self._stored(layer)
        return self._rasters[layer.name]

    def _stored(self, layer: Layer) -> np.ndarray:
        is_terrain = layer.name in TERRAIN_LAYERS
        values = (
            self.places.quantity(list(QUANTITIES).index(layer.name))
            if is_terrain
            else getattr(self, layer.name)
        )
        if layer.name == "building_depth_m":  # unknown beyond the reach of the building model
            values[values > BUILDING_REACH_M] = np.nan
        if not (layer.is_class or is_terrain):
            step = _FINEST_STEP.get(layer.name, 1 / 128)
            values = np.rint(values * (1 / step)) * step
        known = self.heard if layer.only_with == "uplink" else self.served
        return np.where(known, values.astype(layer.dtype), np.array(layer.nodata, layer.dtype))
