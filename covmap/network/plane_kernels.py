"""Packing path results into codes, and comparing stations pixel by pixel."""

import numpy as np

from covmap.core.jit import kernel
from covmap.core.math_kernels import F32

BEYOND_RADIUS, NO_TERRAIN = 0, 65535  # as codes of the loss
LOSS, AZIMUTH, ELEVATION, LG_DISTANCE, SPREAD, FLAGS, FIRST_TERRAIN = range(7)  # planes
IN_SIGHT, ON_RIM = 1 << 6, 1 << 7  # in FLAGS, above the model's range flags
SEEN_IN_SIGHT, SEEN_NO_TERRAIN = 1, 2


@kernel
def encode(values: np.ndarray, scales: np.ndarray, index: np.ndarray, codes: np.ndarray) -> None:
    """Put the paths `values[plane, n]` at `codes[index[n], plane]`. A NaN loss means no terrain."""
    for plane in range(values.shape[0]):
        row, per_step, lowest = values[plane], F32(1) / scales[plane, 0], scales[plane, 1]
        smallest = F32(BEYOND_RADIUS + 1 if plane == LOSS else 0)
        for n in range(index.size):
            code = min(max(smallest, (row[n] - lowest) * per_step + F32(0.5)), F32(NO_TERRAIN - 1))
            row[n] = code if row[n] == row[n] else F32(NO_TERRAIN)
    for n in range(index.size):
        pixel = np.uint32(index[n])
        for plane in range(values.shape[0]):
            codes[pixel, plane] = np.uint16(np.int32(values[plane, n]))


@kernel
def decode(
    codes: np.ndarray, top: int, left: int, plane: int, scales: np.ndarray, out: np.ndarray
) -> None:
    """One plane of a window. The loss is infinite where there is no path."""
    step, lowest = scales[plane, 0], scales[plane, 1]
    for i in range(out.shape[0]):
        row, source = out[i], codes[top + i, left:, plane]
        for j in range(row.size):
            row[j] = F32(source[j]) * step + lowest
        if plane == LOSS:
            for j in range(row.size):
                no_path = (row[j] == F32(BEYOND_RADIUS) * step) | (row[j] == F32(NO_TERRAIN) * step)
                row[j] = F32(np.inf) if no_path else row[j]


@kernel
def compete(
    level_dbm: np.ndarray,
    station: int,
    fade_margin_db: np.ndarray,
    sensitivity_dbm: float,
    top: int,
    left: int,
    standings: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Enter one station into the strongest and second level, the server, and the server count."""
    number, sensitivity = np.int32(station), F32(sensitivity_dbm)
    right = left + level_dbm.shape[1]
    for i in range(level_dbm.shape[0]):
        levels, margins = level_dbm[i], fade_margin_db[i]
        best, second = standings[0][top + i, left:right], standings[1][top + i, left:right]
        server, count = standings[2][top + i, left:right], standings[3][top + i, left:right]
        for j in range(levels.size):
            level, leader = levels[j], best[j]
            wins = (level > leader) | ((level == leader) & (number < server[j]))
            server[j] = number if wins else server[j]
            second[j] = max(second[j], min(level, leader))
            best[j] = max(level, leader)
            count[j] += np.int32(level - margins[j] >= sensitivity)


@kernel
def keep_paths(
    codes: np.ndarray,
    window: tuple[int, int, int, int],
    corner: tuple[int, int],
    serves: np.ndarray,
    server: np.ndarray,
    kept: np.ndarray,
    seen: np.ndarray,
) -> None:
    """Copy a mast's codes wherever one of its stations leads; `serves` marks those stations.

    `seen` gains the SEEN bits of every path, whoever leads.
    """
    top, left, rows, columns = window
    for i in range(rows):
        for j in range(columns):
            source, y, x = codes[top + i, left + j], corner[0] + i, corner[1] + j
            if source[LOSS] == NO_TERRAIN:
                seen[y, x] |= SEEN_NO_TERRAIN
            elif source[LOSS] != BEYOND_RADIUS:
                seen[y, x] |= SEEN_IN_SIGHT * (source[FLAGS] & IN_SIGHT != 0)
                if serves[server[y, x]]:
                    for plane in range(kept.shape[2]):
                        kept[y, x, plane] = source[plane]


@kernel
def add_interference(
    power_mw: np.ndarray,
    station: int,
    coupling: np.ndarray,
    top: int,
    left: int,
    served: tuple[np.ndarray, np.ndarray],
    total_mw: np.ndarray,
) -> None:
    """`served` is each pixel's server and its carrier, which indexes `coupling`."""
    right = left + power_mw.shape[1]
    for i in range(power_mw.shape[0]):
        power, total = power_mw[i], total_mw[top + i, left:right]
        server, carrier = served[0][top + i, left:right], served[1][top + i, left:right]
        for j in range(power.size):
            total[j] += power[j] * coupling[np.uint32(carrier[j])] * F32(server[j] != station)
