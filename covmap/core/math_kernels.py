"""Table look-up and elementary functions, compiled. Loops over these use SIMD, unlike those over
the C library's."""

import numpy as np

from covmap.core.jit import inline, kernel

F32 = np.float32
DEGREES = F32(180 / np.pi)
_SQRT_HALF_BITS = 0x3F3504F3
_BLOCK = 2048  # values that stay in the fastest cache
_ATAN = tuple(  # Abramowitz and Stegun 4.4.49; error 2e-8 rad
    F32(c)
    for c in (0.0028662257, -0.0161657367, 0.0429096138, -0.0752896400, 0.1065626393,
              -0.1420889944, 0.1999355085, -0.3333314528, 1.0)
)  # fmt: skip


@inline
def atan2_deg(y: np.float32, x: np.float32) -> np.float32:
    """Like atan2, in degrees."""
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
def sin_turns(turns: np.float32) -> np.float32:
    """The sine of an angle in whole turns, by its Taylor series over a quarter turn; error 2e-7."""
    turns = turns - np.rint(turns)
    x = min(abs(turns), F32(0.5) - abs(turns)) * F32(2 * np.pi)
    s = x * x
    series = (F32(-1 / 39916800) * s + F32(1 / 362880)) * s + F32(-1 / 5040)
    sine = (((series * s + F32(1 / 120)) * s + F32(-1 / 6)) * s + F32(1)) * x
    return -sine if turns < 0 else sine


@inline
def power_of_db(level_db: np.float32) -> np.float32:
    """10^(level / 10), as a whole power of two times a Taylor series; 0 below −370 dB."""
    twos = max(level_db, F32(-380)) * F32(np.log2(10) / 10)
    whole = np.rint(twos)
    x = (twos - whole) * F32(np.log(2))
    series = ((F32(1 / 720) * x + F32(1 / 120)) * x + F32(1 / 24)) * x + F32(1 / 6)
    series = ((series * x + F32(0.5)) * x + F32(1)) * x + F32(1)
    scale = np.int32((np.int32(whole) + np.int32(127)) << np.int32(23)).view(np.float32)
    return series * scale if level_db > F32(-370) else F32(0)


@kernel
def fill_lg(x: np.ndarray, out: np.ndarray) -> None:
    """Decimal logarithms, from the exponent's bits and the series of artanh for the rest."""
    for n in range(x.size):
        value = x[n]
        shifted = np.int32(F32(value).view(np.int32) - np.int32(_SQRT_HALF_BITS))
        rest = np.int32((shifted & np.int32(0x7FFFFF)) + np.int32(_SQRT_HALF_BITS)).view(np.float32)
        t = (rest - F32(1)) / (rest + F32(1))
        s = t * t
        series = (((F32(1 / 9) * s + F32(1 / 7)) * s + F32(1 / 5)) * s + F32(1 / 3)) * s + F32(1)
        result = F32(np.int32(shifted >> np.int32(23))) * F32(np.log10(2)) + series * t * F32(
            2 / np.log(10)
        )
        special = F32(-np.inf) if value == 0 else value if value > 0 else F32(np.nan)
        out[n] = result if (value > 0) & (value < np.inf) else special


@kernel
def fill_atan_deg(gradients: np.ndarray, out: np.ndarray) -> None:
    for n in range(gradients.size):
        out[n] = atan2_deg(gradients[n], F32(1)) + F32(0) * gradients[n]  # keeps NaN


@kernel
def locate_among(knots: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """Each value's place among a few knots, from 0 to their number less 1.

    A sum of ramps has no branches, which with SIMD beats any search in a short table.
    """
    for start in range(0, x.size, _BLOCK):
        values, places = x[start : start + _BLOCK], out[start : start + _BLOCK]
        for n in range(values.size):
            places[n] = F32(0) * values[n]  # keeps NaN
        for k in range(knots.size - 1):
            low, per_unit = knots[k], F32(1) / (knots[k + 1] - knots[k])
            for n in range(values.size):
                share = (values[n] - low) * per_unit
                share = share if share > 0 else F32(0)
                places[n] += share if share < 1 else F32(1)


@inline
def _entry_before(place: np.float32, entries: int) -> np.uint32:
    """The first of the two entries to interpolate between; always inside the table."""
    place = place if place > 0 else F32(0)
    last = F32(entries - 2)
    return np.uint32(np.int32(place if place < last else last))


@kernel
def read_curve(table: np.ndarray, places: np.ndarray) -> None:
    """Replace each place by the table's value there."""
    for n in range(places.size):
        i = _entry_before(places[n], table.size)
        places[n] = table[i] + (places[n] - F32(i)) * (table[i + np.uint32(1)] - table[i])


@kernel
def read_surface(table: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> None:
    """Replace each place in `rows` by the table's value at that row and column."""
    one = np.uint32(1)
    for n in range(rows.size):
        i, j = _entry_before(rows[n], table.shape[0]), _entry_before(columns[n], table.shape[1])
        across = columns[n] - F32(j)
        upper = table[i, j] + across * (table[i, j + one] - table[i, j])
        lower = table[i + one, j] + across * (table[i + one, j + one] - table[i + one, j])
        rows[n] = upper + (rows[n] - F32(i)) * (lower - upper)
