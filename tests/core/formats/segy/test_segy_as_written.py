"""SEG-Y as makers write it: channels, auxiliary traces, wrong labels and extensions."""

import struct

import numpy as np
import pytest
import segyio
from segy_bytes import NORTH, WEST, echoes, opened, segy

from seabed_mapper.core.base.discovery import SurveyFile
from seabed_mapper.core.base.errors import SeabedError
from seabed_mapper.core.base.line import CoordinateUnits, ReadSettings, TraceKind, read_apart
from seabed_mapper.core.formats.navigation.track import locate
from seabed_mapper.core.formats.readers import open_line
from seabed_mapper.core.formats.segy.sections import section

PINGS = np.arange(40)
COMPLEX = echoes(np.linspace(20, 25, 40), 400)
LOW, HIGH = (np.abs(echoes(np.linspace(20, 25, 40), 400, seed=s)).astype("f4") for s in (1, 2))


def case(shared, name, folder="subbottom", **settings):
    path = shared / "cases" / folder / f"{name}.sgy"
    return open_line(SurveyFile(path, name), ReadSettings(**settings))


def stored(line):
    return line.samples.read(0, len(line))


def by_segyio(line):
    with segyio.open(str(line.path), ignore_geometry=True) as file:
        return file.trace.raw[:]


def noted(line, *words):
    return any(all(word in note for word in words) for note in line.notes)


def in_turn(*channels):
    return [trace for ping in zip(*channels) for trace in ping]


@pytest.mark.parametrize(
    ("name", "channel", "traces"),
    [
        ("three-traces-a-ping", None, np.s_[0::3]),
        ("three-traces-a-ping", 3, np.s_[2::3]),
        ("two-channels", None, np.s_[0::2]),
        ("two-channels", 2, np.s_[1::2]),
        ("auxiliary-traces", None, np.s_[0::2]),
        ("reference-envelope", None, np.s_[:]),
    ],
)
def test_a_line_is_one_channel_of_what_segyio_reads(shared, name, channel, traces):
    line = case(shared, name, channel=channel)
    np.testing.assert_array_equal(stored(line), by_segyio(line)[traces])
    np.testing.assert_array_equal(line.x, case(shared, "reference-envelope").x)
    assert noted(line, "Set CHANNEL") == name.startswith("t")


@pytest.mark.parametrize(
    "marks",
    [
        {"channel": np.tile([1, 2], 40)},
        {"channel": np.tile([0, 1], 40), "record": np.arange(80)},
        {"ensemble_trace": np.tile([1, 2], 40), "channel": np.arange(80)},
        {"sweep_start": np.tile([3500, 12000], 40)},
        {"record": PINGS.repeat(2)},
        {"binary": [(3213, "H", 2)]},
    ],
    ids=lambda marks: "+".join(marks),
)
def test_channels_are_told_apart_however_they_are_marked(tmp_path, marks):
    content = segy(in_turn(LOW, HIGH), x=WEST + 20 * PINGS.repeat(2), **marks)
    np.testing.assert_array_equal(stored(opened(tmp_path, content)), LOW)
    np.testing.assert_array_equal(stored(opened(tmp_path, content, channel=2)), HIGH)
    with pytest.raises(SeabedError, match="CHANNEL is 3, but the file has 2 channels"):
        opened(tmp_path, content, channel=3)


def test_channels_may_have_their_own_length_and_interval(tmp_path):
    content = segy(in_turn(LOW, HIGH[:, :300]), channel=np.tile([1, 2], 40))
    content = content.replace(struct.pack(">HH", 300, 120), struct.pack(">HH", 300, 40))
    np.testing.assert_array_equal(stored(opened(tmp_path, content)), LOW)
    second = opened(tmp_path, content, channel=2)
    np.testing.assert_array_equal(stored(second), HIGH[:, :300])
    assert set(second.interval_ms) == {0.04}


def test_a_file_sorted_by_channel(tmp_path):
    twice = np.tile(PINGS, 2)
    content = segy([*LOW, *HIGH], channel=np.repeat([1, 2], 40), record=twice, x=WEST + 20 * twice)
    np.testing.assert_array_equal(stored(opened(tmp_path, content, channel=2)), HIGH)


def test_a_channel_in_the_makers_own_bytes(tmp_path):
    content = segy(in_turn(LOW, HIGH), byte_193=np.tile([35, 120], 40))
    line = opened(tmp_path, content, header_bytes="channel=193", channel=2)
    np.testing.assert_array_equal(stored(line), HIGH)


def test_the_envelope_is_taken_wherever_it_stands_and_an_empty_channel_never(tmp_path):
    traces = in_turn(COMPLEX.real, COMPLEX.imag, np.abs(COMPLEX))
    line = opened(tmp_path, segy(traces, channel=np.tile([1, 2, 3], 40)))
    np.testing.assert_allclose(stored(line), np.abs(COMPLEX), 1e-6)
    line = opened(tmp_path, segy(in_turn(0 * LOW, HIGH), channel=np.tile([1, 2], 40)))
    np.testing.assert_array_equal(stored(line), HIGH)


@pytest.mark.parametrize(
    "marks",
    [
        {"channel": PINGS + 1},  # a counter, or one gather
        {"channel": PINGS % 5 + 1, "record": PINGS // 5},  # pings within each event mark
        {"channel": PINGS % 20, "record": PINGS // 20, "binary": [(3213, "H", 20)]},  # two shots
        {"record": PINGS // 2},  # a record for each second, while the boat moves on
        {"channel": 1 + (PINGS > 20), "record": PINGS},  # switched on the way
        {"binary": [(3213, "H", 2)], "record": PINGS},
        {"channel": np.where(PINGS == 7, 9999, 1)},
    ],
)
def test_an_ordinary_line_keeps_every_ping_and_its_number(tmp_path, marks):
    np.testing.assert_array_equal(stored(opened(tmp_path, segy(LOW, **marks))), LOW)


def test_a_stray_auxiliary_trace_keeps_its_number_and_is_silent(tmp_path):
    line = opened(tmp_path, segy(LOW, trace_id=np.where(PINGS == 0, 6, 1)))
    np.testing.assert_array_equal(stored(line), LOW * (PINGS > 0)[:, None])


@pytest.mark.parametrize(("trace", "lost"), [(20, [10]), (21, [])])
def test_damage_costs_only_the_channel_that_it_is_in(tmp_path, trace, lost):
    content = bytearray(segy(in_turn(LOW, HIGH), channel=np.tile([1, 2], 40)))
    content[3600 + 1840 * trace : 3840 + 1840 * trace] = b"\xff" * 240
    line = opened(tmp_path, bytes(content))
    assert np.flatnonzero(line.damaged).tolist() == lost
    np.testing.assert_array_equal(np.delete(stored(line), lost, 0), np.delete(LOW, lost, 0))


def test_the_mislabelled_cases_hold_the_reference_pings(shared):
    reference = stored(case(shared, "reference-envelope"))
    line = case(shared, "ieee-marked-ibm")
    scale = stored(line).max() / reference.max()
    np.testing.assert_allclose(stored(line), reference * scale, 1e-5)
    assert noted(line, "IEEE", "format=ibm")
    line = case(shared, "unsigned-as-signed")
    np.testing.assert_array_equal(stored(line), by_segyio(line).view(np.uint16))
    assert line.kind is TraceKind.ENVELOPE
    as_marked = case(shared, "unsigned-as-signed", header_bytes="format=int16")
    np.testing.assert_array_equal(stored(as_marked), by_segyio(line))


def written(tmp_path, values, true, label):
    """By segyio in one format, and then labelled as another."""
    path = tmp_path / "made.sgy"
    segyio.tools.from_array2D(str(path), np.ascontiguousarray(values), format=true, dt=120)
    content = bytearray(path.read_bytes())
    struct.pack_into(">H", content, 3224, label)
    return opened(tmp_path, bytes(content))


@pytest.mark.parametrize("label", [1, 2, 5])
@pytest.mark.parametrize("true", [1, 2, 5])
@pytest.mark.parametrize("values", [LOW, COMPLEX.real], ids=["envelope", "signed"])
def test_four_byte_samples_are_read_rightly_under_any_label(tmp_path, values, true, label):
    values = (values * 3000).astype("i4" if true == 2 else "f4")
    line = written(tmp_path, values.copy(), true, label)
    np.testing.assert_allclose(stored(line), values, 2e-6)
    assert noted(line, "marked as", "format=") == (true != label)


@pytest.mark.parametrize(("code", "bits"), [(3, 16), (8, 8)])
@pytest.mark.parametrize(
    ("shape", "unsigned"),
    [
        (LOW / LOW.max(), True),
        (np.minimum(LOW, 1), True),  # clipped
        (np.log10(LOW.clip(1e-3, 1)) / 3 + 1, True),
        (LOW / LOW.max() * np.where(PINGS == 17, 1, 0.45)[:, None], True),  # one loud ping
        (COMPLEX.real / 40 + 0.5, True),  # offset binary
        (COMPLEX.real / 40, False),
        (COMPLEX.real.clip(-0.1, 0.1) * 4.9, False),  # saturated
        (LOW / 12 - 0.001, False),  # an envelope with ripples under zero
        (COMPLEX.real.clip(-1, 1) / 3 + 0.1, False),  # signed, with a bias
        (np.random.default_rng(0).uniform(-0.5, 0.49, LOW.shape), False),
    ],
)
def test_unsigned_samples_are_told_from_signed_ones(tmp_path, shape, unsigned, code, bits):
    values = np.rint(shape * (2**bits - 1)).astype(np.int64)
    line = written(tmp_path, values.astype(f"i{bits // 8}"), code, code)
    np.testing.assert_array_equal(stored(line), values)
    assert noted(line, "unsigned") == unsigned


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("loud", [1, 1930, 4990])
def test_a_few_loud_pings_show_that_a_long_line_is_unsigned(tmp_path, order, loud):
    values = np.tile(LOW / LOW.max() * 30_000, (125, 1)).astype(np.int64)
    values[loud : loud + 14] *= 2
    head = segy(LOW[:1], order=order, binary=[(3225, "h", 3)])[:3840]
    traces = (head[3600:] + row.astype(f"{order}u2").tobytes() for row in values)
    line = opened(tmp_path, head[:3600] + b"".join(traces))
    np.testing.assert_array_equal(stored(line), values)


def test_no_real_file_is_relabelled_or_split(shared):
    paths = [p for p in (shared / "data").rglob("*") if p.suffix.lower() in (".sgy", ".seg")]
    assert len(paths) > 70
    for path in paths:
        line = open_line(SurveyFile(path, "line"))
        assert not noted(line, "their bits") and not noted(line, "channels"), path.name


def test_a_makers_own_value_is_not_a_time_scalar(shared, tmp_path):
    line = case(shared, "own-use-of-byte-215")
    assert set(line.delay_ms) == {100}
    assert noted(line, "time_scalar=215") and noted(line, "1460", "SOUND_SPEED")
    assert set(case(shared, line.name, header_bytes="time_scalar=215").delay_ms) == {1000}
    revision_1 = segy(LOW, delay=100, time_scalar=10, binary=[(3501, "B", 1)])
    assert set(opened(tmp_path, revision_1).delay_ms) == {1000}


def test_minutes_labelled_as_seconds_can_be_chosen(shared):
    assert noted(case(shared, "minutes-as-seconds"), "70 W", "COORDINATE_UNITS")
    assert not noted(case(shared, "reference-envelope"), "minutes")
    line = case(shared, "minutes-as-seconds", coordinate_units=CoordinateUnits.MINUTES)
    assert (line.x[0], line.y[0]) == pytest.approx((-70.5, 40.5))


def test_degrees_and_minutes(tmp_path):
    content = segy(LOW, x=-7_030_000, y=4_015_000)
    line = opened(tmp_path, content, coordinate_units=CoordinateUnits.DM)
    assert (line.x[0], line.y[0]) == pytest.approx((-70.5, 40.25))


def test_an_interval_cut_to_whole_microseconds_names_the_likely_rate(shared):
    assert noted(
        case(shared, "96khz-as-10us"), "96 kHz", "4% too shallow", "SAMPLE_INTERVAL to 10.417"
    )
    assert not noted(case(shared, "96khz-as-10us", interval_us=10.417), "kHz")
    assert not noted(case(shared, "reference-envelope"), "kHz")


def test_positions_in_the_extension_are_read_and_reach_a_section(shared, tmp_path):
    line, reference = case(shared, "revision-2-extension"), case(shared, "reference-envelope")
    samples = np.fromfile(line.path, ">f4", offset=3600).reshape(60, -1)[:, 120:]
    with section(tmp_path / "copy.sgy", line, []) as writer:
        writer.write(stored(line))
    for found in (line, open_line(SurveyFile(tmp_path / "copy.sgy", "copy"))):
        np.testing.assert_array_equal(stored(found), samples)
        np.testing.assert_allclose([found.x, found.y], [reference.x, reference.y], 0, 1e-6)


def test_the_extension_gives_depth_interval_and_fine_time_unless_it_is_a_makers(tmp_path):
    def content(name):
        extension = bytearray(232) + name
        struct.pack_into(">d", extension, 56, 2.25)
        struct.pack_into(">id", extension, 140, 250_000_000, 10.4167)
        binary = [(3501, "B", 2), (3507, "H", 1)]
        plain = segy(LOW, 10, binary=binary, year=2024, day=1, depth_scalar=-10)
        records = [plain[at : at + 1840] for at in range(3600, len(plain), 1840)]
        return plain[:3600] + b"".join(r[:240] + extension + r[240:] for r in records)

    line = opened(tmp_path, content(b"SEG00001"))
    assert (line.draught_m[0], line.time_s[0] % 1) == (2.25, 0.25)
    assert (line.interval_ms[0], line.y[0]) == pytest.approx((0.0104167, NORTH / 3.6e6))
    line = opened(tmp_path, content(b"PRIVATE1"))
    assert (line.draught_m[0], line.time_s[0] % 1, line.interval_ms[0]) == (0, 0, 0.01)


def test_what_is_stated_and_not_used_is_said(shared):
    assert noted(case(shared, "minutes-as-seconds"), "not used", "source elevation")
    assert not noted(case(shared, "reference-envelope"), "not used")


def track(shared, name, crs, units=None):
    settings = {"source_crs": crs, "coordinate_units": units}
    return locate(case(shared, name, "surveys", **settings), ReadSettings(**settings))


def test_metres_in_a_crs_of_feet(shared):
    found = track(shared, "metres-in-feet-crs", "EPSG:2263", CoordinateUnits.METRES)
    assert (found.x[0], found.y[0]) == pytest.approx((1_000_000, 180_000), abs=0.05)
    assert noted(track(shared, "metres-in-feet-crs", "EPSG:2263"), "COORDINATE_UNITS")


def test_the_foot_is_named_and_can_be_chosen(shared):
    assert noted(track(shared, "utm-in-us-feet", "EPSG:26918"), "international", "9 m away")
    found = track(shared, "utm-in-us-feet", "EPSG:26918", CoordinateUnits.US_FEET)
    assert (found.x[0], found.y[0]) == pytest.approx((500_000, 4_500_000), abs=0.01)


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:3857", "EPSG:2263", "EPSG:3413"])
def test_positions_off_the_earth_are_refused(shared, crs):
    with pytest.raises(SeabedError, match=r"wrong-scalar-sign\.sgy: .* outside the CRS"):
        track(shared, "wrong-scalar-sign", crs)


def test_positions_far_from_where_their_crs_belongs_are_noted(shared):
    assert noted(track(shared, "utm-in-us-feet", "EPSG:27700"), "degrees outside")
    assert not noted(track(shared, "utm-in-us-feet", "EPSG:26918"), "degrees outside")


def test_probed_traces_keep_their_own_lengths_and_weights(tmp_path):
    lengths, weights = np.where(PINGS < 20, 400, 300), PINGS % 3
    line = opened(tmp_path, segy([row[:n] for row, n in zip(LOW, lengths)], weight=weights))
    pings = np.array([0, 19, 19, 20, 38])
    for ping, trace in zip(pings, read_apart(line.samples, pings)):
        np.testing.assert_array_equal(trace, LOW[ping, : lengths[ping]] / 2.0 ** weights[ping])
