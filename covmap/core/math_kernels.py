"""Table look-up and elementary functions, compiled. Loops over these use SIMD, unlike those over
the C library's."""

import numpy as np

from covmap.core.jit import inline, kernel
from covmap.core.jit.lanes import (
    LANES,
    Lanes,
    any_of,
    floor,
    gather_pairs,
    lanes_of,
    load,
    reinterpreted,
    store,
    where,
)

F32 = np.float32
DEGREES = F32(180 / np.pi)
SMALL_SINE = 0.25
_SQRT_HALF_BITS = 0x3F3504F3
_LN_2_HIGH = 355 / 512  # which whole numbers multiply exactly
_ATAN = tuple(  # Abramowitz and Stegun 4.4.49; error 2e-8 rad
    F32(c)
    for c in (0.0028662257, -0.0161657367, 0.0429096138, -0.0752896400, 0.1065626393,
              -0.1420889944, 0.1999355085, -0.3333314528, 1.0)
)  # fmt: skip


@inline
def atan2_deg(y: Lanes, x: Lanes) -> Lanes:
    """Like atan2, in degrees; of lanes or single values."""
    ratio = min(abs(x), abs(y)) / max(max(abs(x), abs(y)), F32(1e-30))
    c = _ATAN
    square = ratio * ratio
    fourth = square * square  # two short chains of operations run sooner than one long one
    odd = ((c[1] * fourth + c[3]) * fourth + c[5]) * fourth + c[7]
    series = (
        (((c[0] * fourth + c[2]) * fourth + c[4]) * fourth + c[6]) * fourth + odd * square + c[8]
    )
    angle = series * ratio * DEGREES
    angle = where(abs(y) > abs(x), F32(90) - angle, angle)
    angle = where(x < F32(0), F32(180) - angle, angle)
    return where(y < F32(0), -angle, angle)


@inline
def small_asin_deg(sine: Lanes) -> Lanes:
    """The arc sine up to SMALL_SINE, by its Taylor series; error 1e-8 rad."""
    s = sine * sine
    series = (((F32(35 / 1152) * s + F32(5 / 112)) * s + F32(3 / 40)) * s + F32(1 / 6)) * s + F32(1)
    return series * sine * DEGREES


@inline
def acute_sin(x: Lanes) -> Lanes:
    """The sine within ±π/2, by its Taylor series; error 2e-7."""
    s = x * x
    series = (F32(-1 / 39916800) * s + F32(1 / 362880)) * s + F32(-1 / 5040)
    return (((series * s + F32(1 / 120)) * s + F32(-1 / 6)) * s + F32(1)) * x


@inline
def sin_turns(turns: np.float32) -> np.float32:
    """The sine of an angle in whole turns."""
    turns = turns - np.rint(turns)
    sine = acute_sin(min(abs(turns), F32(0.5) - abs(turns)) * F32(2 * np.pi))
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


@inline
def lg_of(value: np.float32) -> np.float32:
    """The decimal logarithm, from the exponent's bits and the series of artanh for the rest."""
    shifted = np.int32(F32(value).view(np.int32) - np.int32(_SQRT_HALF_BITS))
    rest = np.int32((shifted & np.int32(0x7FFFFF)) + np.int32(_SQRT_HALF_BITS)).view(np.float32)
    t = (rest - F32(1)) / (rest + F32(1))
    s = t * t
    series = (((F32(1 / 9) * s + F32(1 / 7)) * s + F32(1 / 5)) * s + F32(1 / 3)) * s + F32(1)
    twos = F32(np.int32(shifted >> np.int32(23)))
    result = twos * F32(np.log10(2)) + series * t * F32(2 / np.log(10))
    special = F32(-np.inf) if value == 0 else value if value > 0 else F32(np.nan)
    return result if (value > 0) & (value < np.inf) else special


@inline
def exp_lanes(x: Lanes) -> Lanes:
    """Of float32 lanes, as a whole power of two times a Taylor series. It is held within e^±87."""
    x = min(max(x, -87), 87)
    whole = floor(max(-127, x * np.log2(np.e) + 0.5))  # a number, even for NaN
    r = (x - whole * _LN_2_HIGH) - whole * (np.log(2) - _LN_2_HIGH)
    s = r * r
    series = (1 + r) + s * ((1 / 2 + r * (1 / 6)) + s * ((1 / 24 + r * (1 / 120)) + s * (1 / 720)))
    return series * reinterpreted(lanes_of(whole + 127, np.int32) * 2**23, F32)


@inline
def ln_lanes(x: Lanes) -> Lanes:
    """Of float32 lanes, in the way of `lg_of`. It is NaN below 0, and about −88 at 0."""
    shifted = reinterpreted(x, np.int32) - _SQRT_HALF_BITS
    fraction = shifted & 0x7FFFFF
    rest = reinterpreted(fraction + _SQRT_HALF_BITS, F32)
    t = (rest - 1) / (rest + 1)
    s = t * t
    series = (2 + s * (2 / 3)) + s * s * ((2 / 5 + s * (2 / 7)) + s * s * (2 / 9))
    result = lanes_of(shifted - fraction, F32) * (np.log(2) / 2**23) + series * t
    return where(x >= 0, result, np.nan)


@inline
def lg_lanes(x: Lanes) -> Lanes:
    return ln_lanes(x) * np.log10(np.e)


@kernel
def fill_lg(x: np.ndarray, out: np.ndarray) -> None:
    for n in range(x.size):
        out[n] = lg_of(x[n])


@kernel
def fill_atan_deg(gradients: np.ndarray, out: np.ndarray) -> None:
    for n in range(gradients.size):
        out[n] = atan2_deg(gradients[n], F32(1)) + F32(0) * gradients[n]  # keeps NaN


@inline
def _place_among(knots: np.ndarray, x: Lanes) -> Lanes:
    """From 0 to the knots' number less 1. In a short table, a sum of ramps beats any search."""
    place = x * 0  # keeps NaN
    for k in range(knots.shape[0]):
        share = (x - knots[k, 0]) * knots[k, 1]
        place += min(max(share, 0), 1)
        if not any_of(share > 1):
            break
    return place


@inline
def _entry_before(place: Lanes, entries: int) -> Lanes:
    """The first of the two entries to interpolate between; inside the table even for NaN."""
    return floor(min(max(0, place), entries - 2))


@inline
def read_between(table: np.ndarray, entry: Lanes, share: Lanes) -> Lanes:
    before, after = gather_pairs(table, entry)
    return before + share * (after - before)


@inline
def _read_at(table: np.ndarray, place: Lanes) -> Lanes:
    entry = _entry_before(place, table.size)
    return read_between(table, entry, place - entry)


@kernel
def read_curve(knots: np.ndarray, table: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """`knots` has a row for each gap between two: where it starts, and 1 over its width."""
    for n in range(0, x.size, LANES):
        store(out, n, _read_at(table, _place_among(knots, load(x, n))))


@kernel
def read_at_places(table: np.ndarray, places: np.ndarray) -> None:
    """Replace each place, counted in entries, by the table's value there."""
    for n in range(0, places.size, LANES):
        store(places, n, _read_at(table, load(places, n)))


@inline
def _bilinear(table: np.ndarray, width: int, row: Lanes, column: Lanes) -> Lanes:
    i, j = _entry_before(row, table.size // width), _entry_before(column, width)
    at = lanes_of(i, np.int32) * width + lanes_of(j, np.int32)
    upper, lower = read_between(table, at, column - j), read_between(table[width:], at, column - j)
    return upper + (row - i) * (lower - upper)


@kernel
def read_surface(
    knots: tuple[np.ndarray, np.ndarray],
    table: np.ndarray,
    y: np.ndarray,
    x: np.ndarray,
    out: np.ndarray,
) -> None:
    """Like `read_curve`, for a flattened table with knots for its rows and for its columns."""
    for n in range(0, x.size, LANES):
        row, column = _place_among(knots[0], load(y, n)), _place_among(knots[1], load(x, n))
        store(out, n, _bilinear(table, knots[1].shape[0] + 1, row, column))


@kernel
def read_raster(
    cells: np.ndarray, width: int, rows: np.ndarray, columns: np.ndarray, out: np.ndarray
) -> None:
    """The same at places that are counted in cells."""
    for n in range(0, rows.size, LANES):
        store(out, n, _bilinear(cells, width, load(rows, n), load(columns, n)))


@kernel
def fill_ramp(x: np.ndarray, zero_at: float, per_unit: float, top: float, out: np.ndarray) -> None:
    for n in range(0, x.size, LANES):
        store(out, n, min(max((load(x, n) - zero_at) * per_unit, 0), 1) * top)
