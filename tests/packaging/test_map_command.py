import shutil

import pytest
from map_folders import differing, map_contents
from qgis.core import QgsRasterLayer, QgsVectorLayer

from seabed_mapper.command import main
from seabed_mapper.processing.inputs import layer_provenance
from seabed_mapper.processing.survey_recipe import Recipe


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    monkeypatch.setenv("SEABED_CACHE_MB", "0")


def test_the_command_makes_the_algorithms_map_and_it_opens_styled(run, small_survey, tmp_path):
    lines, ours = small_survey / "lines", tmp_path / "command"
    run("mapseabed", INPUT=[lines], WINDOW_PINGS=7, OUTPUT_FOLDER=tmp_path / "algorithm")
    assert main(["map", str(lines), "--window-pings", "7", "--output", str(ours)]) == 0
    assert {"si.tif", "stations"} <= set(map_contents(ours))
    assert differing(ours, tmp_path / "algorithm") == []
    assert QgsRasterLayer(str(ours / "si.tif")).renderer().type() == "singlebandpseudocolor"
    stations = QgsVectorLayer(f"{ours}/seabed.gpkg|layername=stations")
    assert stations.renderer().type() == "graduatedSymbol"
    assert Recipe.of(layer_provenance(stations)).settings().si.window_pings == 7


def test_maps_left_from_an_earlier_run_are_named(small_survey, tmp_path, capsys):
    words = ["map", str(small_survey / "lines"), "--output", str(tmp_path), "--quiet"]
    assert main(words) == 0
    assert "Left from" not in capsys.readouterr().err
    assert main([*words, "--no-map-attenuation"]) == 0
    assert "not part of this one: attenuation" in capsys.readouterr().err


def test_bad_input_exits_with_1_and_writes_nothing(tmp_path, capsys):
    (tmp_path / "a.sgy").write_text("not a survey")
    assert main(["map", str(tmp_path / "a.sgy"), "--output", str(tmp_path / "map")]) == 1
    assert "a.sgy" in capsys.readouterr().err
    assert not (tmp_path / "map").exists()


def test_inspect_describes_each_line_and_exits_with_3_if_one_is_lost(
    small_survey, tmp_path, capsys
):
    shutil.copy(line := min((small_survey / "lines").iterdir()), tmp_path)
    assert main(["inspect", str(tmp_path)]) == 0
    assert f"{line.stem}: SEG-Y" in capsys.readouterr().out
    (tmp_path / "broken.sgy").write_text("not a survey")
    assert main(["inspect", str(tmp_path)]) == 3


def test_a_choice_is_its_number_or_its_word(small_survey, capsys):
    line = str(small_survey / "lines" / "line_01.sgy")
    for typed in ("2", "Signed"):
        assert main(["inspect", line, "--trace-kind", typed]) == 0
        assert "signed pings" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="2"):
        main(["inspect", line, "--trace-kind", "4"])
    assert "1 or envelope: Envelope" in capsys.readouterr().err


@pytest.mark.parametrize(("command", "option"), [("map", "--grabs"), ("inspect", "--source-crs")])
def test_help_lists_the_options_and_the_exit_codes(command, option, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    text = " ".join(capsys.readouterr().out.split())
    assert option in text
    assert "3 done, but some files were skipped" in text
