import os

import numpy as np
import pytest

from seabed_mapper.core.base.raster import Frame, Raster
from seabed_mapper.core.formats.gis.geotiff import check_tiles, write_geotiff


@pytest.mark.parametrize("lost", [1, 300_000, -100])
def test_a_raster_that_a_full_disk_cut_short_is_noticed(tmp_path, lost):
    values = np.random.default_rng(0).random((600, 300), np.float32)
    values[:300] = np.nan
    write_geotiff(path := tmp_path / "a.tif", Raster(values, Frame(0, 0, 1, 300, 600, "")))
    check_tiles(path)
    os.truncate(path, path.stat().st_size - lost if lost > 0 else -lost)
    with pytest.raises(OSError, match="Errno 5"):
        check_tiles(path)
