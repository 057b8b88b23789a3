"""Table look-up and angles, compiled."""

import numpy as np

from covmap.core.jit import inline, kernel

F32 = np.float32
DEGREES = F32(180 / np.pi)
_ATAN = tuple(  # Abramowitz and Stegun 4.4.49; error 2e-8 rad
    F32(c)
    for c in (0.0028662257, -0.0161657367, 0.0429096138, -0.0752896400, 0.1065626393,
              -0.1420889944, 0.1999355085, -0.3333314528, 1.0)
)  # fmt: skip


@inline
def atan2_deg(y: np.float32, x: np.float32) -> np.float32:
    """Like atan2, in degrees. Unlike the C library's, a loop over this one uses SIMD."""
    ratio = min(abs(x), abs(y)) / max(abs(x), abs(y), F32(1e-30))
    square = ratio * ratio
    c = _ATAN
    series = (((c[0] * square + c[1]) * square + c[2]) * square + c[3]) * square + c[4]
    series = (((series * square + c[5]) * square + c[6]) * square + c[7]) * square + c[8]
    angle = series * ratio * DEGREES
    angle = F32(90) - angle if abs(y) > abs(x) else angle
    angle = F32(180) - angle if x < 0 else angle
    return -angle if y < 0 else angle


@inline
def _locate(knots: np.ndarray, value: float, segment: int) -> tuple[int, float]:
    """Segment and share of it for a value. Neighbouring values are alike: start from the last."""
    while segment > 0 and value < knots[segment]:
        segment -= 1
    while segment < knots.size - 2 and value >= knots[segment + 1]:
        segment += 1
    share = (value - knots[segment]) / (knots[segment + 1] - knots[segment])
    if share < 0:
        share = F32(0)
    elif share > 1:
        share = F32(1)
    return segment, share


@kernel
def interpolate_curve(knots: np.ndarray, table: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    i = np.int64(0)
    for n in range(x.size):
        i, share = _locate(knots, x[n], i)
        out[n] = table[i] + share * (table[i + 1] - table[i])


@kernel
def interpolate_surface(
    row_knots: np.ndarray,
    column_knots: np.ndarray,
    table: np.ndarray,
    row_values: np.ndarray,
    column_values: np.ndarray,
    out: np.ndarray,
) -> None:
    i = j = np.int64(0)
    for n in range(out.size):
        i, down = _locate(row_knots, row_values[n], i)
        j, across = _locate(column_knots, column_values[n], j)
        upper = table[i, j] + across * (table[i, j + 1] - table[i, j])
        lower = table[i + 1, j] + across * (table[i + 1, j + 1] - table[i + 1, j])
        out[n] = upper + down * (lower - upper)
