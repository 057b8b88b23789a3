"""The power of the stations that do not serve a pixel, weighed by how much of the time they send."""

from typing import NamedTuple

import numpy as np

from covmap.core.memo import lazy
from covmap.network.merge_kernels import Listeners, Reach, add_interference
from covmap.network.network import Network
from covmap.network.station import Station

_SHIFTS = 6  # places in frequency that an LTE cell's reference signals can take


def reference_shift(station: Station) -> int | None:
    """Where an LTE cell's reference signals lie among its subcarriers."""
    if station.standard_key != "lte" or station.pci is None:
        return None
    return station.pci % _SHIFTS


def rssi_share(station: Station) -> float:
    return station.ofdm.rssi_share(station.load) if station.ofdm else station.load


class Unwanted(NamedTuple):
    """Three sums in mW, which are one and the same array when every cell is fully loaded."""

    on_data: np.ndarray  # what meets the user's data
    in_rssi: np.ndarray  # with the reference signals, which even idle cells send
    on_reference: np.ndarray  # what meets the server's; in full where another cell's lie on them

    @classmethod
    def zeros(cls, shape: tuple[int, ...], network: Network) -> "Unwanted":
        first = np.zeros(shape, np.float32)
        return cls(first, *(first if network.is_fully_loaded else first.copy() for _ in range(2)))


class Interference:
    def __init__(self, network: Network, server: np.ndarray) -> None:
        self._network, self._server = network, server
        self.sums = Unwanted.zeros(server.shape, network)

    @lazy
    def _carriers(self) -> np.ndarray:
        return self._network.carriers[1][self._server]

    @lazy
    def _carriers_and_shifts(self) -> np.ndarray:
        shifts = np.nan_to_num(self._network.column("shift", reference_shift), nan=_SHIFTS)
        return self._carriers * np.int32(_SHIFTS + 1) + shifts.astype(np.int32)[self._server]

    def _reference_shares(self, station: Station, coupling: np.ndarray) -> np.ndarray:
        shares = np.outer(coupling, np.full(_SHIFTS + 1, station.load, np.float32))
        shift = reference_shift(station)
        if station.ofdm and shift is not None:
            period = _SHIFTS if station.ofdm.antenna_ports == 1 else _SHIFTS // 2
            in_step = self._network.carriers[0][:, 0] == station.frequency_mhz
            shares[in_step, shift % period : _SHIFTS : period] = coupling[in_step, None]
        return shares.ravel()

    def add(self, number: int, level_codes: np.ndarray, reach: Reach) -> None:
        network = self._network
        scratch = np.empty(level_codes.shape[1], np.float32)
        station = network.stations[number]
        coupling = network.coupling(network.carriers[1][number])
        sums = [(network.share_on_data(number), self._carriers, self.sums.on_data)]
        if not network.is_fully_loaded:
            sums += [
                (coupling * np.float32(rssi_share(station)), self._carriers, self.sums.in_rssi),
                (
                    self._reference_shares(station, coupling),
                    self._carriers_and_shifts,
                    self.sums.on_reference,
                ),
            ]
        for shares, tunings, total_mw in sums:
            add_interference(
                level_codes,
                number,
                shares,
                reach,
                Listeners(self._server, tunings, total_mw),
                scratch,
            )
