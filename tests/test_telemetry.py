import os
import subprocess
import sys

# Stops at ONNX Runtime's import, so that the runtime never loads with its telemetry on.
_WATCH = """
import os, sys

def watch(event, arguments):
    if event == "import" and arguments[0] == "onnxruntime":
        print(os.environ.get("ORT_DISABLE_TELEMETRY"), flush=True)
        os._exit(0)

sys.addaudithook(watch)
import ecglocate.stored.catalogue
"""


def _plain_environment(home):
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("ORT_", "XDG_"))}
    return kept | {"HOME": str(home)}


def test_telemetry_is_off_before_the_runtime_loads_and_an_inversion_leaves_no_file(root, tmp_path):
    environment = _plain_environment(tmp_path)
    watched = subprocess.run([sys.executable, "-c", _WATCH], env=environment, capture_output=True, text=True)
    assert watched.stdout == "1\n"
    command = [sys.executable, "-m", "ecglocate", "invert", root / "examples/stimulus-2d.json"]
    subprocess.run(command, env=environment, check=True, capture_output=True)
    assert list(tmp_path.iterdir()) == []
