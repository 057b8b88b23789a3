"""How much of one carrier gets into a receiver on another."""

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
    """Share of the interferer's power that counts against each wanted carrier (one per row).

    Channel numbers divide a band that stations give by one nominal frequency and width. Carriers
    that differ in either are true ones, and their overlap counts whatever their numbers.
    """
    frequency_mhz, bandwidth_mhz, channel = wanted.T
    offset_mhz = np.abs(frequency_mhz - interferer.frequency_mhz)
    share = overlap_share(offset_mhz, interferer.bandwidth_mhz, bandwidth_mhz)
    apart = np.nan_to_num(np.abs(channel - interferer.channel))
    # Neighbouring channels may be given their true carriers, whose bands lie side by side.
    side_by_side = (share == 0) & (offset_mhz <= 0.625 * (interferer.bandwidth_mhz + bandwidth_mhz))
    leakage = (share + side_by_side) * from_db(-adjacent_rejection_db)
    is_nominal = (offset_mhz < 1e-9) & (bandwidth_mhz == interferer.bandwidth_mhz)
    overlaps = (apart == 0) | (~is_nominal & (share > 0))
    return np.select([overlaps, apart == 1], [share, leakage], 0.0)
