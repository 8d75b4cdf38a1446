"""The quick count of equal samples, against its plain definition."""

import numpy as np
import pytest

from models.integrity import equal_shares


@pytest.mark.parametrize("shape", [(0, 4, 256), (1, 1, 512), (3, 4, 220), (200, 2, 250)], ids=str)
def test_each_lag_has_the_share_of_samples_that_equal_the_one_so_far_before(shape):
    waveform = np.random.default_rng(0).integers(-3, 4, shape).astype(float)
    lags = range(1, shape[-1] // 2 + 2)
    expected = [(waveform[..., lag:] == waveform[..., :-lag]).mean(axis=-1) for lag in lags]
    assert np.array_equal(equal_shares(waveform), np.stack(expected, axis=-1))
