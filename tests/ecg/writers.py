"""A recording written in each format, from the format's own description. Each gives [(name, bytes)]."""

import base64
import io
import json
import zipfile

import numpy as np

PATIENT = "Quimby"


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
        "<Waveform><WaveformType>Median</WaveformType></Waveform><Waveform><WaveformType>Rhythm</WaveformType>"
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
