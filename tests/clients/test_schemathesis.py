import os
import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def test_no_generated_request_breaks_the_description(server, tmp_path):
    command = [Path(sys.executable).with_name("schemathesis"), "--config-file", HERE / "schemathesis.toml"]
    command += ["run", f"{server.url}/openapi.json"]
    # Both ways, or it makes up the other header and takes the 200 for a false key that got in.
    command += ["--header", f"X-API-Key: {server.key}", "--header", f"Authorization: Bearer {server.key}"]
    command += ["--seed", "6", "--max-examples", "15", "--generation-database", "none", "--no-color"]
    command += ["--suppress-health-check", "all", "--request-timeout", "100"]
    environment = os.environ | {"PYTHONPATH": str(HERE)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    operations = sum(map(len, server.client.get("/openapi.json").json()["paths"].values()))
    assert re.search(rf"Tested: {operations}\b", done.stdout), done.stdout
    assert not server.events("request_crashed") + server.events("job_crashed")


def test_a_server_with_keys_describes_them_as_needed(server):
    """Schemathesis skips its `ignored_auth` check wherever a key is optional."""
    paths = server.client.get("/openapi.json").json()["paths"]
    for path, operations in paths.items():
        expected = None if path in ("/health", "/ready") else [{"bearer": []}, {"header": []}]
        assert all(operation.get("security") == expected for operation in operations.values()), path
