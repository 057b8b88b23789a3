"""A network at some of its pixels, where another antenna can be tried in a millisecond."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covmap.core.grid import Box
from covmap.core.numbers import from_db, lg
from covmap.engine.evaluate import Evaluation
from covmap.engine.runner import Runner
from covmap.engine.tasks.tile_task import PathLosses
from covmap.network import code_kernels
from covmap.network.station import Station
from covmap.planning.antennas.sample_kernels import Cells, Rest, SampleLevels, without_cell
from covmap.radio.antenna import Directions

SINR_RANGE_DB = -10.0, 30.0  # beyond which it changes nothing for a user
_LEAST_SAMPLES, _SAMPLES_PER_CELL = 15_000, 150
_NEGLIGIBLE_DB = 40.0  # under the server, even with the main beam on the pixel
_HOPELESS_DB = 25.0  # short of coverage, which no tilt or turn makes up for


class Entries(NamedTuple):
    """A station heard at a sample. A pixel is one sample for each band."""

    sample: np.ndarray
    station: np.ndarray
    serves: np.ndarray
    peak_dbm: np.ndarray  # in the main beam
    needed_dbm: np.ndarray
    azimuth_deg: np.ndarray
    elevation_deg: np.ndarray
    scattered_share: np.ndarray
    weight: np.ndarray
    was_covered: np.ndarray


@dataclass(frozen=True)
class SampleWork:
    losses: PathLosses
    bands: list[str]
    every: int
    mean_people: float | None  # in a pixel; None to weigh by area


def _chosen(work: SampleWork, tile: Box) -> tuple[np.ndarray, np.ndarray]:
    """One pixel in `every`, on a slanted lattice that no grid of streets lines up with.

    By people, a pixel is taken with a chance that grows with its people, so that points count too.
    """
    rows, columns = np.ogrid[tile.slices]
    dice = (0.7548776662466927 * rows + 0.5698402909980532 * columns) % 1
    people = np.ones(tile.shape)
    if work.mean_people and work.losses.people:
        people = work.losses.people.read(tile) / work.mean_people
    chance = np.minimum(people / work.every, 1)
    return dice < chance, people / np.maximum(chance, 1e-12)


def sample_task(work: SampleWork, tile: Box) -> list[Entries]:
    losses = work.losses
    network = work.losses.network
    services = losses.services(tile)
    is_chosen, weights = _chosen(work, tile)
    parts = []
    rows, columns = np.ogrid[tile.slices]
    pixel = rows * losses.grid.shape[1] + columns
    floors_dbm = {
        band: np.where(
            s.served & is_chosen & (s.margin_db > -_HOPELESS_DB),
            s.signal_dbm - _NEGLIGIBLE_DB,
            np.inf,
        )
        for band, s in services.items()
        if band in work.bands
    }
    # What other sites add is taken to stay as it is.
    gains_db = {b: np.broadcast_to(services[b].diversity_gain_db, tile.shape) for b in floors_dbm}
    for window in losses.windows(tile):
        part = window.in_tile.slices
        scattered = window.scattered_share
        if scattered is None:
            scattered = np.zeros(window.in_tile.shape, np.float32)
        for number in window.senders:
            station = network.stations[number]
            peak = window.at_peak(station)
            for band in [band for band in floors_dbm if network.interferers(band)[number]]:
                at = peak.signal_dbm > floors_dbm[band][part]
                count = np.count_nonzero(at)
                parts.append(
                    Entries(
                        sample=pixel[part][at] * len(work.bands) + work.bands.index(band),
                        station=np.full(count, number, np.int32),
                        serves=np.full(count, station.band == band),
                        peak_dbm=peak.signal_dbm[at],
                        needed_dbm=(peak.threshold_dbm - gains_db[band][part])[at],
                        azimuth_deg=window.quantity(code_kernels.AZIMUTH)[at],
                        elevation_deg=window.quantity(code_kernels.ELEVATION)[at],
                        scattered_share=scattered[at],
                        weight=weights[part][at].astype(np.float32),
                        was_covered=services[band].covered[part][at],
                    )
                )
    return parts


class SampledNetwork:
    """A band's scores are its mean SINR where it covered at first, and its coverage against that."""

    def __init__(self, losses: PathLosses, bands: list[str], entries: Entries) -> None:
        self.bands = bands
        network = losses.network
        order = np.argsort(entries.sample, kind="stable")
        entries = Entries(*(column[order] for column in entries))
        _, firsts, self._sample = np.unique(entries.sample, return_index=True, return_inverse=True)
        self._band = entries.sample[firsts] % len(bands)
        self._was_covered = entries.was_covered[firsts]
        weights = entries.weight[firsts]
        covered = np.bincount(self._band, weights * self._was_covered, len(bands))
        self._weights = weights / np.where(covered > 0, covered, weights.sum())[self._band]
        self._entries = entries
        self._heard = SampleLevels(
            starts=np.append(firsts, entries.sample.size),
            station=entries.station,
            serves=entries.serves,
            power_mw=np.zeros(entries.sample.size, np.float32),
            needed_mw=from_db(entries.needed_dbm),
            azimuth_deg=entries.azimuth_deg,
        )
        mobile = network.stations[0].budget.mobile
        self._cells = Cells(
            carrier=network.carriers[1],
            noise_mw=from_db(np.array([station.noise_dbm for station in network.stations])),
            share=np.array([*map(network.share_on_data, range(len(network.stations)))], float),
            broadcast_share=from_db(
                -np.array([s.budget.broadcast_loss_db for s in network.stations])
            ),
            beamwidth_deg=float(mobile.beamwidth_deg or 0),
            front_to_back_db=float(mobile.front_to_back_db),
        )
        by_station = np.argsort(entries.station, kind="stable")
        counts = np.bincount(entries.station, minlength=len(network.stations))
        self._own = np.split(by_station, np.cumsum(counts)[:-1])
        for number, station in enumerate(network.stations):
            self.install(number, station)

    def is_heard(self, cell: int) -> bool:
        return bool(self._own[cell].size)

    def _powers_mw(self, cell: int, stations: Sequence[Station]) -> list[np.ndarray]:
        own = self._own[cell]
        entries = self._entries
        directions = Directions.towards(entries.azimuth_deg[own], entries.elevation_deg[own])
        peak_dbm = entries.peak_dbm[own]
        scattered = entries.scattered_share[own]
        return [
            from_db(peak_dbm - station.antenna_loss_db(directions, scattered))
            for station in stations
        ]

    def install(self, cell: int, station: Station) -> None:
        self._heard.power_mw[self._own[cell]] = self._powers_mw(cell, [station])[0]

    def scores(self, cell: int, stations: Sequence[Station]) -> np.ndarray:
        """A score for each station in the cell's place. Only their differences mean something."""
        own = self._own[cell]
        heard = self._heard
        samples = self._sample[own]
        rest = Rest(*(np.empty(own.size, kind) for kind in "ff?fff"))
        without_cell(heard, self._cells, cell, samples, own, rest)
        to_win_mw = np.where(heard.serves[own], rest.to_win_mw, np.float32("inf"))
        weights = self._weights[samples] * (
            self._band[samples] == np.arange(len(self.bands))[:, None]
        )
        sinr_weights = weights * self._was_covered[samples]
        needed_mw = heard.needed_mw[own]
        rows = []
        limits = from_db(np.array(SINR_RANGE_DB, np.float32))
        for power_mw in self._powers_mw(cell, stations):
            wins = power_mw > to_win_mw
            others = rest.best_mw / (rest.against_best_mw + rest.leak * power_mw)
            sinr = np.where(wins, power_mw / rest.against_cell_mw, others).clip(*limits)
            covered = np.where(wins, power_mw >= needed_mw, rest.is_covered)
            rows.append((10 * (sinr_weights * lg(sinr)).sum(1), (weights * covered).sum(1)))
        return np.array(rows)


def sample_network(
    evaluation: Evaluation, runner: Runner, bands: list[str], by_people: bool
) -> SampledNetwork | None:
    """None if no pixel counts."""
    losses = evaluation.losses
    tally = evaluation.tally
    pixels = max(tally.km2["covered"] / losses.grid.pixel_area_km2(losses.grid.box), 1)
    cells = max(len(losses.network.bands[band]) for band in bands)
    every = math.ceil(pixels / max(_LEAST_SAMPLES, _SAMPLES_PER_CELL * cells))
    mean_people = max(tally.people["covered"], 1) / pixels if by_people else None
    work = SampleWork(losses, bands, every, mean_people)
    parts = [
        part for parts in runner.map("Sampling", sample_task, work, losses.tiles) for part in parts
    ]
    if not any(part.sample.size for part in parts):
        return None
    return SampledNetwork(losses, bands, Entries(*map(np.concatenate, zip(*parts, strict=True))))
