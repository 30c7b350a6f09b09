"""What carts and labs say besides samples: groups, offsets, padding, status and checksums."""

import copy
import io
import json
import re
from dataclasses import replace

import numpy as np
import pydicom
import pytest

from ecg import writers
from ecg.reading.sample import (
    LEADS,
    MILLIVOLTS,
    RECORDING,
    check,
    refusal,
    with_gaps,
)
from ecglocate.ecg.errors import MissingFieldsError
from ecglocate.ecg.formats.labs.carto_points import CartoPoint, read_points
from ecglocate.ecg.reading import read_recording
from ecglocate.ecg.recording import Recording

LIMBS, CHEST = range(6), range(6, 12)


def part(rows, samples=np.s_[:], rate_hz=200):
    return Recording(rate_hz, tuple(LEADS[row] for row in rows), MILLIVOLTS[list(rows)][:, samples])


def group(recording, **attributes):
    found = pydicom.dcmread(io.BytesIO(writers.dicom(recording)[0][1])).WaveformSequence[0]
    found.update(attributes)
    return copy.deepcopy(found)


def dicom(*groups):
    dataset, stream = pydicom.dcmread(io.BytesIO(writers.dicom(RECORDING)[0][1])), io.BytesIO()
    dataset.WaveformSequence = list(groups)
    dataset.save_as(stream)
    return [("r.dcm", stream.getvalue())]


def sequence_set(recording, clock='code="TIME_RELATIVE"/><value><head value="0" unit="ms"/>'):
    text = re.search("<sequenceSet>.*</sequenceSet>", writers.aecg(recording)[0][1].decode())[0]
    return "<component>" + text.replace('code="TIME_ABSOLUTE"/><value>', clock) + "</component>"


def aecg(*series):
    body = "".join(f"<component><series>{one}</series></component>" for one in series)
    return [("r.xml", f"<AnnotatedECG>{body}</AnnotatedECG>".encode())]


def at(moment):
    return f'code="TIME_ABSOLUTE"/><value><head value="{moment}"/>'


IN_TURN = with_gaps(np.s_[:6, 300:], np.s_[6:, :300])
MEDIAN = Recording(2000, RECORDING.leads, np.tile(MILLIVOLTS, 4))


def test_dicom_groups_come_back_on_one_clock():
    check(
        dicom(
            group(part(CHEST)), group(part([0, 1])), group(part(range(2, 6)), WaveformOriginality="DERIVED")
        )
    )
    halves = [
        group(part(range(12), np.s_[start : start + 300]), MultiplexGroupTimeOffset=5 * start)
        for start in (300, 0)
    ]
    check(dicom(*halves))
    late = group(part(CHEST, np.s_[300:]), MultiplexGroupTimeOffset=2500)
    check(dicom(late, group(part(LIMBS, np.s_[:300]), MultiplexGroupTimeOffset=1000)), IN_TURN)


def test_a_dicom_group_at_another_rate_is_interpolated():
    recording, warnings = read_recording(dicom(group(part(LIMBS)), group(part(CHEST, np.s_[::2], 100))))
    np.testing.assert_allclose(recording.samples_mv[:, ::2], MILLIVOLTS[:, ::2], atol=1e-9)
    assert [notice.code for notice in warnings] == ["leads_resampled"]


@pytest.mark.parametrize(
    "marks", [{"MultiplexGroupLabel": "Representative"}, {"WaveformOriginality": "DERIVED"}, {}]
)
def test_a_dicom_median_beat_is_not_the_rhythm(marks):
    check(dicom(group(MEDIAN, **marks), group(part([0, 1, *CHEST]))))


def test_a_filtered_dicom_copy_is_passed_over_and_a_later_ecg_is_a_record():
    halved = replace(RECORDING, samples_mv=MILLIVOLTS * 0.4)
    check(dicom(group(halved, WaveformOriginality="DERIVED"), group(RECORDING)))
    two = dicom(group(halved), group(RECORDING, MultiplexGroupTimeOffset=600_000))
    assert refusal(two, MissingFieldsError).fields == ["record"]
    check(two, record=1)


@pytest.mark.parametrize("padding", [32767, -9999, 0])
def test_dicom_padding_is_a_gap(padding):
    padded = group(RECORDING)
    counts = np.frombuffer(padded.WaveformData, "<i2").reshape(-1, 12).copy()
    counts[500:, 8] = padding
    padded.WaveformData = counts.tobytes()
    padded.add_new("WaveformPaddingValue", "OW", np.int16(padding).tobytes())
    check(dicom(padded), with_gaps(np.s_[8, 500:]))


def test_dicom_status_skew_and_the_code_for_inverted_avr():
    marked = group(replace(RECORDING, samples_mv=MILLIVOLTS * np.c_[[1, 1, 1, -1, *[1] * 8]]))
    channels = marked.ChannelDefinitionSequence
    channels[3].ChannelSourceSequence[0].CodeValue = "2:65"
    channels[7].ChannelStatus, channels[9].ChannelStatus = ["UNZEROED", "INVALID"], "QUESTIONABLE"
    text = check(dicom(marked), with_gaps(7), ["lead_fault"] * 2)
    assert "V2 as disconnected" in text and "V4 as questionable" in text
    late = group(part([11], np.s_[10:]))
    late.ChannelDefinitionSequence[0].ChannelTimeSkew = 0.05
    check(dicom(group(part(range(11))), late), with_gaps(np.s_[11, :10]))


def test_aecg_sets_and_series_come_back_on_one_clock():
    check(aecg(sequence_set(part(CHEST)), sequence_set(part(LIMBS))))
    first, second = part(LIMBS, np.s_[:300]), part(CHEST, np.s_[300:])
    relative = 'code="TIME_RELATIVE"/><value><head value="1.5" unit="s"/>'
    check(aecg(sequence_set(first) + sequence_set(second, relative)), IN_TURN)
    check(
        aecg(sequence_set(second, at("20210101000000.5")) + sequence_set(first, at("20201231235959"))),
        IN_TURN,
    )


def test_an_aecg_beat_is_not_the_rhythm_and_a_later_series_is_a_record():
    check(aecg('<code code="REPRESENTATIVE_BEAT"/>' + sequence_set(MEDIAN), sequence_set(RECORDING)))
    two = aecg(sequence_set(RECORDING, at("20210101120000")), sequence_set(part(LIMBS), at("20210101090000")))
    assert refusal(two, MissingFieldsError).fields == ["record"]
    check(two, record=1)


def test_aecgs_inverted_avr():
    ((name, content),) = writers.aecg(
        replace(RECORDING, samples_mv=MILLIVOLTS * np.c_[[1, 1, 1, -1, *[1] * 8]])
    )
    check([(name, content.replace(b"LEAD_AVR", b"LEAD_AVRneg"))])


def muse_with(recording, added):
    ((name, content),) = writers.muse(recording)
    for lead, tags in added.items():
        content = content.replace(
            f"<LeadID>{lead}</LeadID>".encode(), f"<LeadID>{lead}</LeadID>{tags}".encode()
        )
    return [(name, content)]


def test_muse_offsets_status_and_checksums():
    columns = replace(RECORDING, samples_mv=np.vstack([MILLIVOLTS[:6, :300], MILLIVOLTS[6:, 300:]]))
    late = dict.fromkeys(LEADS[6:], "<LeadOffsetFirstSample>300</LeadOffsetFirstSample>")
    check(muse_with(columns, late), IN_TURN, atol=7e-4)
    marked = muse_with(RECORDING, {"V1": "<LeadDataCRC32>5</LeadDataCRC32>", "V6": "<LeadOff>TRUE</LeadOff>"})
    text = check(marked, codes=["checksum_mismatch", "lead_fault"], atol=7e-4)
    assert "match for V1" in text and "V6 as off" in text
    check(
        muse_with(RECORDING, {"V1": "<LeadTimeOffset>2500</LeadTimeOffset>"}),
        codes=["offset_ignored"],
        atol=7e-4,
    )


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("huffman", [None, "default", "own"])
@pytest.mark.parametrize("marks", [(), (90, 250, 570)])
def test_scp_compressions(order, huffman, marks):
    check(writers.scp(RECORDING, order, huffman, marks))


def test_scp_leads_in_turn_a_rate_between_microseconds_and_a_checksum():
    columns = replace(RECORDING, samples_mv=np.vstack([MILLIVOLTS[:6, :300], MILLIVOLTS[6:, 300:]]))
    check(writers.scp(columns, firsts=[1] * 6 + [301] * 6), IN_TURN)
    check(writers.scp(replace(RECORDING, sample_rate_hz=360)), rate_hz=360)
    ((name, content),) = writers.scp(RECORDING)
    check([(name, content.replace(b"Quimby", b"Nobody"))], codes=["checksum_mismatch"])


def test_cardiosofts_median_is_read_where_there_is_nothing_else():
    check(writers.cardiosoft(RECORDING, "MedianSamples"))


@pytest.mark.parametrize("turn", [1, 200, 128])
def test_a_full_disclosures_leads_take_turns_by_the_sample_the_second_or_the_line(turn):
    ((name, content),) = writers.cardiosoft(RECORDING, "FullDisclosure", turn)
    check([(name, content)])
    if turn == 200:
        check([(name, content.replace(b"\n", b","))])


def test_a_full_disclosure_beside_the_strip_is_named_and_can_be_chosen():
    ((name, strip),) = writers.cardiosoft(RECORDING.between(0, 995))
    disclosure = writers.cardiosoft(RECORDING, "FullDisclosure", 200)[0][1].removeprefix(b"<CardiologyXML>")
    files = [(name, strip.replace(b"</CardiologyXML>", disclosure))]
    assert "FullDisclosure as variable" in check(files, MILLIVOLTS[:, :200], ["signal_not_read"])
    check(files, variable="FullDisclosure")
    stage = b"<Strip>%b</Strip>" % re.search(b"<WaveformData.*</WaveformData>", strip)[0]
    stages = re.sub(b"<WaveformData.*</WaveformData>", 2 * stage, strip)
    check([(name, stages.replace(b"</CardiologyXML>", disclosure))])
    check([(name, stages)], MILLIVOLTS[:, :200], record=1)


def test_samples_past_what_a_header_declares_are_named():
    header, *signals = writers.wfdb(RECORDING)
    files = [(header[0], header[1].replace(b" 200 600", b" 200 400")), *signals]
    assert "600 samples a lead" in check(files, MILLIVOLTS[:, :400], ["signal_not_read"])
    ((name, edf),) = writers.edf(RECORDING)
    check([(name, edf[:236] + b"2       " + edf[244:])], MILLIVOLTS[:, :400], ["signal_not_read"], atol=2e-4)
    ((name, dicom),) = writers.dicom(RECORDING)
    count = b"\x3a\0\x10\0\4\0\0\0"
    shorter = dicom.replace(count + (600).to_bytes(4, "little"), count + (400).to_bytes(4, "little"))
    check([(name, shorter)], MILLIVOLTS[:, :400], ["signal_not_read"])


@pytest.mark.parametrize(
    "options",
    [
        {"firsts": [0] * 12, "extra": 1, "huffman": None},
        {"firsts": [0] * 12, "extra": 1, "order": 2},
        {"firsts": [0] * 12},
        {"huffman": None, "tables": bytes(2)},
        {"version": 30, "tables": b""},
        {"version": 30, "huffman": None, "tables": (19999).to_bytes(2, "little")},
        {"version": 30, "huffman": "own"},
        {"version": 29, "long_term": "alone"},
    ],
)
def test_scp_as_other_writers_count_and_flag_it(options):
    check(writers.scp(RECORDING, **options))


def test_scps_long_term_section_beside_a_resting_ecg_is_named():
    check(writers.scp(RECORDING, version=30, long_term="beside"), codes=["signal_not_read"])


def test_scp_that_counts_from_one_may_not_lack_a_sample():
    assert refusal(writers.scp(RECORDING, huffman=None, extra=1)).code == "truncated_file"


@pytest.mark.parametrize("write", [writers.sapphire, writers.fhir])
def test_a_formats_mark_for_no_value_is_a_gap(write):
    samples_mv = with_gaps(np.s_[7, 100:130])
    check(write(replace(RECORDING, samples_mv=samples_mv)), samples_mv)


def test_mfer_frames_follow_each_other_or_their_pointers():
    samples_mv = with_gaps(np.s_[7, 100:130])
    check(writers.mfer(replace(RECORDING, samples_mv=samples_mv), frame_count=3), samples_mv)
    ((name, content),) = writers.mfer(RECORDING, frame_count=3)
    head, first, _, third = content.split(mark := b"\x1e\x83" + (40 * 242).to_bytes(3))
    paused = head + mark + first + writers.mfer_item(7, (400).to_bytes(4)) + mark + third
    check([(name, paused)], with_gaps(np.s_[:, 200:400]))
    # Without its preamble it is known by its suffix.
    check([(name, content[34:])])


def test_an_mfer_dominant_beat_is_not_the_rhythm_and_compression_is_refused():
    beat = writers.mfer_item(8, b"\x09") + writers.mfer_item(0x1E, bytes(242)) + writers.mfer_item(8, b"\1")
    check(writers.mfer(RECORDING, before_samples=beat))
    files = writers.mfer(RECORDING, before_samples=writers.mfer_item(6, b"\x50"))
    check(files, MILLIVOLTS[:, :400], ["signal_not_read"])
    assert "compressed" in refusal(writers.mfer(RECORDING, before_samples=b"\x0e\2\0\2")).detail


def as_fhir(*observations):
    entries = [{"resource": {"resourceType": "Observation", **one}} for one in observations]
    return [("r.json", json.dumps({"resourceType": "Bundle", "entry": entries}).encode())]


def test_fhir_leads_as_observations_in_stretches_and_of_two_days():
    leads = [writers.fhir_component(RECORDING, row) for row in range(12)]
    check(as_fhir(*leads))
    halves = [RECORDING.between(0, 1495), RECORDING.between(1500, 3000)]
    check(as_fhir({"component": [writers.fhir_component(half, row) for row in range(12) for half in halves]}))
    days = as_fhir(
        {"effectiveDateTime": "2021-03-02T10:00:00Z", "component": leads},
        {"effectivePeriod": {"start": "2021-03-01T10:00:00+01:00"}, "component": leads[:2]},
    )
    assert refusal(days, MissingFieldsError).fields == ["record"]
    check(days, record=1)


def test_fhir_release_5_as_xml_with_names_and_no_unit():
    components = "".join(
        f'<component><code><coding><display value="MDC_ECG_ELEC_POTL_{name.upper()}"/></coding></code>'
        '<valueSampledData><origin><value value="0"/></origin><interval value="0.005"/>'
        f'<intervalUnit value="s"/><data value="{" ".join(map(str, row))}"/></valueSampledData></component>'
        for name, row in zip(LEADS, MILLIVOLTS, strict=True)
    )
    files = [("r.xml", f'<Observation xmlns="http://hl7.org/fhir">{components}</Observation>'.encode())]
    assert refusal(files, MissingFieldsError).fields == ["unit"]
    check(files, unit="mV")
    assert "no waveform" in refusal(as_fhir({"valueQuantity": {"value": 60}})).detail


def test_a_wfdb_record_of_annotations_alone_is_refused_as_that():
    error = refusal([("nsr.hea", b"nsr 0 250 1000 10:00:00\n# Age: 40\n"), ("nsr.qrs", b"\x10\4\0\0")])
    assert error.code == "no_samples" and "annotations" in error.detail


@pytest.mark.parametrize(
    ("settings", "mark"),
    [
        ("Sample Rate,200 hertz\n,\nLead,Lead I\nUnit,µV", "."),
        ("Abtastrate,200 Hertz\nAbleitung,Ableitung I\nEinheit,µV", ","),
    ],
)
def test_a_watchs_table_names_its_lead_in_a_setting(settings, mark):
    samples = "\n".join(f"{1000 * value + 0.025:.3f}".replace(".", mark) for value in MILLIVOLTS[0])
    recording, _ = read_recording(
        [("ecg.csv", f'Name,Quimby\nDevice,"Watch6,2"\n{settings}\n\n{samples}'.encode())]
    )
    assert (recording.leads, recording.sample_rate_hz) == (("I",), 200)
    np.testing.assert_allclose(recording.samples_mv[0], MILLIVOLTS[0] + 25e-6, atol=1e-9)


def test_carto_41_has_no_line_about_the_mapping_channels():
    files = writers.carto(RECORDING)
    # The strip was made at 200 Hz, and CARTO has no other rate than 1,000.
    check(files, codes=["implausible_rate"], rate_hz=1000)
    assert read_recording(files)[0].leads[12:] == ("CS 1-2",)
    assert refusal([(files[0][0], files[0][1][:-200])]).code == "truncated_file"


@pytest.mark.parametrize("with_car", [True, False])
def test_the_points_of_a_carto_export(with_car):
    short = RECORDING.between(0, 100)
    files = writers.carto_export(
        {10: ([-3.5, 40, 101.25], short, 2000), 9: ([1, 2, 3], short, -10000)}, with_car
    )
    assert read_points([(f"export/{name}", content) for name, content in files]) == [
        CartoPoint("export/ECG_Export_9.txt", (1, 2, 3), None),
        CartoPoint("export/ECG_Export_10.txt", (-3.5, 40, 101.25), 2000),
    ]


def test_a_record_among_the_files_of_a_zip():
    doubled = replace(RECORDING, samples_mv=2 * MILLIVOLTS)
    files = writers.zipped(
        [("b10.xml", writers.aecg(RECORDING)[0][1]), ("b9.scp", writers.scp(doubled)[0][1])]
    )
    assert "record (0 to 1" in refusal(files).detail
    check(files, record=1)
    assert refusal(writers.scp(RECORDING), record=1).code == "unknown_record"
