import pytest

from covmap.radio.ofdm import throughput_mbps
from covmap.radio.spectrum import overlap_share


def test_a_narrow_carrier_falls_whole_into_a_wide_filter_but_not_the_reverse():
    assert (overlap_share(0, 1, 10), overlap_share(0, 10, 1)) == pytest.approx((1, 0.1))


def test_nothing_is_carried_below_minus_10_db():
    assert throughput_mbps(-10.1, 10, 4.4) == 0
    assert throughput_mbps(-10.0, 10, 4.4) == pytest.approx(0.825, abs=0.001)
