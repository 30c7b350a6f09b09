"""Files to upload, made from the shipped models."""

import json

import numpy as np

from ecg.strips import sinus_with, strip, tapered, with_noise

OWN_MODEL, OWN_HEART = "own-sheet", "own-heart"
OWN_LEADS = ["<img src=x>", "<b>b", *"cdefgh"]
SHEET_SITE = {"x": 3.4, "y": 0.6}


def stored_example(surrogate):
    return json.loads(surrogate.files["example.json"])


def ecg_at(surrogate, site):
    return surrogate.forward(surrogate.chart.checked(site)[None])[0]


def wall_site(surrogate, coordinates):
    return dict(zip("xyz", surrogate.chart.parameters(np.array(coordinates)).tolist(), strict=True))


def as_json(leads, samples_mv, sample_rate_hz=1000):
    ecg = {"sample_rate_hz": sample_rate_hz, "unit": "mV", "leads": list(leads)}
    return json.dumps(ecg | {"samples": np.round(samples_mv, 5).tolist()}).encode()


def as_csv(header, samples_mv):
    rows = [header, *([f"{value:.5f}" for value in row] for row in samples_mv.T)]
    return "\n".join(",".join(row) for row in rows).encode()


def strip_with(surrogate, sites, *, count=12):
    """A sinus rhythm, in which the beats numbered in `sites` start there instead."""
    beats = sinus_with(
        {index: 2 * tapered(ecg_at(surrogate, site)) for index, site in sites.items()}, count=count
    )
    recording = with_noise(strip(beats, duration_ms=800 * count + 400), noise_mv=0.002)
    return as_json(recording.leads, recording.samples_mv, recording.sample_rate_hz)


def bare_csv(ecg, step=1):
    """Gives an ECG as a table that names its leads and unit, but not its rate."""
    return as_csv([f"{lead} (mV)" for lead in ecg["leads"]], np.array(ecg["samples"])[:, ::step])


def synthetic(beats, **options):
    recording = strip(beats, **options)
    return as_json(recording.leads, recording.samples_mv, recording.sample_rate_hz)


def as_file(name, content):
    return {"name": name, "mimeType": "text/plain", "buffer": content}
