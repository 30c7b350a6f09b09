"""A recording written in each format, from the format's own description. Each gives [(name, bytes)]."""

import base64
import binascii
import io
import json
import struct
import zipfile

import numpy as np

PATIENT = "Quimby"
# SCP-ECG's, for the twelve leads in their usual order.
_LEAD_CODES = (1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8)


def _counts(recording, step_uv):
    return np.round(recording.samples_mv * 1000 / step_uv).astype("<i2")


def _saved(save):
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()


def _rows(table, delimiter):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in table.tolist())


def wfdb(recording):
    """In two signal files, with a baseline."""
    counts = _counts(recording, 0.5) + np.int16(100)
    header = [f"r {len(counts)} {recording.sample_rate_hz:g} {counts.shape[1]}", f"# {PATIENT}"]
    for row, lead in enumerate(recording.leads):
        header.append(f"r.{'dat' if row < 2 else 'xyz'} 16 2000(100)/mV 16 0 0 0 0 {lead.lower()}")
    files = [("r.dat", counts[:2].T.tobytes()), ("r.xyz", counts[2:].T.tobytes())]
    return [("r.hea", "\n".join(header).encode()), *files]


def edf(recording):
    import edfio

    signals = [
        edfio.EdfSignal(
            1000 * row,
            recording.sample_rate_hz,
            label=f"ECG {lead}",
            physical_dimension="uV",
            physical_range=(-7000, 9000),
        )
        for lead, row in zip(recording.leads, recording.samples_mv, strict=True)
    ]
    notes = [edfio.EdfAnnotation(0, None, "start")]
    return [
        ("r.edf", _saved(edfio.Edf(signals, patient=edfio.Patient(name=PATIENT), annotations=notes).write))
    ]


def dicom(recording):
    from pydicom import Dataset, uid

    def coded(value, meaning):
        code = Dataset()
        code.CodeValue, code.CodeMeaning = value, meaning
        return [code]

    group, dataset = Dataset(), Dataset()
    group.NumberOfWaveformChannels, group.NumberOfWaveformSamples = recording.samples_mv.shape
    group.SamplingFrequency = recording.sample_rate_hz
    group.WaveformBitsAllocated, group.WaveformSampleInterpretation = 16, "SS"
    group.WaveformData = (_counts(recording, 1) - np.int16(50)).T.tobytes()
    group.ChannelDefinitionSequence = [Dataset() for _ in recording.leads]
    for channel, lead in zip(group.ChannelDefinitionSequence, recording.leads, strict=True):
        channel.ChannelSourceSequence = coded("local", f"Lead {lead}")
        channel.ChannelSensitivity, channel.ChannelSensitivityCorrectionFactor = 2, 0.5
        channel.ChannelBaseline = 50
        channel.ChannelSensitivityUnitsSequence = coded("uV", "microvolt")
    dataset.SOPClassUID, dataset.SOPInstanceUID = uid.TwelveLeadECGWaveformStorage, "1.2.3"
    dataset.PatientName, dataset.WaveformSequence = PATIENT, [group]
    return [("r.dcm", _saved(lambda to: dataset.save_as(to, implicit_vr=True, enforce_file_format=True)))]


def muse(recording):
    leads = "".join(
        f"<LeadData><LeadID>{lead}</LeadID><LeadAmplitudeUnitsPerBit>1.22</LeadAmplitudeUnitsPerBit>"
        f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadSampleCountTotal>{len(row)}"
        f"</LeadSampleCountTotal><WaveFormData>{base64.encodebytes(row.tobytes()).decode()}</WaveFormData>"
        "</LeadData>"
        for lead, row in zip(recording.leads, _counts(recording, 1.22), strict=True)
    )
    text = (
        '<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE RestingECG SYSTEM "restecg.dtd">'
        f"<RestingECG><PatientLastName>{PATIENT}é</PatientLastName>"
        "<Waveform><WaveformType>Median</WaveformType></Waveform><Wave"
        "form><WaveformType>Rhythm</WaveformType>"
        f"<SampleBase>{recording.sample_rate_hz:g}</SampleBase>{leads}</Waveform></RestingECG>"
    )
    return [("r.xml", text.encode("latin-1"))]


def _xli(counts):
    """Second differences, split into high and low bytes, as LZW codes of 10 bits that are all literals."""
    curvature = np.diff(counts, 2)
    words = np.concatenate([counts[:2], 64 - curvature[1:], [64]]).astype(">i2")
    codes = np.append(np.frombuffer(words.tobytes(), np.uint8).reshape(-1, 2).T.ravel(), [1023, 1023])
    packed = np.packbits((codes[:, None] >> np.arange(9, -1, -1) & 1).astype(np.uint8)).tobytes()
    return np.array([len(packed)], "<i4").tobytes() + np.array([0, -curvature[0]], "<i2").tobytes() + packed


def sierra(recording):
    rows = _counts(recording, 1).astype(int)
    one, two, three = rows[:3].copy()
    rows[2:6] = [
        two - one - three,
        -rows[3] - (one + two) // 2,
        (one - three) // 2 - rows[4],
        (two + three) // 2 - rows[5],
    ]
    text = (
        '<restingecgdata xmlns="http://www3.medical.philips.com"><documentinfo><documenttype>PhilipsECG'
        "</documenttype><documentversion>1.04</documentversion></documentinfo>"
        f"<lastname>{PATIENT}</lastname><dataacquisition><signalcharacteristics><resolution>1</resolution>"
        f"<samplingrate>{recording.sample_rate_hz:g}</samplingrate></signalcharacteristics></dataacquisition>"
        f'<parsedwaveforms dataencoding="Base64" compression="XLI" leadlabels="{" ".join(recording.leads)}" '
        f'numberofleads="12" durationperchannel="{rows.shape[1] * 1000 / recording.sample_rate_hz:g}">'
        f"{base64.b64encode(b''.join(map(_xli, rows))).decode()}</parsedwaveforms></restingecgdata>"
    )
    return [("r.xml", text.encode("utf-16"))]


def aecg(recording):
    sequences = [("TIME_ABSOLUTE", f'<increment value="{1 / recording.sample_rate_hz}" unit="s"/>')]
    for lead, row in zip(recording.leads, _counts(recording, 0.5) - 200, strict=True):
        digits = f"<digits>{' '.join(map(str, row))}</digits>"
        scale = '<origin value="0.1" unit="mV"/><scale value="0.5" unit="uV"/>'
        sequences.append((f"MDC_ECG_LEAD_{lead.upper()}", scale + digits))
    body = "".join(
        f'<component><sequence><code code="{code}"/><value>{value}</value></sequence></component>'
        for code, value in sequences
    )
    text = f'<AnnotatedECG xmlns="urn:hl7-org:v3"><name>{PATIENT}</name><sequenceSet>{body}</sequenceSet>'
    return [("r.xml", f"{text}</AnnotatedECG>".encode())]


def bard(recording):
    counts = _counts(recording, 5000 / 32768)
    header = f"[Header]\nPatient: {PATIENT}\nSamples per channel: {counts.shape[1]}\n"
    header += f"Sample Rate: {recording.sample_rate_hz:g}Hz\n"
    for number, lead in enumerate(recording.leads, start=1):
        header += f"Channel #: {number}\nLabel: {lead}\nRange: 5mv \n"
    return [("r.txt", f"{header}\n[Data]\n{_rows(counts.T, ',')}".encode())]


def cardiolab(recording):
    header = (
        f"Patient = {PATIENT}\nNumber of Channel = {len(recording.leads)}\n"
        f"Points for Each Channel = {recording.samples_mv.shape[1]}\n"
        f"Data Sampling Rate = {recording.sample_rate_hz:g} points/second\n"
        "Units: mmHg for pressure and mV for all others\nChannel Number  Channel Label\n"
    )
    header += "".join(f"{number}   {lead}\n" for number, lead in enumerate(recording.leads, start=1))
    return [("r.inf", header.encode()), ("r.txt", _rows(recording.samples_mv.T.round(3), " ").encode())]


def mortara(recording):
    channels = "".join(
        f'<CHANNEL OFFSET="0" BITS="16" FORMAT="SIGNED" UNITS_PER_MV="1000" DURATION="{len(row)}" '
        f'NAME="{lead}" '
        f'SAMPLE_FREQ="{recording.sample_rate_hz:g}" DATA="{base64.b64encode(row.tobytes()).decode()}"/>'
        for lead, row in list(zip(recording.leads, _counts(recording, 1), strict=True))[::-1]
    )
    return [("r.xml", f'<ECG><SUBJECT LAST_NAME="{PATIENT}"/>{channels}</ECG>'.encode("utf-16"))]


def cardiosoft(recording, block="StripData", turn=1):
    """In a full disclosure each line has `turn` samples of one lead, or one sample of all."""
    counts = _counts(recording, 1.25)
    body = "".join(
        f'<WaveformData lead="{lead.upper()}">{",".join(map(str, row))},</WaveformData>'
        for lead, row in zip(recording.leads, counts, strict=True)
    )
    if block == "FullDisclosure":
        body = f"<LeadOrder>{','.join(recording.leads)}</LeadOrder><FullDisclosureData>"
        rounds = [counts[:, first : first + turn] for first in range(0, counts.shape[1], turn)]
        lines = "".join(_rows(one, ",") for one in rounds) if turn > 1 else _rows(counts.T, ",")
        body += f"<SampleCountTotal>{counts.size}</SampleCountTotal>{lines}</FullDisclosureData>"
    text = (
        f"<CardiologyXML><FamilyName>{PATIENT}</FamilyName><{block}><SampleRate>{recording.sample_rate_hz:g}"
        f'</SampleRate><Resolution units="uVperLsb">1.25</Resolution>{body}</{block}></CardiologyXML>'
    )
    return [("r.xml", text.encode())]


def ishne(recording, codes=range(5, 17), counts=None):
    counts = _counts(recording, 1.25) if counts is None else counts
    header, note = bytearray(512), PATIENT.encode()
    struct.pack_into("<4ih40s", header, 0, len(note), counts.shape[1], 522, 522 + len(note), 1, note)
    lists = [[*values, *[-9] * 12][:12] for values in (codes, [1] * len(counts), [1250] * len(counts))]
    struct.pack_into("<37h", header, 146, len(counts), *lists[0], *lists[1], *lists[2])
    struct.pack_into("<h", header, 262, round(recording.sample_rate_hz))
    checksum = struct.pack("<H", binascii.crc_hqx(header + note, 0xFFFF))
    return [("r.ecg", b"ISHNE1.0" + checksum + header + note + counts.T.tobytes())]


def carto(recording, name="1-Map_P1_ECG_Export.txt"):
    """Version 4.1, in the system's own wide columns. The recording must be at 1 kHz."""
    counts = _counts(recording, 1)
    labels = ["CS 1-2(101)", *(f"{lead}({110 + row})" for row, lead in enumerate(recording.leads))]
    rows = [labels, *np.vstack([counts[0] // 2, counts]).T.tolist()]
    table = "".join("".join(f"{cell:<30}" for cell in row) + "\r\n" for row in rows)
    return [(name, f"ECG_Export_4.1\r\nRaw ECG to MV (gain) = 0.001000\r\n{table}".encode())]


def carto_export(points, with_car=True):
    """`points` has, by number, a position in mm, a recording and the reference annotation."""
    files, car, study = [], "VERSION_6_0 1-Map\r\n", ""
    for number, (position_mm, recording, annotation) in points.items():
        files += carto(recording, f"ECG_Export_{number}.txt")
        point = (
            f'<Point ID="{number}"><Annotations Reference_Annotation="{annotation}" Map_Annotation="0"/>'
            f'<ECG FileName="{files[-1][0]}"/></Point>'
        )
        files.append((f"1-Map_P{number}_Point_Export.xml", point.encode()))
        car += "\t".join(map(str, ["P", 0, number, 0, *position_mm, 0, 0, 0, 1.5, 0.4, -20])) + "\r\n"
        study += f'<Point Id="{number}" Position3D="{" ".join(map(str, position_mm))}"/>'
    study = f'<Maps><Map Name="1-Map"><CartoPoints>{study}</CartoPoints></Map></Maps>'
    study = f'<Study name="{PATIENT}">{study}</Study>'
    return [*files, ("1-Map_car.txt", car.encode()) if with_car else ("Study 1.xml", study.encode())]


def schiller(recording):
    def block(kind, counts):
        channels = "".join(
            f"<channel><measure><name>Q_AMPL</name></measure><name>{lead.upper()}</name>"
            f"<data>{','.join(map(str, row))},</data><samplecount>{len(row)}</samplecount></channel>"
            for lead, row in zip(recording.leads, counts, strict=True)
        )
        return (
            f"<wavedata><type>{kind}</type><resolution><samplerate><exponent>1</exponent>"
            f"<value>{recording.sample_rate_hz:g}</value></samplerate><yres><unitperbit>1.25</unitperbit>"
            f"<units>UV</units></yres></resolution>{channels}</wavedata>"
        )

    root, counts = "com.xiriuz.sema.xml.schillerEDI.SchillerEDI", _counts(recording, 1.25)
    blocks = block("ECG_RHYTHMS", counts) + block("ECG_AVERAGES", counts[:, :40])
    text = f"<{root}><lastname>{PATIENT}</lastname><eventdata><event>{blocks}</event></eventdata></{root}>"
    return [("r.xml", text.encode("utf-8-sig"))]


def sapphire(recording):
    """The median comes first, and each lead has its own scale."""

    def block(counts):
        leads = "".join(
            f'<ecgWaveform lead="{lead}" S="1.25" asizeVT="{len(row)}" V="{" ".join(map(str, row))}"/>'
            for lead, row in zip(recording.leads, counts, strict=True)
        )
        rate = f'<sampleRate V="{recording.sample_rate_hz:g}" U="Hz"/>'
        return f'<ecgWaveformMXG U="uV" S="4.88" INV="-32768 -32767">{rate}{leads}</ecgWaveformMXG>'

    counts = np.round(np.nan_to_num(recording.samples_mv * 800, nan=-32767)).astype(int)
    ecg = f"<var><medianTemplate>{block(counts[:, :40])}</medianTemplate></var><wav>{block(counts)}</wav>"
    text = f'<sapphire xmlns="urn:ge:sapphire:sapphire_3"><name V="{PATIENT}"/><ecg>{ecg}</ecg></sapphire>'
    return [("r.xml", text.encode())]


def mfer_item(tag, body, channel=None):
    length = bytes([len(body)]) if len(body) < 128 else b"\x83" + len(body).to_bytes(3)
    return bytes([tag] if channel is None else [tag, channel]) + length + body


def mfer(recording, frame_count=1, block=5, before_samples=b""):
    """Big-endian, with a rate in Hz, 32-bit counts, a status channel, and a finer step for V6."""
    counts = np.round(np.nan_to_num(recording.samples_mv * 1000, nan=2**31 - 1)).astype(">i4")
    counts[11] *= 2
    content = mfer_item(0x40, b"MFR ".ljust(32)) + mfer_item(0x81, PATIENT.encode())
    rate = round(10 * recording.sample_rate_hz).to_bytes(4)
    general = {0x0B: b"\0\xff" + rate, 0x0C: b"\0\xfa\1", 4: bytes([block]), 5: b"\x0d", 0x0A: b"\2"}
    content += b"".join(mfer_item(*pair) for pair in (general | {0x12: b"\x7f\xff\xff\xff"}).items())
    for row, code in enumerate(_LEAD_CODES[:11]):
        content += mfer_item(0x3F, mfer_item(9, bytes([0, code])), row)
    content += b"\x3f\x0b\x80" + mfer_item(9, b"\x08") + mfer_item(0x0C, b"\0\xf9\5") + b"\0\0"
    content += mfer_item(0x3F, mfer_item(0x0A, b"\4") + mfer_item(4, b"\1"), 12) + before_samples
    for frame in np.hsplit(counts, frame_count):
        rounds = [one.astype(">i4").tobytes() + b"\0\7" for one in np.hsplit(frame, frame.shape[1] // block)]
        content += mfer_item(0x1E, b"".join(rounds))
    return [("r.mwf", content + b"\x80\0")]


def fhir_component(recording, row):
    counts = np.round((1000 * recording.samples_mv[row] + 100) / 0.5)
    sampled = {"origin": {"value": -100, "unit": "microvolt", "code": "uV"}, "factor": 0.5, "dimensions": 1}
    sampled |= {"period": 1000 / recording.sample_rate_hz}
    sampled |= {"data": " ".join("E" if np.isnan(count) else f"{count:.0f}" for count in counts)}
    return {"code": {"coding": [{"code": str(131328 + _LEAD_CODES[row])}]}, "valueSampledData": sampled}


def fhir(recording):
    """A bundle with sorted keys, so that `resourceType` comes last."""
    components = [fhir_component(recording, row) for row in range(12)]
    resources = [
        {"resourceType": "Patient", "name": [{"family": PATIENT}]},
        {"resourceType": "Observation", "component": [{"valueQuantity": {"value": 60}}, *components]},
    ]
    bundle = {"resourceType": "Bundle", "entry": [{"resource": resource} for resource in resources]}
    return [("r.json", json.dumps(bundle, sort_keys=True).encode())]


def ensite(recording, element="ECG_RAW"):
    """As EnSite Precision writes it: with a legend, commas at the rows' ends, and EOF. It is in mV."""
    length = recording.samples_mv.shape[1]
    lines = [
        *["St. Jude Medical. File Revision : 5.2", f"Export Data Element : {element}"],
        *[f"Export from Study : {PATIENT}", "t_dws,timepoint as seen in DWS", ""],
        f"Number of samples (rows): ,{length}",
        "t_dws,t_secs,t_usecs,t_ref," + "".join(f"{one},{one}_ds,{one}_ps," for one in recording.leads),
    ]
    for index, row in enumerate(recording.samples_mv.T):
        seconds, microseconds = divmod(999_000 + round(1e6 * index / recording.sample_rate_hz), 10**6)
        times = f" 09:00:{seconds:02}.{microseconds // 1000:03},{1700000000 + seconds},{microseconds}"
        values = "".join(f"{value:.4f},0,36864," for value in row)
        lines.append(f"{times},{index / recording.sample_rate_hz:.3g},{values}")
    return [(f"{element}.csv", "\r\n".join([*lines, "EOF"]).encode())]


def claris(recording, kind="BIN", session=12, page=1):
    information = f"Name={PATIENT}\r\nSample Rate={recording.sample_rate_hz:g} Hz\r\n"
    files = [(f"Session {session} Information.TXT", f"{information}Signal Resolution=125 nV/LSB".encode())]
    for place, (lead, row) in enumerate(zip(recording.leads, recording.samples_mv, strict=True)):
        counts = np.round(8000 * row).astype("<i4")
        content = counts.tobytes() if kind == "BIN" else _rows(counts[:, None], "").encode()
        files.append((f"{lead.upper()}.Session {session} - Page {page}.{20 - place}.{kind}", content))
    return files


def _default_huffman(value):
    if abs(value) <= 8:
        return "1" * abs(value) + "0" + ("" if not value else "01"[value < 0])
    return f"1111111110{value & 0xFF:08b}" if -128 <= value < 128 else f"1111111111{value & 0xFFFF:016b}"


# Two tables: the first has only a switch to the second, which has a code for 0 and one for 7 plus 16 bits.
_OWN_TABLES = struct.pack("<HHBBBhIH", 2, 1, 2, 2, 0, 2, 0b01, 2) + struct.pack(
    "<BBBhIBBBhI", 1, 1, 1, 0, 0b1, 2, 18, 1, 7, 0b10
)


def _scp_block(rows, step_nv, interval_us, order, huffman, flag=0):
    leads = []
    for row in rows.astype(int):
        values = [*row[:order].tolist(), *np.diff(row, order).tolist()]
        if huffman == "own":
            bits = "10" + "".join(f"01{value - 7 & 0xFFFF:016b}" if value else "1" for value in values)
        else:
            bits = "".join(map(_default_huffman, values))
        packed = np.packbits(np.frombuffer(bits.encode(), np.uint8) & 1)
        leads.append((packed if huffman else np.array(values, "<i2")).tobytes())
    sizes = struct.pack(f"<HHBB{len(leads)}H", step_nv, interval_us, order, flag, *map(len, leads))
    return sizes + b"".join(leads)


def scp(
    recording,
    order=1,
    huffman="default",
    marks=(),
    firsts=(1,) * 12,
    extra=0,
    version=20,
    tables=None,
    long_term=None,
):
    """A reference beat of 40 samples is taken off around each of the `marks`, which count from 1.

    Section 3 promises `extra` samples too many. `tables` is section 2, or nothing if empty.
    """
    counts, interval_us = _counts(recording, 1), round(1e6 / recording.sample_rate_hz)
    sections = {1: struct.pack("<BH7sBH", 0, 7, PATIENT.encode(), 255, 0)}
    if huffman:
        sections[2] = _OWN_TABLES if huffman == "own" else struct.pack("<H", 19999)
    if tables is not None:
        sections = {1: sections[1]} | ({2: tables} if tables else {})
    sections[3] = bytes([12, 4 | bool(marks)]) + b"".join(
        struct.pack("<IIB", first, first + counts.shape[1] - 1 + extra, code)
        for first, code in zip(firsts, _LEAD_CODES, strict=True)
    )
    if marks:
        beat = counts[:, marks[0] - 11 : marks[0] + 29] // 2
        zones = b"".join(struct.pack("<H3I", 0, mark - 8, mark, mark + 20) for mark in marks)
        sections[4] = struct.pack("<3H", 40 * interval_us // 1000, 11, len(marks)) + zones
        sections[5] = _scp_block(beat, 2000, interval_us, order, huffman)
        for mark in marks:
            counts[:, mark - 9 : mark + 20] -= 2 * beat[:, 2:31]
    sections[6] = _scp_block(counts, 1000, interval_us, order, huffman, 2 * bool(huffman and version >= 30))
    if long_term:
        header = struct.pack("<IBIB52x2I", round(recording.sample_rate_hz), 12, counts.shape[1], 2, 6, 0)
        leads = b"".join(struct.pack("<BHx", code, 1000) for code in _LEAD_CODES)
        sections[12] = header + PATIENT.encode() + leads + counts.T.tobytes()
        sections |= {6: b""} if long_term == "alone" else {}

    def checked(content):
        return struct.pack("<H", binascii.crc_hqx(content, 0xFFFF)) + content

    def section(number, body):
        body += bytes(len(body) % 2)
        return checked(
            struct.pack("<HIBB6s", number, len(body) + 16, version, version, b"" if number else b"SCPECG")
            + body
        )

    pointers, body = struct.pack("<HII", 0, 146, 7), b""
    for number in range(1, 13):
        whole = section(number, sections[number]) if sections.get(number) else b""
        pointers += struct.pack("<HII", number, len(whole), 153 + len(body) if whole else 0)
        body += whole
    return [("r.scp", checked(struct.pack("<I", 152 + len(body)) + section(0, pointers) + body))]


def workbook(sheets):
    """Each sheet is a list of rows."""
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return [("r.xlsx", _saved(book.save))]


def xlsx(recording):
    notes = [["Name", PATIENT], ["Sample rate", recording.sample_rate_hz, "Hz"], ["Unit", "mV"]]
    return workbook({"Info": notes, "ECG": [recording.leads, *recording.samples_mv.T.round(4).tolist()]})


def hdf5_of(fill, **options):
    import h5py

    def save(stream):
        with h5py.File(stream, "w", **options) as file:
            fill(file)

    return [("r.h5", _saved(save))]


def hdf5(recording):
    def fill(file):
        file.attrs.update(patient=PATIENT, fs=recording.sample_rate_hz)
        file.create_dataset("rest/signal", data=_counts(recording, 1).T, compression="gzip")
        file["rest/signal"].attrs.update(units="mV", adc_gain=1000)
        file["rest/lead_names"] = np.array(recording.leads, dtype="S")

    return hdf5_of(fill)


def _variables(recording):
    leads = np.array(recording.leads)
    return {"ecg": recording.samples_mv.T, "fs": recording.sample_rate_hz, "unit": "mV", "leads": leads}


def matlab(recording, **options):
    from scipy.io import savemat

    variables = _variables(recording) | {"name": PATIENT, "leads": np.array(recording.leads, dtype=object)}
    return [("r.mat", _saved(lambda to: savemat(to, {"study": variables}, **options)))]


def numpy(recording):
    return [("r.npz", _saved(lambda to: np.savez(to, **_variables(recording))))]


def own_json(recording, **body):
    ecg = {"sample_rate_hz": recording.sample_rate_hz, "unit": "mV", "leads": recording.leads}
    ecg["samples"] = recording.samples_mv.round(5).tolist()
    return [("r.json", json.dumps({"ecg": ecg, **body} if body else ecg).encode())]


def csv(recording):
    seconds = np.arange(recording.samples_mv.shape[1]) / recording.sample_rate_hz
    header = ",".join(["time (s)", *(f"{lead} (mV)" for lead in recording.leads)])
    table = np.vstack([seconds, recording.samples_mv]).T.round(4)
    return [("r.csv", f"Patient: {PATIENT}\n{header}\n{_rows(table, ',')}".encode())]


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files:
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return [("r.zip", stream.getvalue())]


def zipped_wfdb(recording):
    return zipped([(f"export/{name}", content) for name, content in wfdb(recording)] + [("__MACOSX/a", b"1")])


def save(files, folder):
    """Returns the first file's path."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files:
        (folder / name).write_bytes(content)
    return folder / files[0][0]


WRITERS = [wfdb, edf, dicom, muse, sierra, aecg, bard, cardiolab, matlab, numpy, own_json, csv, zipped_wfdb]
WRITERS += [mortara, cardiosoft, ishne, scp, xlsx, hdf5, schiller, sapphire, mfer, fhir, claris]
