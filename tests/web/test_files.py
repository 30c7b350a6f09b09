"""Files that say too little, come in parts, change, or are no ECG."""

import io
import json
import os
import re
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

import ecglocate
from ecglocate.ecg.leads import STANDARD_LEADS
from hearts import ORIGIN, as_bytes, beat_from, middle_of
from web.recordings import as_csv, as_json, bare_csv
from web.visit import distance_cm

# What the API's messages hold and the page's must not: a field, a Python list, a sheet's lead.
API_WORDS = re.compile(r"\w_\w|\['|`|\bE1\b|^\w+: ")


def beat_in(models, region):
    return beat_from(middle_of(models[ORIGIN], region))


def test_a_corrected_rate_is_the_one_that_is_fitted_and_reported(visit, models):
    visit.expected_statuses = {422}
    ecg = beat_in(models, "LV lateral wall")
    rate_hz = round(ecg["sample_rate_hz"])
    visit.upload("beat.csv", bare_csv(ecg))
    form = visit.page.get_by_role("form", name="About this file")
    rate = form.get_by_label("Sample rate (Hz)")
    rate.fill(str(rate_hz * 0.8))
    rate.press("Enter")
    expect(visit.verdict).to_be_visible()

    rate.fill(str(rate_hz))
    expect(form).to_contain_text("It has not been read this way yet")
    expect(visit.verdict).to_have_count(0)
    visit.button("Undo the change").click()
    expect(rate).to_have_value(str(rate_hz * 0.8))
    expect(visit.verdict).to_be_visible()

    rate.fill(str(rate_hz))
    visit.button("Fit again").click()
    expect(visit.answer).to_contain_text(f"beat.csv (as given: {rate_hz} Hz)")
    expect(form).to_contain_text("It was read as you say here")
    result = json.loads(visit.download("Download JSON")[1])
    assert result["parameters"] == pytest.approx(ecglocate.invert(ecg).parameters, abs=0.05)


def test_eight_unnamed_channels_have_a_shortcut_and_the_report_has_all_that_was_given(visit, models):
    visit.expected_statuses = {422}
    ecg = beat_in(models, "LV lateral wall")
    names = ["I", "II", *STANDARD_LEADS[6:]]
    samples_uv = 1000 * np.array(ecg["samples"])[[ecg["leads"].index(name) for name in names]]
    np.save(content := io.BytesIO(), np.array([0.5 * samples_uv, samples_uv]))
    visit.upload("study.npy", content.getvalue())
    visit.page.get_by_role("combobox", name="Record").select_option(label="2")
    visit.page.get_by_label("Sample rate (Hz)").fill(f"{ecg['sample_rate_hz']:g}")
    visit.page.get_by_role("combobox", name="Unit").select_option("uV")
    visit.button("Use I, II, V1 … V6").click()
    leads = visit.page.get_by_label("Lead names")
    expect(leads).to_have_value(", ".join(names))
    leads.fill(" ".join(names))
    leads.press("Enter")
    visit.estimate()
    assert visit.download("Download JSON")[0] == f"study-record-2-{ORIGIN}.json"

    visit.page.emulate_media(media="print")
    given = f"record 2; {ecg['sample_rate_hz']:g} Hz; in uV; leads {', '.join(names)}"
    expect(visit.page.get_by_text(given)).to_be_visible()
    expect(visit.page.get_by_role("button")).to_have_count(0)


def test_several_recordings_are_chosen_by_name(visit, models):
    visit.expected_statuses = {422}
    regions = {"right.json": "RV free wall", "left.json": "LV lateral wall"}
    files = {name: as_bytes(beat_in(models, region)) for name, region in regions.items()}
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    for name, given in (("right.json", files), ("left.json", {"both.zip": zipped.getvalue()})):
        visit.upload_all(given)
        visit.page.get_by_role("combobox", name="Record").select_option(label=name)
        visit.button("Read the file").click()
        expected = ecglocate.invert(beat_in(models, regions[name]))
        assert distance_cm(visit.estimate(), expected.parameters) < 0.1
        expect(visit.answer).to_contain_text(f"record {name}")


def test_a_header_and_its_signals_are_joined_in_either_order(visit, models):
    visit.expected_statuses = {422}
    ecg = beat_in(models, "LV lateral wall")
    counts = np.round(1000 * np.array(ecg["samples"])).astype("<i2")
    lines = [f"beat 12 {ecg['sample_rate_hz']:g} {counts.shape[1]}"]
    lines += [
        f"beat.dat 16 1000/mV 16 0 {row[0]} {row.sum(dtype='i2')} 0 {lead}"
        for lead, row in zip(ecg["leads"], counts, strict=True)
    ]
    files = [("beat.hea", "\n".join(lines).encode()), ("beat.dat", counts.T.tobytes())]
    for first, second in (files, files[::-1]):
        visit.upload(*first)
        expect(visit.problem).to_contain_text("are joined")
        visit.upload(*second)
        expect(visit.answer).to_contain_text(f"{first[0]}, {second[0]}")


def test_what_is_no_12_lead_ecg_is_refused_in_the_pages_words(visit):
    visit.expected_statuses = {422}
    times_s = np.arange(2500) / 500
    wave = np.sin(2 * np.pi * times_s) ** 40
    prices = as_csv(["time (s)", "open (V)", "close (V)"], np.array([times_s, wave / 1e3, wave / 2e3]))
    cases = [
        ("prices.csv", prices, "Its channels are open, close, and none is a lead"),
        ("flat.json", as_json(STANDARD_LEADS, np.zeros((12, 2500)), 500), "No heartbeat was found"),
        (
            "holter.json",
            as_json(["MLII", "V5"], np.array([wave, -wave]), 500),
            r"only the leads (ML)?II, V5.*at least \d",
        ),
    ]
    for name, content, cause in cases:
        visit.upload(name, content)
        expect(visit.problem).to_contain_text(re.compile(f"{name} cannot be used.*{cause}"))
        assert not API_WORDS.search(visit.problem.locator("p").inner_text())


def test_a_file_that_changed_on_disk_is_named_as_the_cause(visit, root, tmp_path):
    path = tmp_path / "strip.csv"
    path.write_bytes((root / "examples" / "strip.csv").read_bytes())
    visit.page.set_input_files("#files", path)
    visit.estimate()
    path.write_text("another export")
    os.utime(path, (0, path.stat().st_mtime + 60))
    visit.button("Normal beat").first.click()
    expect(visit.problem).to_contain_text("The file has changed")
    expect(visit.verdict).to_contain_text("Located")
