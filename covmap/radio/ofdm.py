"""What an LTE or NR carrier gives: RSRP, RSRQ and throughput."""

import math
from dataclasses import dataclass

import numpy as np

from covmap.core.numbers import Values, from_db
from covmap.radio.units import noise_dbm

LOWEST_SINR_DB = -10.0  # nothing is carried below this
_SCATTERING_DB = 2.0  # that a beam loses of its isolation
_ELEMENTS_PER_SUBFRAME = 12 * 14  # of one resource block
_TDD_GUARD_SHARE = 0.03  # two symbols in five slots, as in DDDSU


def per_subcarrier_db(resource_blocks: int) -> float:
    """The step from the whole carrier's level to RSRP."""
    return -10 * math.log10(12 * resource_blocks)


@dataclass(frozen=True)
class Ofdm:
    subcarrier_khz: float
    resource_blocks: int
    peak_bits_per_hz: float  # of one layer
    mimo_layers: int = 2
    antenna_ports: int = 2  # that send reference signals
    tdd_share: float = 1.0  # of the time that is downlink
    beam_columns: int = 1

    @property
    def per_subcarrier_db(self) -> float:
        return per_subcarrier_db(self.resource_blocks)

    @property
    def isolation_db(self) -> float:
        """How far its traffic beams lie under their envelope, on average, at another cell's user."""
        return max(10 * math.log10(self.beam_columns) - _SCATTERING_DB, 0.0)

    @property
    def reference_share(self) -> float:
        """Of an LTE cell's resource elements: eight each for two ports, and four each for two more."""
        elements = 8 * min(self.antenna_ports, 2) + (8 if self.antenna_ports > 2 else 0)
        return elements / _ELEMENTS_PER_SUBFRAME

    @property
    def uplink_share(self) -> float:
        """Of the time."""
        return 1.0 if self.tdd_share == 1 else max(1 - self.tdd_share - _TDD_GUARD_SHARE, 0.0)

    def noise_dbm(self, noise_figure_db: float) -> float:
        """The noise in all the subcarriers."""
        return noise_dbm(12 * self.resource_blocks * self.subcarrier_khz / 1000, noise_figure_db)

    def rssi_share(self, load: float) -> float:
        """Share of the subcarriers in use in a symbol with reference signals, which never stop."""
        reference = 2 * min(self.antenna_ports, 2)
        return (reference + (12 - reference) * load) / 12


def throughput_mbps(
    sinr_db: Values, bandwidth_mhz: Values, ceiling: Values, layers: Values = 1
) -> Values:
    """Attenuated Shannon bound, 0.6 B log2(1 + SINR), as in 3GPP TR 36.942. Layers share the power.

    `ceiling` is one layer's highest efficiency in bit/s/Hz, and B counts only the downlink's time.

    >>> round(float(throughput_mbps(0.0, 10, 4.4)), 2)
    6.0
    """
    efficiency = np.minimum(0.6 * np.log2(1 + from_db(sinr_db) / layers), ceiling)
    return np.where(sinr_db < LOWEST_SINR_DB, 0, efficiency * layers * bandwidth_mhz)
