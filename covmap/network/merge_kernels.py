"""Comparing stations pixel by pixel."""

from typing import NamedTuple

import numpy as np

from covmap.core.grid import Box
from covmap.core.jit import kernel
from covmap.core.math_kernels import F32, power_of_db
from covmap.network.level_kernels import level_of
from covmap.radio.link_kernels import covers


class Merged(NamedTuple):
    """What is known of each pixel of a tile once the stations have been compared."""

    signal_dbm: np.ndarray  # less any broadcast loss; −inf where no station reaches
    second_dbm: np.ndarray
    server: np.ndarray  # from 0, or NO_SERVER
    second_server: np.ndarray
    server_count: np.ndarray
    codes: np.ndarray  # of the path to the server
    seen: np.ndarray  # the SEEN bits of all paths, whoever serves
    best_uplink_db: np.ndarray  # the margin at the best receiver; NaN unless the band has voting
    spare_of_any: np.ndarray  # the quantile of the chance that any site covers; NaN unless any may


class Reach(NamedTuple):
    """Where a mast's window lies in a tile, and which columns of each of its rows have paths."""

    in_tile: Box
    spans: np.ndarray


@kernel
def count_covering(
    level_codes: np.ndarray, fade_margin_db: np.ndarray, sensitivity_dbm: float, counts: np.ndarray
) -> None:
    """Add 1 wherever a station would cover."""
    sensitivity = F32(sensitivity_dbm)
    for i in range(counts.shape[0]):
        levels, margins, row = level_codes[i], fade_margin_db[i], counts[i]
        for j in range(row.size):
            row[j] += np.uint8(covers(level_of(levels[j]), margins[j], sensitivity))


@kernel
def compete(
    level_codes: np.ndarray, station: int, broadcast_loss_db: float, reach: Reach, merged: Merged
) -> None:
    """Enter one station into the strongest and the second level and server."""
    number = np.int32(station)
    loss_db = F32(broadcast_loss_db)
    in_tile, spans = reach
    for i in range(level_codes.shape[0]):
        start = spans[i, 0]
        stop = spans[i, 1]
        y = in_tile.top + i
        left = in_tile.left + start
        right = in_tile.left + stop
        levels = level_codes[i, start:stop]
        best, second = merged.signal_dbm[y, left:right], merged.second_dbm[y, left:right]
        server = merged.server[y, left:right]
        runner_up = merged.second_server[y, left:right]
        for j in range(levels.size):
            level = level_of(levels[j]) - loss_db
            leader = best[j]
            first = server[j]
            other = runner_up[j]
            wins = (level > leader) | ((level == leader) & (number < first))
            places = (level > second[j]) | ((level == second[j]) & (number < other))
            runner_up[j] = first if wins else number if places else other
            server[j] = number if wins else first
            second[j] = max(second[j], min(level, leader))
            best[j] = max(level, leader)


@kernel
def keep_paths(
    codes: np.ndarray,
    in_mast: Box,
    in_tile: Box,
    mast: int,
    serving_mast: np.ndarray,
    kept: np.ndarray,
) -> None:
    """Copy a mast's codes to the pixels that it serves."""
    for i in range(in_mast.bottom - in_mast.top):
        masts = serving_mast[in_tile.top + i, in_tile.left : in_tile.right]
        source = codes[in_mast.top + i, in_mast.left :]
        target = kept[in_tile.top + i, in_tile.left :]
        for j in range(masts.size):
            if masts[j] == mast:
                for quantity in range(kept.shape[2]):
                    target[j, quantity] = source[j, quantity]


class Listeners(NamedTuple):
    """The receivers in a tile's pixels."""

    server: np.ndarray
    tuning: np.ndarray  # what each listens to, as an index into an interferer's `shares`
    unwanted_mw: np.ndarray


@kernel
def add_interference(
    level_codes: np.ndarray,
    station: int,
    shares: np.ndarray,
    reach: Reach,
    listeners: Listeners,
    scratch: np.ndarray,
) -> None:
    """`scratch` holds a row."""
    in_tile, spans = reach
    for i in range(level_codes.shape[0]):
        start = spans[i, 0]
        stop = spans[i, 1]
        y = in_tile.top + i
        left, right = in_tile.left + start, in_tile.left + stop
        levels = level_codes[i, start:stop]
        total = listeners.unwanted_mw[y, left:right]
        server = listeners.server[y, left:right]
        tuning = listeners.tuning[y, left:right]
        share = scratch[start:stop]
        for j in range(levels.size):
            share[j] = shares[np.uint32(tuning[j])]
        for j in range(levels.size):
            total[j] += power_of_db(level_of(levels[j])) * (
                share[j] if server[j] != np.int32(station) else F32(0)
            )
