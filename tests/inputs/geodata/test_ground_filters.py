"""The filters that stand in for scipy's, against scipy's."""

import numpy as np
import pytest
from scipy import ndimage

from covmap.inputs.geodata.dem import ground_filters as filters

CELL = (30.0, 19.0)


@pytest.fixture(params=[(70, 95), (3, 40), (1, 1)], ids=str)
def z(request):
    return np.random.default_rng(0).normal(400, 30, request.param).astype(np.float32)


def test_blurring(z):
    expected = ndimage.gaussian_filter(z, [5, 150 / 19], mode="nearest", truncate=2.5)
    assert filters._blurred(z, 150, CELL) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("half_width_m", "square"), [(5, (3, 3)), (200, (15, 23))])
def test_opening(z, half_width_m, square):
    expected = ndimage.grey_opening(z, square, mode="nearest")
    assert np.array_equal(filters._opened(z, half_width_m, CELL), expected)


def test_curvatures(z):
    down, across = filters._curvatures(z, [1, 2])
    for found, stencil, axis in (down, [1, -2, 1], 0), (across, [1, 0, -2, 0, 1], 1):
        expected = abs(ndimage.correlate1d(z, stencil, axis, mode="nearest"))
        assert found == pytest.approx(expected, abs=1e-3)
