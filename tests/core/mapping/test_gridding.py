import numpy as np
import pytest
from shapely.geometry import box

from seabed_mapper.core.base.errors import SeabedError
from seabed_mapper.core.base.features import Features
from seabed_mapper.core.mapping.coverage import measure_coverage
from seabed_mapper.core.mapping.gridding import (
    GridSettings,
    describe_surface,
    grid_field,
    grid_shares,
)
from seabed_mapper.core.mapping.interpolation import Interpolation
from seabed_mapper.core.mapping.kriging import Points, krige
from seabed_mapper.core.mapping.variogram import Variogram, fit_variogram, sample_variogram


def meuse(shared, name):
    return np.genfromtxt(shared / "data/meuse" / name, delimiter=",", names=True)


def xy(table):
    return np.column_stack([table["x"], table["y"]])


@pytest.mark.parametrize(("neighbours", "suffix", "ties"), [(0, "", 0), (25, "_25", 1)])
def test_kriging_matches_gstat(shared, neighbours, suffix, ties):
    soil, nodes = meuse(shared, "meuse.csv"), meuse(shared, "meuse_grid.csv")
    points = Points(xy(soil), soil["log_zinc"], np.zeros(len(soil), int))
    found = krige(points, Variogram("spherical", 0.04, 0.59, 874), xy(nodes), neighbours)
    for values, name in zip(found, ("pred", "var")):
        assert np.sum(np.abs(values - nodes[name + suffix]) > 1e-6) <= ties


def test_variogram_and_its_fit_match_gstat(shared):
    soil, expected = meuse(shared, "meuse.csv"), meuse(shared, "gstat_sample_variogram.csv")
    cutoff = np.hypot(*np.ptp(xy(soil), axis=0)) / 3
    found = sample_variogram(xy(soil), soil["log_zinc"], cutoff)
    for values, name in zip(found, ("np", "dist", "gamma")):
        np.testing.assert_allclose(values, expected[name], rtol=1e-5)
    model = fit_variogram(*found, ["spherical"])
    assert (model.nugget, model.partial_sill, model.range) == pytest.approx(
        (0.0507, 0.5906, 897), rel=2e-3
    )


def hills(x, y):
    return np.sin(x / 150) + np.cos(y / 120)


def tracks(noise=0.05, offsets=0.0):
    """Ten east-west lines 60 m apart and three across, with a point every metre."""
    along, rng = np.arange(600.0), np.random.default_rng(0)
    parts = [(along, np.full(600, 30.0 + 60 * k)) for k in range(10)]
    parts += [(np.full(600, 100.0 + 200 * k), along) for k in range(3)]
    x, y = np.hstack(parts)
    lines = np.repeat(np.arange(13), 600)
    values = hills(x, y) + rng.normal(0, noise, len(x)) + offsets * (-1.0) ** lines
    return Features({"line": lines, "value": values}, "EPSG:32632", x, y)


def errors(surface):
    frame = surface.values.frame
    x, y = np.broadcast_arrays(
        *frame.centres(np.arange(frame.rows)[:, None], np.arange(frame.columns))
    )
    inner = (np.abs(x - 300) < 250) & (np.abs(y - 300) < 250)
    return (surface.values.values - hills(x, y))[inner], surface.error.values[inner]


@pytest.mark.parametrize(("method", "limit"), list(zip(Interpolation, (0.02, 0.06, 0.03))))
def test_a_smooth_field_is_recovered_between_lines(method, limit):
    error, stated = errors(grid_field(tracks(), "value", GridSettings(2, method)))
    assert np.sqrt(np.mean(error**2)) < limit
    assert np.mean(np.abs(error) < 2 * stated) > 0.9


def test_offsets_between_lines_leave_no_stripes():
    error, _ = errors(grid_field(tracks(offsets=0.2), "value", GridSettings(2)))
    assert np.sqrt(np.mean(error**2)) < 0.2 / 3


def test_error_is_least_on_the_lines_and_far_cells_are_blank():
    surface = grid_field(tracks(noise=0), "value", GridSettings(2, bounds=(-200, -200, 800, 800)))
    on_line, between = surface.error.sample(np.array([200.0, 200.0]), np.array([270.0, 300.0]))
    assert on_line < between
    assert np.isnan(surface.values.sample(np.array([-100.0]), np.array([300.0])))
    assert surface.validation.scheme == "leave-one-line-out"
    assert surface.validation.rmse < 0.3 * surface.validation.deviation


def test_cells_outside_the_boundary_are_blank():
    settings = GridSettings(10, boundary_wkb=(box(100, 100, 300, 200).wkb,))
    assert np.isfinite(grid_field(tracks(), "value", settings).values.values).sum() == 200


def test_repeated_positions_and_nulls_do_not_upset_it():
    survey = tracks()
    survey = survey.take(np.r_[np.arange(len(survey)), np.full(3000, 1500)])
    survey.columns["value"][::7] = np.nan
    surface = grid_field(survey, "value", GridSettings(4))
    assert np.abs(errors(surface)[0]).max() < 0.15
    assert surface.left_out == np.isnan(survey.columns["value"]).sum()


@pytest.mark.parametrize(
    "rows", [np.arange(600), np.array([0, 599, 3000]), np.arange(0, 7800, 400)]
)
def test_one_line_or_few_points_of_a_constant_field(rows):
    survey = tracks().take(rows).with_columns({"value": np.full(len(rows), 7.0)})
    values = grid_field(survey, "value").values.values
    np.testing.assert_allclose(values[np.isfinite(values)], 7)


def test_too_many_cells_are_refused_with_a_size_that_fits():
    with pytest.raises(SeabedError, match=r"limit of 50,000,000.*at least 0\.1 m"):
        grid_field(tracks(), "value", GridSettings(0.0001))


@pytest.mark.parametrize("others", [1, 200])
def test_a_stray_point_or_a_far_site_does_not_widen_the_map(others):
    x, y = np.random.default_rng(0).uniform(0, 500, (2, 200 + others))
    x[200:] += 4e5
    y[200:] += 3e5
    surface = grid_field(Features({"v": hills(x, y)}, "EPSG:32632", x, y), "v", validate=False)
    assert surface.max_distance_m < 1000
    assert any("far apart" in finding.text for finding in describe_surface(surface))


def test_skill_is_told_from_noise_and_is_unknown_without_a_check():
    survey = tracks()
    noise = survey.with_columns({"depth_m": np.random.default_rng(1).normal(size=len(survey))})
    assert grid_field(survey, "value", GridSettings(10)).skilful is True
    assert grid_field(survey, "value", GridSettings(10), validate=False).skilful is None
    surface = grid_field(noise, "depth_m", GridSettings(10))
    assert surface.skilful is False
    verdict = describe_surface(surface)[-1]
    assert verdict.warning and verdict.text.startswith("Depth (m): ")


@pytest.mark.parametrize("model", ["spherical", "exponential", "matern"])
def test_patches_give_what_kriging_from_all_points_gives(model):
    variogram = Variogram(model, 0.002, 1, 400, 0.001)
    surface = grid_field(tracks(), "value", GridSettings(2, variogram=variogram), validate=False)
    places = np.random.default_rng(0).integers(20, 280, (500, 2)) * 2.0 + 1
    value, variance = krige(surface.model.points, variogram, places)
    assert np.abs(surface.values.sample(*places.T) - value).max() < 0.02
    # The lattice rounds off the error's sharp dip at each block, so only there is it far off.
    ratio = surface.error.sample(*places.T) / np.sqrt(variance)
    assert ratio.min() > 0.95 and np.quantile(ratio, 0.95) < 1.05


def test_many_cells_of_scattered_points_stay_close_to_gstat(shared):
    soil, nodes = meuse(shared, "meuse.csv"), meuse(shared, "meuse_grid.csv")
    points = Features({"zinc": soil["log_zinc"]}, "EPSG:28992", soil["x"], soil["y"])
    surface = grid_field(points, "zinc", GridSettings(4, max_distance_m=500), validate=False)
    assert (
        np.std(surface.values.sample(*xy(nodes).T) - nodes["pred"]) < 0.1 * soil["log_zinc"].std()
    )


@pytest.mark.parametrize("method", list(Interpolation))
def test_shares_add_up_and_change_where_the_ground_does(method):
    survey = tracks()
    kinds = np.digitize(survey.x, [250, 450])
    survey = survey.with_columns({name: 1.0 * (kinds == k) for k, name in enumerate("abc")})
    shares = grid_shares(survey, list("abc"), GridSettings(10, method))
    values = np.array([raster.values for raster in shares])
    np.testing.assert_allclose(values.sum(axis=0)[np.isfinite(values[0])], 1, atol=1e-5)
    assert np.nanmin(values) >= 0
    x = np.array([50.0, 215, 285, 415, 485])
    found = np.argmax([raster.sample(x, np.full(5, 300.0)) for raster in shares], axis=0)
    assert found.tolist() == [0, 0, 1, 1, 2]


@pytest.mark.parametrize("lines", [12, 200])
def test_lines_are_still_seen_as_lines_in_a_large_survey(lines):
    x, y = np.meshgrid(np.arange(0, 60.0 * lines, 6), 60.0 * np.arange(lines))
    coverage = measure_coverage(np.column_stack([x.ravel(), y.ravel()]))
    assert coverage.along_tracks
    assert coverage.gap == pytest.approx(30, rel=0.05)


def test_rounding_does_not_choose_among_ranges_that_fit_alike():
    """With one lag under the range, each of many ranges has a nugget that fits as well."""
    rng, lags, counts = np.random.default_rng(0), np.arange(1, 16) * 25.0, np.full(15, 1000)
    gamma = np.r_[0.85, 1 + 0.02 * (-1) ** np.arange(1, 15) * np.r_[-1, np.ones(13)]]
    fits = [
        fit_variogram(counts, lags, gamma * (1 + 1e-15 * rng.normal(size=15)), ["spherical"])
        for _ in range(20)
    ]
    assert np.ptp([fit.nugget for fit in fits]) < 1e-6
