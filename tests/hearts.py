"""Simulated 12-lead recordings for the tests of what users see of the whole heart, as the API's JSON."""

import json

import numpy as np

import ecglocate

ORIGIN, ISCHEMIA = "stimulus-heart", "ischemia-heart"


def example_ecg(surrogate):
    """Of ORIGIN: ten seconds of a healthy heart, with two ectopic beats from the right outflow tract."""
    return json.loads(surrogate.files["example.json"])["request"]["ecg"]


def example_truth(surrogate):
    return json.loads(surrogate.files["example.json"])["parameters"]


def middle_of(surrogate, region):
    """The site in the middle of a region, in cm."""
    heart = surrogate.heart
    sites_cm = heart.positions_cm[[site.region == region for site in heart.sites]]
    return sites_cm[np.linalg.norm(sites_cm - sites_cm.mean(axis=0), axis=1).argmin()].tolist()


def beat_from(position_cm):
    """One beat of the mean body."""
    ecg = ecglocate.forward(ORIGIN, **dict(zip("xyz", position_cm, strict=True)))
    samples = ecg.samples.round(5).tolist()
    return {"sample_rate_hz": ecg.sample_rate_hz, "unit": "mV", "leads": ecg.leads, "samples": samples}


def sites_around(surrogate, centre_cm):
    """Six sites, each about 1.5 cm from the centre along one axis."""
    sites_cm = surrogate.heart.positions_cm
    wanted_cm = np.add(centre_cm, 1.5 * np.vstack([np.eye(3), -np.eye(3)]))
    return [sites_cm[np.linalg.norm(sites_cm - one, axis=1).argmin()].tolist() for one in wanted_cm]


def as_bytes(ecg):
    return json.dumps(ecg).encode()
