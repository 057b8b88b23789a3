"""The service at sample pixels with one cell left out, compiled."""

from typing import NamedTuple

import numpy as np

from covmap.core.jit import inline, kernel
from covmap.radio.link_kernels import off_aim_loss_db


class SampleLevels(NamedTuple):
    """Who is heard at each sample: entries `starts[n]` to `starts[n + 1]` are those of sample n."""

    starts: np.ndarray
    station: np.ndarray
    serves: np.ndarray  # false for a station of another band
    power_mw: np.ndarray
    needed_mw: np.ndarray  # to cover the sample
    azimuth_deg: np.ndarray


class Cells(NamedTuple):
    carrier: np.ndarray
    noise_mw: np.ndarray
    share: np.ndarray  # of each cell's power that meets the data on each carrier
    broadcast_share: np.ndarray  # of each cell's power, by which it competes
    beamwidth_deg: float  # of the receivers; 0 if they are not aimed
    front_to_back_db: float


class Rest(NamedTuple):
    """At each of a cell's samples, were that cell off."""

    best_mw: np.ndarray
    to_win_mw: np.ndarray  # what the cell needs to serve
    is_covered: np.ndarray
    against_best_mw: np.ndarray  # interference and noise
    leak: np.ndarray  # share of the cell's power that would add to that
    against_cell_mw: np.ndarray  # were the cell to serve


@inline
def _aimed_share(cells: Cells, apart_deg: float) -> float:
    if cells.beamwidth_deg == 0:
        return 1.0
    return 10 ** (-off_aim_loss_db(apart_deg, cells.beamwidth_deg, cells.front_to_back_db) / 10)


@kernel
def without_cell(
    heard: SampleLevels, cells: Cells, cell: int, samples: np.ndarray, own: np.ndarray, rest: Rest
) -> None:
    """`own` is the cell's entry at each of its samples."""
    starts, station, serves, power_mw, needed_mw, azimuth_deg = heard
    carrier = cells.carrier
    share = cells.share
    for n in range(samples.size):
        first = starts[samples[n]]
        stop = starts[samples[n] + 1]
        best = -1
        best_broadcast_mw = 0.0
        for entry in range(first, stop):
            broadcast_mw = power_mw[entry] * cells.broadcast_share[station[entry]]
            if serves[entry] and station[entry] != cell and broadcast_mw > best_broadcast_mw:
                best = entry
                best_broadcast_mw = broadcast_mw
        server = station[best] if best >= 0 else cell
        against_best = cells.noise_mw[server]
        against_cell = cells.noise_mw[cell]
        for entry in range(first, stop):
            other = station[entry]
            if other == cell:
                continue
            aimed = _aimed_share(cells, azimuth_deg[entry] - azimuth_deg[own[n]])
            against_cell += power_mw[entry] * share[other, carrier[cell]] * aimed
            if entry != best:
                aimed = _aimed_share(cells, azimuth_deg[entry] - azimuth_deg[best])
                against_best += power_mw[entry] * share[other, carrier[server]] * aimed
        rest.best_mw[n] = power_mw[best] if best >= 0 else 0
        rest.to_win_mw[n] = best_broadcast_mw / cells.broadcast_share[cell]
        rest.is_covered[n] = (best >= 0) & (power_mw[best] >= needed_mw[best])
        rest.against_best_mw[n] = against_best
        rest.against_cell_mw[n] = against_cell
        aimed = _aimed_share(cells, azimuth_deg[own[n]] - azimuth_deg[best])
        rest.leak[n] = share[cell, carrier[server]] * aimed
