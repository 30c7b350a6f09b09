import logging
import warnings

import pytest

from ecglocate.api.admission.access import RateLimit
from ecglocate.api.settings import ServeSettings
from ecglocate.api.transport.listener import listen
from ecglocate.errors import InputError
from ecglocate.jobs.logs import _JsonFormatter
from ecglocate.jobs.store import BusyError
from servers import running_server

ALICE = {"Authorization": "Bearer alice-sesame"}
BOB = {"X-API-Key": "bob-sesame"}


@pytest.fixture(scope="module")
def keyed(one_model):
    environment = {"ECGLOCATE_API_KEYS": "alice-sesame, bob-sesame", "ECGLOCATE_LOG_LEVEL": "debug"}
    with running_server(models_dir=one_model, workers=0, environment=environment) as server:
        yield server


def test_every_route_but_the_probes_needs_a_key(keyed):
    paths = keyed.client.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path in paths for method in paths[path]]
    assert [path for method, path in routes if keyed.client.request(method, path).status_code != 401] == [
        "/health",
        "/ready",
    ]


@pytest.mark.parametrize(
    "authorization",
    [b"Bearer alice", b"Bearer alice-sesame2", b"Bearer \xe9", b"Basic \xe9", b"alice-sesame"],
)
def test_a_wrong_key_is_refused(keyed, authorization):
    response = keyed.client.get("/models", headers={"Authorization": authorization})
    assert (response.status_code, response.headers["WWW-Authenticate"]) == (401, "Bearer")


def test_a_job_belongs_to_its_key_and_the_key_is_kept_nowhere(keyed, body):
    client, once = keyed.client, {"Idempotency-Key": "same"}
    job = client.post("/invert?wait=0", json=body, headers=ALICE | once).headers["Location"]
    assert client.get(job, headers=BOB).status_code == client.delete(job, headers=BOB).status_code == 404
    assert client.post("/invert?wait=0", json=body, headers=BOB | once).headers["Location"] != job
    assert client.get(job, auth=("anyone", "alice-sesame")).json()["status"] == "queued"
    stored = b"".join(path.read_bytes() for path in keyed.data_dir.rglob("*") if path.is_file())
    assert b"sesame" not in stored + (keyed.log + keyed.output).encode()


def test_the_rate_limit_is_for_each_key_and_spares_the_probes(one_model):
    options = {"api_keys": "alice-sesame,bob-sesame", "rate_limit_per_minute": 1}
    with running_server(models_dir=one_model, workers=0, **options) as server:
        answers = [server.client.get("/models", headers=key) for key in (ALICE, ALICE, BOB, {}, {})]
        assert [answer.status_code for answer in answers] == [200, 429, 200, 401, 429]
        assert 0 < int(answers[1].headers["Retry-After"]) <= 60
        assert server.client.get("/health").status_code == 200


def test_the_rate_limit_refills_up_to_a_minutes_worth():
    limit = RateLimit(2)
    for now_s in (0, 0, 30, 1000, 1000):
        limit.take("caller", now_s)
    with pytest.raises(BusyError) as refusal:
        limit.take("caller", 1015)
    assert refusal.value.retry_after_s == 15


def test_another_address_needs_keys_or_the_flag():
    with pytest.raises(InputError, match="--allow-no-keys"):
        listen(ServeSettings(host="0.0.0.0", port=0))
    for allowed in ({"host": "localhost"}, {"api_keys": "key"}, {"allow_no_keys": True}):
        listen(ServeSettings(**{"host": "0.0.0.0", "port": 0} | allowed)).close()


@pytest.mark.parametrize("logger", ["pydicom", "py.warnings", "python_multipart.multipart"])
def test_a_librarys_words_stay_out_of_the_log(logger):
    message = warnings.formatwarning("invalid name 'Zebulon'", UserWarning, "reader.py", 1)
    line = _JsonFormatter().format(logging.LogRecord(logger, logging.WARNING, "", 0, message, (), None))
    assert logger in line
    assert "Zebulon" not in line
