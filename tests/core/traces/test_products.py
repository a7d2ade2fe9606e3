import numpy as np
import pytest

from seabed_mapper.core.traces import products
from seabed_mapper.core.traces.products import product

LAYOUTS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "strided": lambda matrix: matrix.repeat(2, axis=1)[:, ::2],
    "reversed": lambda matrix: matrix[::-1, ::-1].copy()[::-1, ::-1],
}


@pytest.mark.parametrize("right_layout", LAYOUTS)
@pytest.mark.parametrize("left_layout", LAYOUTS)
@pytest.mark.parametrize("types", [("f4", "f4"), ("f4", "f8"), ("f8", "f8")])
def test_it_is_the_matrix_product_in_the_precision_given(
    types, left_layout, right_layout, monkeypatch
):
    monkeypatch.setattr(products, "_GSL_LINKED", True)  # as in QGIS on Linux
    rng = np.random.default_rng(0)
    for rows, inner, columns in [(5, 4, 3), (1, 4, 3), (5, 1, 3), (5, 4, 1), (0, 4, 3), (5, 0, 3)]:
        left, right = rng.integers(-9, 9, (rows, inner)), rng.integers(-9, 9, (inner, columns))
        found = product(
            LAYOUTS[left_layout](left.astype(types[0])),
            LAYOUTS[right_layout](right.astype(types[1])),
        )
        np.testing.assert_array_equal(found, left @ right)
        assert found.dtype == np.result_type(*types) and found.flags.c_contiguous
