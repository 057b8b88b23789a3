"""Eight numbers as one value, for kernels whose loops the compiler cannot turn into SIMD itself.

Arithmetic, comparisons, `min`, `max` and `abs` work lane by lane, and a plain number among lanes
takes their type. LLVM maps them onto whatever the CPU has, with the same results on each.

The functions here have a meaning only within kernels, which `lane_arithmetic` and `lane_memory`
give them. The gathers, `where`, `sqrt` and `floor` take single numbers too, so that one helper can
serve both.
"""

from typing import Any

LANES = 8
ROW_LANES = 32  # in a row of a table of small integers, which may be taken whole

Lanes = Any


def load(array: Any, start: int) -> Lanes:
    """Entries of a row from `start` on, which must lie in it. Past its end, the last one repeats."""


def store(array: Any, start: int, lanes: Lanes) -> None:
    """Set entries of a row from `start` on, as far as it goes."""


def gather(array: Any, places: Lanes) -> Lanes:
    """Entries of the flattened array, at whole numbers that must lie within it."""


def gather_pairs(array: Any, places: Lanes) -> Any:
    """The same, and the entries that follow them."""


def load_row(table: Any, row: int) -> Lanes:
    """A row of a contiguous array, taken as ROW_LANES wide."""


def store_row(table: Any, row: int, lanes: Lanes) -> None:
    """Set such a row."""


def lanes_of(values: Any, dtype: Any) -> Lanes:
    """Lanes or one number as lanes of a numpy type. A fraction is cut off."""


def reinterpreted(values: Lanes, dtype: Any) -> Lanes:
    """The same bits as another type of that width."""


def lane(lanes: Lanes, number: int) -> Any:
    """One of them, as a plain number."""


def where(mask: Lanes, chosen: Any, otherwise: Any) -> Lanes:
    """Like numpy's."""


def sqrt(values: Lanes) -> Lanes:
    """Like numpy's."""


def floor(values: Lanes) -> Lanes:
    """Like numpy's."""


def count_of(mask: Lanes) -> Any:
    """In how many lanes a comparison holds."""


def any_of(mask: Lanes) -> Any:
    """Whether it holds in any."""
