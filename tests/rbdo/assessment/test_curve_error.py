import numpy as np
import pytest

import rbdo
from rbdo.study.curve_source import curve_knowledge


def test_a_guessed_slope_is_never_steeper_than_that_of_a_weld():
    estimated = rbdo.load_study("tube-shaft", {"fatigue": {"material": "7075-T6"}, "material": {}}).settings.fatigue
    # With Haibach's rule, the slopes 3 and 5 become 5 and 9 beyond the knee, which lies at a hundredth of these cycles.
    error = curve_knowledge(estimated, {}).error_under(np.array([10.0]), np.array([1e8]))
    lowest = np.log(100) * (1 / (2 * 7 * np.exp(0.4 * 3.67) - 1) - 1 / 9)
    assert np.ptp(error.offsets) == pytest.approx(np.log(100) * (1 / 5 - 1 / 9) - lowest, rel=0.02)
