import io
import json
import zipfile
from dataclasses import replace
from datetime import date

import edfio
import numpy as np
import pytest

from ecg import writers
from ecg.strips import ECTOPIC, OTHER_ECTOPIC, sinus_with, strip
from ecglocate.ecg.limits import LOADED_SAMPLES
from ecglocate.jobs.connection import connect


def as_csv(leads, samples_mv):
    text = io.StringIO()
    np.savetxt(text, np.transpose(samples_mv), "%.7f", ",", header=",".join(leads), comments="")
    return text.getvalue().encode()


@pytest.fixture(scope="module")
def recording():
    return strip(sinus_with({5: ECTOPIC}))


@pytest.fixture(scope="module")
def upload(recording):
    files = {"files": ("strip.csv", as_csv(recording.leads, recording.samples_mv))}
    return {"files": files, "data": {"sample_rate_hz": "500", "unit": "mV"}}


def test_a_recording_comes_back_as_read_with_its_beats(client, recording, upload):
    reading = client.post("/ecg/read", **upload).json()
    assert reading["ecg"] | {"samples": None} == {
        "sample_rate_hz": 500,
        "unit": "mV",
        "leads": list(recording.leads),
        "samples": None,
    }
    np.testing.assert_allclose(reading["ecg"]["samples"], recording.samples_mv, atol=1e-7)
    assert [beat["kind"] for beat in reading["beats"]] == ["normal"] * 5 + ["ectopic"] + ["normal"] * 6


def test_a_window_keeps_the_whole_recordings_clock(client, recording, upload):
    def read(**window):
        return client.post("/ecg/read", files=upload["files"], data=upload["data"] | window)

    reading = read(start_ms="4000", end_ms="4600").json()
    assert (reading["start_ms"], reading["duration_ms"]) == (4000, 9998)
    np.testing.assert_allclose(reading["ecg"]["samples"], recording.samples_mv[:, 2000:2301], atol=1e-7)
    assert reading["beats"] == [{"onset_ms": pytest.approx(4100, abs=30), "kind": "ectopic"}]
    assert len(read(start_ms="-1e308", end_ms="1e308").json()["ecg"]["samples"][0]) == 5000
    for window in ({"start_ms": "20000"}, {"end_ms": "-1"}, {"start_ms": "2", "end_ms": "1"}):
        assert read(**window).json()["code"] == "invalid_window"


def test_a_gain_a_record_and_the_shapes(client):
    two_shapes = strip(sinus_with({2: OTHER_ECTOPIC, 5: ECTOPIC, 9: ECTOPIC}))
    content = io.BytesIO()
    np.save(content, np.round(400 * np.array([0 * two_shapes.samples_mv, two_shapes.samples_mv])))
    files, fields = (
        {"files": content.getvalue()},
        {"sample_rate_hz": 500, "leads": ",".join(two_shapes.leads)},
    )
    problem = client.post("/ecg/read", files=files, data=fields | {"gain": 400}).json()
    assert (problem["fields"], problem["choices"]) == (["record"], {"record": ["0", "1"]})
    reading = client.post("/ecg/read", files=files, data=fields | {"gain": 400, "record": 1}).json()
    np.testing.assert_allclose(reading["ecg"]["samples"], two_shapes.samples_mv, atol=0.0013)
    assert [(shape["count"], shape["share"]) for shape in reading["shapes"]] == [(2, 2 / 12), (1, 1 / 12)]
    assert reading["shapes"][1]["onset_ms"] == pytest.approx(1700, abs=30)


def test_a_window_of_a_recording_that_is_not_loaded(client):
    piece = strip(sinus_with({5: ECTOPIC}), 9600)
    long = replace(piece, samples_mv=np.tile(piece.samples_mv, 75))
    assert long.samples_mv.size > LOADED_SAMPLES
    files = [("files", file) for file in writers.wfdb(long)]
    reading = client.post("/ecg/read", files=files, data={"start_ms": 710_400, "end_ms": 1e9}).json()
    np.testing.assert_allclose(reading["ecg"]["samples"], piece.samples_mv, atol=3e-4)
    assert (len(reading["beats"]), reading["shapes"][0]["count"]) == (12, 75)


def as_json(recording):
    return json.loads(writers.own_json(recording)[0][1])


def test_references_in_a_zip_give_the_answer_of_their_json(client, recording):
    paced = [as_json(strip([(300, shape)], 1000)) for shape in (OTHER_ECTOPIC, ECTOPIC)]
    files = [
        (f"study/{number}.json", json.dumps(ecg)) for number, ecg in enumerate([*paced, as_json(recording)])
    ]
    files.append(("study/points.csv", "file,x_mm,y_mm,z_mm\n0.json,10,20,30\n1.json,0,0,5\n"))
    upload = {"files": writers.zipped(files)[0]}
    references = [{"ecg": paced[0], "position_cm": [1, 2, 3]}, {"ecg": paced[1], "position_cm": [0, 0, 0.5]}]
    body = {"ecg": as_json(recording), "options": {"references": references}}
    referenced = client.post("/invert?wait=100", json=body).json()["result"]["referenced"]
    assert referenced["matches"][1]["correlation"] > 0.99
    assert client.post("/invert/file?wait=100", files=upload).json()["result"]["referenced"] == referenced
    assert client.post("/ecg/read", files=upload).json()["duration_ms"] == recording.duration_ms


def test_a_baseline_as_files_or_json(client, recording, upload):
    files = [*upload["files"].items(), ("baseline_files", upload["files"]["files"])]
    body = {"model": "ischemia-heart", "ecg": as_json(recording), "options": {"baseline": as_json(recording)}}
    for answer in (
        client.post("/invert/file?wait=100", files=files, data=upload["data"] | {"model": "ischemia-heart"}),
        client.post("/invert?wait=100", json=body),
    ):
        assert max(map(abs, answer.json()["result"]["ischemia"]["shift_mv"].values())) < 1e-6


def test_a_fault_in_a_companion_says_which(client, recording, upload):
    ecg = as_json(recording.between(0, 100))
    references = [{"ecg": one, "position_cm": [0, 0, 0]} for one in (ecg, ecg | {"leads": ["I"]})]
    problem = client.post("/invert", json={"ecg": ecg, "options": {"references": references}}).json()
    assert problem["detail"].startswith("options.references[1]: leads:")
    files = [*upload["files"].items(), ("baseline_files", ("a.pdf", b"%PDF-1.7\0"))]
    problem = client.post("/invert/file", files=files, data=upload["data"]).json()
    assert problem["detail"].startswith("baseline: a PDF")


def test_a_long_recording_with_gaps_is_whole(client):
    samples_mv = np.sin(np.arange(2 * 2**17) / 50).reshape(2, -1)
    samples_mv[1, 2**16] = np.nan
    content = io.BytesIO()
    np.save(content, samples_mv)
    fields = {"sample_rate_hz": "500", "unit": "mV", "leads": "V1,V2"}
    samples = client.post("/ecg/read", files={"files": content.getvalue()}, data=fields).json()["ecg"][
        "samples"
    ]
    assert samples[1][2**16] is None
    np.testing.assert_allclose(np.array(samples, dtype=float), samples_mv, atol=1e-9)


@pytest.mark.parametrize("path", ["/ecg/read", "/invert/file"])
def test_what_the_file_does_not_say_is_asked_for(client, upload, path):
    # A browser sends the fields that were left empty.
    problem = client.post(path, files=upload["files"], data={"unit": "", "sample_rate_hz": ""}).json()
    assert (problem["code"], problem["fields"]) == ("missing_fields", ["sample_rate_hz", "unit"])
    assert "mV" in problem["choices"]["unit"]


def test_a_zipped_file_gives_the_answer_of_its_json(client, body):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        zipped.writestr("beat.json", json.dumps(body["ecg"]))
    fields = {"model": body["model"], "calibrated": "true"}
    from_file = client.post("/invert/file?wait=100", files={"files": archive.getvalue()}, data=fields).json()
    from_json = client.post("/invert?wait=100", json=body | {"options": {"calibrated": True}}).json()
    assert from_file["result"]["parameters"] == from_json["result"]["parameters"]


def test_the_model_and_the_beat_are_chosen_unless_given(client, upload):
    chosen = client.post("/invert/file?wait=100", **upload).json()["result"]
    assert (chosen["model"], chosen["beat"]["kind"]) == ("stimulus-heart", "ectopic")
    fields = upload["data"] | {"onset_ms": "1200"}
    given = client.post("/invert/file?wait=100", files=upload["files"], data=fields).json()["result"]
    assert given["beat"]["onsets_ms"] == [pytest.approx(1200, abs=30)]


def test_the_options_of_a_form_and_of_json_are_the_same(client):
    recording = strip(sinus_with({2: OTHER_ECTOPIC, 5: ECTOPIC, 9: ECTOPIC}))
    files = {"files": writers.own_json(recording)[0]}
    options = {"all_shapes": True, "assume_ventricular": True, "shape": 1}
    result = client.post("/invert/file?wait=100", files=files, data=options).json()["result"]
    body = {"ecg": as_json(recording), "options": options}
    assert client.post("/invert?wait=100", json=body).json()["result"]["shapes"] == result["shapes"]
    assert result["beat"]["onsets_ms"] == [pytest.approx(1700, abs=30)]
    assert all(shape["finding"] for shape in result["shapes"])
    normal = {"onset_ms": 400, "assume_ventricular": True}
    result = client.post("/invert/file?wait=100&samples=false", files=files, data=normal).json()["result"]
    assert "assumed_ventricular" in [warning["code"] for warning in result["warnings"]]
    assert "[[" not in json.dumps({name: part for name, part in result.items() if name != "uncertainty"})
    reading = client.post("/ecg/read?samples=false", files=files).json()
    assert (reading["rhythm"], reading["ecg"]["samples"]) == (result["rhythm"], [])
    assert reading["rhythm"]["hours"] == [{"beats": 12, "ectopic": 3}]


def test_an_unknown_query_parameter_is_refused(client, upload, body):
    for answer in (
        client.post("/invert/file?model=ischemia-heart", **upload),
        client.post("/ecg/read?model=ischemia-heart", **upload),
        client.post("/invert?model=ischemia-heart", json=body),
    ):
        assert answer.status_code == 422
        assert answer.json()["detail"].startswith("model: there is no such query parameter")
    assert client.get("/models?_=1").status_code == 200


def test_a_whole_hearts_map_is_a_file(client, body):
    request = client.get("/models/stimulus-heart/example").json()["request"]
    heart, sheet = (client.post("/invert?wait=100", json=one).json()["id"] for one in (request, body))
    assert b"<VTKFile" in client.get(f"/jobs/{heart}/map").content[:200]
    ply = client.get(f"/jobs/{heart}/map?format=ply")
    assert (ply.content[:3], ply.headers["Content-Disposition"][-5:]) == (b"ply", '.ply"')
    for path, status in ((f"{sheet}/map", 409), (f"{heart}/map?format=stl", 422), ("none/map", 404)):
        assert client.get(f"/jobs/{path}").json()["status"] == status


def test_nothing_of_the_patient_is_returned_logged_or_stored(server):
    long = strip(sinus_with({5: ECTOPIC}, count=149), duration_ms=120_000)
    signals = [
        edfio.EdfSignal(lead_mv, 500, label=name, physical_dimension="mV")
        for name, lead_mv in zip(long.leads, long.samples_mv, strict=True)
    ]
    patient = edfio.Patient(code="MRN-Zebulon", name="Quixote_Zebulon", birthdate=date(1951, 7, 23))
    content = edfio.Edf(signals, patient=patient).to_bytes()
    redis = connect(f"unix://{server.data_dir}/queue/redis.sock")
    received_before = redis.info("stats")["total_net_input_bytes"]
    answers = [
        server.client.post(path, files={"files": ("Zebulon.edf", sent)})
        for path in ("/invert/file?wait=100", "/ecg/read")
        for sent in (content, content[:700])
    ]
    assert [answer.status_code for answer in answers] == [200, 422, 200, 422]
    assert redis.info("stats")["total_net_input_bytes"] - received_before < len(content) / 2
    stored = b"".join(path.read_bytes() for path in server.data_dir.rglob("*") if path.is_file())
    assert answers[0].json()["id"].encode() in stored
    everything = stored + server.log.encode() + b"".join(answer.content for answer in answers)
    assert b"Zebulon" not in everything
    assert b"JUL-1951" not in everything
