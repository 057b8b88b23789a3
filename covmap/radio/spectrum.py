"""How much of one carrier gets into a receiver on another, and what a carrier can deliver."""

from typing import NamedTuple

import numpy as np

from covmap.core.numbers import Values, from_db


class Carrier(NamedTuple):
    frequency_mhz: float
    bandwidth_mhz: float
    channel: float  # NaN where the station has none


def overlap_share(offset_mhz: Values, transmit_mhz: Values, receive_mhz: Values) -> Values:
    """Share of a flat spectrum that passes a rectangular filter tuned `offset_mhz` away.

    >>> float(overlap_share(4, 5, 5))
    0.2
    """
    overlap_mhz = (transmit_mhz + receive_mhz) / 2 - np.abs(offset_mhz)
    overlap_mhz = np.minimum(overlap_mhz, np.minimum(transmit_mhz, receive_mhz))
    # Bands that only touch must not overlap through rounding.
    return np.where(overlap_mhz > 1e-9, overlap_mhz / transmit_mhz, 0.0)


def coupling(interferer: Carrier, wanted: np.ndarray, adjacent_rejection_db: float) -> np.ndarray:
    """Share of the interferer's power that counts against each wanted carrier (one per row)."""
    frequency_mhz, bandwidth_mhz, channel = wanted.T
    offset_mhz = np.abs(frequency_mhz - interferer.frequency_mhz)
    share = overlap_share(offset_mhz, interferer.bandwidth_mhz, bandwidth_mhz)
    apart = np.nan_to_num(np.abs(channel - interferer.channel))
    # Neighbouring channels may be given their true carriers, whose bands lie side by side.
    side_by_side = (share == 0) & (offset_mhz <= 0.625 * (interferer.bandwidth_mhz + bandwidth_mhz))
    leakage = (share + side_by_side) * from_db(-adjacent_rejection_db)
    return np.select([apart == 0, apart == 1], [share, leakage], 0.0)


def throughput_mbps(sinr_db: Values, bandwidth_mhz: Values, ceiling: Values) -> Values:
    """Attenuated Shannon bound for one stream: 0.6 B log2(1 + SINR), nothing below −10 dB.

    `ceiling` is the highest spectral efficiency in bit/s/Hz. The form is that of 3GPP TR 36.942.

    >>> round(float(throughput_mbps(0.0, 10, 4.4)), 2)
    6.0
    """
    efficiency = np.minimum(0.6 * np.log2(1 + from_db(sinr_db)), ceiling)
    return np.where(sinr_db < -10, 0, efficiency * bandwidth_mhz)
