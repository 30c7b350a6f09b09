import re
import subprocess
import sys
from pathlib import Path

# A schema cannot say that a point lies in the wall or that rows have one length, so valid-looking input
# may be refused. A key is optional in the description because a server may have none.
EXCLUDED = "positive_data_acceptance,ignored_auth"


def test_no_generated_request_breaks_the_description(server, tmp_path):
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
    command += ["--header", f"X-API-Key: {server.key}", "--checks", "all", "--exclude-checks", EXCLUDED]
    command += ["--seed", "6", "--max-examples", "15", "--generation-database", "none", "--no-color"]
    command += ["--suppress-health-check", "all", "--request-timeout", "100"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    operations = sum(map(len, server.client.get("/openapi.json").json()["paths"].values()))
    assert re.search(rf"Tested: {operations}\b", done.stdout), done.stdout
    assert not server.events("request_crashed") + server.events("job_crashed")
