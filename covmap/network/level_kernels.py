"""From a mast's stored paths to each of its stations' levels, a row at a time."""

from typing import NamedTuple

import numpy as np

from covmap.core.grid import Box
from covmap.core.jit import inline, kernel
from covmap.core.math_kernels import F32, sin_turns
from covmap.network.code_kernels import (
    AZIMUTH,
    BEYOND_RADIUS,
    ELEVATION,
    FLAGS,
    IN_SIGHT,
    LOSS,
    NO_TERRAIN,
    SPREAD,
)
from covmap.radio.antenna_kernels import Beam, combine_cuts, read_cuts
from covmap.radio.link_kernels import received_dbm

SEEN_IN_SIGHT, SEEN_NO_TERRAIN = 1, 2
# Levels are 16-bit codes, in the steps that the rasters have. 0 stands for no path.
CODES_PER_DB, LOWEST_DBM = F32(128), F32(-400)


@inline
def code_of(level_dbm: np.float32) -> np.uint16:
    code = min(max((level_dbm - LOWEST_DBM) * CODES_PER_DB + F32(0.5), F32(1)), F32(65535))
    return np.uint16(np.int32(code if level_dbm > -np.inf else F32(0)))


@inline
def level_of(code: np.uint16) -> np.float32:
    return F32(np.int32(code)) * (F32(1) / CODES_PER_DB) + LOWEST_DBM if code else F32(-np.inf)


@kernel
def encode_levels(level_dbm: np.ndarray, codes: np.ndarray) -> None:
    for n in range(codes.size):
        codes[n] = code_of(level_dbm[n])


@kernel
def decode_levels(codes: np.ndarray, level_dbm: np.ndarray) -> None:
    for n in range(codes.size):
        level_dbm[n] = level_of(codes[n])


class WindowPaths(NamedTuple):
    """The paths to a window's pixels. Beyond a row's span only `loss_db`, which is infinite, is set."""

    spans: (
        np.ndarray
    )  # for each row, its first column within the radius, and the one after its last
    loss_db: np.ndarray
    spread_db: np.ndarray
    seen: np.ndarray  # the SEEN bits
    toward: np.ndarray  # east, north and up of the unit vectors that leave the mast


@kernel
def unpack_paths(codes: np.ndarray, in_mast: Box, scales: np.ndarray, paths: WindowPaths) -> None:
    """`paths.toward` may be empty, if no antenna needs it."""
    loss_step = scales[LOSS, 0]
    spread_step = scales[SPREAD, 0]
    infinite = F32(np.inf)
    azimuth_turns, elevation_turns = scales[AZIMUTH, 0] / F32(360), scales[ELEVATION, 0] / F32(360)
    lowest_turns = scales[ELEVATION, 1] / F32(360)
    has_antennas = paths.toward.size > 0
    for i in range(paths.loss_db.shape[0]):
        row = codes[in_mast.top + i, in_mast.left : in_mast.right]
        first = 0
        stop = paths.loss_db.shape[1]
        while first < stop and row[first, LOSS] == BEYOND_RADIUS:
            paths.loss_db[i, first] = infinite
            first += 1
        while first < stop and row[stop - 1, LOSS] == BEYOND_RADIUS:
            stop -= 1
            paths.loss_db[i, stop] = infinite
        paths.spans[i, 0] = first
        paths.spans[i, 1] = stop
        row = row[first:stop]
        loss_db = paths.loss_db[i, first:stop]
        spread_db = paths.spread_db[i, first:stop]
        seen = paths.seen[i, first:stop]
        for j in range(loss_db.size):
            code = row[j, LOSS]
            is_lacking = code == NO_TERRAIN
            in_sight = row[j, FLAGS] & IN_SIGHT != 0
            loss_db[j] = infinite if is_lacking | (code == BEYOND_RADIUS) else F32(code) * loss_step
            spread_db[j] = F32(row[j, SPREAD]) * spread_step
            seen[j] = SEEN_NO_TERRAIN if is_lacking else SEEN_IN_SIGHT * in_sight
        if not has_antennas:
            continue
        east = paths.toward[0, i, first:stop]
        north = paths.toward[1, i, first:stop]
        up = paths.toward[2, i, first:stop]
        for j in range(east.size):
            east[j], up[j] = F32(row[j, AZIMUTH]), F32(row[j, ELEVATION])
        for j in range(east.size):
            azimuth = east[j] * azimuth_turns
            elevation = up[j] * elevation_turns + lowest_turns
            level = sin_turns(elevation + F32(0.25))
            east[j] = sin_turns(azimuth) * level
            north[j] = sin_turns(azimuth + F32(0.25)) * level
            up[j] = sin_turns(elevation)


@kernel
def beam_levels(
    beam: Beam, peak_dbm: float, paths: WindowPaths, scratch: np.ndarray, codes: np.ndarray
) -> None:
    """`peak_dbm` is the level in the main beam without any path loss. `scratch` has two rows."""
    peak = F32(peak_dbm)
    toward = paths.toward
    for i in range(codes.shape[0]):
        first, stop = paths.spans[i, 0], paths.spans[i, 1]
        for j in range(first):
            codes[i, j] = 0
        for j in range(stop, codes.shape[1]):
            codes[i, j] = 0
        right_db, down_db = scratch[0, first:stop], scratch[1, first:stop]
        read_cuts(
            beam,
            toward[0, i, first:stop],
            toward[1, i, first:stop],
            toward[2, i, first:stop],
            right_db,
            down_db,
        )
        levels = codes[i, first:stop]
        loss_db = paths.loss_db[i, first:stop]
        for j in range(levels.size):
            pattern_db = combine_cuts(beam, right_db[j], down_db[j])
            levels[j] = code_of(received_dbm(peak, loss_db[j], pattern_db))
