"""WFDB, EDF and ISHNE against their usual libraries, and long recordings, which are read in pieces."""

import gzip
import tracemalloc
from dataclasses import replace

import edfio
import numpy as np
import pytest
import wfdb

from ecg import writers
from ecg.reading.sample import (
    COUNTS,
    LEADS,
    MICROVOLTS,
    MILLIVOLTS,
    RECORDING,
    check,
    refusal,
    with_gaps,
)
from ecglocate.ecg import limits
from ecglocate.ecg.formats.paths import gather
from ecglocate.ecg.reading import read_paths, read_recording
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError, LimitError


def record(name="r", counts=COUNTS, leads=LEADS, storage="16", gains=None, signal_file=None):
    """With true checksums."""
    signal_file = signal_file or f"{name}.dat"
    lines = [f"{name} {len(leads)} 200 {counts.shape[1]}"] + [
        f"{signal_file} {storage} {gain}/mV 16 0 {row[0]} {row.sum() % 2**16} 0 {lead}"
        for lead, row, gain in zip(leads, counts, gains or [200] * len(leads), strict=True)
    ]
    return [(f"{name}.hea", "\n".join(lines).encode()), (signal_file, counts.T.astype("<i2").tobytes())]


def edited(files, old, new):
    assert old in files[0][1]
    return [(files[0][0], files[0][1].replace(old, new, 1)), *files[1:]]


@pytest.mark.parametrize("storage", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
@pytest.mark.parametrize("extras", [("", ":3", ""), ("x2", "x2", "x2")])
def test_wfdb_storage_formats_agree_with_the_library(storage, extras, tmp_path, monkeypatch):
    extras = ("", "", "") if storage == 8 else extras
    lines = [f"r.dat {storage}{extra}+6 1e9(3)/mV 12 0 5 0 0 s{row}" for row, extra in enumerate(extras)]
    data = np.random.default_rng(storage).integers(0, 256, 6 + 2400, dtype=np.uint8)
    # The two top bits of this format's words are unused.
    data[9::4] &= 0x3F if storage == 311 else 0xFF
    header = writers.save(
        [("r.hea", "\n".join(["r 3 100 97", *lines]).encode()), ("r.dat", data.tobytes())], tmp_path
    )
    theirs = np.array(wfdb.read_record(header, layout="expanded").signals.values)
    np.testing.assert_allclose(read_paths(header)[0].samples_mv, theirs, rtol=1e-12)
    monkeypatch.setattr(limits, "LOADED_SAMPLES", 100)
    lazy = read_paths(header)[0].samples_mv
    for first, stop in [(1, 2), (5, 38), (47, 500)]:
        np.testing.assert_allclose(lazy[:, first:stop], theirs[:, first:stop], rtol=1e-12)


@pytest.mark.parametrize(("frames", "last_mv"), [(100, np.nan), (102, 2.03)])
def test_a_skewed_signal_ends_in_a_gap_only_where_its_file_ends(frames, last_mv, tmp_path):
    lines = b"r 2 100 100\nr.dat 16 100/mV 16 0 0 0 0 I\nr.dat 16:2 100/mV 16 0 0 0 0 II\n"
    header = writers.save(
        [("r.hea", lines), ("r.dat", np.arange(2 * frames, dtype="<i2").tobytes())], tmp_path
    )
    np.testing.assert_allclose(read_paths(header)[0].samples_mv[1, [0, -1]], [0.05, last_mv])


@pytest.mark.parametrize(("storage", "gain"), [("508", 50), ("516", 200), ("524", 200_000)])
def test_wfdb_in_flac(storage, gain, tmp_path):
    samples_mv = with_gaps((7, 30)).clip(-2.5, 2.5)
    scale = {"adc_gain": [gain] * 12, "baseline": [0] * 12, "fmt": [storage] * 12}
    wfdb.wrsamp("r", 200, ["mV"] * 12, LEADS, samples_mv.T, write_dir=str(tmp_path), **scale)
    files = [(path.name, path.read_bytes()) for path in sorted(tmp_path.iterdir())]
    check(files, samples_mv, atol=0.51 / gain)
    assert "cut off" in refusal([*files[:-1], (files[-1][0], files[-1][1][:-300])]).detail


def segmented():
    """Of variable layout: a pause, then a segment with other gains, another order and no V6."""
    layout = "\n".join(["all_layout 12 200 0", *(f"~ 0 200/mV 16 0 0 0 0 {lead}" for lead in LEADS)])
    return [
        ("all.hea", b"all/4 12 200 600\nall_layout 0\nb 200\n~ 50\na 350\n"),
        ("all_layout.hea", layout.encode()),
        *record("b", COUNTS[:, :200]),
        *record("a", MICROVOLTS[10::-1, 250:], LEADS[10::-1], gains=[1000] * 11),
    ]


def test_wfdb_segments_are_joined_as_the_library_does(tmp_path):
    expected_mv = with_gaps(np.s_[:, 200:250], np.s_[11, 250:])
    check(segmented()[::-1], expected_mv)
    header = writers.save(segmented(), tmp_path)
    np.testing.assert_allclose(
        read_paths(header)[0].samples_mv, wfdb.read_record(header, layout="uniform").signals.values.T
    )
    assert [one.paths[0] for one in gather([tmp_path])] == [header]
    assert "its segment 'a.hea'" in refusal(segmented()[:-2]).detail


def test_a_wfdb_checksum_names_the_lead():
    header, _ = record()
    changed = COUNTS.copy()
    changed[8, 100] += 1
    assert "for V3:" in check([header, record(counts=changed)[1]], changed / 200, ["checksum_mismatch"])


@pytest.mark.parametrize("name", ["100", "signals", "Müller-1"])
def test_a_wfdb_signal_file_without_a_dot(name, tmp_path):
    files = record(signal_file=name)
    check(files)
    writers.save(files, tmp_path)
    assert [[path.name for path in one.paths] for one in gather([tmp_path])] == [["r.hea", name]]


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (b"r 12 200", b"# note\nr twelve 200", "line 2 of its header should give the number of signals"),
        (b"12 200", b"12 200Hz", "line 1 of its header should give the sample rate"),
        (b"200 600", b"200 6e2", "line 1 of its header should give the number of samples"),
        (b"r 12", b"r 8", "line 1 of its header promises 8 signals, and 12 lines follow"),
        (b"r 12", b"r 13", "line 1 of its header promises 13 signals"),
        (b"r.dat 16", b"r.dat sixteen", "line 2 of its header should give a storage format"),
        (b"I\nr.dat 16 200/mV", b"I\nr.dat 16 200,0/mV", "line 3 of its header should give a gain"),
        (b"/mV 16 0", b"/mV 16 zero", "line 2 of its header should give a whole number for the zero"),
        (b"r.dat 16", b"r.dat 16:999999", "line 2 of its header gives a skew of 999,999"),
    ],
)
def test_a_malformed_wfdb_header_is_named_by_its_line(old, new, reason):
    header, _ = edited(record(), old, new)
    # As in the CinC Challenge, the signal file would pass for a recording itself.
    assert reason in refusal([header, ("r.dat", writers.matlab(RECORDING)[0][1])]).detail


def test_gains_that_rescale_each_lead_are_told_from_gains_that_fit_it():
    spans = np.ptp(MICROVOLTS, axis=1)
    assert "Einthoven" in check(
        record(counts=MICROVOLTS, gains=spans.tolist()),
        MICROVOLTS / spans[:, None],
        ["inconsistent_limb_leads"],
    )
    check(record(counts=MICROVOLTS, gains=spans.tolist()), codes=["gain_overridden"], gain=1000)
    gains = 1000 + 700 * np.arange(12)
    check(record(counts=np.round(MILLIVOLTS * gains[:, None]).astype(int), gains=gains.tolist()), atol=5e-4)


def test_a_small_header_cannot_claim_much():
    for files in (
        [("r.hea", b"r/3 12 200\nb 600\n~ 90000000000\nb 600\n"), *record("b")],
        [("r.hea", b"r/4000 12 200\n" + b"b 600\n" * 4000), *record("b")],
        edited(record(), b"r.dat 16", b"r.dat 16x999999"),
    ):
        assert refusal(files, LimitError).code == "too_many_samples"


def edf_signals(kind=edfio.EdfSignal):
    return [
        kind(row, 200, label=lead, physical_dimension="mV")
        for lead, row in zip(LEADS, MILLIVOLTS, strict=True)
    ]


def test_bdf_and_edf_in_one_long_record(monkeypatch):
    check([("r.bdf", edfio.Bdf(edf_signals(edfio.BdfSignal)).to_bytes())])
    monkeypatch.setattr("ecglocate.ecg.formats.holter.edf._WHOLE_RECORD_BYTES", 100)
    check([("r.edf", edfio.Edf(edf_signals(), data_record_duration=1.5).to_bytes())], atol=1e-4)


def test_the_pauses_of_edf_plus_are_gaps():
    content = edfio.Edf(edf_signals(), annotations=[]).to_bytes().replace(b"EDF+C", b"EDF+D")
    expected_mv = np.hstack([MILLIVOLTS[:, :400], np.full((12, 400), np.nan), MILLIVOLTS[:, 400:]])
    check(
        [("r.edf", content.replace(b"+2\x14\x14", b"+4\x14\x14"))],
        expected_mv,
        ["paused_recording"],
        atol=1e-4,
    )


def test_an_ishne_file_of_three_unnamed_leads_with_a_fault():
    counts = (4 * COUNTS[:3]).astype("<i2")
    counts[1, 10:20] = -32768
    ((name, content),) = writers.ishne(RECORDING, [0, 1, 15], counts)
    recording, warnings = read_recording([(name, content)])
    assert (recording.leads, warnings) == (("ECG 1", "ECG 2", "V5"), [])
    np.testing.assert_allclose(recording.samples_mv, with_gaps(np.s_[1, 10:20])[:3])
    for changed, code in (
        (content[:-60], "fewer_samples"),
        (content.replace(b"Quim", b"Anon"), "checksum_mismatch"),
    ):
        assert [notice.code for notice in read_recording([(name, changed)])[1]] == [code]


def npy(recording):
    return [("r.npy", writers._saved(lambda to: np.save(to, recording.samples_mv.astype("f4"))))]


def gzipped_ishne(recording):
    return [("r.ecg.gz", gzip.compress(writers.ishne(recording)[0][1], 1))]


LONG = replace(RECORDING, samples_mv=np.tile(MILLIVOLTS, 1200))


@pytest.mark.parametrize(
    "write", [writers.wfdb, writers.edf, writers.hdf5, npy, gzipped_ishne, writers.zipped_wfdb]
)
def test_an_hour_stays_on_disk_whatever_the_upload_limit(write, tmp_path, monkeypatch):
    path = writers.save(write(LONG), tmp_path)
    monkeypatch.setattr(limits, "MAX_UPLOAD_BYTES", 1000)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    fields = {"sample_rate_hz": 200, "unit": "mV", "leads": LEADS} if write is npy else {}
    tracemalloc.start()
    try:
        recording, _ = read_paths(path, **fields)
        windows = [recording.between(start_ms, start_ms + 2995) for start_ms in (3_597_000, 60_000)]
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert recording.duration_ms == 3_599_995
    for window in windows:
        np.testing.assert_allclose(window.samples_mv, MILLIVOLTS, atol=7e-4)
    assert peak_bytes < LONG.samples_mv.nbytes / 3


def test_a_long_recording_is_checked_as_it_is_read(monkeypatch):
    monkeypatch.setattr(limits, "LOADED_SAMPLES", 1000)
    samples_mv = np.tile(MILLIVOLTS, 10)
    samples_mv[4, 5000] = np.inf
    recording, _ = read_recording(
        npy(Recording(200, (), samples_mv)), sample_rate_hz=200, unit="mV", leads=LEADS
    )
    np.testing.assert_allclose(recording.samples_mv[[7, 1]][:, :600], MILLIVOLTS[[7, 1]], atol=1e-6)
    with pytest.raises(InputError, match=r"samples\[4\]"):
        recording.between(20_000, 30_000)
