"""What can be shown of the container files without a container engine."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from servers import Process, RedisServer, Server, free_port, running, scratch_folder

TOOLS = Path(sys.executable).parent
DOT_ENV = {"REDIS_PASSWORD": "redis-sesame", "ECGLOCATE_API_KEYS": "api-sesame"}


@pytest.fixture
def services(root):
    def substitute(match):
        name, operator, otherwise = match.groups()
        return DOT_ENV[name] if operator == "?" else DOT_ENV.get(name, otherwise)

    text = json.dumps(yaml.safe_load((root / "docker-compose.yml").read_text()))
    return json.loads(re.sub(r"\$\{(\w+):([-?])([^}]*)\}", substitute, text))["services"]


@pytest.fixture
def image(root):
    """The instructions of the Dockerfile's last stage."""
    stage = (root / "Dockerfile").read_text().replace("\\\n", "").rpartition("\nFROM ")[2]
    return dict(line.split(maxsplit=1) for line in stage.splitlines()[1:] if line[:1].isupper())


@pytest.mark.parametrize(
    "command",
    [
        "hadolint Dockerfile",
        "yamllint --strict -d '{extends: relaxed, rules: {line-length: {max: 110}}}' docker-compose.yml",
        "check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml",
    ],
)
def test_the_files_pass_their_linters(root, command):
    tool, *words = shlex.split(command)
    done = subprocess.run([TOOLS / tool, *words], cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_only_the_api_is_published_and_it_is_not_root(services, image):
    assert {name: service["ports"] for name, service in services.items() if "ports" in service} == {
        "api": ["127.0.0.1:8000:8000"]
    }
    assert int(image["USER"]) > 0
    assert services["pipeline"]["profiles"] == ["pipeline"]


@pytest.mark.skipif(not shutil.which("redis-server"), reason="redis-server is not installed")
def test_the_compose_files_commands_and_environment_make_a_service(services, image, body, example):
    redis_port, api_port = free_port(), free_port()

    def environment_of(name):
        """Only the addresses and the folder differ from a container's."""
        values = dict(pair.split("=") for pair in image["ENV"].split()) | services[name]["environment"]
        url = values["ECGLOCATE_REDIS_URL"].replace("@redis:6379", f"@127.0.0.1:{redis_port}")
        local = {"REDIS_URL": url, "HOST": "127.0.0.1", "PORT": str(api_port), "DATA_DIR": "."}
        return values | {f"ECGLOCATE_{setting}": value for setting, value in local.items()}

    def start(kind, name):
        command = [TOOLS / json.loads(image["ENTRYPOINT"])[0], *services[name]["command"]]
        return stack.enter_context(
            running(kind(command, stack.enter_context(scratch_folder()), environment_of(name)))
        )

    def is_healthy():
        check = json.loads(image["HEALTHCHECK"].partition(" CMD ")[2])
        done = subprocess.run([sys.executable, *check[1:]], env=environment_of("api"), capture_output=True)
        return done.returncode == 0

    with ExitStack() as stack:
        command = [*services["redis"]["command"], "--bind", "127.0.0.1", "--port", redis_port]
        redis = RedisServer(command, stack.enter_context(scratch_folder()))
        redis.url = environment_of("api")["ECGLOCATE_REDIS_URL"]
        stack.enter_context(running(redis))
        ping = services["redis"]["healthcheck"]["test"][1].replace("redis-cli", f"redis-cli -p {redis_port}")
        for prefix, status in (
            (f"REDISCLI_AUTH={services['redis']['environment']['REDISCLI_AUTH']} ", 0),
            ("", 1),
        ):
            assert subprocess.run(prefix + ping, shell=True).returncode == status

        assert not is_healthy()
        api = start(Server, "api")
        assert is_healthy()
        assert api.client.post("/invert", json=body).status_code == 401
        api.client.headers["Authorization"] = "Bearer api-sesame"
        job = api.client.post("/invert?wait=0", json=body).headers["Location"]
        assert redis.client.config_get("appendfsync") == {"appendfsync": "everysec"}
        api.wait_for(lambda: redis.client.info("persistence")["aof_rewrites"], "the API's first rewrite")
        redis.kill()
        redis.start()
        workers = [start(Process, "worker") for _ in range(services["worker"]["deploy"]["replicas"])]
        api.wait_for(lambda: api.client.get("/ready").json().get("workers") == 2, "both workers came")
        result = api.client.get(f"{job}?wait=100").json()["result"]
        assert result["parameters"] == pytest.approx(example["parameters"], abs=0.05)
        for process in (*workers, api):
            assert process.stop() == 0
            assert "sesame" not in process.log + process.output
