"""Live mode against batch runs, with files written piece by piece."""

import os
import struct
import time
from pathlib import Path

import numpy as np
import pytest
from layer_tables import read_table
from segy_bytes import WEST, echoes, segy
from sonar_files import jsf_message, jsf_ping

from seabed_mapper.core.base.discovery import SurveyFile
from seabed_mapper.core.base.errors import Cancelled, SeabedError
from seabed_mapper.core.base.line import ReadSettings
from seabed_mapper.core.base.progress import Progress
from seabed_mapper.core.formats.edits import Action, Edit, save_line_edits
from seabed_mapper.core.formats.packet_samples import PacketSamples
from seabed_mapper.core.formats.segy.samples import SegySamples
from seabed_mapper.core.live.replay import replay
from seabed_mapper.core.live.watcher import LineState, LiveSurvey
from seabed_mapper.core.seabed.survey import SurveySettings, measure_survey

SAMPLES = 300
TRACE = 240 + 4 * SAMPLES
EVERY_PING = SurveySettings(spacing_m=0)


def traces(count, seed=0):
    pings = np.arange(count)
    return echoes(14 + 2 * np.sin(pings / 90), SAMPLES, rock=pings % 900 > 600, seed=seed)


def recording(count, seed=0, **fields):
    return segy(np.abs(traces(count, seed)), **fields)


class Boat:
    """A folder being recorded to, its watcher, and a clock that the test moves."""

    def __init__(self, root, settings=SurveySettings()):
        self.folder, self.output, self.settings, self.now = (
            root / "in",
            root / "live.gpkg",
            settings,
            0,
        )
        self.folder.mkdir()
        self.live = None
        self.restart()

    def restart(self):
        if self.live:
            self.live.close()
        self.live = LiveSurvey(self.folder, self.output, self.settings, clock=lambda: self.now)

    def write(self, data, name="a.sgy"):
        with (self.folder / name).open("ab") as stream:
            stream.write(data)
        self.now += 0.5
        return self.live.poll()

    def record(self, data, name="a.sgy", piece=200_003):
        for start in range(0, len(data), piece):
            self.write(data[start : start + piece], name)

    def idle(self):
        self.now += 100
        while self.live.poll():
            pass

    def stations(self):
        table = read_table(f"{self.output}|layername=stations")
        order = np.lexsort((table["ping"], table["line"].astype(str)))
        return {name: values[order] for name, values in table.items()}

    def assert_equals_batch(self):
        live, batch = self.stations(), measure_survey([self.folder], self.settings).stations
        assert live["final"].all()
        for name, values in {**batch.columns, "@x": batch.x, "@y": batch.y}.items():
            if name != "time":
                np.testing.assert_array_equal(live[name], values, name)


@pytest.fixture
def reads(monkeypatch):
    """The file offset of every trace whose samples are read."""
    offsets = []
    for source in (SegySamples, PacketSamples):

        def counted(self, start, stop, read=source.read):
            offsets.extend(self.offsets[start:stop].tolist())
            return read(self, start, stop)

        monkeypatch.setattr(source, "read", counted)
    monkeypatch.delattr(SegySamples, "read_apart")  # so that probes are counted too
    return offsets


def test_a_long_line_equals_a_batch_run_and_each_trace_is_read_once(tmp_path, reads):
    boat = Boat(tmp_path, SurveySettings(ReadSettings(layback_m=12)))
    boat.record(recording(8500))
    assert sorted(reads) == [3600 + TRACE * ping for ping in range(8500)]
    provisional = boat.stations()
    assert not provisional["final"].any()
    assert len(set(provisional["ping"])) == len(provisional["ping"])
    boat.idle()
    assert len(reads) <= 8500 + 32  # the sample that tells the trace kind
    assert len(provisional["ping"]) == pytest.approx(len(boat.stations()["ping"]), rel=0.15)
    boat.assert_equals_batch()


def test_every_whole_trace_is_mapped_at_once_and_close_to_its_final_value(tmp_path):
    boat, data = Boat(tmp_path, EVERY_PING), recording(700)
    assert not boat.write(data[:1000])
    assert not boat.write(data[1000:3700])
    for end in range(3700 + 60_011, len(data), 60_011):
        boat.write(data[end - 60_011 : end])
        assert boat.stations()["ping"].tolist() == list(range((end - 3600) // TRACE))
    provisional = boat.stations()["si_smooth"]
    boat.idle()
    assert "cut short" in boat.live.statuses()[0].message
    assert provisional == pytest.approx(boat.stations()["si_smooth"], abs=0.01)
    boat.write(data[end:])
    boat.live.finish()
    assert boat.live.statuses()[0].pings == 700
    boat.assert_equals_batch()


def awkward(kind):
    data, pings = recording(4400), np.arange(4400)
    at = 3600 + 1500 * TRACE
    return {
        "bytes lost": lambda: data[: at + 500] + data[at + 777 :],
        "header zeroed": lambda: data[:at] + bytes(240) + data[at + 240 :],
        "length changes": lambda: segy(
            [t[: 300 - 40 * (p > 1700)] for p, t in enumerate(abs(traces(4400)))]
        ),
        "interval changes": lambda: segy_with_intervals(np.where(pings > 1700, 100, 120)),
        "signed": lambda: segy((traces(4400) * np.exp(2j * np.arange(SAMPLES))).real),
        "late fix": lambda: recording(
            4400, x=(WEST + 20 * pings) * (pings > 400), y=180_000_000 * (pings > 400)
        ),
        "late clock": lambda: recording(
            4400, year=2024 * (pings > 1700), day=5, minute=pings // 60, second=pings % 60
        ),
    }[kind]()


def segy_with_intervals(intervals):
    body = np.frombuffer(recording(len(intervals)), np.uint8).copy()
    body[3600:].reshape(-1, TRACE)[:, 117] = intervals
    return body.tobytes()


@pytest.mark.parametrize(
    "kind",
    [
        "bytes lost",
        "header zeroed",
        "length changes",
        "interval changes",
        "signed",
        "late fix",
        "late clock",
    ],
)
def test_awkward_recordings_are_followed_and_end_equal_to_a_batch_run(tmp_path, kind):
    boat = Boat(tmp_path)
    boat.record(awkward(kind), piece=370_003)
    assert boat.stations()["ping"].max() > 4380
    boat.idle()
    boat.assert_equals_batch()


def jsf_recording(count, kind="plain"):
    parts, fields = [], {"subsystem": 0, "sampling_interval": 120_000}
    for number, trace in enumerate(traces(count) * 5000):
        samples = trace if kind == "analytic" else np.abs(trace)
        if kind == "nmea":
            fields["validity_flag"] = 0b100
            if number % 10 == 0:
                text = f"$GPGGA,0,{5015 + number / 5000:.4f},N,00430.000,W,1,08".encode()
                clock = struct.pack("<ii4x", 1_600_000_000 + number // 10, 0)
                parts.append(jsf_message(2002, clock + text, 100))
        parts.append(jsf_ping(number, samples, **fields))
        if kind == "with sidescan":
            parts += [jsf_ping(number, samples[:50]), jsf_message(2020, bytes(44))]
        if kind == "two channels":
            parts.append(jsf_ping(number, samples[::-1], channel=1, **fields))
        if kind == "bytes lost" and number == 500:
            parts[-1] = parts[-1][:400]
    return b"".join(parts)


def test_a_jsf_file_is_followed_and_each_ping_is_read_once(tmp_path, reads):
    boat, data = Boat(tmp_path, EVERY_PING), jsf_recording(4400)
    boat.record(data[:-100], "a.jsf")
    assert boat.stations()["ping"].tolist() == list(range(4399))
    boat.write(data[-100:], "a.jsf")
    boat.idle()
    assert len(reads) == len(set(reads)) == 4400
    boat.assert_equals_batch()


@pytest.mark.parametrize(
    "kind", ["analytic", "nmea", "with sidescan", "two channels", "bytes lost"]
)
def test_other_jsf_recordings_are_followed_and_end_equal_to_a_batch_run(tmp_path, kind):
    boat = Boat(tmp_path, EVERY_PING)
    boat.record(jsf_recording(4400 if kind == "nmea" else 900, kind), "a.jsf", piece=300_007)
    provisional = boat.stations()
    boat.idle()
    for name, within in (("si_smooth", 0.01), ("@y", 0.5)):
        final = boat.stations()[name]
        assert provisional[name] == pytest.approx(final, abs=within, nan_ok=True)
    boat.assert_equals_batch()


def test_a_restart_carries_on_without_reading_finished_lines(tmp_path, reads):
    boat, second = Boat(tmp_path), recording(900, seed=1)
    boat.record(recording(600), "it's a.sgy")
    boat.idle()
    boat.record(second[:500_000], "b.sgy")
    boat.restart()
    reads.clear()
    boat.record(second[500_000:], "b.sgy")
    boat.idle()
    assert len(reads) <= 900 + 32
    assert [status.state for status in boat.live.statuses()] == [LineState.FINAL] * 2
    assert len(read_table(f"{boat.output}|layername=tracklines")["line"]) == 2
    boat.assert_equals_batch()
    boat.settings = EVERY_PING
    boat.restart()
    boat.live.finish()
    boat.assert_equals_batch()


def test_replaced_renamed_and_foreign_files_leave_what_a_batch_run_would(tmp_path):
    boat = Boat(tmp_path)
    boat.record(recording(600))
    (boat.folder / "a.sgy").write_bytes(recording(300, seed=2))
    boat.write(b"not a survey" * 999, "junk.sgy")
    assert boat.stations()["ping"].max() < 300
    (boat.folder / "a.sgy").rename(boat.folder / "b.sgy")
    boat.live.poll()
    boat.idle()
    boat.assert_equals_batch()
    assert boat.live.statuses()[1].state is LineState.SKIPPED
    assert "junk.sgy: not SEG-Y" in boat.live.statuses()[1].message
    (boat.folder / "b.sgy").write_bytes(recording(300, seed=3))  # the same headers and size
    boat.live.finish()
    boat.assert_equals_batch()


def test_a_backlog_does_not_hold_up_the_line_being_recorded(tmp_path):
    boat = Boat(tmp_path)
    for number in range(3):
        path = boat.folder / f"old{number}.sgy"
        path.write_bytes(recording(200, number))
        os.utime(path, (1e9, 1e9))
    boat.write(recording(100, 5))
    assert set(boat.stations()["line"]) == {"a", "old2"}


def test_edits_made_meanwhile_are_applied(tmp_path):
    edits = tmp_path / "edits.json"
    file = SurveyFile(tmp_path / "in" / "a.sgy", "a")
    save_line_edits(edits, file, [])
    boat, data = Boat(tmp_path, SurveySettings(edits_path=str(edits))), recording(4400)
    boat.record(data[:999_999])
    save_line_edits(edits, file, [Edit(Action.REJECT, (100, 200))])
    boat.record(data[999_999:])
    boat.idle()
    save_line_edits(edits, file, [Edit(Action.REJECT, (100, 400))])
    boat.idle()
    assert "edited" in boat.stations()["quality"]
    boat.assert_equals_batch()


def test_positions_come_from_a_navigation_table_that_grows_too(tmp_path):
    table, data = tmp_path / "a.csv", recording(500, x=0, y=0)
    rows = ["ping,lon,lat\n"] + [f"{ping},{11 + ping * 1e-5:.6f},51\n" for ping in range(500)]
    boat = Boat(tmp_path, SurveySettings(ReadSettings(navigation_table=str(table))))
    for first in range(0, 500, 100):
        table.write_text("".join(rows[: first + 91]))
        boat.write(data[first and 3600 + first * TRACE : 3600 + (first + 100) * TRACE])
        assert boat.live.statuses()[0].position[0] == pytest.approx(
            11 + (first + 89) * 1e-5, abs=5e-5
        )
    boat.idle()
    table.write_text("".join(rows))
    boat.live.finish()
    boat.assert_equals_batch()


def test_other_files_are_never_taken_for_the_live_map(tmp_path):
    boat = Boat(tmp_path)
    boat.record(recording(100))
    (tmp_path / "other.gpkg").write_bytes(b"precious")
    for folder, output, message in (
        (boat.folder, "other.gpkg", "is not a live map"),
        (tmp_path, "live.gpkg", "live map of another folder"),
        (boat.folder, "live.shp", r"End its name in \.gpkg"),
        (tmp_path / "absent", "new.gpkg", "no such folder"),
    ):
        with pytest.raises(SeabedError, match=message):
            LiveSurvey(folder, tmp_path / output)
    assert (tmp_path / "other.gpkg").read_bytes() == b"precious"


def test_real_lines_end_equal_to_a_batch_run(tmp_path, shared):
    boat = Boat(tmp_path)
    paths = [
        p for p in (shared / "data" / "metzabok").rglob("*") if p.suffix.lower() in (".seg", ".sgy")
    ]
    for path in sorted(paths):
        boat.record(path.read_bytes(), path.name, piece=400_001)
    boat.idle()
    boat.assert_equals_batch()


def test_replay_writes_the_same_bytes_gradually_and_replaces_nothing(tmp_path):
    pings = np.arange(200)
    source = tmp_path / "a.sgy"
    source.write_bytes(recording(200, hour=3, minute=pings // 240, second=pings // 4))
    files, target, sizes = [SurveyFile(source, "a")], tmp_path / "in" / "a.sgy", []
    began = time.monotonic()
    replay(files, target.parent, 98, Progress(lambda _: sizes.append(target.stat().st_size)))
    assert time.monotonic() - began >= 0.5  # 49 s of recording
    assert any(0 < size < source.stat().st_size for size in sizes)
    assert target.read_bytes() == source.read_bytes()
    with pytest.raises(SeabedError, match="there already"):
        replay(files, tmp_path)
    with pytest.raises(Cancelled):
        replay(files, tmp_path / "cut", 0.01, Progress(is_cancelled=Path(tmp_path, "cut").exists))


@pytest.mark.parametrize("channel", [None, 2])
def test_a_file_with_channels_is_followed_one_channel_at_a_time(tmp_path, channel):
    boat = Boat(tmp_path, SurveySettings(ReadSettings(channel=channel), spacing_m=0))
    both = np.abs(np.stack([traces(200), traces(200, seed=1)], axis=1)).reshape(400, -1)
    data = segy(both, channel=np.tile([1, 2], 200), x=WEST + 20 * np.arange(200).repeat(2))
    boat.record(data[: 3600 + 6 * TRACE], piece=TRACE)
    boat.record(data[3600 + 6 * TRACE :], piece=60_011)
    assert boat.stations()["ping"].tolist() == list(range(200))
    boat.idle()
    boat.assert_equals_batch()
