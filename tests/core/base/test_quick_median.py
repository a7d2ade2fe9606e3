import numpy as np
import pytest

from seabed_mapper.core.base.arrays import median


@pytest.mark.parametrize("dtype", ["i2", ">i4", "f4", "f8"])
def test_it_is_numpys_and_leaves_its_input_alone(dtype):
    rng = np.random.default_rng(0)
    for count in (1, 2, 3, 4, 7, 10, 501, 1000):
        for levels in (1, 2, 32_000):
            values = (32_767 - rng.integers(0, levels, count)).astype(dtype)
            before = values.copy()
            assert median(values) == np.median(values)
            np.testing.assert_array_equal(values, before)


def test_a_value_that_is_not_a_number_spoils_it():
    assert np.isnan(median(np.array([1.0, np.nan, 3.0])))
