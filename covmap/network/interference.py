"""The power of the stations that do not serve a pixel, weighed by how much of the time they send."""

from typing import NamedTuple

import numpy as np

from covmap.core.memo import lazy
from covmap.network.merge_kernels import Listeners, Reach, add_interference
from covmap.network.network import Network
from covmap.network.station import Station

_SHIFTS = 6  # places in frequency that an LTE cell's reference signals can take
_UNSHIFTED = _SHIFTS  # for a receiver whose server has no PCI
_ON_SSB = _SHIFTS + 1
_LISTENINGS = _SHIFTS + 2


def reference_shift(station: Station) -> int | None:
    """Where an LTE cell's reference signals lie among its subcarriers."""
    if station.standard_key != "lte" or station.pci is None:
        return None
    return station.pci % _SHIFTS


def rssi_share(station: Station) -> float:
    return station.ofdm.rssi_share(station.load) if station.ofdm else station.load


def _listening(station: Station) -> int:
    """Which of a cell's signals its users measure."""
    if station.standard_key == "nr":
        return _ON_SSB
    shift = reference_shift(station)
    return _UNSHIFTED if shift is None else shift


class Unwanted(NamedTuple):
    """Three sums in mW. Those that are equal, as at full load, are one and the same array."""

    on_data: np.ndarray  # what meets the user's data
    in_rssi: np.ndarray  # with the reference signals, which even idle cells send
    on_reference: (
        np.ndarray
    )  # what meets the server's, or its SSB; in full where another's lie on them

    @classmethod
    def zeros(cls, shape: tuple[int, ...], network: Network) -> "Unwanted":
        on_data = np.zeros(shape, np.float32)
        if not network.is_fully_loaded:
            return cls(on_data, on_data.copy(), on_data.copy())
        broadcast = on_data.copy() if network.has_beams else on_data
        return cls(on_data, broadcast, broadcast)


class Interference:
    def __init__(self, network: Network, server: np.ndarray) -> None:
        self._network, self._server = network, server
        self.sums = Unwanted.zeros(server.shape, network)

    @lazy
    def _carriers(self) -> np.ndarray:
        return self._network.carriers[1][self._server]

    @lazy
    def _carriers_and_listenings(self) -> np.ndarray:
        listenings = np.nan_to_num(self._network.column("listening", _listening)).astype(np.int32)
        return self._carriers * np.int32(_LISTENINGS) + listenings[self._server]

    def _reference_shares(self, station: Station, coupling: np.ndarray) -> np.ndarray:
        shares = np.outer(coupling, np.full(_LISTENINGS, station.load, np.float32))
        shift = reference_shift(station)
        if station.ofdm and shift is not None:
            period = _SHIFTS if station.ofdm.antenna_ports == 1 else _SHIFTS // 2
            in_step = self._network.carriers[0][:, 0] == station.frequency_mhz
            shares[in_step, shift % period : _SHIFTS : period] = coupling[in_step, None]
        is_nr = station.standard_key == "nr"
        shares[:, _ON_SSB] = coupling if is_nr else coupling * np.float32(station.sending_share)
        return shares.ravel()

    def add(self, number: int, level_codes: np.ndarray, reach: Reach) -> None:
        network = self._network
        on_data, in_rssi, on_reference = self.sums
        station = network.stations[number]
        broadcast_share = np.float32(10 ** (-station.budget.broadcast_loss_db / 10))
        coupling = network.coupling(network.carriers[1][number]) * broadcast_share
        sums = [(network.share_on_data(number), self._carriers, on_data)]
        if in_rssi is not on_data:
            sums.append((coupling * np.float32(rssi_share(station)), self._carriers, in_rssi))
        if on_reference is not in_rssi:
            shares = self._reference_shares(station, coupling)
            sums.append((shares, self._carriers_and_listenings, on_reference))
        scratch = np.empty(level_codes.shape[1], np.float32)
        for shares, tunings, total_mw in sums:
            listeners = Listeners(self._server, tunings, total_mw)
            add_interference(level_codes, number, shares, reach, listeners, scratch)


class Interferers(Interference):
    """Keeps each station's power at some pixels apart, as at full load. Its sums stay 0."""

    def __init__(self, network: Network, server: np.ndarray, pixels: np.ndarray) -> None:
        super().__init__(network, server)
        self._pixels = pixels
        self.full_mw: dict[int, np.ndarray] = {}

    def add(self, number: int, level_codes: np.ndarray, reach: Reach) -> None:
        own_mw = np.zeros(self._server.shape, np.float32)
        shares = self._network.share_on_data(number, sending_share=1.0)
        scratch = np.empty(level_codes.shape[1], np.float32)
        listeners = Listeners(self._server, self._carriers, own_mw)
        add_interference(level_codes, number, shares, reach, listeners, scratch)
        self.full_mw[number] = own_mw.take(self._pixels)
