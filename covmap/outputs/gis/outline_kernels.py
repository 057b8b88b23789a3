"""Tracing the regions of a picture into valid polygons, compiled.

Pictures have a border of zeros, and are flat, with `width` pixels in a row.
"""

from typing import NamedTuple

import numpy as np

from covmap.core.jit import inline, kernel


class Rings(NamedTuple):
    corners: np.ndarray  # each as the pixel whose top left corner it is
    ends: np.ndarray  # of each ring's corners
    regions: np.ndarray  # of each ring. A region's first is its shell


@inline
def _root(regions: np.ndarray, at: int) -> int:
    while regions[at] != at:
        regions[at] = regions[regions[at]]
        at = regions[at]
    return at


@kernel
def label_regions(numbers: np.ndarray, width: int, regions: np.ndarray) -> int:
    """Name each region of equal pixels that share sides by its first pixel; 0 stays 0.

    Returns how many pixel sides lie between a region and what is above it.
    """
    top_sides = 0
    for at in range(width, numbers.size):
        if numbers[at]:
            with_left = numbers[at] == numbers[at - 1]
            with_above = numbers[at] == numbers[at - width]
            regions[at] = regions[at - 1] if with_left else at
            top_sides += not with_above
            if with_above and not (with_left and numbers[at] == numbers[at - width - 1]):
                one = _root(regions, at)
                other = _root(regions, at - width)
                regions[max(one, other)] = min(one, other)
    for at in range(regions.size):
        regions[at] = regions[regions[at]]
    return top_sides


@kernel
def trace_rings(regions: np.ndarray, width: int, is_traced: np.ndarray, rings: Rings) -> int:
    """Walk round with the region on the right hand, and return how many rings there are.

    Where a region touches itself at a corner the walk turns left, so that no ring touches itself.
    """
    steps = (1, width, -1, -width)  # east, south, west, north
    ahead_right = (0, -1, -width - 1, -width)  # pixels, from the corner reached
    count = corner_count = 0
    for start in range(width, regions.size):
        region = regions[start]
        if region == 0 or region == regions[start - width] or is_traced[start]:
            continue
        at, heading, first = start, 0, corner_count
        while True:
            if heading == 0:
                is_traced[at] = True
            at += steps[heading]
            turn = (
                3
                if regions[at + ahead_right[(heading + 3) & 3]] == region
                else int(regions[at + ahead_right[heading]] != region)
            )
            if turn:
                heading = (heading + turn) & 3
                rings.corners[corner_count] = at
                corner_count += 1
            if at == start and heading == 0:
                break
        rings.corners[corner_count] = rings.corners[first]
        corner_count += 1
        rings.ends[count], rings.regions[count] = corner_count, region
        count += 1
    return count


@kernel
def number_regions(regions: np.ndarray) -> int:
    """Rename the regions of `label_regions` from 1 up, and return how many there are."""
    count = 0
    for at in range(1, regions.size):
        count += regions[at] == at
        regions[at] = count if regions[at] == at else regions[regions[at]]
    return count
