"""The service at sample pixels with one cell left out, compiled."""

from typing import NamedTuple

import numpy as np

from covmap.core.jit import kernel


class SampleLevels(NamedTuple):
    """Who is heard at each sample: entries `starts[n]` to `starts[n + 1]` are those of sample n."""

    starts: np.ndarray
    station: np.ndarray
    serves: np.ndarray  # false for a station of another band
    power_mw: np.ndarray
    needed_mw: np.ndarray  # to cover the sample


class Cells(NamedTuple):
    carrier: np.ndarray
    noise_mw: np.ndarray
    share: np.ndarray  # of each cell's power that meets the data on each carrier


class Rest(NamedTuple):
    """At each of a cell's samples, were that cell off."""

    best_mw: np.ndarray
    is_covered: np.ndarray
    against_best_mw: np.ndarray  # interference and noise
    leak: np.ndarray  # share of the cell's power that would add to that
    against_cell_mw: np.ndarray  # were the cell to serve


@kernel
def without_cell(
    heard: SampleLevels, cells: Cells, cell: int, samples: np.ndarray, rest: Rest
) -> None:
    starts, station, serves, power_mw, needed_mw = heard
    carrier, noise_mw, share = cells
    for n in range(samples.size):
        first = starts[samples[n]]
        stop = starts[samples[n] + 1]
        best = -1
        best_mw = np.float32(0)
        for entry in range(first, stop):
            if serves[entry] and station[entry] != cell and power_mw[entry] > best_mw:
                best = entry
                best_mw = power_mw[entry]
        server = station[best] if best >= 0 else cell
        against_best, against_cell = noise_mw[server], noise_mw[cell]
        for entry in range(first, stop):
            other = station[entry]
            if other != cell:
                against_cell += power_mw[entry] * share[other, carrier[cell]]
                if entry != best:
                    against_best += power_mw[entry] * share[other, carrier[server]]
        rest.best_mw[n] = best_mw
        rest.is_covered[n] = (best >= 0) & (best_mw >= needed_mw[best])
        rest.against_best_mw[n], rest.against_cell_mw[n] = against_best, against_cell
        rest.leak[n] = share[cell, carrier[server]]
