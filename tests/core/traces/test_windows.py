import numpy as np
import pytest

from seabed_mapper.core.traces.windows import cut_windows, greatest_around, mean_above, mean_below


@pytest.mark.parametrize(("before", "after"), [(0, 0), (3, 3), (6, 0), (0, 5), (40, 2)])
def test_greatest_around_equals_a_plain_loop(before, after):
    values = np.random.default_rng(0).normal(size=(3, 25))
    plain = [values[:, max(k - before, 0) : k + after + 1].max(axis=1) for k in range(25)]
    np.testing.assert_array_equal(greatest_around(values, before, after), np.transpose(plain))


@pytest.mark.parametrize("width", [1, 6, 25, 40])
@pytest.mark.parametrize("span", [(0, 1), (-3, 20), (-90, 90), (-90, -50), (30, 90)])
def test_windows_that_leave_the_record_are_filled_with_zeros(width, span):
    rng = np.random.default_rng(0)
    traces, first = rng.normal(size=(30, 25)), rng.integers(*span, 30)
    padded = np.pad(traces, ((0, 0), (200, 200)))
    plain = [row[200 + k : 200 + k + width] for row, k in zip(padded, first)]
    np.testing.assert_array_equal(cut_windows(traces, first, width), plain)


@pytest.mark.parametrize("count", [1, 2, 5, 6, 7, 25, 300])
@pytest.mark.parametrize("width", [1, 2, 6, 7, 24, 200])
def test_means_above_and_below_equal_a_plain_loop(count, width):
    values = np.random.default_rng(0).normal(size=(4, 2 * count))[:, :count]
    above = [values[:, max(k - width, 0) : max(k, 1)].mean(axis=1) for k in range(count)]
    below = [values[:, k : k + width].sum(axis=1) / width for k in range(count)]
    np.testing.assert_allclose(mean_above(values, width), np.transpose(above), atol=1e-12)
    np.testing.assert_allclose(mean_below(values, width), np.transpose(below), atol=1e-12)


def test_windows_of_16_bit_samples_are_the_same_floats():
    rng = np.random.default_rng(0)
    traces = rng.integers(-(2**15), 2**15, (30, 25), np.int16)
    first = rng.integers(-3, 22, 30)
    found = cut_windows(traces, first, 6)
    assert found.dtype == np.float32
    np.testing.assert_array_equal(found, cut_windows(traces.astype(float), first, 6))
