"""Comparing stations pixel by pixel."""

from typing import NamedTuple

import numpy as np

from covmap.core.grid import Box
from covmap.core.jit import kernel
from covmap.core.math_kernels import F32
from covmap.network.code_kernels import BEYOND_RADIUS, FLAGS, IN_SIGHT, LOSS, NO_TERRAIN

SEEN_IN_SIGHT, SEEN_NO_TERRAIN = 1, 2


class Merged(NamedTuple):
    """What is known of each pixel of a tile once the stations have been compared."""

    signal_dbm: np.ndarray  # −inf where no station reaches
    second_dbm: np.ndarray
    server: np.ndarray  # from 0, or NO_SERVER
    second_server: np.ndarray
    server_count: np.ndarray
    codes: np.ndarray  # of the path to the server
    seen: np.ndarray  # the SEEN bits of all paths, whoever serves


@kernel
def compete(
    level_dbm: np.ndarray,
    station: int,
    fade_margin_db: np.ndarray,
    sensitivity_dbm: float,
    in_tile: Box,
    merged: Merged,
) -> None:
    """Enter one station into the strongest and second level and server, and the server count."""
    number, sensitivity = np.int32(station), F32(sensitivity_dbm)
    left, right = in_tile.left, in_tile.right
    for i in range(level_dbm.shape[0]):
        levels, margins, y = level_dbm[i], fade_margin_db[i], in_tile.top + i
        best, second = merged.signal_dbm[y, left:right], merged.second_dbm[y, left:right]
        server, count = merged.server[y, left:right], merged.server_count[y, left:right]
        runner_up = merged.second_server[y, left:right]
        for j in range(levels.size):
            level, leader, first, other = levels[j], best[j], server[j], runner_up[j]
            wins = (level > leader) | ((level == leader) & (number < first))
            places = (level > second[j]) | ((level == second[j]) & (number < other))
            runner_up[j] = first if wins else number if places else other
            server[j] = number if wins else first
            second[j] = max(second[j], min(level, leader))
            best[j] = max(level, leader)
            count[j] += np.int32(level - margins[j] >= sensitivity)


@kernel
def keep_paths(
    codes: np.ndarray, in_mast: Box, in_tile: Box, serves: np.ndarray, merged: Merged
) -> None:
    """Copy a mast's codes wherever one of its stations leads; `serves` marks those stations."""
    server, kept, seen = merged.server, merged.codes, merged.seen
    for i in range(in_mast.bottom - in_mast.top):
        for j in range(in_mast.right - in_mast.left):
            source = codes[in_mast.top + i, in_mast.left + j]
            y, x = in_tile.top + i, in_tile.left + j
            if source[LOSS] == NO_TERRAIN:
                seen[y, x] |= SEEN_NO_TERRAIN
            elif source[LOSS] != BEYOND_RADIUS:
                seen[y, x] |= SEEN_IN_SIGHT * (source[FLAGS] & IN_SIGHT != 0)
                if serves[server[y, x]]:
                    for quantity in range(kept.shape[2]):
                        kept[y, x, quantity] = source[quantity]


@kernel
def add_interference(
    power_mw: np.ndarray,
    station: int,
    coupling: np.ndarray,
    in_tile: Box,
    servers: np.ndarray,
    tunings: np.ndarray,
    total_mw: np.ndarray,
) -> None:
    """`tunings` says what each pixel's receiver listens to, and indexes `coupling`."""
    left, right = in_tile.left, in_tile.right
    for i in range(power_mw.shape[0]):
        y = in_tile.top + i
        power, total = power_mw[i], total_mw[y, left:right]
        server, tuning = servers[y, left:right], tunings[y, left:right]
        for j in range(power.size):
            total[j] += power[j] * coupling[np.uint32(tuning[j])] * F32(server[j] != station)
