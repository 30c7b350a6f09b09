"""`ecglocate.read`, `invert` and `forward`, against a real server's answers."""

import io
import json
import sys

import numpy as np
import pytest
from matplotlib.image import imread
from matplotlib.text import Text

import ecglocate
import tiny
from ecglocate.errors import InputError
from hearts import ISCHEMIA, ORIGIN, as_bytes, beat_from, example_ecg, middle_of, sites_around
from servers import running_server


@pytest.fixture(scope="module")
def client():
    with running_server() as server:
        yield server.client


@pytest.fixture(scope="module")
def strip(root):
    return root / "examples" / "strip.csv"


def served(response):
    assert response.json().get("status") == "succeeded", response.text
    return response.json()["result"]


def uploaded(*paths, field="files"):
    return [(field, (path.name, path.read_bytes())) for path in paths]


def test_importing_loads_nothing_heavy_and_offers_three_names():
    program = "import sys, ecglocate; print(*ecglocate.__all__); print(*sys.modules)"
    names, modules = (
        line.split() for line in tiny.command("-c", program, program=[sys.executable]).splitlines()
    )
    assert names == ["__version__", "forward", "invert", "read"]
    assert [name for name in modules if name.startswith("ecglocate.")] == []
    assert not {"numpy", "scipy", "pydantic", "onnxruntime", "matplotlib"} & set(modules)


@pytest.mark.parametrize("window", [{}, {"start_ms": 2001, "end_ms": 4000}])
def test_read_gives_what_the_route_does(client, strip, window):
    expected = client.post("/ecg/read", files=uploaded(strip), data=window).json()
    ecg = ecglocate.read(strip, **window)
    np.testing.assert_allclose(ecg.samples, expected["ecg"].pop("samples"), atol=1e-9)
    assert {
        "ecg": {"sample_rate_hz": ecg.sample_rate_hz, "unit": ecg.unit, "leads": ecg.leads},
        "beats": [vars(beat) for beat in ecg.beats],
        "shapes": [shape.model_dump() for shape in ecg.shapes],
        "warnings": [warning.model_dump() for warning in ecg.warnings],
        "rhythm": ecg.rhythm.model_dump(),
        "reference_files": None,
        "start_ms": ecg.start_ms,
        "duration_ms": ecg.duration_ms,
    } == expected
    assert ecg.beats and ecg.times_ms[1] == ecg.start_ms + 2


def test_a_path_an_ecg_and_an_array_all_give_the_routes_result(client, strip):
    expected = served(client.post("/invert/file?wait=60", files=uploaded(strip)))
    ecg = ecglocate.read(str(strip))
    about = {"sample_rate_hz": 500, "unit": "mV", "leads": ecg.leads}
    for source, fields in [(strip, {}), (ecg, {}), (ecg.samples, about), (ecg.samples.T, about)]:
        assert json.loads(ecglocate.invert(source, **fields).model_dump_json()) == expected
    assert expected["model"] == ORIGIN


def test_an_array_in_counts_with_a_gap_is_left_as_it_was(strip):
    ecg = ecglocate.read(strip)
    counts = 200 * ecg.samples
    counts[3, 10] = np.nan
    before = counts.copy()
    read = ecglocate.read(counts, sample_rate_hz=500, gain=200, leads=",".join(ecg.leads).lower())
    np.testing.assert_array_equal(counts, before)
    np.testing.assert_allclose(read.samples, before / 200)
    assert read.leads == ecg.leads


def test_a_window_keeps_the_clock_of_the_whole(strip):
    last_ms = [beat.onset_ms for beat in ecglocate.read(strip).beats if beat.kind == "ectopic"][-1]
    part = ecglocate.read(strip, start_ms=last_ms - 3000)
    assert ecglocate.invert(part, onset_ms=last_ms).beat.onsets_ms == pytest.approx([last_ms], abs=10)
    assert ecglocate.read(part, start_ms=9000).samples.shape == (12, 500)


@pytest.mark.parametrize(
    ("model", "parameters"), [("stimulus-2d", {"x": 1.2, "y": 0.3}), (ORIGIN, {"x": 0.8, "y": 1.4, "z": 0})]
)
def test_forward_gives_what_the_route_does(client, model, parameters):
    expected = client.post(
        "/forward", json={"model": model, "parameters": parameters, "jacobian": True}
    ).json()
    ecg = ecglocate.forward(model, jacobian=True, **parameters)
    np.testing.assert_allclose(ecg.samples, expected["ecg"]["samples"], atol=1e-9)
    np.testing.assert_allclose(ecg.jacobian["y"], expected["jacobian"]["y"], atol=1e-9)
    assert ecg.parameters == expected.get("parameters", parameters)
    # The whole heart's point lies in the left cavity.
    assert [one.code for one in ecg.warnings] == (["moved_into_muscle"] if model == ORIGIN else [])
    assert ecglocate.invert(ecg, model=model, calibrated=True).fit.correlation > 0.99


def test_a_baseline_gives_the_routes_result(client, models, strip, tmp_path):
    now = tmp_path / "now.json"
    now.write_bytes(as_bytes(example_ecg(models[ISCHEMIA])))
    files = uploaded(now) + uploaded(strip, field="baseline_files")
    expected = served(client.post("/invert/file?wait=60", files=files, data={"model": ISCHEMIA}))
    for baseline in (strip, ecglocate.read(strip)):
        assert ecglocate.invert(now, model=ISCHEMIA, baseline=baseline).model_dump() == expected
    assert ecglocate.invert(now, model=ISCHEMIA).ischemia.shift_mv != expected["ischemia"]["shift_mv"]


def test_references_as_dicts_and_as_a_table_give_the_routes_result(client, models, tmp_path):
    origin_cm = middle_of(models[ORIGIN], "LV lateral wall")
    beat = beat_from(origin_cm)
    references = [{"ecg": beat_from(at), "position_cm": at} for at in sites_around(models[ORIGIN], origin_cm)]
    expected = served(
        client.post("/invert?wait=60", json={"ecg": beat, "options": {"references": references}})
    )
    result = ecglocate.invert(beat, references=references)
    assert result.model_dump() == expected and len(result.referenced.matches) == 6
    assert any("its best match" in text for text in texts_of(result.plot()))

    rows = ["file,x_cm,y_cm,z_cm"]
    for index, one in enumerate(references):
        (tmp_path / f"{index}.json").write_bytes(as_bytes(one["ecg"]))
        rows.append(",".join(map(str, [f"{index}.json", *one["position_cm"]])))
    (tmp_path / "points.csv").write_text("\n".join(rows))
    assert ecglocate.invert(beat, references=tmp_path / "points.csv").referenced == result.referenced


def texts_of(figure):
    return [" ".join(text.get_text().split()) for text in figure.findobj(Text)]


def test_the_plot_and_the_text_show_the_place(strip):
    result = ecglocate.invert(strip)
    figure = result.plot()
    assert f"{result.regions[0].name}: {result.regions[0].probability:.0%}".replace(
        "100%", ">99%"
    ) in texts_of(figure)
    assert result.finding.region in figure.get_suptitle() and result.finding.text in repr(result)
    picture = imread(io.BytesIO(figure._repr_png_()))
    # The likeliest muscle is dark red, and the heart is drawn on the right, above the bars.
    red, green, blue, _ = picture[len(picture) // 4 : 2 * len(picture) // 3, -picture.shape[1] // 2 :].T
    assert np.sum((red > 0.4) & (green < 0.25) & (blue < 0.25)) > 200


@pytest.mark.parametrize(("region", "is_deep"), [("septum", True), ("RV free wall", False)])
def test_the_plot_says_where_the_estimate_cannot_be_seen_from_outside(models, strip, region, is_deep):
    result = ecglocate.invert(strip)
    result.parameters = dict(zip("xyz", middle_of(models[ORIGIN], region), strict=True))
    assert any("deep inside" in text for text in texts_of(result.plot())) == is_deep


def test_not_evident_shows_no_place_and_does_not_read_as_healthy(strip):
    result = ecglocate.invert(strip, model=ISCHEMIA)
    for text in (repr(result), " ".join(texts_of(result.plot()))):
        assert "does not rule it out" in text
        assert result.place.region not in text and "x =" not in text


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (np.zeros((12, 500)), {"unit": "mV"}, "please give: sample_rate_hz, leads"),
        (np.zeros((3, 500)), {"unit": "mV", "sample_rate_hz": 500, "leads": "I,II"}, r"shape \(3, 500\)"),
        (np.zeros((2, 500), complex), {"unit": "mV", "sample_rate_hz": 500, "leads": "I,II"}, "real numbers"),
        (np.full((2, 500), np.inf), {"unit": "mV", "sample_rate_hz": 500, "leads": "I,II"}, "at most 10 V"),
        ({"samples": [[0, 1]]}, {}, "lacks sample_rate_hz, unit, leads"),
        (None, {"unit": "uV"}, "unit: does not apply to an ECG that has been read"),
        (None, {"model": "stimulus-hart"}, "expected one of .*stimulus-heart"),
        (None, {"onset_ms": float("nan")}, "onset_ms: got nan"),
        (
            None,
            {"references": [{"ecg": "a.csv", "position": [0, 0, 0]}]},
            r"references\[0\]: expected a dict",
        ),
        (None, {"model": ISCHEMIA, "baseline": np.zeros((12, 500))}, "baseline: an array does not say"),
    ],
)
def test_bad_input_names_its_cause(strip, source, options, message):
    with pytest.raises(InputError, match=message):
        ecglocate.invert(ecglocate.read(strip) if source is None else source, **options)


def test_a_missing_file_and_a_missing_parameter_are_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        ecglocate.read(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="parameters"):
        ecglocate.forward(ORIGIN, x=0, y=0)
