"""An LTE or NR mobile's power, SINR and rate under fractional power control."""

from dataclasses import dataclass

import numpy as np

from covmap.core.numbers import Values, from_db, lg
from covmap.radio.ofdm import LOWEST_SINR_DB
from covmap.radio.units import THERMAL_NOISE_DBM_PER_HZ

_TARGET_AT_15_KHZ_DBM = -82.0  # P0, in one resource block
_COMPENSATED_SHARE = 0.8  # α, of the coupling loss
_BASE_NOISE_FIGURE_DB = 5.0
_SHANNON_SHARE = 0.4
_PEAK_BITS_PER_HZ = 2.0
_ROUNDING = 1 + 1e-5  # so that a power that is just enough for some blocks gets them


def block_noise_dbm(subcarrier_khz: Values) -> Values:
    """At the base, in one resource block."""
    return THERMAL_NOISE_DBM_PER_HZ + 10 * lg(12_000 * subcarrier_khz) + _BASE_NOISE_FIGURE_DB


@dataclass(frozen=True)
class Uplink:
    """Of one mobile, or of one in each of many places."""

    coupling_loss_db: Values
    mobile_power_dbm: Values
    subcarrier_khz: Values
    resource_blocks: Values
    time_share: Values
    noise_rise_db: Values

    @property
    def _asked_dbm(self) -> Values:
        target_dbm = _TARGET_AT_15_KHZ_DBM + 10 * lg(self.subcarrier_khz / 15)
        return target_dbm + _COMPENSATED_SHARE * self.coupling_loss_db

    @property
    def blocks(self) -> Values:
        """As many as the mobile can fill at the power that is asked of it, and at least one."""
        affordable = np.floor(from_db(self.mobile_power_dbm - self._asked_dbm) * _ROUNDING)
        return np.minimum(np.maximum(affordable, 1), self.resource_blocks)

    @property
    def block_power_dbm(self) -> Values:
        return np.minimum(self._asked_dbm, self.mobile_power_dbm)

    @property
    def sinr_db(self) -> Values:
        unwanted_dbm = block_noise_dbm(self.subcarrier_khz) + self.noise_rise_db
        return self.block_power_dbm - self.coupling_loss_db - unwanted_dbm

    @property
    def throughput_mbps(self) -> Values:
        sinr_db = self.sinr_db
        efficiency = np.minimum(_SHANNON_SHARE * np.log2(1 + from_db(sinr_db)), _PEAK_BITS_PER_HZ)
        width_mhz = self.blocks * (0.012 * self.subcarrier_khz * self.time_share)
        return np.where(sinr_db < LOWEST_SINR_DB, 0, efficiency * width_mhz)
