import json

import pytest

from ecglocate.ecg.recording import build_recording
from ecglocate.locate import prepare, solve


@pytest.fixture(scope="package")
def answer(models):
    cards = {name: surrogate.card for name, surrogate in models.items()}

    def answer(recording, model=None, **options):
        task = prepare(recording, cards, model=model, **{"calibrated": False, "onset_ms": None} | options)
        queued = type(task).model_validate_json(task.model_dump_json())
        return solve(queued, models[task.model], models=models)

    return answer


@pytest.fixture(scope="package")
def example_of(models):
    def example_of(name):
        """Its truth, and its recording."""
        example = json.loads(models[name].files["example.json"])
        return list(example["parameters"].values()), build_recording(**example["request"]["ecg"])

    return example_of
