import math

import pytest

from edgebid.offloading.radio import Radio


def test_the_rate_follows_shannon():
    # 100 mW over 100 m at α = 4 arrives as 1e-6 mW, against noise of 1e-10 mW.
    assert float(Radio().subchannel_mbps(100)) == pytest.approx(math.log2(1 + 1e4), abs=1e-6)
    other = Radio(subchannel_mhz=2, power_mw=3, noise_dbm=-40, path_loss_exponent=2)
    assert other.subchannel_mbps(100) == 4


def test_a_distance_of_zero_counts_as_a_metre():
    assert Radio().subchannel_mbps(0) == Radio().subchannel_mbps(1) > Radio().subchannel_mbps(2)


def test_the_rate_is_never_zero():
    assert Radio().subchannel_mbps(1e9) > 0
