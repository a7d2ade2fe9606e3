import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from osgeo import gdal

from seabed_mapper.core.base.features import Features
from seabed_mapper.core.base.progress import SILENT
from seabed_mapper.core.base.raster import Frame, Raster
from seabed_mapper.core.formats.gis.geotiff import write_geotiff
from seabed_mapper.core.report import charts, tables
from seabed_mapper.core.report.maps import MapLayer, Palette, map_png, small_maps_png
from seabed_mapper.core.report.profiles import choose_lines, profiles_drawing
from seabed_mapper.core.seabed.survey import measure_survey

CRS = "EPSG:32631"


def pixels(png):
    return (imread(io.BytesIO(png))[..., :3] * 255).round().astype(int)


def grabs(**columns):
    count = len(next(iter(columns.values())))
    x = np.linspace(500_100, 500_900, count)
    return Features({k: np.array(v) for k, v in columns.items()}, CRS, x, x + 3_499_000)


@pytest.fixture(scope="module")
def survey(small_survey):
    return measure_survey([small_survey])


def test_a_mosaic_that_is_stored_in_bytes_is_drawn_in_its_decibels(tmp_path):
    stored = np.full((10, 10), 88, np.uint8)
    write_geotiff(path := tmp_path / "m.tif", Raster(stored, Frame(0, 0, 1, 10, 10, CRS)))
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.GetRasterBand(1).SetScale(0.25)
    dataset.GetRasterBand(1).SetOffset(-32)
    dataset = None
    image = pixels(map_png(MapLayer(path, "dB", Palette((-15, 10), ("#000000", "#ffffff"))), CRS))
    assert image[300, 400].tolist() == [51] * 3  # -10 dB is a fifth of the way up


@pytest.mark.parametrize("side", [10, 3000])
def test_a_map_keeps_north_up_and_each_class_its_share(tmp_path, side):
    codes = np.full((side, side), 2, np.uint8)
    codes[: side // 2, : side // 2] = 1
    frame = Frame(500_000, 4_000_000, 1000 / side, side, side, CRS)
    write_geotiff(tmp_path / "c.tif", Raster(codes, frame))
    # As mathematics, these names would stop matplotlib.
    palette = Palette((1, 2), ("#ff0000", "#0000ff"), (r"$\nosuch{$", "_$^^$"))
    named = grabs(station=[r"$\frac{$", "$a_b_c$"], recovered=[True, False])
    image = pixels(map_png(MapLayer(tmp_path / "c.tif", "Classes", palette), CRS, grabs=named))
    red, blue = (np.argwhere((image == c).all(axis=2)) for c in ([255, 0, 0], [0, 0, 255]))
    assert len(blue) / len(red) == pytest.approx(3, rel=0.03)
    assert (red.mean(axis=0) < blue.mean(axis=0) - 100).all()


def test_small_maps_keep_north_up_in_their_own_colours(tmp_path):
    layers = []
    for name, colours in (("a", ("#ff0000", "#0000ff")), ("b", ("#00ff00", "#ff00ff"))):
        values = np.repeat([[0.0], [1.0], [1.0], [np.nan]], 8, axis=1)
        write_geotiff(tmp_path / f"{name}.tif", Raster(values, Frame(0, 0, 1, 8, 4, CRS)))
        layers.append(MapLayer(tmp_path / f"{name}.tif", name, Palette((0, 1), colours)))
    image = pixels(small_maps_png(layers))
    red, blue, green = (
        np.argwhere((image == c).all(axis=2)) for c in ([255, 0, 0], [0, 0, 255], [0, 255, 0])
    )
    assert len(blue) / len(red) == pytest.approx(2, rel=0.05)
    assert red[:, 0].mean() < blue[:, 0].mean()
    assert red[:, 1].max() < green[:, 1].min()


def test_class_shares_add_up_their_patches():
    names = np.array(["rock", "mud", "mud"], object)
    (finding,) = tables.describe_class_shares(
        Features({"class": names, "area_m2": np.array([1e4, 1e4, 2e4])})
    )
    assert finding.text == "Area by class: mud 75 %, rock 25 %."


def test_si_is_ranked_against_grain_size_without_the_empty_grabs():
    (finding,) = charts.describe_si_against_grabs(
        grabs(
            si_smooth=[0.95, 0.94, 0.93, 0.92, 0.91, 0.8],
            mean_phi=[1, 2, 3, 4, 9, 0.0],
            sorting_phi=[2, 1, 3, 4, 5, np.nan],  # one swap in five: 1 - 6 * 2 / 120
            recovered=[True] * 5 + [False],
        )
    )
    assert "mean grain size: -1.00 (5 grabs)" in finding.text
    assert "sorting: -0.90 (5 grabs)" in finding.text
    assert "recovered nothing" in finding.text


def test_grabs_away_from_the_survey_give_a_statement_and_no_figure():
    (finding,) = charts.describe_si_against_grabs(grabs(si_smooth=[np.nan], mean_phi=[2.0]))
    assert (finding.figure_png, finding.text[:7]) == (b"", "No grab")


def test_the_pick_is_drawn_on_the_top_of_the_echo(survey):
    drawing = profiles_drawing(survey, survey.stations, {}, [survey.lines[0].name])
    (finding,) = drawing(SILENT)
    section = pixels(finding.figure_png)[12:234, 80:950]
    pick = (section[..., 0] - section[..., 2]).argmax(axis=0)  # the only orange among greys
    columns, grey = np.arange(len(pick)), section[..., 1]
    above = np.mean([grey[pick - rows, columns] for rows in (4, 5, 6)])
    below = np.mean([grey[pick + rows, columns] for rows in (1, 2, 3)])
    assert below < 150 < 200 < above


def test_a_file_that_has_gone_leaves_a_profile_without_echoes(survey, tmp_path):
    moved = replace(survey, lines=[replace(survey.lines[0], path=tmp_path / "gone.sgy")])
    drawing = profiles_drawing(moved, survey.stations, {}, [survey.lines[0].name])
    (finding,) = drawing(SILENT)
    assert "the seabed pick alone (gone.sgy" in finding.text
    assert finding.figure_png.startswith(b"\x89PNG")


def test_the_most_varied_and_the_worst_line_are_chosen(survey):
    names, varied, worst = survey.stations.columns["line"], survey.lines[2], survey.lines[4]
    si = np.where(names == varied.name, np.arange(len(names)) % 2, 0.9)
    lines = [
        replace(line, quality_counts={"ok": 10, "dead": 9 if line is worst else 1})
        for line in survey.lines
    ]
    changed = replace(survey, stations=survey.stations.with_columns({"si_smooth": si}), lines=lines)
    assert list(choose_lines(changed)) == [varied.name, worst.name]
